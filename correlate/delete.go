package correlate

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// How connections end.

// deleteConnections handles a DLCX. final is the message with the counters: the
// answer to an agent's, or a gateway's own command.
func (c *Correlator) deleteConnections(e *Endpoint, t *Transaction, final *Message, cause Cause) {
	m := t.command
	name := m.Value(decode.KeyConnectionID)
	callID := m.Value(decode.KeyCallID)
	var ending []*Connection
	if name != "" {
		ending = []*Connection{c.discover(e, name, callID, t.First)}
	} else {
		for _, conn := range e.Connections {
			if callID == "" || conn.CallID == "" || strings.EqualFold(conn.CallID, callID) {
				ending = append(ending, conn)
			}
		}
		if e.untracked > 0 {
			e.untracked, e.complete = 0, Mark{}
		}
	}
	reason, _ := decode.ParseReason(m.Value(decode.KeyReason))
	for _, conn := range ending {
		conn.Reason = reason.Code
		if cause == Cleared {
			e.deleted = foldedHash(conn.Name)
		}
		if len(ending) == 1 {
			conn.keepCounters(final)
			t.Connection = conn
		}
		c.endConnection(conn, t, cause)
	}
	e.lastChange = c.now
}

func (c *Correlator) commandRefused(t *Transaction, m *Message) {
	const wrongConnection, wrongCall = 515, 516
	e := t.Endpoint
	if e == nil {
		if m.Verb == decode.CRCX {
			c.wildcardRefused(t, m)
		}
		return
	}
	if m.Verb == decode.CRCX {
		e.Refused++
		conn := c.addConnection(e, "", m.Value(decode.KeyCallID), t.First)
		conn.Watched, conn.Reason, t.Connection = true, int(t.Code), conn
		if call := c.callerOf(m); call != nil {
			c.addLeg(call, conn)
		}
		c.joinCall(conn)
		conn.Call.takeNumbers(&m.options)
		c.endConnection(conn, t, NeverMade)
		return
	}
	conn := e.find(m.Value(decode.KeyConnectionID))
	if conn == nil && t.Code == wrongConnection {
		conn = e.findInOtherBase(m.Value(decode.KeyConnectionID))
	}
	if conn != nil {
		t.Connection = conn
		respelt := conn.Name != m.Value(decode.KeyConnectionID)
		sameCall := strings.EqualFold(conn.CallID, m.Value(decode.KeyCallID))
		switch {
		case t.Code == wrongConnection && respelt: // the gateway has it under its own spelling
			conn.DeleteAsked = 0
		case t.Code == wrongConnection, t.Code == wrongCall && sameCall:
			c.shownUnknown(conn, t)
		case m.Verb == decode.DLCX:
			conn.Doubtful = true
		}
	}
}

// shownUnknown ends a connection that its gateway no longer has.
func (c *Correlator) shownUnknown(conn *Connection, t *Transaction) {
	ev := c.endpointEvent(ConnectionUnknown, conn.Endpoint, t)
	ev.Connection, ev.Call = conn, conn.Call
	c.emit(ev)
	c.endConnection(conn, t, Vanished)
}

// empty announces and then ends the connections that a gateway-side event takes.
func (c *Correlator) empty(e *Endpoint, t *Transaction, cause Cause) {
	live := int(e.untracked)
	for _, conn := range e.Connections {
		if !conn.Doubtful && conn.DeleteAsked == 0 {
			live++
		}
	}
	if live > 0 && t != nil {
		ev := c.endpointEvent(EndpointEmptied, e, t)
		ev.Cause, ev.Count = cause, live
		c.emit(ev)
	}
	c.endAll(e, t, cause)
}

func (c *Correlator) endAll(e *Endpoint, t *Transaction, cause Cause) {
	for len(e.Connections) > 0 {
		if t != nil && t.Endpoint == e && len(e.Connections) == 1 && t.Connection == nil {
			t.Connection = e.Connections[0]
		}
		c.endConnection(e.Connections[0], t, cause)
	}
	e.untracked = 0
}

// presumeGone follows RM: restart. Calls survive it on Cisco gateways, so a
// later command or audit may revive them.
func (c *Correlator) presumeGone(e *Endpoint) {
	if e.untracked > 0 {
		e.untracked, e.complete = 0, Mark{}
	}
	for _, conn := range e.Connections {
		if !conn.Doubtful {
			conn.Doubtful, conn.DoubtedAt = true, c.now
			conn.forgetActivity()
			c.awaitRevival(conn)
		}
	}
}

func (c *Correlator) endConnection(conn *Connection, t *Transaction, cause Cause) {
	e := conn.Endpoint
	c.joinCall(conn)
	conn.noteTalk(c.now)
	conn.Cause = cause
	switch {
	case t == nil:
		conn.Ended = Mark{Time: c.now}
	case t.Answer.IsSet():
		conn.Ended = t.Answer
	default:
		conn.Ended = t.First
	}
	if at := slices.Index(e.Connections, conn); at >= 0 {
		e.Connections = slices.Delete(e.Connections, at, at+1)
	}
	c.connections.remove(&conn.link)
	c.liveConnections--
	c.unlist(conn)
	c.legEnded(conn, t)
	ev := c.endpointEvent(ConnectionEnded, e, t)
	ev.Connection, ev.Call, ev.Cause = conn, conn.Call, cause
	c.emit(ev)
}
