package textlog

import (
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// osmoLineEnd may name the place in the program's source.
const osmoLineEnd = `(?: \(\w+\.c:\d+\))?\s*$`

var (
	osmoLine        = regexp.MustCompile(`(?:Received message|Generated response|Retransmitted response): line #(\d+): (.*?)` + osmoLineEnd)
	osmoWrongDomain = regexp.MustCompile(`(?i)wrong domain name.*expecting ['"]([^'"]+)['"]`)
)

// osmoWidth is where OsmoMGW breaks a line, to go on under the next number.
const osmoWidth = 79

// OsmoMGW at "logging level lmgcp debug", which gives no addresses.
var _ = register(&framing{name: "OsmoMGW", marks: []string{": line #", "rong domain"}, read: func(r *Reader, line string) bool {
	if at := osmoWrongDomain.FindStringSubmatchIndex(line); at != nil {
		r.open(nil)
		e := &envelope{stamp: r.calendar.read(line[:at[0]]), ownLog: true}
		r.refuse(e, capture.NameUnknown, "", "it expects the domain @"+line[at[2]:at[3]])
		return true
	}
	at := osmoLine.FindStringSubmatchIndex(line)
	if at == nil {
		return false
	}
	text, m := line[at[4]:at[5]], &r.message
	switch {
	case atoi(line[at[2]:at[3]]) == 0:
		r.open(&envelope{stamp: r.calendar.read(line[:at[0]]), ownLog: true})
		r.feed(text)
	case r.osmoBroken && len(m.lines) > 0 && m.size < maxLine && !isParameter(text) && strings.IndexByte(text, '=') != 1:
		m.lines[len(m.lines)-1] += r.osmoGap + text
		m.size += len(text)
	default:
		r.feed(text)
	}
	r.osmoBroken, r.osmoGap = len(text) >= osmoWidth-1, text[len(strings.TrimRight(text, " ")):]
	return true
}})
