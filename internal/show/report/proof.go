package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The proof in a report: the ladders and messages of its incidents and findings.

func (r *report) addProofs(ctx context.Context, s *session.Analysis) error {
	ladders, err := view.NewLadders(ctx, s.Reader, r.all)
	if err != nil {
		return err
	}
	if err := errors.Join(r.proveIncidents(ctx, s, ladders), r.addFindings(ctx, s, ladders)); err != nil {
		return err
	}
	if f := &s.Filter; len(f.Calls)+len(f.Endpoints)+len(f.Numbers)+len(f.Transactions) > 0 || f.NamesMessages() || f.NamesOutcomes() {
		var ladder *view.Ladder
		ladder, err = ladders.Build(ctx, s.Selection, mostSelected)
		r.Selected = r.proofOf(ladder, anyFlow)
	}
	if r.budget < 0 {
		r.leaveOut(`The raw messages of the later findings. "mgcpdump report --finding ID" has those of one finding.`)
	}
	return err
}

func (r *report) proveIncidents(ctx context.Context, s *session.Analysis, ladders *view.Ladders) error {
	for _, in := range slices.Concat(r.Leading, r.Further) {
		if !hasCause(in.source) { // its proof is that of its worst finding
			continue
		}
		evidence, err := s.Choose(ctx, model.Filter{Incidents: []int64{in.ID}})
		if err != nil {
			return err
		}
		ladder, err := ladders.Build(ctx, evidence, mostRungs)
		if err != nil {
			return err
		}
		in.Proof = r.proofOf(ladder, fmt.Sprintf(`"mgcpdump flow --incident %d"`, in.ID))
		in.Proof.cite(r.overview, fmt.Sprint("incident-", in.ID), in.source.Evidence)
	}
	return nil
}

// chooseInFull gives each symptom of each incident a ladder before any gets a second. Findings that were named by id are not rationed.
func (r *report) chooseInFull(named []int64) map[int64]bool {
	type symptom struct {
		incident int64
		rule     string
	}
	var ranks [mostPerRule][]int64
	seen := map[symptom]int{}
	for i := range r.all {
		f := &r.all[i]
		this := symptom{f.Incident, f.Rule}
		if slices.Contains(named, f.ID) {
			ranks[0] = append(ranks[0], f.ID)
		} else if rank := seen[this]; rank < mostPerRule {
			ranks[rank] = append(ranks[rank], f.ID)
		}
		seen[this]++
	}
	chosen := map[int64]bool{}
	for _, id := range slices.Concat(ranks[:]...) {
		if len(chosen) < mostInFull {
			chosen[id] = true
		}
	}
	return chosen
}

// addFindings puts each finding beneath its incident.
func (r *report) addFindings(ctx context.Context, s *session.Analysis, ladders *view.Ladders) error {
	lists := map[int64]*findingList{}
	for _, in := range r.Incidents {
		lists[in.ID] = &in.Findings
	}
	inFull, inBrief := r.chooseInFull(s.Filter.Findings), 0
	for i := range r.all {
		f, list := r.findingOf(&r.all[i]), cmp.Or(lists[r.all[i].Incident], &r.Loose)
		if !inFull[f.ID] {
			if inBrief++; inBrief <= mostInBrief {
				f.Summary = view.Shorten(f.Summary, 200)
				list.InBrief = append(list.InBrief, f)
			}
			continue
		}
		if err := r.prove(ctx, s, ladders, &f, r.all[i]); err != nil {
			return err
		}
		list.InFull, r.inFull = append(list.InFull, f), append(r.inFull, f)
	}
	if inBrief > 0 {
		r.leaveOut(`The %s of %s. "mgcpdump report --finding ID" writes a report on one finding.`,
			words.Noun(inBrief, "ladder"), words.Count(inBrief, "finding"))
	}
	if inBrief > mostInBrief {
		r.leaveOut("Of those findings, the worst %s are listed.", words.Number(mostInBrief))
	}
	return nil
}

// isAside is true of an info finding beside real faults. All its calls would make it the longest part of the report.
func (r *report) isAside(f *analyze.Finding, named []int64) bool {
	return r.format != JSON && f.Severity <= analyze.Info && len(r.Leading) > 0 && !slices.Contains(named, f.ID)
}

// prove draws a finding's ladder. The page cites no frame that the ladder lacks.
func (r *report) prove(ctx context.Context, s *session.Analysis, ladders *view.Ladders, into *finding, f analyze.Finding) error {
	evidence, err := s.Choose(ctx, model.Filter{Findings: []int64{f.ID}})
	if err != nil {
		return err
	}
	all, limit, flow := len(f.Evidence), mostRungs, fmt.Sprintf(`"mgcpdump flow --finding %d"`, f.ID)
	if r.format != JSON { // which cites them all
		f.Evidence = examplesOf(f.Evidence)
	}
	if len(f.Evidence) < all {
		limit = 0
		into.Examples = fmt.Sprintf(`%d of its %s, as examples; %s draws them all`,
			len(f.Evidence), words.Plural(all, view.CitedIn(r.overview)), flow)
	}
	if r.isAside(&f, s.Filter.Findings) {
		limit = 0
	}
	ladder, err := ladders.Prove(ctx, evidence, f.Evidence, limit)
	into.proof, into.Frames = r.proofOf(ladder, flow), escape.Text(view.Proof(r.overview, &f, len(f.Evidence)))
	into.cite(r.overview, fmt.Sprint("finding-", f.ID), f.Evidence)
	if into.Examples != "" {
		into.More = ""
	}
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
	return finding{
		ID: f.ID, Rule: f.Rule, Title: rule.Title, Severity: f.Severity.String(), Gateway: escape.Text(view.GatewayOf(r.overview, f)),
		When: r.lifetime(f.Start, f.End, f.State), Summary: bounded(f.Summary), Endpoints: bounded(view.Some(view.ShortNames(f), 24)),
		Basis: view.Basis(f), Advice: escape.Text(f.Advice), RFC: rule.RFC,
	}
}

const anyFlow = `With the same filters, "mgcpdump flow"`

// proofOf takes the command that draws the whole ladder.
func (r *report) proofOf(ladder *view.Ladder, flow string) *proof {
	p := &proof{ladder: ladder}
	if ladder.More {
		p.More = "There are more messages. " + flow + " draws them all."
	}
	for _, rung := range ladder.Rungs {
		for _, m := range []*model.Message{&rung.Message, rung.Answer} {
			if m == nil || m.Media || rung.Bare {
				continue
			}
			lines := escape.Lines(m.Text[:min(len(m.Text), longestMessage)])
			if len(m.Text) > longestMessage {
				lines = append(lines, "["+words.Count(len(m.Text)-longestMessage, "more byte")+"]")
			}
			r.budget -= len(strings.Join(lines, "\n"))
			if r.budget >= 0 {
				p.Messages = append(p.Messages, rawMessage{view.Heading(r.overview, r.style, m), lines})
			}
		}
	}
	return p
}

// Key explains the short forms that the ladder uses, or is empty.
func (p *proof) Key() string {
	for _, rung := range p.ladder.Rungs {
		if times := max(rung.Copies, rung.Folded+1); times > 1 {
			return strings.TrimSpace(fmt.Sprintf(`"%dx" means sent %[1]d times. %s`, times, p.ladder.Legend()))
		}
	}
	return p.ladder.Legend()
}
