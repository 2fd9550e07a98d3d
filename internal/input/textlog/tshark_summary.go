package textlog

import (
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

var (
	// Its groups are the frame, time, source, arrow, destination, protocol and the rest.
	tsharkRow = regexp.MustCompile(
		`^\s*(?:(\d+)\s+)?(.*?)\s*(\S+)\s+(→\s+|->\s+)?(\S+)\s+(?:\d+\s+\d+\s+)?(MGCP|MGCP/\w+|ICMP|ICMPv6)\s+(.*?)\s*$`)
	tsharkInfo    = regexp.MustCompile(`^(?:\d+\s+)?((?:` + verbs + `|\d{3}) \d+\b.*)`)
	tsharkRemarks = regexp.MustCompile(`, (?:Duplicate Re\w+ \d+|with session description)|\[(?:Malformed|Packet size)[^\]]*\]`)
)

// The packet list of tshark and Wireshark, also as CSV. It has only the first line of each message.
var _ = register(&framing{name: "Wireshark", marks: []string{"MGCP", "ICMP"}, read: func(r *Reader, line string) bool {
	const longestRow = 500
	if strings.HasPrefix(line, `"`) {
		line = strings.NewReplacer(`","`, " ", `"`, "").Replace(line)
	}
	if len(line) > longestRow || !strings.Contains(line, ".") && !strings.Contains(line, ":") {
		return false
	}
	p := tsharkRow.FindStringSubmatch(line)
	if p == nil {
		return false
	}
	src, dst := parsePeer("["+p[3]+"]"), parsePeer("["+p[5]+"]")
	if hasArrow := p[4] != ""; !hasArrow && (!src.IsValid() || !dst.IsValid()) {
		return false
	}
	info := tsharkInfo.FindStringSubmatch(tsharkRemarks.ReplaceAllString(p[7], ""))
	isMGCP := strings.HasPrefix(p[6], "MGCP")
	if isMGCP && info == nil {
		r.open(nil)
		r.countUnread(r.lines.number)
		return true
	}
	packet := r.openTsharkPacket(p[1])
	packet.stamp, packet.src, packet.dst = r.calendar.readOrElapsed(p[2]), src, dst
	if isMGCP {
		packet.summary = strings.TrimSpace(info[1])
	} else if strings.Contains(p[7], "Port unreachable") {
		packet.src, packet.dst, packet.refused = dst, src, true
	}
	return true
}})

// emitSummary is for a packet whose tree, if there is one, showed no message.
func (p *tsharkPacket) emitSummary() {
	if p.refused {
		p.reader.refuseAt(p.firstLine, &p.envelope, capture.PortClosed, "", "port unreachable")
	} else if p.summary != "" {
		p.cut, p.abridged = true, true
		p.reader.emit(&p.envelope, p.firstLine, p.summary+"\n", false)
	}
}
