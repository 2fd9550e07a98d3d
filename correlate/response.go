package correlate

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

func (c *Correlator) addResponse(origin *Origin, m *Message) (*Transaction, Role) {
	r := c.flow(origin.Src.Addr(), origin.Dst.Addr())
	c.countOnFlow(r)
	var seen sighting
	seen.take(origin, m, r)
	t := c.match(origin, m, r, seen)
	switch {
	case t == nil && c.isStrayDuplicate(seen, m.Transaction):
		return nil, Duplicate
	case t == nil:
		if !c.explainStray(origin, m, r) {
			c.addStray(origin, m, r)
		}
		return nil, Unmatched
	case m.IDCut:
		c.rememberStray(seen, m.Transaction)
	}
	origin.Transaction = t.ID
	if t.isDuplicate(seen) {
		return t, Duplicate
	}
	if m.IsAck() {
		return t, Acknowledgment
	}
	t.Gateway.LastSeen = c.now
	if !t.FromGateway {
		t.Gateway.LastHeard = origin.Mark
	}
	if !r.answered { // once is enough, and spares each answer a visit to another record
		r.answered, r.receiver.answered = true, true
	}
	a := t.attemptOn(r.back, origin.Src.Port())
	switch {
	case m.IsProvisional():
		t.Provisional, t.lastCopy = true, c.now
		t.Promised = t.Promised || m.Cut || m.Has(decode.KeyConnectionID)
		c.noteAnswer(t, a, origin.Mark)
		return t, Provisional
	case !t.open:
		c.noteAnswer(t, a, origin.Mark)
		ev := c.event(AnsweredAgain, t)
		ev.Origin, ev.Message = origin, &m.Message
		c.emit(ev)
		c.applyAnsweredAgain(t, m)
		return t, FinalAgain
	}
	c.finish(t, a, origin, m)
	return t, Final
}

func (c *Correlator) finish(t *Transaction, a *Attempt, origin *Origin, m *Message) {
	c.markClosed(t)
	c.totals.Unanswered--
	c.textHeld += len(m.Raw)
	t.Answer = origin.Mark
	t.AnswerText = m.Raw
	t.Code = int16(m.Code)
	a.Served = true
	if t.Gateway.relocation != nil {
		c.settleMove(t)
	}
	if m.IsSuccess() {
		a.Path.LastSuccess = origin.Mark
		if t.Gateway.relocation != nil {
			c.noteArrival(t)
		}
	}
	c.noteAnswer(t, a, origin.Mark)
	if !t.FromGateway {
		t.Gateway.noteHeard(origin)
	}
	if !t.FromGateway && !t.Gateway.serves {
		c.noteService(t)
	}
	if t.Replayed = t.Collides && t.repeatsAnswer(m); t.Replayed {
		c.endInFlight(t)
	} else {
		c.followAttempt(t)
		c.applyAnswered(t, m)
	}
	ev := c.event(CommandAnswered, t)
	ev.Origin, ev.Message, ev.Invalid = origin, &m.Message, m.invalid
	c.emit(ev)
	c.awaitExpiry(t)
}

// repeatsAnswer reports whether a colliding command got the answer of the one before it, which cannot be its own.
func (t *Transaction) repeatsAnswer(answer *Message) bool {
	const deleted = 250
	if t.displaced == nil || t.displaced.AnswerText != answer.Raw || !answer.IsSuccess() {
		return false
	}
	return answer.Has(decode.KeyConnectionID) && !t.Verb.IsAudit() || t.Verb == decode.CRCX || t.Code == deleted && t.Verb != decode.DLCX
}

// attemptOn returns the attempt that went one way: the one to a port of the receiver if there are several, or else the latest.
func (t *Transaction) attemptOn(r *flow, port uint16) (found *Attempt) {
	for i := range t.Attempts {
		if a := &t.Attempts[i]; a.Path.flow == r && (found == nil || found.Path.Port != port) {
			found = a
		}
	}
	if found == nil {
		return t.Served()
	}
	return found
}

// explainStray looks for an open command that an answer is meant for, although it has a wrong id or goes the wrong way.
func (c *Correlator) explainStray(origin *Origin, m *Message, r *flow) bool {
	if m.IsAck() || m.IDCut {
		return false
	}
	if m.Transaction == 0 && c.addGarbled(origin, m, r) {
		c.totals.Unmatched++
		return true
	}
	for t := range c.open.newest(recentOpen) {
		p := t.Served().Path
		isAgentToo := r.back.messages > 0 && r.back != r // and may have used the same id, in a command that the capture lacks
		if t.Number == m.Transaction && p.To == r.from && p.To.IsValid() && c.now.Sub(t.lastCopy) < patience && !isAgentToo {
			c.totals.Unmatched++
			t.Misdirected = true
			ev := c.event(AnswerMisdirected, t)
			ev.Origin, ev.Message = origin, &m.Message
			c.emit(ev)
			return true
		}
	}
	return false
}

