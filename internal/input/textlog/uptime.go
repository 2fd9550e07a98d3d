package textlog

import (
	"net/netip"
	"regexp"
	"strconv"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

var uptimeBanner = regexp.MustCompile(`MGCP (sent|resent|received) ?: *(?:\((?:from|to) (\S+), *(\d+)\) *)?\((\d{1,12}) ms\)`)

// A gateway that stamps its messages with the milliseconds since it started.
var _ = register(&framing{name: "uptime-stamped gateway", marks: []string{" ms)"}, read: func(r *Reader, line string) bool {
	p := uptimeBanner.FindStringSubmatch(line)
	if p == nil {
		return false
	}
	milliseconds, _ := strconv.ParseInt(p[4], 10, 64) // twelve digits fit
	e := &envelope{stamp: stamp{max(milliseconds*1e6, 1), capture.Exact}}
	e.setPeer(r.own, p[1] != "received", netip.AddrPortFrom(parsePeer(p[2]).Addr(), uint16(atoi(p[3]))))
	r.open(e)
	r.calendar.lacks = "date, only the gateway's uptime"
	return true
}})
