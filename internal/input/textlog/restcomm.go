package textlog

import (
	"regexp"
	"strings"
)

var (
	restcommBanner   = regexp.MustCompile(`Incoming MGCP message from (\S+)|Sending outgoing message to (\S+)`)
	restcommEnvelope = regexp.MustCompile(`DefaultAddressedEnvelope\(\S* ?=> \S*?/(\S+), `)
)

// RestComm's media server, which prints what it sends inside parentheses.
var _ = register(&framing{
	name: "RestComm", read: readRestComm,
	marks: []string{"Incoming MGCP message", "Sending outgoing message", "DefaultAddressedEnvelope("},
})

func readRestComm(r *Reader, line string) bool {
	if at := restcommBanner.FindStringSubmatchIndex(line); at != nil {
		sent := at[4] >= 0
		r.open(r.exchange(line[:at[0]], sent, parsePeer(line[max(at[2], at[4]):at[1]])))
		return true
	}
	at := restcommEnvelope.FindStringSubmatchIndex(line)
	if at == nil {
		return false
	}
	if r.envelope == nil || len(r.message.lines) > 0 {
		r.open(r.exchange(line[:at[0]], true, parsePeer("")))
	}
	e := r.envelope
	e.setPeer(r.own, true, parsePeer(line[at[2]:at[3]]))
	e.unwrap = func(line string) {
		line = strings.TrimSpace(line)
		closes := strings.HasSuffix(line, ")") && strings.Count(line, ")") > strings.Count(line, "(")
		if closes {
			line = line[:len(line)-1]
		}
		r.feed(line)
		if closes {
			r.open(nil)
		}
	}
	e.unwrap(line[at[1]:])
	return true
}
