package correlate

import (
	"slices"
	"time"
)

// CallAttempt is a call that never got a connection: an off-hook with no dial
// tone, digits that led nowhere, or a CRCX that made none. One that gets a
// connection becomes a Call instead, and a handset that is only lifted is neither.
type CallAttempt struct {
	ID       int64 // from the same series as a Call's
	Gateway  *Gateway
	Endpoint *Endpoint // nil if a CRCX left the choice to the gateway
	First    Mark      // the off-hook, or else the first digits or the CRCX
	End      Time      // the hang-up, or else its last step; zero while InProgress
	Digits   string
	// Outcome is Failed, with a Failure; Unanswered after a busy tone; InProgress
	// when the input ends; or Unknown, if the capture may lack the rest.
	Outcome Outcome
	Failure Failure
	// ISDN is set for a call that only Q.931 shows. That may have any Outcome.
	ISDN *ISDNCall

	open       *Transaction // the latest step, until it is answered
	ifLast     Failure      // what the latest answered step amounts to, should nothing follow
	since      Time         // when the latest step was sent or answered
	fromHook   bool         // its off-hook was seen
	selfServed bool         // the gateway gives dial tone by itself
	busy       bool
	closed     bool
	told       bool // an earlier run has told of its failure
}

const (
	// A caller notices a wait of callerNotices, and one of callerGivesUp has failed the attempt whatever comes after.
	callerNotices = 3 * time.Second
	callerGivesUp = 10 * time.Second
	// An attempt that shows a failure ends after failedAttemptLife, and any other after attemptLife.
	failedAttemptLife = 30 * time.Second
	attemptLife       = 2 * time.Minute
	// hangUpGrace lets a DLCX show that the digits were keys pressed in a call older than the capture.
	hangUpGrace  = 2 * time.Second
	mostUnderWay = 100_000
)

// callAttempts holds those that are under way, oldest first.
type callAttempts struct {
	underWay []*CallAttempt
	sweeping bool
}

func (c *Correlator) beginAttempt(t *Transaction) *CallAttempt {
	if e := t.Endpoint; e != nil && e.attempt != nil && e.attempt.told && e.attempt.End == 0 {
		return e.attempt
	}
	a := &CallAttempt{Gateway: t.Gateway, Endpoint: t.Endpoint, First: t.First, open: t, since: t.First.Time}
	if e := t.Endpoint; e != nil {
		c.closeAttempt(e.attempt)
		e.attempt = a
	}
	if len(c.underWay) >= mostUnderWay {
		for _, oldest := range c.underWay[:mostUnderWay/4] {
			c.closeAttempt(oldest)
		}
		c.sweepAttempts()
	}
	c.underWay = append(c.underWay, a)
	c.awaitSweep()
	return a
}

func (c *Correlator) awaitSweep() {
	if c.sweeping || len(c.underWay) == 0 {
		return
	}
	c.sweeping = true
	c.After(hangUpGrace, func() {
		c.sweeping = false
		c.sweepAttempts()
		c.awaitSweep()
	})
}

func (c *Correlator) sweepAttempts() {
	c.underWay = slices.DeleteFunc(c.underWay, func(a *CallAttempt) bool {
		if !a.closed && a.isOver(c.now) {
			c.closeAttempt(a)
		}
		return a.closed
	})
}

func (a *CallAttempt) isOver(now Time) bool {
	if a.End != 0 {
		return now.Sub(a.End) >= hangUpGrace
	}
	waited := now.Sub(a.since)
	return waited >= attemptLife || waited >= failedAttemptLife && a.failure(now).Kind != NoFailure
}

// attemptHook follows the handset of a line. It comes before the hook's other effects.
func (c *Correlator) attemptHook(e *Endpoint, t *Transaction, hook Hook) {
	switch a := e.attempt; {
	case hook == OffHook && e.Live() == 0 && !e.ringing:
		a = c.beginAttempt(t)
		a.fromHook, a.selfServed = true, e.Request.embeds
	case hook == OffHook:
		c.closeAttempt(a)
	case a != nil && a.End == 0:
		a.End = c.now
	}
}

func (c *Correlator) attemptDialled(e *Endpoint, t *Transaction, keys string) {
	a := e.attempt
	if a == nil || a.End != 0 && a.End < c.now { // one Notify may hold the digits and the hang-up
		a = c.beginAttempt(t)
	}
	if a.told && a.Failure.Dialled { // this is a copy
		return
	}
	a.Digits = clip(a.Digits+keys, mostDigits)
	a.open, a.since, a.Failure = t, c.now, Failure{}
}

// attemptServed takes an agent's command for the attempt's endpoint, as it is sent.
func (c *Correlator) attemptServed(a *CallAttempt, t *Transaction, m *Message) {
	if a.End != 0 || a.Failure.Kind != NoFailure {
		return
	}
	if c.now.Sub(a.since) >= callerGivesUp {
		a.Failure = a.failure(c.now)
	}
	a.open, a.since, a.busy = t, c.now, a.busy || m.signals.busy
}

// attemptAnswered takes the final response to an attempt's latest step.
func (c *Correlator) attemptAnswered(a *CallAttempt, t *Transaction) {
	kind := CommandRefused
	switch {
	case t.FromGateway && t.Succeeded():
		kind = NotifyIgnored
	case t.FromGateway:
		kind = NotifyRefused
	case t.Succeeded() && a.Digits != "":
		kind = NoConnection
	case t.Succeeded():
		kind = NoFailure
	}
	a.open, a.since, a.ifLast = nil, c.now, failureAt(kind, t)
}

