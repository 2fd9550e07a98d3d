package textlog

import (
	"fmt"
	"net/netip"
	"regexp"
)

var c5cmBanner = regexp.MustCompile(`(?:(\d\d?):(\d\d?):(\d\d?)(\.\d+)? +)?-+ C5CM (-->|<--) (\S+)(?: -+ S=(\d+) - D=(\d+))?`)

// The C5CM softswitch, which leaves the leading zeros out of its times.
var _ = register(&framing{name: "C5CM", marks: []string{" C5CM "}, read: func(r *Reader, line string) bool {
	p := c5cmBanner.FindStringSubmatch(line)
	if p == nil {
		return false
	}
	clock, sent, peerPort := "", p[5] == "-->", p[7]
	if p[1] != "" {
		clock = fmt.Sprintf("%02d:%02d:%02d%s", atoi(p[1]), atoi(p[2]), atoi(p[3]), p[4])
	}
	if sent {
		peerPort = p[8]
	}
	r.open(r.exchange(clock, sent, netip.AddrPortFrom(parsePeer(p[6]).Addr(), uint16(atoi(peerPort)))))
	return true
}})
