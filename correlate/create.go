package correlate

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// How connections come to be known, and change.

func (c *Correlator) addConnection(e *Endpoint, name, callID string, at Mark) *Connection {
	if len(e.Connections) == mostPerEndpoint {
		e.complete = Mark{}
		c.totals.Evicted++
		c.endConnection(e.Connections[0], nil, Forgotten)
	}
	c.lastConnection++
	c.liveConnections++
	name = clip(name, longestName)
	// One allocation holds both names, and neither holds on to its message.
	both := name + clip(callID, longestName)
	if callID == "" || name == "" {
		both = strings.Clone(both)
	}
	conn := &Connection{ID: c.lastConnection, Endpoint: e, Name: both[:len(name)], CallID: both[len(name):], Created: at}
	c.connections.add(&conn.link, conn)
	e.Connections = append(e.Connections, conn)
	if len(e.Connections) > len(e.connection) {
		clear(e.connection[:]) // the list has moved out, and this would keep a connection from being collected
	}
	return conn
}

// discover returns a connection that a message shows to exist, and which may
// be older than the capture.
func (c *Correlator) discover(e *Endpoint, name, callID string, at Mark) *Connection {
	conn := e.find(name)
	if conn == nil {
		if e.untracked > 0 {
			e.untracked--
		} else {
			e.complete = Mark{}
		}
		conn = c.addConnection(e, name, callID, at)
	}
	conn.Doubtful = false
	if conn.CallID == "" {
		conn.CallID = strings.Clone(clip(callID, longestName))
	}
	return conn
}

func (c *Correlator) connectionCommand(t *Transaction, m, answer *Message) {
	e := t.Endpoint
	switch {
	case m.Verb == decode.CRCX:
		c.create(e, t, m, answer)
	case m.Verb == decode.DLCX && e != nil:
		c.deleteConnections(e, t, answer, Cleared)
	case m.Verb == decode.DLCX && m.Has(decode.KeyCallID):
		for _, e := range c.scopeOf(t, m).endpoints {
			if before := len(e.Connections) + int(e.untracked); before > 0 {
				c.deleteConnections(e, t, answer, Cleared)
				if len(e.Connections) < before {
					c.touchedState(e, t)
				}
			}
		}
	case m.Verb == decode.MDCX && e != nil && m.Has(decode.KeyConnectionID):
		conn := c.discover(e, m.Value(decode.KeyConnectionID), m.Value(decode.KeyCallID), t.First)
		conn.modified, e.collecting = true, false
		c.changed(conn, t, c.modify(conn, t, m, answer))
	}
}

// handedOut takes the endpoint that a gateway has chosen for a new call. It chooses only among those without
// a connection (RFC 3435 §2.3.5), so any that it should have are lost.
func (c *Correlator) handedOut(t *Transaction, m *Message) {
	e := t.Endpoint
	for _, old := range slices.Clone(e.Connections) {
		otherCall := !strings.EqualFold(old.CallID, m.Value(decode.KeyCallID))
		if otherCall && old.Watched && !old.Doubtful && old.DeleteAsked == 0 && !e.Gateway.MissedSince(old.Confirmed) {
			c.shownUnknown(old, t)
		}
	}
}

func (c *Correlator) create(e *Endpoint, t *Transaction, m, answer *Message) {
	name := answer.Value(decode.KeyConnectionID)
	for _, old := range slices.Clone(e.Connections) {
		lostInRestart := old.Doubtful && old.Created.Time < max(e.Gateway.LastRestart, c.started)
		nameReused := name != "" && old.Name == name
		switch goesOn := old.isResumedIn(m.Value(decode.KeyCallID)); {
		case goesOn && nameReused: // the CRCX is a copy of the one that made it
			old.Doubtful = false
			c.changed(old, t, c.modify(old, t, m, answer))
			return
		case !goesOn && (lostInRestart || nameReused):
			c.endConnection(old, nil, NotRevived)
		}
	}
	e.Connected, e.deleted = e.Connected+1, 0
	e.Gateway.Connected++
	if e.Service != Draining {
		e.Service = InService
	}
	if name == "" { // later commands will name it
		e.complete = Mark{}
		return
	}
	conn := c.addConnection(e, name, m.Value(decode.KeyCallID), t.First)
	conn.Watched, conn.Announces = true, e.announces || strings.HasPrefix(e.Local, "ann")
	conn.alerting, conn.Ordinal = e.alerting, int32(e.Gateway.Connected)
	conn.followRequest(&e.Request, c.now)
	c.changed(conn, t, Created|c.modify(conn, t, m, answer))

	second := decode.ParseEndpointName(answer.Value(decode.KeySecondEndpoint))
	if second.Local == "" {
		second = decode.ParseEndpointName(m.Value(decode.KeySecondEndpoint))
	}
	if answer.Has(decode.KeySecondConnection) && second.Local != "" && !second.IsWildcard() {
		other := c.addConnection(c.endpoint(e.Gateway, second.Local, true), answer.Value(decode.KeySecondConnection), conn.CallID, t.First)
		other.Watched, other.Mode, other.Peer, conn.Peer = true, decode.SendRecv, conn, other
		c.changed(other, t, Created)
		c.touched(other.Endpoint, t, "the second endpoint")
	}
}

func (c *Correlator) changed(conn *Connection, t *Transaction, change Change) {
	if t.Connection == nil {
		t.Connection = conn
	}
	conn.Confirmed = c.now
	c.joinCall(conn)
	conn.Call.noteConnected(c.now)
	if t.command != nil {
		conn.Call.takeNumbers(&t.command.options)
	}
	conn.Call.Fax.followLeg(conn, change, c.now)
	ev := c.endpointEvent(ConnectionChanged, conn.Endpoint, t)
	ev.Connection, ev.Call, ev.Change = conn, conn.Call, change
	c.emit(ev)
}
