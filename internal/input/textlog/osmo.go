package textlog

import (
	"regexp"
	"strings"
)

// osmoLineEnd may name the place in the program's source.
const osmoLineEnd = `(?: \(\w+\.c:\d+\))?\s*$`

var (
	osmoLine   = regexp.MustCompile(`(?:Received message|Generated response|Retransmitted response): line #(\d+): (.*?)` + osmoLineEnd)
	osmoClient = regexp.MustCompile(`Tx MGCP: .*?(?:r=(\S+?)<->.*)?len=(\d+) ['"](.*)['"]|MGCP client: Rx (\d{3} \d+.*?)` + osmoLineEnd)
	osmoEscape = strings.NewReplacer(`\r`, "", `\n`, "\n")
)

// osmoWidth is where OsmoMGW breaks a line, to go on under the next number.
const osmoWidth = 79

// OsmoMGW at "logging level lmgcp debug", which gives no addresses.
var _ = register(&framing{name: "OsmoMGW", marks: []string{": line #"}, read: func(r *Reader, line string) bool {
	at := osmoLine.FindStringSubmatchIndex(line)
	if at == nil {
		return false
	}
	text, m := line[at[4]:at[5]], &r.message
	switch {
	case atoi(line[at[2]:at[3]]) == 0:
		r.open(&envelope{stamp: r.calendar.read(line[:at[0]])})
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

// The client in OsmoBSC and OsmoMSC logs only the start of each message.
var _ = register(&framing{name: "Osmocom client", marks: []string{"Tx MGCP:", "MGCP client: Rx"}, read: func(r *Reader, line string) bool {
	at := osmoClient.FindStringSubmatchIndex(line)
	if at == nil {
		return false
	}
	r.open(nil)
	e := &envelope{stamp: r.calendar.read(line[:at[0]]), cut: true}
	if at[8] >= 0 {
		r.emit(e, r.lines.number, line[at[8]:at[9]]+"\n", false)
	} else {
		r.emit(e, r.lines.number, osmoEscape.Replace(line[at[6]:at[7]]), false)
	}
	return true
}})
