package textlog

import (
	"regexp"
	"strings"
)

var (
	cucmMessage = regexp.MustCompile(`MGCPHandler (received msg from|send msg SUCCESSFULLY to): *([\da-fA-F.:]*)`)
	cucmHead    = regexp.MustCompile(`UTC:([+-]\d\d):(\d\d), ?Date: ?(\d{4})/(\d\d)/(\d\d)`)
	cucmHost    = regexp.MustCompile(`HostIPAddress: *([\da-fA-F.:]+)`)
	cucmRecord  = regexp.MustCompile(`^\s*\d+\.\d+ \|\d\d:`)
)

// CUCM's SDL and SDI traces. Other records quote messages again, and are passed over.
var _ = register(&framing{name: "CUCM", marks: []string{"MGCPHandler", " |", "|<CLID::"}, read: func(r *Reader, line string) bool {
	if at := cucmMessage.FindStringSubmatchIndex(line); at != nil {
		e := r.exchange(line[:at[0]], line[at[2]] == 's', parsePeer(line[at[4]:at[5]]))
		e.promises = true
		r.open(e)
		r.feed(line[at[1]:])
		return true
	}
	if last, _, ok := strings.Cut(line, "|<CLID::"); ok {
		if len(r.message.lines) > 0 {
			r.feed(last)
		}
		r.open(nil)
		return true
	}
	if !cucmRecord.MatchString(line) {
		return false
	}
	r.open(nil)
	if p := cucmHead.FindStringSubmatch(line); p != nil {
		r.calendar.setDate(atoi(p[3]), atoi(p[4]), atoi(p[5]))
		r.calendar.offset = zoneOffset(p[1], p[2])
		before, _, _ := strings.Cut(line, "UTC:")
		r.calendar.read(before)
	}
	if p := cucmHost.FindStringSubmatch(line); p != nil {
		r.own = parsePeer("[" + p[1] + "]").Addr()
	}
	return true
}})
