package correlate_test

import (
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func describe(ev *correlate.Event) string {
	line := fmt.Sprint(ev.Kind, ev.Role, ev.Change, ev.Count, ev.Text)
	if ev.Transaction != nil {
		line += fmt.Sprint(" transaction ", ev.Transaction.ID)
	}
	if e := ev.Endpoint; e != nil {
		line += fmt.Sprintf(" %s %s %+v", e.Name, e.State(), e.Request.Set)
	}
	if conn := ev.Connection; conn != nil {
		line += fmt.Sprint(" ", conn.Codec(), conn.Local.Addr, conn.Remote.Addr, conn.Remote.Seen, conn.T38Asked)
	}
	return line
}

// story returns the events of a sample. With shortcuts it uses all that is only for speed.
func story(t *testing.T, sample string, limits correlate.Limits, shortcuts bool) (events []string) {
	script, err := os.ReadFile(strings.TrimSuffix(scenariotest.SamplePath(sample), ".pcap") + ".scenario")
	if err != nil {
		t.Fatal(err)
	}
	packets := slices.DeleteFunc(scenariotest.Compile(t, string(script)).Packets, func(p scenario.Packet) bool { return !p.IsMGCP })
	messages := make([]correlate.Message, len(packets))
	parser := new(correlate.Parser)
	for i, p := range packets {
		if !shortcuts {
			parser = new(correlate.Parser) // which remembers no earlier text
		}
		parser.Parse(&messages[i], string(p.Payload), i%23 == 22)
	}
	c := correlate.New(correlate.Config{Limits: limits, Reuse: shortcuts, Brief: shortcuts}, func(ev *correlate.Event) {
		if !shortcuts && ev.Kind == correlate.MessageSeen && !ev.Message.Cut {
			return
		}
		events = append(events, describe(ev))
	})
	for i, p := range packets {
		now := correlate.Time(scenario.Start.Add(p.Time).UnixNano())
		c.Advance(now)
		c.Add(&correlate.Origin{Mark: correlate.Mark{Time: now, Frame: int64(i + 1)}, Src: p.Src, Dst: p.Dst}, &messages[i])
	}
	c.Close()
	return events
}

func TestShortcutsChangeNoEvent(t *testing.T) {
	for _, sample := range []string{"outage", "healthy-handover", "healthy-fax-vbd-t38"} {
		for _, limits := range []correlate.Limits{{}, {Transactions: 3, Gateways: 1, Endpoints: 2, Connections: 1}} {
			plain, quick := story(t, sample, limits, false), story(t, sample, limits, true)
			if len(plain) == 0 || !slices.Equal(plain, quick) {
				t.Errorf("%s within %+v: the %d events differ from the %d without shortcuts", sample, limits, len(quick), len(plain))
			}
		}
	}
}

func TestEverNewSpellingsAreOneEndpointInAFlatHeap(t *testing.T) {
	r := newRun(correlate.Config{Reuse: true, Limits: correlate.Limits{Transactions: 100, Endpoints: 100}})
	agent, gateway := netip.MustParseAddrPort("192.0.2.1:2727"), netip.MustParseAddrPort("198.51.100.1:2427")
	heapAfter := func(commands int) uint64 {
		for range commands {
			domain := []byte("abcdefghijklmnopqrst")
			for i := range domain {
				domain[i] ^= byte(r.frame>>i&1) << 5
			}
			audit := fmt.Appendf(nil, "AUEP %d aaln/1@%s MGCP 1.0\n", r.frame+1, domain)
			r.see(&scenario.Packet{Src: agent, Dst: gateway, IsMGCP: true, Payload: audit})
			r.see(&scenario.Packet{Src: gateway, Dst: agent, IsMGCP: true, Payload: fmt.Appendf(nil, "200 %d OK\n", r.frame)})
		}
		return liveHeap()
	}
	early, late := heapAfter(1000), heapAfter(100_000)
	if late > early+1<<20 || r.Totals().Endpoints != 1 {
		t.Errorf("the heap grew from %d to %d KiB, with %d endpoints", early>>10, late>>10, r.Totals().Endpoints)
	}
}

// A gateway's lines conference with each other, so that each call leads on to the next.
func TestAForgottenEndpointHoldsNoConnection(t *testing.T) {
	r := newRun(correlate.Config{Limits: correlate.Limits{Transactions: 100, Endpoints: 100, Connections: 100}})
	agent, gateway := netip.MustParseAddrPort("192.0.2.1:2727"), netip.MustParseAddrPort("198.51.100.1:2427")
	const sdp = "\nv=0\nc=IN IP4 198.51.100.1\nm=audio %d RTP/AVP 0\n"
	heapAfter := func(legs int) uint64 {
		for range legs {
			leg := r.frame / 2
			command := fmt.Appendf(nil, "CRCX %d aaln/%d@gw MGCP 1.0\nC: %[1]d\nM: sendrecv\n", leg+1, leg/2)
			if leg%2 == 0 { // a line's first leg answers the second of the line before
				command = fmt.Appendf(command, sdp, 999+leg)
			}
			r.see(&scenario.Packet{Src: agent, Dst: gateway, IsMGCP: true, Payload: command})
			r.see(&scenario.Packet{Src: gateway, Dst: agent, IsMGCP: true, Payload: fmt.Appendf(nil, "200 %d OK\nI: %[1]d\n"+sdp, leg+1, 1000+leg)})
		}
		return liveHeap()
	}
	early, late := heapAfter(1000), heapAfter(20_000)
	if late > early+1<<20 || r.Totals().Evicted == 0 {
		t.Errorf("the heap grew from %d to %d KiB, with %d evictions", early>>10, late>>10, r.Totals().Evicted)
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}
