package analyze_test

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// engine is a Correlator and a Runner, tied together as an outside program would.
type engine struct {
	*correlate.Correlator
	*analyze.Runner
	parser correlate.Parser
	tcp    *capture.Decoder
	frame  int64
	told   map[int64]analyze.Finding // the last that Changes said of each
}

func newEngine(rules analyze.Config, config correlate.Config) *engine {
	e := &engine{told: map[int64]analyze.Finding{}}
	e.Correlator = correlate.New(config, func(ev *correlate.Event) { e.Handle(ev) })
	e.Runner = analyze.New(rules, e.Correlator)
	return e
}

func packetTime(d time.Duration) correlate.Time {
	return correlate.Time(scenario.Start.Add(d).UnixNano())
}

func (e *engine) send(p scenario.Packet) {
	e.frame++
	origin := correlate.Origin{Mark: correlate.Mark{Time: packetTime(p.Time), Frame: e.frame}, Src: p.Src, Dst: p.Dst}
	e.Advance(origin.Time)
	switch {
	case p.Bounced:
		e.AddUndelivered(&origin, string(p.Payload), "port unreachable")
	case p.TCP != nil:
		e.sendSegment(&origin, p)
	case p.IsMGCP:
		for text := string(p.Payload[:cmp.Or(p.Snap, len(p.Payload))]); text != ""; {
			var m correlate.Message
			first, rest := decode.Split(text)
			e.parser.Parse(&m, first, p.Snap > 0)
			e.Add(&origin, &m)
			text = rest
		}
	case p.Src.IsValid():
		e.AddMedia(&origin, p.Payload)
	}
}

func (e *engine) sendSegment(origin *correlate.Origin, p scenario.Packet) {
	if e.tcp == nil {
		e.tcp = capture.NewDecoder(pipeline.Wanted(false), func(b *capture.Batch) *capture.Batch {
			for _, d := range b.Datagrams {
				at := correlate.Origin{Mark: correlate.Mark{Time: correlate.Time(d.Time), Frame: d.Frame}, Src: d.Src, Dst: d.Dst}
				e.AddBackhaul(&at, correlate.TCPStep(d.Step), d.Payload, d.Cut)
			}
			return b
		})
	}
	ip := p.IP()
	kept := len(ip) - len(p.Payload) + cmp.Or(p.Snap, len(p.Payload))
	frame := capture.Frame{Time: int64(origin.Time), Number: origin.Frame, Link: capture.LinkRaw, Data: ip[:kept], Length: len(ip)}
	e.tcp.Decode(&frame, frame.Time, 0, 0)
	e.tcp.Flush(frame.Time)
}

func (e *engine) poll() []analyze.Finding {
	changes := e.Changes()
	for _, f := range changes {
		e.told[f.ID] = f
	}
	return changes
}

// judge reads packets as a file is read.
func (e *engine) judge(packets []scenario.Packet) []analyze.Finding {
	for _, p := range packets {
		e.send(p)
	}
	e.Close()
	return e.Findings()
}

// watch reads packets as a live run does, and returns the last state of each finding.
func (e *engine) watch(packets []scenario.Packet) []analyze.Finding {
	for _, p := range packets {
		e.Advance(packetTime(p.Time))
		e.poll()
		e.send(p)
	}
	e.Close()
	e.poll()
	return slices.Collect(maps.Values(e.told))
}

// withoutIDs lists all fields but the id of the findings that stand, in a fixed order.
func withoutIDs(findings []analyze.Finding) (lines []string) {
	for _, f := range findings {
		if f.ID, f.Incident = 0, 0; f.State != analyze.Withdrawn {
			lines = append(lines, fmt.Sprintf("%+v", f))
		}
	}
	slices.Sort(lines)
	return lines
}

func mustAgree(t *testing.T, what string, got, want []analyze.Finding) {
	t.Helper()
	gotLines, wantLines := withoutIDs(got), withoutIDs(want)
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("%s:\n got %s\nwant %s", what, gotLines[i], wantLines[i])
		}
	}
	if len(gotLines) != len(wantLines) {
		t.Fatalf("%s: %d findings, want %d", what, len(gotLines), len(wantLines))
	}
}

