package textlog

import (
	"regexp"
	"strings"
)

var (
	ciscoBanner = regexp.MustCompile(`(?i)MGCP Packet (sent|received)(?: (?:to|from) +([\[\]\da-f.:]*))?[ -]*>? *(.*)`)
	ciscoEnd    = regexp.MustCompile(`(?:^|\s)<-{1,3}\s*$`)
)

// Cisco IOS, "debug mgcp packets". The address is always the peer's.
var _ = register(&framing{name: "Cisco IOS", marks: []string{"MGCP Packet", "MGCP packet", "<-"}, read: func(r *Reader, line string) bool {
	if at := ciscoBanner.FindStringSubmatchIndex(line); at != nil {
		peer := parsePeer(line[max(at[4], 0):max(at[5], 0)])
		e := r.exchange(line[:at[0]], strings.EqualFold(line[at[2]:at[3]], "sent"), peer)
		e.bracketed, e.promises = true, true
		r.open(e)
		text, rest, flat := strings.Cut(line[at[6]:], "<---")
		r.feed(text)
		if flat { // a paste may have run several messages into one line
			r.message.closed = true
			r.open(nil)
			r.lines.queued = append([]string{rest}, r.lines.queued...)
		}
		return true
	}
	at := ciscoEnd.FindStringIndex(line)
	if at == nil || r.envelope == nil || !r.envelope.bracketed {
		return false
	}
	r.feed(line[:at[0]])
	r.message.closed = true
	r.open(nil)
	return true
}})
