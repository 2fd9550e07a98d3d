package textlog

import (
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

var (
	osmoRecord = regexp.MustCompile(`Failed to (?:read|Tx MGCP):|Tx MGCP:|MGCP client: Rx`)
	osmoSocket = regexp.MustCompile(`r=(\S+?)<->l=(\S+)`)
	// A quote is followed by dots if the message goes on.
	osmoSent     = regexp.MustCompile(`len=\d+ +['"](.*)['"](\.\.\.)?` + osmoLineEnd)
	osmoReceived = regexp.MustCompile(`^ *(\d{3} \d+.*?)` + osmoLineEnd)
	osmoErrno    = regexp.MustCompile(`\d+='([^']*)'`)
	osmoEscape   = strings.NewReplacer(`\r`, "", `\n`, "\n")
)

// The client in OsmoBSC and OsmoMSC logs only the start of each message, and addresses only with what it sends.
var _ = register(&framing{name: "Osmocom client", marks: []string{"Tx MGCP:", "MGCP client: Rx", "Failed to read:"}, read: readOsmoClient})

func readOsmoClient(r *Reader, line string) bool {
	at := osmoRecord.FindStringIndex(line)
	if at == nil {
		return false
	}
	kind, rest := line[at[0]:at[1]], line[at[1]:]
	if kind == "Failed to read:" && !strings.Contains(line, "MGCP") && !strings.Contains(line, "mgcp") {
		return false
	}
	r.open(nil)
	e := &envelope{stamp: r.calendar.read(line[:at[0]]), cut: true, ownLog: true, abridged: true}
	if e.timing == capture.Untimed && !startsRecord.MatchString(line) { // the line was wrapped after its time
		e.stamp = r.calendar.read(r.previous)
	}
	if p := osmoSocket.FindStringSubmatch(rest); p != nil {
		e.src, e.dst = parsePeer(strings.TrimRight(p[2], "):")), parsePeer(p[1])
	}
	var whole bool
	switch kind {
	case "Tx MGCP:":
		whole = r.osmoCommand(e, rest)
	case "MGCP client: Rx":
		whole = r.osmoAnswer(e, rest)
	default:
		whole = r.osmoError(e, rest)
	}
	if r.previous = ""; !whole {
		r.carry(line)
	}
	return true
}

func (r *Reader) osmoCommand(e *envelope, rest string) (whole bool) {
	const mostRemembered = 1024
	p := osmoSent.FindStringSubmatch(rest)
	if p == nil {
		return false
	}
	text := osmoEscape.Replace(p[1])
	if words := strings.Fields(text); len(words) > 1 {
		if r.osmoPeers == nil || len(r.osmoPeers) == mostRemembered {
			r.osmoPeers = map[string]envelope{}
		}
		r.osmoPeers[words[1]] = *e
	}
	r.emit(e, r.lines.number, text, false)
	return true
}

func (r *Reader) osmoAnswer(e *envelope, rest string) (whole bool) {
	p := osmoReceived.FindStringSubmatch(rest)
	if p == nil {
		return false
	}
	sent := r.osmoPeers[strings.Fields(p[1])[1]]
	e.src, e.dst = sent.dst, sent.src
	r.emit(e, r.lines.number, p[1]+"\n", false)
	return true
}

// osmoError takes what the socket reports of an ICMP error for the latest command.
func (r *Reader) osmoError(e *envelope, rest string) (whole bool) {
	p := osmoErrno.FindStringSubmatch(rest)
	if p == nil {
		return false
	}
	kind := capture.Undeliverable
	if p[1] == "Connection refused" {
		kind = capture.PortClosed
	}
	r.refuse(e, kind, "", p[1])
	return true
}