func allScenarios(t *testing.T) (all [][]scenario.Packet) {
	byName := scenariotest.RuleScenarios(t)
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, byName[name].Packets)
	}
	return all
}

// longInput plays the scenarios over some hours. They overlap, share a few
// gateways, and now and then pause for longer than the merge window.
func longInput(random *rand.Rand, scenarios [][]scenario.Packet) (packets []scenario.Packet) {
	const length, sites = 6 * time.Hour, 40
	for _, script := range scenarios {
		site, shift := byte(random.IntN(sites)), time.Duration(random.Int64N(int64(length)))
		move := func(at netip.AddrPort) netip.AddrPort {
			if !at.Addr().Is4() || at.Addr().As4()[0] != 198 { // only gateways move
				return at
			}
			return netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, site, at.Addr().As4()[3]}), at.Port())
		}
		for _, p := range script {
			if random.IntN(len(script)) == 0 {
				shift += time.Duration(random.Int64N(int64(20 * time.Minute)))
			}
			p.Time, p.Src, p.Dst = (p.Time + shift).Truncate(time.Microsecond), move(p.Src), move(p.Dst)
			p.Payload = bytes.ReplaceAll(p.Payload, []byte("198.51.100."), fmt.Appendf(nil, "198.51.%d.", site))
			p.Payload = bytes.ReplaceAll(p.Payload, []byte(".example."), fmt.Appendf(nil, ".site%03d.", site))
			packets = append(packets, p)
		}
	}
	slices.SortStableFunc(packets, func(a, b scenario.Packet) int { return cmp.Compare(a.Time, b.Time) })
	return packets
}

func TestChangesAgreeWithFindings(t *testing.T) {
	scenarios := allScenarios(t)
	for _, seed := range testenv.Thinned([]uint64{0, 3, 6, 1, 4, 7, 2, 5, 8, 9, 10, 11}) {
		random := rand.New(rand.NewPCG(seed, 3435))
		packets := longInput(random, scenarios)
		file := newEngine(analyze.Config{}, correlate.Config{Reuse: true, Brief: true})
		live := newEngine(analyze.Config{}, correlate.Config{})
		pollEvery, breaks := 1<<random.IntN(8), seed%3 == 0
		for _, p := range packets {
			if random.IntN(pollEvery) == 0 {
				live.Advance(packetTime(p.Time - time.Duration(random.Int64N(int64(time.Second)))))
				live.poll()
			}
			file.send(p)
			live.send(p)
			if breaks && random.IntN(1000) == 0 {
				file.Interrupt(1, "a packet was dropped")
				live.Interrupt(1, "a packet was dropped")
			}
		}
		file.Close()
		live.Close()
		live.poll()
		want := file.Findings()
		if len(want) < 50 {
			t.Fatalf("seed %d gives only %d findings", seed, len(want))
		}
		mustAgree(t, fmt.Sprint("Changes, seed ", seed), slices.Collect(maps.Values(live.told)), want)
		mustAgree(t, fmt.Sprint("Findings after Changes, seed ", seed), live.Findings(), want)
	}
}

func compile(t *testing.T, script string) []scenario.Packet {
	return scenariotest.Compile(t, script).Packets
}

func usualEngine() *engine { return newEngine(analyze.Config{}, correlate.Config{Reuse: true}) }

