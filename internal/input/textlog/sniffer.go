package textlog

import "regexp"

var snifferBanner = regexp.MustCompile(`(\S+:\d+) +(\S+:\d+) +MGCP\.* *-> *(.*)`)

// The sniffer of Cisco's softswitches, which starts each message on the line of its addresses.
var _ = register(&framing{name: "Cisco sniffer", marks: []string{" MGCP.", " MGCP ->"}, read: func(r *Reader, line string) bool {
	at := snifferBanner.FindStringSubmatchIndex(line)
	if at == nil {
		return false
	}
	r.open(&envelope{stamp: r.calendar.read(line[:at[0]]), src: colonPeer(line[at[2]:at[3]]), dst: colonPeer(line[at[4]:at[5]])})
	r.feed(line[at[6]:])
	return true
}})
