package textlog

import (
	"regexp"
	"strings"
)

var (
	asteriskOpens  = regexp.MustCompile(`(MGCP read|Posting Request|Queueing Request|Transmitting|Retransmitting):\s*$`)
	asteriskCloses = regexp.MustCompile(`^\s*(to|from) (\S+:\d+)\s*$`)
	asteriskResent = regexp.MustCompile(`Retransmitting #\d+ transaction (\d+) on \[(.*)\]`)
)

// Asterisk's chan_mgcp, which names the peer after the message.
var _ = register(&framing{name: "Asterisk", marks: []string{"MGCP read:", " Request:", "ransmitting", "to ", "from "}, read: func(r *Reader, line string) bool {
	if p := asteriskCloses.FindStringSubmatch(line); p != nil && len(r.message.lines) > 0 && !r.message.envelope.src.IsValid() && !r.message.envelope.dst.IsValid() {
		r.message.envelope.setPeer(r.own, p[1] == "to", parsePeer(p[2]))
		r.open(nil)
		return true
	}
	if at := asteriskResent.FindStringSubmatchIndex(line); at != nil {
		r.open(nil)
		r.emit(r.exchange(line[:at[0]], true, parsePeer(line[at[4]:at[5]])), r.lines.number, "RQNT "+line[at[2]:at[3]]+"\n", true) // only its id is read
		return true
	}
	at := asteriskOpens.FindStringIndex(line)
	if at == nil {
		return false
	}
	// A queued command is printed only this once, and goes out when the one before it is answered.
	r.open(r.exchange(line[:at[0]], !strings.Contains(line, "read"), parsePeer("")))
	return true
}})