func TestFaxInAnOldCallIsOneFinding(t *testing.T) {
	packets := compile(t, `
		ca>gw CRCX aaln/1 | C: c1 | M: recvonly | L: a:PCMU, fxr/fx:t38 | X: 1 | Q: loop => 200 | I: 11 || sdp(gw:4000 PCMU +t38)
		ca>gw MDCX aaln/1 | C: c1 | I: 11 | M: sendrecv || sdp(gw2:5000 PCMU) => 200
		+6m gw3>ca RSIP * | RM: restart => 500
		+6m gw>ca NTFY aaln/1 | X: 1 | O: fxr/nopfax(start) => 200
		+2s gw>ca NTFY aaln/1 | X: 1 | O: fxr/gwfax(failure) => 200`)
	want := []string{
		"restart-refused error gw3.example.net [*@gw3.example.net]",
		"t38-disarmed warning gw1.example.net [aaln/1@gw1.example.net]",
	}
	found := usualEngine().judge(packets)
	if got := scenariotest.Verdicts(found, analyze.Info); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	mustAgree(t, "live", usualEngine().watch(packets), found)
}

func TestFindingsCloseWhileNothingArrives(t *testing.T) {
	for name, disturb := range map[string]func(*engine){
		"calm":        func(*engine) {},
		"interrupted": func(e *engine) { e.Interrupt(0, "a gap") },
		"clock jump":  func(e *engine) { e.Restart(e.Now().Add(-time.Hour), "a jump") },
	} {
		e := usualEngine()
		for _, p := range compile(t, "gw>ca RSIP * | RM: restart => 500") {
			e.send(p)
		}
		if got := e.poll(); len(got) != 1 || got[0].State != analyze.Open {
			t.Fatalf("%s: at first %v", name, got)
		}
		if got := e.Findings(); len(got) != 1 || got[0].State != analyze.Open {
			t.Fatalf("%s: Findings before Close: %v", name, got)
		}
		disturb(e)
		e.Advance(e.Now().Add(6 * time.Minute))
		if got := e.poll(); len(got) != 1 || got[0].State != analyze.Closed {
			t.Errorf("%s: after the merge window %v", name, got)
		}
	}
}

func TestLateCorrectionDoesNotReopen(t *testing.T) {
	e := usualEngine()
	opened := 0
	for _, p := range compile(t, `
		ca>gw CRCX aaln/1 | C: c1 | M: recvonly => 200 | I: 11 || sdp(gw:4000 PCMU)
		gw>ca*4 RSIP * | RM: disconnected
		+1s gw>ca2 RSIP * | RM: disconnected => 200
		+10m idle
		+10m ca2>gw DLCX aaln/1 | C: c1 | I: 11 => 250`) {
		e.send(p)
		for _, f := range e.poll() {
			if f.Rule == "failover" && f.State == analyze.Open {
				opened++
			}
		}
	}
	scenariotest.Mentions(t, fmt.Sprint(e.told), "1 kept")
	if opened != 1 {
		t.Errorf("the failover was told as open %d times", opened)
	}
}

func TestNamesakesHaveFindingsOfTheirOwn(t *testing.T) {
	found := usualEngine().judge(compile(t, `
		gw2>ca RSIP *@router | RM: restart => 500
		gw3>ca RSIP *@router | RM: restart => 500`))
	if len(found) != 2 || found[0].GatewayID == found[1].GatewayID {
		t.Fatalf("got %+v", found)
	}
	for i, addr := range []string{"198.51.100.2", "198.51.100.3"} {
		if f := found[i]; f.Gateway != "router" || f.GatewayAddr.String() != addr {
			t.Errorf("got %s at %s, want router at %s", f.Gateway, f.GatewayAddr, addr)
		}
	}
}

func TestGatewayThatMovesKeepsItsFinding(t *testing.T) {
	found := usualEngine().judge(compile(t, `
		ca>gw2 RQNT aaln/1@router | X: abc1 | R: L/hd(N) | Q: loop => 200
		gw2>ca NTFY aaln/1@router | X: abc1 | O: B/qbo => 200
		+1m gw3>ca NTFY aaln/1@router | X: abc1 | O: B/qbo => 200`))
	if len(found) != 1 || found[0].Occurrences != 2 || found[0].GatewayAddr.String() != "198.51.100.2" {
		t.Errorf("got %+v", found)
	}
}