// failure returns what shows by now that the attempt has failed, if anything does.
func (a *CallAttempt) failure(now Time) (f Failure) {
	if a.End != 0 {
		now = a.End
	}
	noticed := now.Sub(a.since) >= callerNotices
	switch t := a.open; {
	case a.Failure.Kind != NoFailure:
		return a.Failure
	case t != nil && (!noticed || !t.wentUnanswered()):
		return Failure{}
	case t != nil && t.FromGateway:
		f = failureAt(NotifyUnanswered, t)
	case t != nil:
		f = failureAt(CommandUnanswered, t)
	case a.ifLast.Kind == NotifyRefused || a.ifLast.Kind == CommandRefused:
		f = a.ifLast
	case !a.fromHook || a.Gateway.MissedSince(a.First.Time): // what follows rests on having seen everything
		return Failure{}
	case a.ifLast.Kind == NotifyIgnored && noticed && (a.Digits != "" || !a.selfServed):
		f = a.ifLast
	}
	f.Dialled = f.Kind != NoFailure && a.Digits != ""
	return f
}

// closeAttempt ends an attempt that got no connection, and tells of it if it was a call. a may be nil.
func (c *Correlator) closeAttempt(a *CallAttempt) {
	if a == nil || a.closed {
		return
	}
	a.Failure = a.failure(c.now)
	seenWhole := a.fromHook && a.open == nil && !a.Gateway.MissedSince(a.First.Time)
	over := a.End != 0 || c.now.Sub(a.since) >= attemptLife
	a.drop()
	switch {
	case a.told:
		return
	case a.Failure.Kind != NoFailure:
		a.Outcome = Failed
	case a.Digits == "":
		return
	case a.busy:
		a.Outcome = Unanswered
	case seenWhole && over && a.ifLast.Kind == NoConnection:
		a.Outcome, a.Failure = Failed, a.ifLast
	case over || !c.ended:
		a.Outcome = Unknown
	}
	if a.Outcome != InProgress && a.End == 0 {
		a.End = a.since
	}
	c.tellAttempt(a)
}

func (c *Correlator) tellAttempt(a *CallAttempt) {
	if a.ID == 0 { // else an earlier run has counted it
		c.lastCall++
		c.totals.Calls++
		a.ID = c.lastCall
	}
	ev := c.event(CallAttempted, nil)
	ev.Gateway, ev.Endpoint, ev.CallAttempt = a.Gateway, a.Endpoint, a
	c.emit(ev)
}

func (a *CallAttempt) drop() {
	a.closed, a.open = true, nil
	if e := a.Endpoint; e != nil && e.attempt == a {
		e.attempt = nil
	}
}

// closeAttempts is for an interruption, and for the end of the input.
func (c *Correlator) closeAttempts() {
	for _, a := range c.underWay {
		c.closeAttempt(a)
	}
	c.callAttempts = callAttempts{}
}

// adoptAttempt gives a call the start and the digits of the attempt that has led to its new leg.
func (c *Correlator) adoptAttempt(call *Call, conn *Connection) {
	a := conn.Endpoint.attempt
	if a == nil {
		return
	}
	afterHangUp := a.End != 0 && conn.Created.Time >= a.End
	isNextCall := conn.Watched && (afterHangUp || conn.Endpoint.alerting)
	if toldApart := a.ID != 0 && a.ID != call.ID; isNextCall || toldApart {
		c.closeAttempt(a)
		return
	}
	a.drop()
	if call.Digits == "" && !afterHangUp {
		call.Digits = a.Digits
	}
	if conn.Watched && a.fromHook {
		call.Start = min(call.Start, a.First.Time)
	}
}

// callerOf returns the call whose description a CRCX carries, if that call has no far end yet.
func (c *Correlator) callerOf(m *Message) *Call {
	if m.Body == "" {
		return nil
	}
	if other := c.byLocal.get(m.mediaKey); other != nil && other.Peer == nil {
		return other.Call
	}
	return nil
}

// createOverdue ties a CRCX that has no answer yet to the call or the attempt that waits for it.
func (c *Correlator) createOverdue(t *Transaction) {
	if call := c.callerOf(t.command); call != nil {
		call.awaited = t
		return
	}
	if c.backhauls != nil && c.awaitedByISDN(t) {
		return
	}
	if e := t.Endpoint; e == nil || e.attempt == nil || e.attempt.open != t {
		t.attempted = c.beginAttempt(t)
	}
}

// wildcardRefused takes a refused CRCX that named no endpoint, and so makes no leg.
func (c *Correlator) wildcardRefused(t *Transaction, m *Message) {
	failure := failureAt(CommandRefused, t)
	if call := c.callerOf(m); call != nil {
		call.fail(Failed, failure)
		return
	}
	c.tellAttempt(&CallAttempt{Gateway: t.Gateway, First: t.First, End: c.now, Outcome: Failed, Failure: failure})
}

// followAttempt takes any final response, before its effects.
func (c *Correlator) followAttempt(t *Transaction) {
	if t.attempted != nil { // the answer, whatever it is, makes a call of its own
		t.attempted.drop()
	} else if e := t.Endpoint; e != nil && e.attempt != nil && e.attempt.open == t {
		c.attemptAnswered(e.attempt, t)
	}
}
