package analyze

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// Each minute for a week, a gateway that is never seen again drops a call.
func TestLiveRunForgets(t *testing.T) {
	const minutes = 7 * 24 * 60
	var r *Runner
	c := correlate.New(correlate.Config{Reuse: true}, func(ev *correlate.Event) { r.Handle(ev) })
	r = New(Config{}, c)
	var parser correlate.Parser
	ca, gw := netip.MustParseAddrPort("192.0.2.1:2727"), netip.MustParseAddrPort("198.51.100.1:2427")
	now, frame, closed := correlate.Time(time.Hour), int64(0), 0
	send := func(src, dst netip.AddrPort, text string) {
		var m correlate.Message
		parser.Parse(&m, text, false)
		now, frame = now.Add(10*time.Millisecond), frame+1
		c.Advance(now)
		c.Add(&correlate.Origin{Mark: correlate.Mark{Time: now, Frame: frame}, Src: src, Dst: dst}, &m)
	}
	for i := 1; i <= minutes; i++ {
		send(ca, gw, fmt.Sprintf("CRCX %d aaln/1@gw%d MGCP 1.0\nC: 1\nM: recvonly\n", i, i))
		send(gw, ca, fmt.Sprintf("200 %d OK\nI: 1\n", i))
		send(gw, ca, fmt.Sprintf("DLCX %d aaln/1@gw%d MGCP 1.0\nC: 1\nI: 1\nE: 900\n", i, i))
		send(ca, gw, fmt.Sprintf("200 %d OK\n", i))
		now = now.Add(time.Minute)
		if i%100 != 0 {
			continue
		}
		for _, f := range r.Changes() {
			if f.State == Closed {
				closed++
			}
		}
	}
	if closed < minutes-100 {
		t.Errorf("only %d of %d findings were closed", closed, minutes)
	}
	for _, table := range []struct {
		name       string
		size, most int
	}{
		{"groups", len(r.groups), minutes / 2},
		{"byGateway", len(r.byGateway), int(longMemory/time.Minute) + 10},
		{"active", len(r.active), 10},
		{"byCall", len(r.byCall), 10},
	} {
		if table.size > table.most {
			t.Errorf("%s holds %d entries, want at most %d", table.name, table.size, table.most)
		}
	}
}
