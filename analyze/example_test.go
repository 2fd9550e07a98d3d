package analyze_test

import (
	"fmt"
	"net/netip"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
)

func Example() {
	var runner *analyze.Runner
	c := correlate.New(correlate.Config{}, func(ev *correlate.Event) { runner.Handle(ev) })
	runner = analyze.New(analyze.Config{}, c)

	src := netip.MustParseAddrPort("198.51.100.1:2427")
	dst := netip.MustParseAddrPort("192.0.2.1:2727")
	var parser correlate.Parser
	for i, text := range []string{"RSIP 1 *@gw1 MGCP 1.0\nRM: restart\n", "500 1 Who are you\n"} {
		var m correlate.Message
		parser.Parse(&m, text, false)
		at := correlate.Mark{Time: correlate.Time(i+1) * 1e7, Frame: int64(i + 1)}
		c.Advance(at.Time)
		c.Add(&correlate.Origin{Mark: at, Src: src, Dst: dst}, &m)
		src, dst = dst, src
	}
	c.Close()
	for _, f := range runner.Findings() {
		fmt.Println(f.Severity, f.Rule, f.Gateway, "from frame", f.Evidence[0].Frame)
	}
	// Output: error restart-refused gw1 from frame 1
}
