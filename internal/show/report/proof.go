package report

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The findings of a report, with their ladders and messages.

func (r *report) addFindings(ctx context.Context, s *session.Analysis, stories []*view.Story) error {
	ladders, err := view.NewLadders(ctx, s.Reader, r.all)
	if err != nil {
		return err
	}
	inFull := map[int64]bool{}
	for rank := range mostPerStory { // every story gets its lead in before any gets a second
		for _, story := range stories {
			if rank < len(story.Findings) && len(inFull) < mostInFull {
				inFull[story.Findings[rank].ID] = true
			}
		}
	}
	for i := range r.all {
		f := r.findingOf(&r.all[i])
		if !inFull[f.ID] {
			f.Summary = view.Shorten(f.Summary, 200)
			if len(r.Brief) < mostInBrief {
				r.Brief = append(r.Brief, f)
			}
			continue
		}
		examples := examplesOf(&r.all[i])
		evidence, err := s.Choose(ctx, model.Filter{Findings: []int64{f.ID}, Endpoints: examples})
		if err != nil {
			return err
		}
		if f.proof, err = r.proofOf(ctx, ladders, evidence, mostRungs); err != nil {
			return err
		}
		f.Examples = escape.Text(strings.Join(examples, ", "))
		r.Findings = append(r.Findings, f)
	}
	if rest := len(r.all) - len(r.Findings); rest > 0 {
		gap := fmt.Sprintf("The ladders of %s are left out, and %d of them are not listed.", words.Count(rest, "finding"), rest-len(r.Brief))
		r.LeftOut = append(r.LeftOut, gap+` "mgcpdump report --finding ID" writes any of them up in full.`)
	}
	if f := &s.Filter; len(f.Calls)+len(f.Endpoints)+len(f.Numbers)+len(f.Transactions) > 0 {
		r.Selected, err = r.proofOf(ctx, ladders, s.Selection, 5*mostRungs)
	}
	if r.budget < 0 {
		r.LeftOut = append(r.LeftOut, `The raw messages of the later findings are left out. "mgcpdump extract" has them all.`)
	}
	return err
}

// examplesOf chooses a few endpoints for the ladder of a finding that tells the
// same story of many, the one that its sentence names first. It returns local
// names, which redaction leaves as they are.
func examplesOf(f *analyze.Finding) (locals []string) {
	const few = 3
	names := view.NamedEndpoints(f)
	if len(names) <= 2*few || f.Occurrences < len(names) {
		return nil
	}
	if at := slices.IndexFunc(names, func(name string) bool { return strings.Contains(f.Summary, name) }); at >= few {
		names[0] = names[at]
	}
	for _, name := range names[:few] {
		locals = append(locals, decode.ParseEndpointName(name).Local)
	}
	return locals
}

func (r *report) findingOf(f *analyze.Finding) finding {
	rule, _ := analyze.LookupRule(f.Rule)
	bounded := func(text string) string { return view.Shorten(escape.Text(text), longestSentence) }
	return finding{
		ID: f.ID, Rule: f.Rule, Title: rule.Title, Severity: f.Severity.String(), Gateway: escape.Text(view.GatewayOf(r.overview, f)),
		When: r.period(f.Start, f.End), Summary: bounded(f.Summary), Endpoints: bounded(view.Some(view.ShortNames(f), 24)),
		Frames: escape.Text(view.Proof(r.overview, f, 24)), Basis: view.Basis(f), Advice: escape.Text(f.Advice), RFC: rule.RFC,
	}
}

func (r *report) proofOf(ctx context.Context, ladders *view.Ladders, selection *store.Selection, limit int) (*proof, error) {
	ladder, err := ladders.Build(ctx, selection, limit)
	p := &proof{ladder: ladder, More: ladder.More || len(ladder.Rungs) > 2*limit}
	ladder.Rungs = ladder.Rungs[:min(len(ladder.Rungs), 2*limit)]
	for _, rung := range ladder.Rungs {
		for _, m := range []*model.Message{&rung.Message, rung.Answer} {
			if m == nil || m.Media {
				continue
			}
			lines := escape.Lines(m.Text[:min(len(m.Text), longestMessage)])
			if len(m.Text) > longestMessage {
				lines = append(lines, fmt.Sprintf("[%d more bytes]", len(m.Text)-longestMessage))
			}
			r.budget -= len(strings.Join(lines, "\n"))
			if r.budget >= 0 {
				p.Messages = append(p.Messages, rawMessage{view.Heading(r.overview, r.style, m), lines})
			}
		}
	}
	return p, err
}
