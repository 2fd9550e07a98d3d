package report

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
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
		evidence, err := s.Choose(ctx, model.Filter{Findings: []int64{f.ID}})
		if err != nil {
			return err
		}
		if err := r.prove(ctx, ladders, evidence, &f, r.all[i]); err != nil {
			return err
		}
		r.Findings = append(r.Findings, f)
	}
	if rest := len(r.all) - len(r.Findings); rest > 0 {
		gap := fmt.Sprintf("The ladders of %s are left out, and %d of them are not listed.", words.Count(rest, "finding"), rest-len(r.Brief))
		r.LeftOut = append(r.LeftOut, gap+` "mgcpdump report --finding ID" writes any of them up in full.`)
	}
	if f := &s.Filter; len(f.Calls)+len(f.Endpoints)+len(f.Numbers)+len(f.Transactions) > 0 {
		var ladder *view.Ladder
		ladder, err = ladders.Build(ctx, s.Selection, 5*mostRungs)
		r.Selected = r.proofOf(ladder)
	}
	if r.budget < 0 {
		r.LeftOut = append(r.LeftOut, `The raw messages of the later findings are left out. "mgcpdump extract" has them all.`)
	}
	return err
}

// prove draws a finding's ladder. The page cites no frame that the ladder lacks.
func (r *report) prove(ctx context.Context, ladders *view.Ladders, evidence *store.Selection, into *finding, f analyze.Finding) error {
	all, limit := len(f.Evidence), mostRungs
	if r.format != JSON { // which cites them all
		f.Evidence = examplesOf(f.Evidence)
	}
	if len(f.Evidence) < all {
		limit = 0
		into.Examples = fmt.Sprintf(`%d of its %d frames, as examples; "mgcpdump flow --finding %d" draws them all`, len(f.Evidence), all, f.ID)
	}
	ladder, err := ladders.Prove(ctx, evidence, f.Evidence, limit)
	into.proof, into.Frames = r.proofOf(ladder), escape.Text(view.Proof(r.overview, &f, len(f.Evidence)))
	into.More = into.More && into.Examples == ""
	return err
}

// examplesOf keeps a finding that tells one story many times to a few of them, with the one that its sentence tells of.
func examplesOf(evidence []analyze.Evidence) []analyze.Evidence {
	const few, drawnWhole, mostDrawn = 3, 32, 80
	if len(evidence) <= drawnWhole {
		return evidence
	}
	kept := slices.DeleteFunc(slices.Clone(evidence), func(e analyze.Evidence) bool { return e.Occurrence >= few })
	if len(kept) > mostDrawn {
		kept = slices.DeleteFunc(kept, func(e analyze.Evidence) bool { return e.Occurrence > 0 })
	}
	return kept[:min(len(kept), mostDrawn)] // format 1 does not tell occurrences apart
}

func (r *report) findingOf(f *analyze.Finding) finding {
	rule, _ := analyze.LookupRule(f.Rule)
	bounded := func(text string) string { return view.Shorten(escape.Text(text), longestSentence) }
	return finding{
		ID: f.ID, Rule: f.Rule, Title: rule.Title, Severity: f.Severity.String(), Gateway: escape.Text(view.GatewayOf(r.overview, f)),
		When: r.period(f.Start, f.End), Summary: bounded(f.Summary), Endpoints: bounded(view.Some(view.ShortNames(f), 24)),
		Basis: view.Basis(f), Advice: escape.Text(f.Advice), RFC: rule.RFC,
	}
}

func (r *report) proofOf(ladder *view.Ladder) *proof {
	p := &proof{ladder: ladder, More: ladder.More}
	for _, rung := range ladder.Rungs {
		for _, m := range []*model.Message{&rung.Message, rung.Answer} {
			if m == nil || m.Media || rung.Bare {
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
	return p
}
