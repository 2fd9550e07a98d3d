package textlog

import (
	"net/netip"
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

var (
	tcpdumpBanner  = regexp.MustCompile(`(?:^\s+|\bIP6? (?:\(.*\) )?|\): |length \d+: |IPv[46](?: \(\w+\))?, )(\S+) > (\S+): (.*)`)
	tcpdumpRefusal = regexp.MustCompile(`^ICMP6?,? .*?(\S+) udp port (\d+)`)
	// The packet's headers are printed as junk, glued to the first word.
	tcpdumpStart = regexp.MustCompile(`(?:` + verbs + ` \d+ \S+@.*|\d{3} \d{1,10}(?: [ -~]*)?|[1-58]\d\d \d+[A-Za-z][ -~]*)$`)
)

// tcpdump -nn, with -A or -X, and perhaps -e or -v.
var _ = register(&framing{name: "tcpdump", marks: []string{" > "}, read: func(r *Reader, line string) bool {
	at := tcpdumpBanner.FindStringSubmatchIndex(line)
	if at == nil || !strings.ContainsAny(line[at[2]:at[3]], ".:") {
		return false
	}
	before := line[:at[2]]
	if strings.TrimSpace(before) == "" { // with -v, the time is on the line before
		before = r.previous
	}
	e := &envelope{stamp: r.calendar.read(before), src: dottedPeer(line[at[2]:at[3]]), dst: dottedPeer(line[at[4]:at[5]])}
	if p := tcpdumpRefusal.FindStringSubmatch(line[at[6]:]); p != nil {
		r.open(nil)
		e.src, e.dst = parsePeer("["+line[at[4]:at[5]]+"]"), netip.AddrPortFrom(parsePeer("["+p[1]+"]").Addr(), uint16(atoi(p[2])))
		r.refuse(e, capture.PortClosed, "", "port unreachable")
	}
	quotedByICMP := strings.HasPrefix(before, "\tIP")
	isUDP, junk := strings.Contains(line[at[6]:], "UDP") && !quotedByICMP, 0
	e.promises = isUDP && (isMGCPPort(e.src.Port()) || isMGCPPort(e.dst.Port()))
	var dump hexDump
	if isUDP {
		e.flush = func() { dump.emit(r, e) }
	}
	e.unwrap = func(line string) {
		const longestHeaders = 100
		if dump.add(line, r.lines.number) {
			return
		}
		if start := tcpdumpStart.FindStringIndex(strings.TrimRight(line, " ")); isUDP && start != nil && junk+start[0] <= longestHeaders {
			e.unwrap = nil
			r.feed(line[start[0]:])
			return
		}
		junk, r.previous = junk+len(line)+1, line
	}
	r.open(e)
	return true
}})

// dottedPeer reads 192.0.2.1.2427. A host name stays unknown.
func dottedPeer(text string) netip.AddrPort {
	dot := max(strings.LastIndexByte(text, '.'), 0)
	addr, _ := netip.ParseAddr(text[:dot])
	return netip.AddrPortFrom(addr, uint16(atoi(text[min(dot+1, len(text)):])))
}

func isMGCPPort(port uint16) bool {
	const ofGateways, ofAgents = 2427, 2727
	return port == ofGateways || port == ofAgents
}
