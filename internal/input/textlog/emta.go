package textlog

import "regexp"

var emtaBanner = regexp.MustCompile(`(Sending|Received) (?:\w+ )?MSG\[len=\d+\] (?:to|from) \[(\S+)\]`)

// A PacketCable eMTA, which prints the time on the line before.
var _ = register(&framing{name: "eMTA", marks: []string{"MSG[len="}, read: func(r *Reader, line string) bool {
	at := emtaBanner.FindStringSubmatchIndex(line)
	if at == nil {
		return false
	}
	before := r.previous + " " + line[:at[0]]
	r.open(r.exchange(before, line[at[2]] == 'S', parsePeer(line[at[4]:at[5]])))
	return true
}})