func TestEvictedGatewayReturnsAsANewOne(t *testing.T) {
	packets := compile(t, `
		gw>ca RSIP * | RM: restart => 500
		repeat 8
		+1s ca>gw1{i} AUEP aaln/1 => 200
		end
		+1m gw>ca RSIP * | RM: restart => 500`)
	config := correlate.Config{Limits: correlate.Limits{Gateways: 4}}
	found := newEngine(analyze.Config{}, config).judge(packets)
	if len(found) != 2 || found[0].GatewayID == found[1].GatewayID || found[0].GatewayAddr != found[1].GatewayAddr {
		t.Errorf("got %+v", found)
	}
	mustAgree(t, "live", newEngine(analyze.Config{}, config).watch(packets), found)
}

func TestRefusalOutlivesItsTransaction(t *testing.T) {
	packets := compile(t, `
		gw>ca*8 RSIP * | RM: restart
		+1s gw>ca2*8 RSIP * | RM: restart
		+1s gw>ca3 NTFY aaln/1 | X: 1 | O: L/hd => 500
		+2m gw>ca*8 RSIP * | RM: restart`)
	want := newEngine(analyze.Config{}, correlate.Config{}).judge(packets)
	scenariotest.Mentions(t, fmt.Sprint(want), "refused it with 500")
	mustAgree(t, "with Reuse", usualEngine().judge(packets), want)
}

func TestResultsMayBeAskedForInAnyOrder(t *testing.T) {
	e := usualEngine()
	if got := slices.Concat(e.Findings(), e.Changes()); len(got) > 0 {
		t.Errorf("before any packet: %v", got)
	}
	packets := longInput(rand.New(rand.NewPCG(1, 1)), allScenarios(t))
	for i, p := range packets {
		if e.send(p); i%500 == 0 {
			e.Findings()
		}
	}
	e.Close()
	first := e.Findings()
	mustAgree(t, "after early calls", first, usualEngine().judge(packets))
	mustAgree(t, "Changes after Findings", e.Changes(), first)
	if !reflect.DeepEqual(e.Findings(), first) || len(e.Changes()) > 0 {
		t.Error("asking again gives another answer")
	}
}

func TestEveryCountMayBeZero(t *testing.T) {
	var config analyze.Config
	for _, threshold := range config.Thresholds() {
		if config.Set(threshold.Name, "0") != nil { // a duration must be above zero
			scenariotest.Must(t, config.Set(threshold.Name, "1s"))
		}
	}
	packets := longInput(rand.New(rand.NewPCG(2, 2)), allScenarios(t))
	want := newEngine(config, correlate.Config{}).judge(packets)
	mustAgree(t, "live", newEngine(config, correlate.Config{Reuse: true}).watch(packets), want)
}

func TestCauseIsTheBlameInWords(t *testing.T) {
	blames, used := map[string]analyze.Blame{}, map[analyze.BlameKind]bool{}
	for _, packets := range allScenarios(t) {
		for _, f := range usualEngine().judge(packets) {
			known, seen := blames[f.Cause]
			ambiguous := seen && known != f.Blame
			if ambiguous || f.Cause != f.Blame.String() {
				t.Errorf("%s: %q is %#v, and %#v elsewhere", f.Rule, f.Cause, f.Blame, known)
			}
			blames[f.Cause], used[f.Blame.Kind] = f.Blame, true
		}
	}
	kinds := map[string]analyze.BlameKind{"": analyze.NoBlame}
	for kind := analyze.AgentSilent; kind <= analyze.T38SwitchMissing; kind++ {
		cause := analyze.Blame{Kind: kind, Culprit: "192.0.2.1"}.String()
		if other, taken := kinds[cause]; taken {
			t.Errorf("the kinds %d and %d are both %q", other, kind, cause)
		}
		if kinds[cause] = kind; !used[kind] {
			t.Errorf("no scenario gives %q", cause)
		}
	}
}

func TestRulesAbsorbRulesThatExist(t *testing.T) {
	for _, rule := range analyze.Rules() {
		for _, name := range rule.Absorbs {
			if _, exists := analyze.LookupRule(name); !exists {
				t.Errorf("%s absorbs %q, which is no rule", rule.Name, name)
			}
		}
	}
}
