package correlate

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// audited takes an audited value as known state, like one seen being set.
func (c *Correlator) audited(t *Transaction, m, answer *Message) {
	e := t.Endpoint
	if request, isBulk := m.BulkRequest(); isBulk {
		c.bulkAudited(t, request, answer)
	}
	switch {
	case e == nil:
		params := slices.Collect(answer.Params())
		for _, p := range params[:min(len(params), mostListed)] {
			if p.Key != decode.KeySpecificEndpoint {
				continue
			}
			if e := c.listed(t, decode.ParseEndpointName(p.Value).Local); e != nil {
				c.touched(e, t, "listed")
			}
		}
	case m.Verb == decode.AUCX:
		c.settingsAudited(e, t, answer)
		c.connectionAudited(e, t, m, answer)
	default:
		c.settingsAudited(e, t, answer)
		c.endpointAudited(e, t, m, answer)
	}
}

// listed returns an endpoint that an audit's answer names, or nil for a wildcard.
func (c *Correlator) listed(audit *Transaction, local string) *Endpoint {
	if local == "" || (decode.EndpointName{Local: local}).IsWildcard() {
		return nil
	}
	e := c.endpoint(audit.Gateway, local, true)
	e.Listed = e.Listed || audit.Endpoint == nil
	return e
}

// touched tells that a command reached an endpoint. text is what it says about that one alone, if anything.
func (c *Correlator) touched(e *Endpoint, t *Transaction, text string) {
	ev := c.endpointEvent(EndpointTouched, e, t)
	ev.Touch, ev.Text = SingledOut, text
	if text == "" {
		ev.Touch = OnlyCovered
	}
	c.emit(ev)
}

// touchedState tells that a command changed the State of one of the endpoints that it covers.
func (c *Correlator) touchedState(e *Endpoint, t *Transaction) {
	ev := c.endpointEvent(EndpointTouched, e, t)
	ev.Touch, ev.Count = StateChanged, 1
	c.emit(ev)
}

// settled reports whether nothing was changing on the endpoint while an audit ran.
func settled(e *Endpoint, audit *Transaction) bool {
	return !e.Busy() && e.lastChange <= audit.First.Time && e.Gateway.lastWildcard <= audit.First.Time
}

func (c *Correlator) endpointAudited(e *Endpoint, t *Transaction, m, answer *Message) {
	if strings.EqualFold(answer.Value(decode.KeyNotificationState), "ls") {
		e.requestWasLost(t)
	}
	if !e.Asked() && e.Request.Answer.Time <= t.First.Time {
		c.requestAudited(e, t, answer)
	}
	for event := range decode.Events(answer.Value(decode.KeyEventStates)) {
		if hook := hookOf(event); hook != HookUnknown {
			e.Hook, e.IsLine = hook, true
			if hook == OnHook {
				e.noteRelease()
			}
		}
	}
	c.serviceAudited(e, t, answer)
	isConnectionID := func(item string) bool { return decode.ParseKey(item) == decode.KeyConnectionID }
	asked := slices.ContainsFunc(decode.SplitList(m.Value(decode.KeyRequestedInfo)), isConnectionID)
	if asked && answer.Has(decode.KeyConnectionID) && !answer.Cut && settled(e, t) {
		var names []string
		for p := range answer.Params() {
			if p.Key == decode.KeyConnectionID {
				names = append(names, decode.SplitList(p.Value)...)
			}
		}
		c.namesAudited(e, t, names[:min(len(names), mostPerEndpoint)])
	}
}

// requestWasLost takes an audit that shows lockstep. A request that went unanswered well before it has had no effect.
func (e *Endpoint) requestWasLost(audit *Transaction) {
	const longestRetry = 5 * time.Second
	if lost := e.asking; lost != nil && audit.First.Time.Sub(lost.lastCopy) > longestRetry {
		lost.committed, e.asking, e.Wait.LostRequest = true, nil, lost.First
	}
}

func (c *Correlator) requestAudited(e *Endpoint, t *Transaction, answer *Message) {
	r := &e.Request
	if answer.Has(decode.KeyRequestID) {
		if id := foldedHash(answer.Value(decode.KeyRequestID)); r.id != 0 && id != r.id {
			c.leaveLockstep(e, t, Disproved)
			c.commit(e, Request{id: id}, t)
		} else {
			r.id = id
		}
	}
	if q, ok := decode.ParseQuarantine(answer.Value(decode.KeyQuarantine)); ok && answer.Has(decode.KeyQuarantine) {
		r.Loop = q.Loop
		if !r.Set.IsSet() {
			r.Set, r.Answer = t.First, t.Answer
		}
		if q.Loop {
			c.leaveLockstep(e, t, Disproved)
		}
	}
	shown := readRequestedEvents(answer.Value(decode.KeyRequestedEvents))
	r.wanted, r.onLine = r.wanted|shown.wanted, r.onLine || shown.onLine
	r.tests, r.others = r.tests || shown.tests, r.others || shown.others
	e.IsLine = e.IsLine || r.onLine
	if state := answer.Value(decode.KeyNotificationState); state != "" {
		c.lockstepAudited(e, t, strings.EqualFold(state, "ls"))
		if strings.EqualFold(state, "ns") {
			c.notifyingAudited(e, t)
		}
	}
}