// addGarbled gives a damaged answer to the command that went the other way just before it.
func (c *Correlator) addGarbled(origin *Origin, m *Message, r *flow) bool {
	for t := range c.open.newest(recentOpen) {
		if t.Served().Path.flow == r.back && c.now.Sub(t.lastCopy) < 4*patience {
			t.Garbled = true
			ev := c.event(AnswerUnreadable, t)
			ev.Origin, ev.Message = origin, &m.Message
			c.emit(ev)
			return true
		}
	}
	return false
}

// addUnreadable takes a message that is neither a command nor a response.
func (c *Correlator) addUnreadable(origin *Origin, m *Message) {
	text := strings.TrimSpace(m.Raw)
	startsWithCode := len(text) >= 3 && strings.Trim(text[:3], "0123456789") == ""
	if m.Cut || !startsWithCode || !c.addGarbled(origin, m, c.flow(origin.Src.Addr(), origin.Dst.Addr())) {
		c.doubt(origin)
	}
}

func (c *Correlator) addStray(origin *Origin, m *Message, r *flow) {
	c.totals.Unmatched++
	if m.IsAck() {
		return
	}
	c.doubt(origin)
	r.lastHint = c.now
	if c.now.Sub(c.started) > 3*patience { // before that its command may be older than the capture
		r.lastMissing = c.now
	}
	ev := c.event(StrayAnswer, nil)
	ev.Origin = origin
	ev.Message = &m.Message
	ev.Count = int(min(r.back.messages, math.MaxInt32))
	c.emit(ev)
}

// match finds the command of a response, which names no endpoint and may come
// from any address (RFC 3435 §3.5).
func (c *Correlator) match(origin *Origin, m *Message, r *flow, seen sighting) *Transaction {
	if m.IsAck() { // travels as the command did
		return pick(c.byFlow.get(flowKey(r, m.Transaction)), origin.Src.Port(), origin.Dst.Port(), seen)
	}
	if m.IDCut {
		return c.matchCut(m.FirstLine().Transaction, r)
	}
	if t := pick(c.byFlow.get(flowKey(r.back, m.Transaction)), origin.Dst.Port(), origin.Src.Port(), seen); t != nil {
		return t
	}
	return c.matchElsewhere(origin, m.Transaction, r)
}

// pick chooses among commands with one id between two hosts, as several
// gateways behind one address may send: by port, and then the oldest open one.
func pick(newest *flowEntry, senderPort, receiverPort uint16, seen sighting) *Transaction {
	if newest == nil {
		return nil
	}
	if newest.older == nil {
		return newest.t
	}
	var best *Transaction
	bestScore := -1
	for at, n := newest, 0; at != nil && n < recentOpen; at, n = at.older, n+1 {
		const sameSender, sameReceiver, samePacket, stillOpen = 8, 4, 2, 1 // each outweighs those after it
		score := 0
		if at.t.SrcPort == senderPort {
			score += sameSender
		}
		if at.t.DstPort == receiverPort && at.t.Gateway.onHost != nil {
			score += sameReceiver
		}
		if seen.ipID != 0 && slices.ContainsFunc(at.t.sightings, func(s sighting) bool { return seen.isCopyOf(&s) }) {
			score += samePacket
		} else if at.t.open {
			score += stillOpen
		}
		olderAndOpen := score == bestScore && at.t.open
		if score > bestScore || olderAndOpen {
			best, bestScore = at.t, score
		}
	}
	return best
}

// matchCut gives an answer that lost the end of its id to the oldest open
// command that it could be for.
func (c *Correlator) matchCut(start string, r *flow) (oldest *Transaction) {
	start = strings.TrimLeft(start, "0")
	var digits [10]byte
	for t := range c.open.newest(recentOpen) {
		if oldest != nil && c.now.Sub(t.lastCopy) > patience {
			break
		}
		if t.attemptOn(r.back, 0).Path.flow == r.back && strings.HasPrefix(string(strconv.AppendUint(digits[:0], uint64(t.Number), 10)), start) {
			oldest = t
		}
	}
	return oldest
}

// matchElsewhere takes a response from another address than the command went
// to, or one in a log that lacks addresses, if only one open command fits.
func (c *Correlator) matchElsewhere(origin *Origin, id uint32, r *flow) (found *Transaction) {
	src, dst := origin.Src.Addr(), origin.Dst.Addr()
	for t := range c.open.newest(recentOpen) {
		if t.Number != id {
			continue
		}
		p := t.Served().Path
		otherGateway := len(r.sender.gateways) > 0 && !slices.Contains(r.sender.gateways, t.Gateway)
		fromOtherGateway := otherGateway && !t.FromGateway
		toOtherSender := p.From != dst && p.From.IsValid() && dst.IsValid()
		if toOtherSender || fromOtherGateway {
			continue
		}
		if found != nil {
			return nil
		}
		found = t
	}
	if found != nil {
		c.addToFlow(found, r.back)
		back := found.Served().Path.flow.back
		back.messages, back.lastSeen = back.messages+1, c.now
		if !found.FromGateway && src.IsValid() {
			c.addAddress(found.Gateway, src)
		}
	}
	return found
}
