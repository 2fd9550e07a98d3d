package analyze

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// incident is one thing that one rule saw. Its methods do nothing on nil, so a
// rule need not ask whether it has reported before it ends or withdraws one.
type incident struct {
	runner   *Runner
	analyzer *analyzer
	group    *group // once reported

	gateway, split string
	severity       Severity
	start, end     correlate.Time
	summary        string
	ending         string // how it ended; empty while it lasts
	advice, cause  string
	endpoints      []string
	connections    []int64
	call           *correlate.Call
	evidence       []citation
	// many words the first incident of a finding that has several.
	many func(incidents, endpoints int) string

	lasts, inferred, withdrawn bool
	quiet                      bool // it lasts, but has no end worth telling
	absorbedBy                 *incident
}

type citation struct {
	correlate.Mark
	note string
}

func (in *incident) on(endpoints ...string) *incident {
	for _, name := range endpoints {
		// The finding removes what duplicates remain.
		if name != "" && !slices.Contains(in.endpoints[max(0, len(in.endpoints)-8):], name) {
			in.endpoints = append(in.endpoints, name)
		}
	}
	return in.touch()
}

func (in *incident) leg(conn *correlate.Connection) *incident {
	if in.call == nil {
		in.call = conn.Call
	}
	in.connections = append(in.connections, conn.ID)
	return in.on(conn.Endpoint.Name)
}

// cite adds a transaction's first copy and its answer.
func (in *incident) cite(t *correlate.Transaction, note string) *incident {
	if t == nil {
		return in
	}
	if note == "" {
		note = t.Verb.String()
	}
	return in.mark(t.First, note).mark(t.Answer, fmt.Sprintf("answered %d", t.Code))
}

// mark adds a frame, which widens the incident's time to it.
func (in *incident) mark(at correlate.Mark, note string) *incident {
	if at.Frame == 0 {
		return in
	}
	if in.start == 0 || at.Time < in.start {
		in.start = at.Time
	}
	in.end = max(in.end, at.Time)
	return in.context(at, note)
}

// context adds a frame that set the scene, perhaps long before the incident.
func (in *incident) context(at correlate.Mark, note string) *incident {
	const mostCitations = 64
	known := slices.ContainsFunc(in.evidence, func(c citation) bool { return c.Frame == at.Frame && c.Input == at.Input })
	if at.Frame != 0 && !known && len(in.evidence) < mostCitations {
		in.evidence = append(in.evidence, citation{at, strings.Clone(note)})
	}
	return in.touch()
}

func (in *incident) touch() *incident {
	if in.group != nil {
		in.runner.changed(in.group, in)
	}
	return in
}

func (in *incident) rate(severity Severity) *incident {
	if in == nil {
		return nil
	}
	raised := in.severity == Info && severity > Info
	in.severity = severity
	if raised && in.group != nil {
		in.runner.absorb(in)
	}
	return in.touch()
}

// fromSilence says that the incident is inferred from what did not come.
func (in *incident) fromSilence() *incident {
	in.inferred = true
	return in
}

// lasting says that the incident goes on until it is finished.
func (in *incident) lasting() *incident {
	in.lasts = true
	return in
}

func (in *incident) because(format string, args ...any) *incident {
	in.cause = fmt.Sprintf(format, args...)
	return in
}

// reportf words the incident and hands it to the Runner. Called again, it rewords it.
func (in *incident) reportf(format string, args ...any) *incident {
	in.summary = fmt.Sprintf(format, args...)
	if in.group == nil {
		in.runner.add(in)
	}
	return in.touch()
}

// finishf says how the incident ended. by is the transaction that ended it, if any.
func (in *incident) finishf(by *correlate.Transaction, format string, args ...any) {
	if in == nil || in.ending != "" {
		return
	}
	in.ending, in.lasts = fmt.Sprintf(format, args...), false
	in.end = max(in.end, in.runner.correlator.Now())
	if by != nil {
		in.cite(by, by.Verb.String()+" that ended it")
	}
	in.touch()
}

// withdraw takes back an incident that has been disproved.
func (in *incident) withdraw() {
	if in == nil || in.withdrawn {
		return
	}
	in.withdrawn, in.lasts = true, false
	in.touch()
	for _, g := range in.runner.byGateway[in.gateway] { // what it absorbed stands again
		in.runner.changed(g, nil)
	}
}

func (in *incident) stands() bool {
	return !in.withdrawn && (in.absorbedBy == nil || in.absorbedBy.withdrawn)
}

func (in *incident) isUntimed() bool {
	return slices.ContainsFunc(in.evidence, func(c citation) bool { return c.Timing == correlate.Untimed })
}