// serviceAudited reads RM and RD, which repeat the RSIP that the endpoint would send now (RFC 3435 §2.3.10).
func (c *Correlator) serviceAudited(e *Endpoint, t *Transaction, answer *Message) {
	switch decode.ParseRestartMethod(answer.Value(decode.KeyRestartMethod)) {
	case decode.Restart:
		c.serveFrom(e, c.now.Add(answer.RestartDelay()))
	case decode.Forced:
		c.shownOutOfService(e, t, answer.Value(decode.KeyConnectionID) != "")
	case decode.Graceful:
		e.Service = Draining
	case decode.Disconnected:
		e.Service = Disconnected
	}
}

// shownOutOfService takes an audit's word. connected says that it also shows a connection.
func (c *Correlator) shownOutOfService(e *Endpoint, t *Transaction, connected bool) {
	announced := e.Service == OutOfService || e.Service == Draining
	if conn := e.watchedCall(); conn != nil && !announced && settled(e, t) {
		c.differs(e, t, conn.Created.Time, OtherConnections, "is out of service, although no command ended its call")
		for _, conn := range e.Connections {
			conn.Doubtful = !connected
		}
	}
	if e.Service != OutOfService { // else a restart delay may be running
		e.Service, e.servesFrom = OutOfService, 0
	}
	e.Doing = NothingShown
}

// notifyingAudited takes an audit's word that a Notify awaits its answer.
func (c *Correlator) notifyingAudited(e *Endpoint, t *Transaction) {
	c.lockstepAudited(e, t, false)
	// In loop mode the answer that ends the wait leaves no trace, and may have crossed the audit.
	if e.Notification != Lockstep && !e.Request.Loop && !e.Asked() && e.Request.Answer.Time <= t.First.Time {
		e.Notification = Notifying
	}
}

func (c *Correlator) lockstepAudited(e *Endpoint, t *Transaction, inLockstep bool) {
	replaced := e.Request.Answer.Time > t.First.Time && e.Request.Answer != t.Answer
	switch {
	case e.Asked(), replaced: // a request may have ended the wait since the gateway looked
	case inLockstep:
		c.showLockstep(e, t.First)
		c.emit(c.endpointEvent(LockstepAudited, e, t))
	case e.Wait.resumed, e.Notification == Lockstep && t.First.Time.Sub(e.Wait.Since) > crossing:
		c.leaveLockstep(e, t, Disproved)
	}
}

func (c *Correlator) differs(e *Endpoint, t *Transaction, since Time, what Mismatch, text string) {
	if !e.Gateway.MissedSince(since) {
		ev := c.endpointEvent(AuditDiffers, e, t)
		ev.Mismatch, ev.Text = what, text
		c.emit(ev)
	}
}

func (c *Correlator) namesAudited(e *Endpoint, t *Transaction, names []string) {
	present, unknown := map[*Connection]bool{}, []string{}
	for _, name := range names {
		if conn := e.find(name); conn != nil {
			present[conn] = true
		} else {
			unknown = append(unknown, name)
		}
	}
	if at := slices.IndexFunc(unknown, func(name string) bool { return foldedHash(name) == e.deleted }); at >= 0 {
		c.differs(e, t, e.Cleared, OtherConnections, "still has connection "+clip(unknown[at], longestName)+", whose DLCX it accepted")
	} else if len(unknown) > int(e.untracked) && e.complete.IsSet() {
		c.differs(e, t, e.complete.Time, OtherConnections, "has connection "+clip(unknown[0], longestName)+", which no command made")
	}
	for _, conn := range slices.Clone(e.Connections) {
		if !present[conn] {
			if !conn.Doubtful {
				c.differs(e, t, conn.Created.Time, OtherConnections, "lacks connection "+conn.Name+", which no command deleted")
			}
			c.endConnection(conn, t, Vanished)
		}
	}
	for _, name := range names {
		c.changed(c.discover(e, name, "", t.Answer), t, 0)
	}
	e.untracked, e.complete, e.deleted = 0, t.Answer, 0
}

func (c *Correlator) connectionAudited(e *Endpoint, t *Transaction, m, answer *Message) {
	if !m.Has(decode.KeyConnectionID) || !settled(e, t) {
		return
	}
	conn := c.discover(e, m.Value(decode.KeyConnectionID), answer.Value(decode.KeyCallID), t.Answer)
	if mode := decode.ParseMode(answer.Value(decode.KeyMode)); mode != decode.NoMode && mode != conn.Mode {
		conn.Mode, conn.ModeSince = mode, c.now
	}
	conn.keepCounters(answer)
	var change Change
	if texts, asked := decode.SplitSDP(answer.Body), strings.ToUpper(m.Value(decode.KeyRequestedInfo)); len(texts) > 0 && !answer.Cut {
		change = Described
		if strings.Contains(asked, "LC") || len(texts) > 1 {
			c.setLocal(conn, c.parser.describer.describe(texts[0]), t.Answer)
			texts = texts[1:]
		}
		if len(texts) > 0 {
			c.setRemote(conn, c.parser.describer.describe(texts[0]), t.Answer)
		}
	}
	c.changed(conn, t, change)
}
