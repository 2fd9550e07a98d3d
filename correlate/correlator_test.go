package correlate_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// run is a Correlator with the last records that its events pointed to.
type run struct {
	*correlate.Correlator
	gateway *correlate.Gateway
	call    *correlate.Call
	frame   int64
	touches int
	parser  correlate.Parser
}

func newRun(config correlate.Config) *run {
	r := new(run)
	r.Correlator = correlate.New(config, func(ev *correlate.Event) {
		if ev.Kind == correlate.EndpointTouched {
			r.touches++
		}
		if ev.Gateway != nil {
			r.gateway = ev.Gateway
		}
		if ev.Call != nil && ev.Kind != correlate.CallMerged {
			r.call = ev.Call
		}
	})
	return r
}

func (r *run) see(p *scenario.Packet) {
	r.frame++
	now := correlate.Time(scenario.Start.Add(p.Time).UnixNano())
	r.Advance(now)
	if p.IsMGCP {
		var m correlate.Message
		r.parser.Parse(&m, string(p.Payload), false)
		r.Add(&correlate.Origin{Mark: correlate.Mark{Time: now, Frame: r.frame}, Src: p.Src, Dst: p.Dst, IPID: p.ID, HasIPID: true}, &m)
	} else if p.Src.Port() != 0 {
		r.AddMedia(&correlate.Origin{Mark: correlate.Mark{Time: now, Frame: r.frame}, Src: p.Src, Dst: p.Dst}, p.Payload)
	}
}

func play(t *testing.T, script string) *run {
	r := newRun(correlate.Config{})
	for _, p := range scenariotest.Compile(t, script).Packets {
		r.see(&p)
	}
	return r
}

func TestWhatCountsAsOneTransaction(t *testing.T) {
	const audit = "ca>gw AUEP 7 aaln/1"
	for _, tt := range []struct{ name, script, want string }{
		{"a repeat", audit + "\n+200ms ca>gw again => 200", "1 1 0 0 1"},
		{"sent on to another agent", "gw>ca NTFY aaln/1 | X: 1 | O: L/hd\n+1s gw>ca2 again => 200", "1 1 0 0 1"},
		{"a provisional answer and its 000", audit + " => 100\n+1s gw>ca 200 7 OK | K:\nca>gw 000 7", "1 0 0 0 1"},
		{"the same id to another gateway", audit + " => 200\nca>gw2 AUEP 7 aaln/1 => 200", "2 0 0 0 2"},
		{"the same id the other way", audit + "\ngw>ca RSIP 7 * | RM: restart => 200", "2 0 1 0 1"},
		{"the same command after T-HIST", audit + " => 200\n+31s " + audit + " => 200", "2 0 0 0 1"},
		{"an answer from another address", audit + "\ngw2>ca 200 7 OK", "1 0 0 0 1"},
		{"an answer with another id", audit + "\ngw>ca 200 8 OK", "1 0 1 1 1"},
		{"two gateways with one name", "ca>gw AUEP 7 a/1@mgw => 200\nca>gw2 AUEP 7 a/1@mgw => 200", "2 0 0 0 2"},
	} {
		n := play(t, tt.script).Totals()
		if got := fmt.Sprint(n.Transactions, n.Retransmissions, n.Unanswered, n.Unmatched, n.Gateways); got != tt.want {
			t.Errorf("%s: transactions, repeats, unanswered, unmatched and gateways are %s, want %s", tt.name, got, tt.want)
		}
	}
}

func TestStateOfAnEndpoint(t *testing.T) {
	const (
		offHook   = "ca>gw RQNT aaln/1 | X: 1 | R: L/hd => 200\n+1s gw>ca NTFY aaln/1 | X: 1 | O: L/hd"
		connected = "ca>gw CRCX aaln/1 | C: 1 | M: sendrecv => 200 | I: 1\n"
	)
	for _, tt := range []struct{ script, want string }{
		{"ca>gw AUEP aaln/1 => 200", "unknown"},
		{offHook, "off-hook, notifying"},
		{offHook + " => 200", "off-hook, lockstep"},
		{offHook + " => 200\nca>gw RQNT aaln/* | X: 2 => 200", "off-hook"},
		{offHook + " => 200\nca>gw RQNT aaln/1 | X: 2 => 401", "off-hook, lockstep"},
		{connected, "in a call"},
		{connected + "ca>gw EPCF mg | RED/EL: aaln/[1-2] | RED/MP: FT | RED/R: reset => 200", "in a call"},
		{connected + "ca>gw EPCF mg | RED/EL: aaln/[1-2] | RED/MP: TF | RED/R: reset => 200", "idle"},
		{"gw>ca RSIP aaln/* | RM: forced => 200\nca>gw AUEP aaln/1 => 200", "out of service"},
	} {
		if got := play(t, tt.script).gateway.Find("aaln/1").State().String(); got != tt.want {
			t.Errorf("%s\nleaves it %q, want %q", tt.script, got, tt.want)
		}
	}
}

