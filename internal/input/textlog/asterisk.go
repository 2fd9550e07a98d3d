package textlog

import (
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

var (
	asteriskOpens   = regexp.MustCompile(`(MGCP read|Posting (?:Queued )?Request|Queueing Request|Transmitting|Retransmitting):\s*$`)
	asteriskCloses  = regexp.MustCompile(`^\s*(to|from) (\S+:\d+)\s*$`)
	asteriskResent  = regexp.MustCompile(`Retransmitting #\d+ transaction (\d+) on \[(.*)\]`)
	asteriskGaveUp  = regexp.MustCompile(`Maximum retries exceeded for transaction (\d+) on \[(.*)\]`)
	asteriskUnknown = regexp.MustCompile(
		`Gateway '([^']+)' \(and thus its endpoint '[^']*'\) does not exist|Endpoint '([^']+)' not found on gateway '([^']+)'`)
)

// Asterisk's chan_mgcp, which names the peer after the message.
var _ = register(&framing{name: "Asterisk", read: readAsterisk, marks: []string{
	"MGCP read:", " Request:", "ransmitting", "to ", "from ", "Maximum retries", "does not exist", "not found on gateway",
}})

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
	at := asteriskOpens.FindStringSubmatchIndex(line)
	if at == nil {
		return readAsteriskError(r, line)
	}
	e := r.exchange(line[:at[0]], line[at[2]:at[3]] != "MGCP read", parsePeer(""))
	e.queued, e.promises = line[at[2]:at[3]] == "Queueing Request", true
	r.open(e)
	return true
}

func readAsteriskError(r *Reader, line string) bool {
	if at := asteriskGaveUp.FindStringSubmatchIndex(line); at != nil {
		r.open(nil)
		e := r.exchange(line[:at[0]], true, parsePeer(line[at[4]:at[5]]))
		r.refuse(e, capture.RetriesUsedUp, "RQNT "+line[at[2]:at[3]]+"\n", "maximum retries exceeded") // only its id is read
		return true
	}
	p := asteriskUnknown.FindStringSubmatch(line)
	if p == nil {
		return false
	}
	r.open(nil)
	reason := "it knows no gateway @" + p[1]
	if p[1] == "" {
		reason = "it knows no endpoint " + p[2] + "@" + p[3]
	}
	before, _, _ := strings.Cut(line, p[0])
	r.refuse(r.exchange(before, false, parsePeer("")), capture.NameUnknown, "", reason)
	return true
}

// holdQueued keeps a command back until it is sent, when Asterisk prints it again. If the
// log leaves that out, its answer or a repeat shows that it went. It reports whether f is held.
func (r *Reader) holdQueued(f capture.Frame, queued bool) bool {
	const mostQueued = 4096
	if !queued && len(r.asteriskQueue) == 0 {
		return false
	}
	var m decode.Message
	m.Parse(f.Ready.Payload, false)
	id := m.FirstLine().Transaction
	if queued {
		if r.asteriskQueue == nil || len(r.asteriskQueue) == mostQueued {
			r.asteriskQueue = map[string]capture.Frame{}
		}
		r.asteriskQueue[id] = f
		return true
	}
	held, isHeld := r.asteriskQueue[id]
	sent := f.Ready.Dst.IsValid() && !f.Ready.Src.IsValid() || f.Ready.Resent
	switch {
	case !isHeld:
	case m.Kind == decode.Response && !sent, f.Ready.Resent:
		r.ready = append(r.ready, held)
		r.found++
		delete(r.asteriskQueue, id)
	case m.Raw == held.Ready.Payload:
		delete(r.asteriskQueue, id)
	}
	return false
}
