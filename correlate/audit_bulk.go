package correlate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// What a bulk audit shows (RFC 3624).

func (c *Correlator) bulkAudited(t *Transaction, request decode.BulkRequest, answer *Message) {
	entries, sound := answer.BulkReportOn(t.local())
	if !sound {
		return
	}
	for _, entry := range entries {
		if e := c.listed(t, entry.Endpoint); e != nil {
			if entry.Connections >= 0 && settled(e, t) {
				c.countAudited(e, t, entry)
			}
			c.stateAudited(e, t, request.States, entry)
			c.touched(e, t, describeEntry(entry, request.States))
		}
	}
	for _, key := range [...]decode.Key{decode.KeyBulkNames, decode.KeyBulkInstances, decode.KeyBulkEndpoints} {
		if answer.Has(key) {
			c.inventoryAudited(t, answer, key)
		}
	}
}

// usualList is how many endpoints a list may always name: more than the 672 of a DS3.
const usualList = 1024

// inventoryAudited takes one kind of list of endpoints. Ranges that name far more than their text holds
// make endpoints only within the allowance of maySpread, and give each a step only once.
func (c *Correlator) inventoryAudited(t *Transaction, answer *Message, key decode.Key) {
	names, complete := answer.BulkNames(key, mostListed)
	present, virtual := make(map[*Endpoint]bool, len(names)), decode.Scope{}
	isLong := len(names) > max(usualList, len(answer.Raw))
	// The maps of BA/EL have named those that they tell of.
	spreads := key != decode.KeyBulkEndpoints && (!isLong || c.maySpread(t.Gateway, names))
	for _, name := range names {
		known := t.Gateway.byLocal[string(c.fold(name))]
		isNews := known == nil || !known.Listed
		if key == decode.KeyBulkEndpoints || known == nil && !spreads {
			present[known] = true
		} else if e := c.listed(t, name); e != nil {
			if present[e] = true; isNews || !isLong {
				c.touched(e, t, "listed")
			}
		}
		if strings.Contains(name, "*") && len(virtual.Patterns) < mostWildcards {
			virtual.Patterns = append(virtual.Patterns, name)
		}
	}
	m := t.command
	most, limited := m.Number(decode.KeyBulkMax)
	isPage := m.Has(decode.KeyBulkStart) || answer.Has(decode.KeyBulkNext) || limited && len(names) >= most
	if !complete || isPage || m.Cut {
		return
	}
	for _, e := range c.scopeOf(t, m).endpoints {
		if !present[e] && len(e.Connections) > 0 && !virtual.Covers(e.Local) && settled(e, t) {
			c.missingFromList(e, t, key)
		}
	}
}

func (c *Correlator) missingFromList(e *Endpoint, t *Transaction, key decode.Key) {
	if conn := e.watchedCall(); conn != nil {
		c.differs(e, t, conn.Created.Time, OtherConnections, "is missing from a complete "+key.String()+", although no command ended its call")
	}
	c.endAll(e, t, Vanished)
	c.touched(e, t, "missing from "+key.String())
}

// watchedCall returns a connection that was seen being made, and that nothing has put in doubt.
func (e *Endpoint) watchedCall() *Connection {
	for _, conn := range e.Connections {
		if conn.Watched && !conn.Doubtful && conn.DeleteAsked == 0 {
			return conn
		}
	}
	return nil
}

// stateAudited reads one letter of BA/S. T and F are both given only in service. T is the
// OR of the states asked for, so it tells which holds only when one was; F denies them all.
func (c *Correlator) stateAudited(e *Endpoint, t *Transaction, asked string, entry decode.AuditEntry) {
	switch entry.State {
	case 'O':
		c.shownOutOfService(e, t, entry.Connections > 0)
	case 'T':
		c.statesHold(e, t, asked)
	case 'F':
		c.statesDenied(e, t, asked)
	default:
		return
	}
	if entry.State != 'O' && (e.Service == ServiceUnknown || e.Service == OutOfService) {
		e.Service = InService
	}
}

func (c *Correlator) statesHold(e *Endpoint, t *Transaction, asked string) {
	switch asked {
	case "I":
	case "D":
		e.Service = Disconnected
	case "L":
		e.requestWasLost(t)
		c.lockstepAudited(e, t, true)
	case "N":
		c.notifyingAudited(e, t)
	case "H":
		e.Hook, e.IsLine = OffHook, true
	case "S":
		e.Doing = Signalling
	default:
		explained := strings.Contains(asked, "I") || strings.Contains(asked, "H") && e.Hook == OffHook ||
			strings.Contains(asked, "D") && e.Service == Disconnected || strings.Contains(asked, "L") && e.Notification == Lockstep ||
			strings.Contains(asked, "N") && e.Notification == Notifying
		if !explained && asked != "" && e.Doing == NothingShown {
			e.Doing = NotIdle
		}
	}
}

func (c *Correlator) statesDenied(e *Endpoint, t *Transaction, asked string) {
	if e.Doing == NotIdle || strings.Contains(asked, "S") {
		e.Doing = NothingShown
	}
	if strings.Contains(asked, "D") && e.Service == Disconnected {
		e.Service = InService
	}
	if strings.Contains(asked, "L") {
		c.lockstepAudited(e, t, false)
	}
	if strings.Contains(asked, "N") && e.Notification == Notifying && e.notifying == 0 {
		e.Notification = NotificationUnknown
	}
	if strings.Contains(asked, "H") && (e.IsLine || e.Hook == OffHook) {
		e.Hook = OnHook
		e.noteRelease()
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
	many := reported == decode.ManyConnections // or any more
	switch {
	case reported < live && !many, tooMany:
		c.differs(e, t, since, OtherConnections, fmt.Sprintf("has %s, where the commands left %d", countOf(reported), live))
	case reported == live && !many && live == tracked && entry.Modes != nil && !e.hasModes(entry.Modes):
		c.differs(e, t, since, OtherConnections, fmt.Sprintf("has a connection in another mode (%s) than it was last given", entry.Modes[0]))
	}
	e.untracked, e.complete = int32(max(reported-tracked, 0)), t.Answer
	if many {
		e.complete = Mark{}
		return
	}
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
