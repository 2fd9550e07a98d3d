package textlog

import (
	"regexp"
	"strings"
)

var (
	yateBanner = regexp.MustCompile(`Sending message from (\S+) to (\S+)|Received \d+ message\(s\) from (\S+)`)
	yateFolded = regexp.MustCompile(`> (?:Sending message(?: from(?: \S+(?: to)?)?)?|Received \d+ message\(s\)(?: from)?)\s*$`)
	yatePacked = regexp.MustCompile(`^(20\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)\.(\d+)`)
)

// Yate's MGCP engine, which names its own address only in what it sends.
var _ = register(&framing{name: "Yate", marks: []string{"Sending message", "message(s)"}, read: readYate})

func readYate(r *Reader, line string) bool {
	at := yateBanner.FindStringSubmatchIndex(line)
	if at == nil {
		folded := yateFolded.MatchString(line)
		if folded {
			r.carry(line)
		}
		return folded
	}
	before := yatePacked.ReplaceAllString(strings.Trim(line[:at[0]], "> \t"), "$1-$2-$3 $4:$5:$6.$7")
	e := &envelope{stamp: r.calendar.readOrElapsed(strings.ReplaceAll(before, "_", " ")), ownLog: true, promises: true}
	if at[2] >= 0 {
		r.yateOwn = parsePeer(line[at[2]:at[3]])
		if r.yateOwn.Addr().IsUnspecified() {
			r.yateOwn = parsePeer("")
		}
		e.src, e.dst = r.yateOwn, parsePeer(line[at[4]:at[5]])
	} else {
		e.src, e.dst = parsePeer(line[at[6]:at[7]]), r.yateOwn
	}
	r.open(e)
	return true
}
