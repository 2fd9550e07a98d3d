package view_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// prover draws the ladders of one capture.
type prover struct {
	t        *testing.T
	reader   *store.Reader
	ladders  *view.Ladders
	findings []analyze.Finding
}

func newProver(t *testing.T, packets []scenario.Packet) *prover {
	reader, err := store.Open(scenariotest.Database(t, packets))
	scenariotest.Must(t, err)
	t.Cleanup(func() { _ = reader.Close() })
	p := &prover{t: t, reader: reader}
	p.findings, err = reader.Findings(t.Context(), new(store.Selection))
	scenariotest.Must(t, err)
	p.ladders, err = view.NewLadders(t.Context(), reader, p.findings)
	scenariotest.Must(t, err)
	return p
}

func (p *prover) ladder(filter model.Filter, limit int) *view.Ladder {
	selection, err := p.reader.Select(p.t.Context(), filter)
	scenariotest.Must(p.t, err)
	ladder, err := p.ladders.Build(p.t.Context(), selection, limit)
	scenariotest.Must(p.t, err)
	return ladder
}

func textOf(ladder *view.Ladder) string {
	var lines []string
	for _, line := range ladder.Text(view.Style{}, 120) {
		lines = append(lines, line.Text)
	}
	return strings.Join(lines, "\n")
}

// check leaves room for no more than the cited transactions.
func (p *prover) check(filter model.Filter, cited []analyze.Evidence) {
	transactions := map[int64]bool{}
	for _, e := range cited {
		if e.Transaction != 0 {
			transactions[e.Transaction] = true
		}
	}
	lines := p.ladder(filter, max(len(transactions), 1)).Text(view.Style{}, 80)
	for _, e := range cited {
		at := slices.IndexFunc(lines, func(l view.LadderLine) bool { return l.Message != nil && l.Message.Frame == e.Frame })
		if at < 0 || len(lines[at].Rung.Marks) == 0 && !slices.ContainsFunc(lines[at:], func(l view.LadderLine) bool {
			return l.Message != nil && l.Message.Frame == e.Frame && len(l.Rung.Marks) > 0 // a frame may hold several messages
		}) {
			p.t.Errorf("findings %v, incidents %v: the ladder lacks %+v, or its mark", filter.Findings, filter.Incidents, e)
		} else if lines[at].Rung.Bare && p.isMessage(e.Frame) {
			p.t.Errorf("findings %v, incidents %v: %+v is drawn without its message", filter.Findings, filter.Incidents, e)
		}
	}
}

func (p *prover) isMessage(frame int64) (found bool) {
	scenariotest.Must(p.t, p.reader.Messages(p.t.Context(), new(store.Selection), func(m *model.Message) error {
		found = found || m.Frame == frame
		return nil
	}))
	return found
}

func TestEveryCitedFrameIsInItsLadder(t *testing.T) {
	captures := map[string]func() []scenario.Packet{}
	for name, s := range scenariotest.RuleScenarios(t) {
		if len(s.Expect) > 0 {
			captures[name] = func() []scenario.Packet { return s.Packets }
		}
	}
	for _, name := range scenariotest.SampleNames() {
		captures[name] = func() []scenario.Packet { return scenariotest.Sample(t, name).Packets }
	}
	for fault := range outage.MirrorPauses {
		captures[fmt.Sprint(fault)] = func() []scenario.Packet { return outage.Generate(1, fault).Packets }
	}
	for _, name := range testenv.Thinned(slices.Sorted(maps.Keys(captures))) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newProver(t, captures[name]())
			for _, f := range p.findings {
				p.check(model.Filter{Findings: []int64{f.ID}}, f.Evidence)
			}
			incidents, err := p.reader.Incidents(t.Context(), new(store.Selection))
			scenariotest.Must(t, err)
			for _, in := range incidents {
				if p.check(model.Filter{Incidents: []int64{in.ID}}, in.Evidence); len(in.Evidence) == 0 {
					t.Errorf("%q cites nothing", in.Title)
				}
			}
		})
	}
}

func TestAnIncidentIsProvedInAFewRungs(t *testing.T) {
	ladder := newProver(t, outage.Generate(1, outage.AgentDiesStrands).Packets).ladder(model.Filter{Incidents: []int64{1}}, 5000)
	text := textOf(ladder)
	scenariotest.Mentions(t, text, "incident 1: the last message from", "the first command", "has service again", "is still down")
	scenariotest.Omits(t, text, "! #")
	if len(ladder.Rungs) > 20 {
		t.Errorf("%d rungs:\n%s", len(ladder.Rungs), text)
	}
}

func TestARungKeepsTheNoteThatSaysMost(t *testing.T) {
	p := newProver(t, scenariotest.Sample(t, "lockstep-stall").Packets)
	scenariotest.Mentions(t, textOf(p.ladder(model.Filter{Findings: []int64{1}}, 100))+"\n",
		"lockstep-stall: the request, in step mode\n", "lockstep-stall: Notify answered; lockstep begins\n")
}