func TestA521OutlastsTheRestartThatFollowsIt(t *testing.T) {
	r := play(t, `gw>ca RSIP * | RM: restart => 521 | N: ca@[192.0.2.2]
		gw>ca2 RSIP * | RM: restart => 200
		ca2>gw AUEP aaln/1 => 200`)
	if agents := r.gateway.Find("aaln/1").Agents; agents == nil || agents.Entity != "ca@[192.0.2.2]" {
		t.Errorf("its agents are %+v", agents)
	}
}

func TestLegsArePairedByTheirMediaAndNotTheirCallIDs(t *testing.T) {
	r := play(t, `gw>ca NTFY aaln/1 | X: 1 | O: D/5, D/5, D/1 => 200
		ca>gw CRCX aaln/1 | C: a | M: recvonly => 200 | I: 1 || sdp(gw:4000 PCMU)
		ca>gw3 CRCX aaln/1 | C: a | M: recvonly => 200 | I: 3 || sdp(gw3:6000 PCMU)
		ca>gw2 CRCX aaln/1 | C: b | M: sendrecv || sdp(gw:4000 PCMU) => 200 | I: 2 || sdp(gw2:5000 PCMU)
		ca>gw MDCX aaln/1 | C: a | I: 1 | M: sendrecv || sdp(gw2:5000 PCMU) => 200
		+20s ca>gw DLCX aaln/1 | C: a | I: 1 => 250
		ca>gw2 DLCX aaln/1 | C: b | I: 2 => 250`)
	talk := r.call.Legs[1].TwoWay(r.Now()).Round(time.Second)
	if got := fmt.Sprint(r.Totals().Calls, len(r.call.Legs), r.call.Outcome, talk, " "+r.call.Digits); got != "2 2 completed 20s 551" {
		t.Error(got)
	}
}

func TestEverNewNamesLeaveTheHeapFlat(t *testing.T) {
	r := newRun(correlate.Config{Reuse: true, Limits: correlate.Limits{Transactions: 500, Gateways: 500, Endpoints: 500, Connections: 200}})
	agent := netip.MustParseAddrPort("192.0.2.1:2727")
	heapAfter := func(commands int) uint64 {
		for range commands {
			n, at := r.frame, time.Duration(r.frame)*5*time.Millisecond
			gateway := netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)}), 2427)
			command := fmt.Appendf(nil, "CRCX %d aaln/%[1]d@gw%[1]d MGCP 1.0\nC: 1\nM: recvonly\n", n+1)
			r.see(&scenario.Packet{Time: at, Src: agent, Dst: gateway, IsMGCP: true, Payload: command})
			if n%7 != 0 {
				r.see(&scenario.Packet{Time: at, Src: gateway, Dst: agent, IsMGCP: true, Payload: fmt.Appendf(nil, "200 %d OK\nI: 1\n", n+1)})
			}
		}
		return liveHeap()
	}
	early, late := heapAfter(100_000), heapAfter(200_000)
	if late > early*5/4 || r.Totals().Evicted == 0 {
		t.Errorf("the heap grew from %d to %d KiB, with %d evictions", early>>10, late>>10, r.Totals().Evicted)
	}
}

func TestOnlyADescriptionThatNamesT38AsksForIt(t *testing.T) {
	for line, want := range map[string]bool{"m=image 5000 udptl t38": true, "m=image 5000 udptl": false} {
		const connected = "ca>gw CRCX aaln/1 | C: 1 | M: sendrecv => 200 | I: 1\n"
		r := play(t, connected+"ca>gw MDCX aaln/1 | C: 1 | I: 1 || v=0 | c=IN IP4 192.0.2.9 | "+line+" => 534")
		var m decode.Message
		m.Parse("MDCX 1 aaln/1@gw MGCP 1.0\n\nv=0\n"+line+"\n", false)
		if noted := r.call.Legs[0].T38Asked != 0; noted != want || correlate.AsksForT38(&m) != want {
			t.Errorf("%s: noted is %v and AsksForT38 %v, want %v", line, noted, correlate.AsksForT38(&m), want)
		}
	}
}
