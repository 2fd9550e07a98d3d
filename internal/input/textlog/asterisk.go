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
var _ = register(&framing{name: "Asterisk", marks: []string{"MGCP read:", " Request:", "ransmitting", "to ", "from "}, read: readAsterisk})

func readAsterisk(r *Reader, line string) bool {
	if p := asteriskCloses.FindStringSubmatch(line); p != nil && r.message.lacksPeer() {
		r.message.envelope.setPeer(r.own, p[1] == "to", parsePeer(p[2]))
		r.open(nil)
		return true
	}
	if at := asteriskResent.FindStringSubmatchIndex(line); at != nil {
		r.open(nil)
		id, peer := line[at[2]:at[3]], parsePeer(line[at[4]:at[5]])
		r.emit(r.exchange(line[:at[0]], true, peer), r.lines.number, "RQNT "+id+"\n", true) // only its id is read
		return true
	}
	at := asteriskOpens.FindStringIndex(line)
	if at == nil {
		return false
	}
	// A queued command is printed only this once, and goes out when the one before it is answered.
	r.open(r.exchange(line[:at[0]], !strings.Contains(line, "read"), parsePeer("")))
	return true
}
