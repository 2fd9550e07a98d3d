package correlate_test

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

func Example() {
	c := correlate.New(correlate.Config{}, func(ev *correlate.Event) {
		if ev.Kind == correlate.CommandAnswered {
			t, e := ev.Transaction, ev.Endpoint
			latency, _ := t.Latency()
			fmt.Printf("%s took %s, with %d repeat; %s is %s\n", t.Verb, latency, t.Retransmissions, e.Name, e.State())
		}
	})
	gateway := netip.MustParseAddrPort("198.51.100.1:2427")
	agent := netip.MustParseAddrPort("192.0.2.1:2727")
	var frame int64
	var parser correlate.Parser
	see := func(at time.Duration, src, dst netip.AddrPort, text string) {
		var m correlate.Message
		parser.Parse(&m, text, false)
		frame++
		c.Advance(correlate.Time(at))
		c.Add(&correlate.Origin{Mark: correlate.Mark{Time: correlate.Time(at), Frame: frame}, Src: src, Dst: dst}, &m)
	}
	const notify = "NTFY 1 aaln/1@gw1 MGCP 1.0\nX: 0\nO: L/hd\n"
	see(1000*time.Millisecond, gateway, agent, notify)
	see(1200*time.Millisecond, gateway, agent, notify)
	see(1230*time.Millisecond, agent, gateway, "200 1 OK\n")
	c.Close()
	// Output: NTFY took 230ms, with 1 repeat; aaln/1@gw1 is off-hook
}
