package correlate

import (
	"fmt"
	"slices"
	"strings"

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
			if name := decode.ParseEndpointName(p.Value); p.Key == decode.KeySpecificEndpoint && name.Local != "" && !name.IsWildcard() {
				c.touched(c.endpoint(t.Gateway, name.Local, true), t, "listed")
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
	if !e.Asked() && e.Request.Answer.Time <= t.First.Time {
		c.requestAudited(e, t, answer)
	}
	for event := range decode.Events(answer.Value(decode.KeyEventStates)) {
		if hook := hookOf(event); hook != HookUnknown {
			e.Hook, e.IsLine = hook, true
		}
	}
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
	e.IsLine = e.IsLine || r.onLine
	if state := answer.Value(decode.KeyNotificationState); state != "" {
		c.lockstepAudited(e, t, strings.EqualFold(state, "ls"))
	}
}

func (c *Correlator) lockstepAudited(e *Endpoint, t *Transaction, inLockstep bool) {
	replaced := e.Request.Answer.Time > t.First.Time && e.Request.Answer != t.Answer
	switch {
	case e.Asked(), replaced: // a request may have ended the wait since the gateway looked
	case inLockstep:
		c.showLockstep(e, t.First)
		c.emit(c.endpointEvent(LockstepAudited, e, t))
	case e.Notification == Lockstep && t.First.Time.Sub(e.Wait.Since) > crossing:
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
	if len(unknown) > int(e.untracked) && e.complete.IsSet() {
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
	e.untracked, e.complete = 0, t.Answer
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

func (c *Correlator) bulkAudited(t *Transaction, request decode.BulkRequest, answer *Message) {
	entries, sound := answer.BulkReport()
	if !sound {
		return
	}
	for _, entry := range entries {
		if (decode.EndpointName{Local: entry.Endpoint}).IsWildcard() {
			continue
		}
		e := c.endpoint(t.Gateway, entry.Endpoint, true)
		if entry.Connections >= 0 && entry.Connections < decode.ManyConnections && settled(e, t) {
			c.countAudited(e, t, entry)
		}
		c.stateAudited(e, t, request.States, entry.State)
		c.touched(e, t, describeEntry(entry, request.States))
	}
}

// stateAudited reads one letter of BA/S. T is the OR of the states asked for, so
// it tells something only when one was; F denies them all.
func (c *Correlator) stateAudited(e *Endpoint, t *Transaction, asked string, letter byte) {
	switch {
	case letter == 'O':
		e.Service = OutOfService
	case letter == 'T' && asked == "L", letter == 'F' && strings.Contains(asked, "L"):
		c.lockstepAudited(e, t, letter == 'T')
	case letter == 'T' && asked == "I":
		e.Service = InService
	case letter == 'T' && asked == "D":
		e.Service = Disconnected
	}
}

func (c *Correlator) countAudited(e *Endpoint, t *Transaction, entry decode.AuditEntry) {
	reported := entry.Connections
	tracked := len(e.Connections)
	live := e.Live()
	since := e.complete.Time
	if tracked > 0 {
		if oldest := e.Connections[0].Created.Time; !e.complete.IsSet() || oldest < since {
			since = oldest
		}
	}
	tooMany := e.complete.IsSet() && reported > tracked+int(e.untracked)
	switch {
	case reported < live, tooMany:
		c.differs(e, t, since, OtherConnections, fmt.Sprintf("has %s, where the commands left %d", countOf(reported), live))
	case reported == live && live == tracked && entry.Modes != nil && !e.hasModes(entry.Modes):
		c.differs(e, t, since, OtherConnections, fmt.Sprintf("has a connection in another mode (%s) than it was last given", entry.Modes[0]))
	}
	e.untracked, e.complete = int32(max(reported-tracked, 0)), t.Answer
	if reported == 0 {
		c.endAll(e, t, Vanished)
	}
	for _, conn := range e.Connections {
		conn.Doubtful = reported < tracked
		if !conn.Doubtful { // else it is not known which are left
			conn.Confirmed = c.now
			ev := c.endpointEvent(ConnectionChanged, e, t)
			ev.Connection, ev.Call = conn, conn.Call
			c.emit(ev)
		}
	}
}

func (e *Endpoint) hasModes(reported []decode.Mode) bool {
	left := slices.Clone(reported)
	for _, conn := range e.Connections {
		at := slices.Index(left, conn.Mode)
		if conn.Mode == decode.NoMode || conn.Mode >= decode.NetworkTest {
			continue
		} else if at < 0 {
			return false
		}
		left = slices.Delete(left, at, at+1)
	}
	return true
}

func countOf(connections int) string {
	switch connections {
	case 0:
		return "no connection"
	case 1:
		return "1 connection"
	case decode.ManyConnections:
		return "more than 15 connections"
	}
	return fmt.Sprintf("%d connections", connections)
}

func describeEntry(entry decode.AuditEntry, asked string) string {
	var parts []string
	if entry.Connections >= 0 {
		parts = append(parts, countOf(entry.Connections))
	}
	for _, mode := range entry.Modes {
		parts = append(parts, mode.String())
	}
	if entry.State == 'O' {
		parts = append(parts, "out of service")
	} else if entry.State != 0 {
		parts = append(parts, "BA/S("+clip(asked, 8)+") is "+string(rune(entry.State)))
	}
	return strings.Join(parts, ", ")
}
