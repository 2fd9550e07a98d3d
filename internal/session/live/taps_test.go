package live

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// fakeRing hands over a scenario's packets as a clock reaches them.
type fakeRing struct {
	packets          []scenario.Packet
	now              *time.Duration
	lostFrom, lostTo time.Duration // the kernel drops these, or the link is down
	linkFails        bool
}

func (r *fakeRing) Next(f *capture.Frame) (ok bool, dropped int64) {
	for len(r.packets) > 0 && r.packets[0].Time <= *r.now {
		p := r.packets[0]
		r.packets = r.packets[1:]
		if p.Time < r.lostFrom || p.Time >= r.lostTo {
			*f = capture.Frame{Time: scenario.Start.Add(p.Time).UnixNano(), Link: capture.LinkEthernet, Data: p.Ethernet()}
			return true, dropped
		} else if !r.linkFails {
			dropped++
		}
	}
	return false, dropped
}

func (r *fakeRing) Up() bool { return !r.linkFails || *r.now < r.lostFrom || *r.now >= r.lostTo }
func (*fakeRing) Close()     {}

// watch runs rings for two minutes of their own time, and returns the alarms.
func watch(t *testing.T, step time.Duration, rings ...*fakeRing) (alarms []string, result *pipeline.Result) {
	var now time.Duration
	names := make([]string, len(rings))
	taps := &taps{
		evidence: newEvidence(names, nil), note: func(string) {}, now: func() time.Time { return scenario.Start.Add(now) },
		last: scenario.Start, clock: scenario.Start.UnixNano(),
	}
	for _, ring := range rings {
		ring.now, taps.list = &now, append(taps.list, &tap{ring: ring})
		taps.list[len(taps.list)-1].up.Store(true)
	}
	result, err := pipeline.Analyze(t.Context(), func(_ context.Context, to *capture.Decoder) (capture.Result, error) {
		for taps.to = to; now < 2*time.Minute; now += step {
			taps.catchUp()
		}
		return capture.Result{Census: to.Close(taps.clock)}, nil
	}, pipeline.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range result.Findings {
		if f.Severity > analyze.Info {
			alarms = append(alarms, f.Rule)
		}
	}
	return alarms, result
}

func packetsOf(t *testing.T, script string) []scenario.Packet {
	s, err := scenario.Compile(script)
	if err != nil {
		t.Fatal(err)
	}
	return s.Packets
}

const offHook = "ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\n+1s gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200\n"

func TestTimeGoesOnWhileTheWireIsSilent(t *testing.T) {
	if alarms, _ := watch(t, round, &fakeRing{packets: packetsOf(t, offHook)}); fmt.Sprint(alarms) != "[lockstep-stall]" {
		t.Errorf("found %v", alarms)
	}
}

func TestAGapMakesNoFalseFinding(t *testing.T) {
	packets := packetsOf(t, offHook+"+1s ca>gw RQNT aaln/1 | X: 2 | R: L/hu(N) => 200\n+50s idle")
	for _, step := range []time.Duration{round, 45 * time.Second} { // the second is a process that was stopped
		alarms, result := watch(t, step, &fakeRing{packets: packets, lostFrom: 2 * time.Second, lostTo: 3 * time.Second})
		if alarms != nil || result.Overview.Dropped != 2 || result.Findings[0].Rule != "capture-loss" {
			t.Errorf("found %v, with %d dropped", alarms, result.Overview.Dropped)
		}
	}
	failing := &fakeRing{packets: packets, lostFrom: 1100 * time.Millisecond, lostTo: 3 * time.Second, linkFails: true}
	if alarms, _ := watch(t, round, failing); alarms != nil {
		t.Errorf("found %v after the link failed", alarms)
	}
}

func TestTwoDirectionsOnTwoInterfacesMerge(t *testing.T) {
	var rings [2]fakeRing
	for _, p := range packetsOf(t, offHook+"ca>gw RQNT aaln/1 | X: 2 => 200") {
		ring := &rings[p.Src.Addr().As4()[0]>>1&1]
		ring.packets = append(ring.packets, p)
	}
	_, result := watch(t, time.Second, &rings[0], &rings[1])
	allAnswered := result.Overview.Transactions == 3 && result.Overview.Unanswered == 0
	if len(rings[0].packets) != 0 || len(result.Findings) != 0 || !allAnswered {
		t.Errorf("%+v, %v", result.Overview.Totals, result.Findings)
	}
}
