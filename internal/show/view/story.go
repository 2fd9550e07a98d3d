package view

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Story is findings that share a cause, to be read as one.
type Story struct {
	Findings   []*analyze.Finding // worst first
	Start, End time.Time
}

// Lead returns the finding that stands for the story.
func (s *Story) Lead() *analyze.Finding { return s.Findings[0] }

// Add takes a finding that is no worse than those before it.
func (s *Story) Add(f *analyze.Finding) {
	s.Findings = append(s.Findings, f)
	if len(s.Findings) == 1 || f.Start.Before(s.Start) {
		s.Start = f.Start
	}
	if f.End.After(s.End) {
		s.End = f.End
	}
}

// Stories groups findings, which come worst first, that have the same blame at
// about the same time.
func Stories(findings []analyze.Finding) (stories []*Story) {
	const together = 5 * time.Minute
	byBlame := map[analyze.Blame][]*Story{}
	for i := range findings {
		f := &findings[i]
		candidates := byBlame[f.Blame]
		at := slices.IndexFunc(candidates, func(s *Story) bool { return f.Start.Sub(s.End) < together && s.Start.Sub(f.End) < together })
		if at < 0 {
			story := new(Story)
			story.Add(f)
			stories = append(stories, story)
			if f.Blame.Kind != analyze.NoBlame {
				byBlame[f.Blame] = append(candidates[max(0, len(candidates)-15):], story)
			}
			continue
		}
		candidates[at].Add(f)
	}
	return stories
}

// Reach is whom a story concerns.
type Reach struct {
	Gateways  []string
	Endpoints int
	// Open says that there may be more: some finding names only a wildcard, which counts as one.
	Open bool
}

// Reach returns the gateways and endpoints of a story.
func (s *Story) Reach(o *model.Overview) (r Reach) {
	type endpoint struct{ gateway, name string }
	names := map[endpoint]bool{}
	for _, f := range s.Findings {
		gateway := GatewayOf(o, f)
		r.Gateways = append(r.Gateways, gateway)
		named := NamedEndpoints(f)
		if len(named) == 0 {
			named, r.Open = f.Endpoints, r.Open || len(f.Endpoints) > 0
		}
		for _, name := range named {
			if gateway == f.Gateway { // the endpoint's name is enough
				names[endpoint{name: name}] = true
			} else {
				names[endpoint{gateway, name}] = true
			}
		}
	}
	slices.SortFunc(r.Gateways, analyze.CompareNames)
	r.Gateways, r.Endpoints = slices.Compact(r.Gateways), len(names)
	return r
}

// Count words the number of endpoints, by some noun for them.
func (r Reach) Count(noun string) string {
	if r.Open {
		return "at least " + words.Count(r.Endpoints, noun)
	}
	return words.Count(r.Endpoints, noun)
}

// NamedEndpoints returns a finding's endpoints without its wildcards.
func NamedEndpoints(f *analyze.Finding) []string {
	return slices.DeleteFunc(slices.Clone(f.Endpoints), func(name string) bool { return decode.ParseEndpointName(name).IsWildcard() })
}
