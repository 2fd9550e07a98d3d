package correlate

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Cause is why a connection ended.
type Cause uint8

// The causes.
const (
	NotEnded         Cause = iota
	Cleared                // the agent deleted it
	ClearedWholesale       // the agent deleted all that the endpoint had
	ClearedByGateway
	ForcedOut // RM: forced
	Reset     // RED/R
	Vanished  // the gateway no longer knows it
	NeverMade // its CRCX was refused
	NotRevived
	Forgotten // to stay within Limits
)

// String says in words how the connection ended.
func (c Cause) String() string {
	return [...]string{
		"", "deleted by the agent", "deleted by the agent with all others", "deleted by the gateway", "taken out of service",
		"reset", "unknown to the gateway", "refused", "not seen again after a restart", "no longer tracked",
	}[min(c, Forgotten)]
}

// Change is what a command altered on a connection, as bits.
type Change uint8

// The changes. None means that the connection was only shown to exist.
const (
	Created Change = 1 << iota
	ModeChanged
	CodecChanged
	Described // a new local or remote description
	Disarmed  // strict T.38 was turned off by a remote description
	Rearmed
	CodecsAsked // a: lists other codecs than it did before
)

// Connection is one leg of a call.
type Connection struct {
	ID       int64 // ours
	Endpoint *Endpoint
	Name     string // I:
	CallID   string // C:
	Call     *Call
	Peer     *Connection // the leg at the other end of its media, if that is in the capture

	Created, Ended       Mark // Created is where it was first seen, unless Watched
	Watched              bool // seen from its CRCX on
	Doubtful             bool // it may be gone: after a restart, or a hole in the capture
	Announces            bool // its endpoint was told to play announcements
	Confirmed, DoubtedAt Time // when it was last shown to exist, and last put in doubt by a restart
	Cause                Cause
	Mode                 decode.Mode
	ModeSince            Time
	Reason               int // the E: that it was deleted with

	Local, Remote Description
	EarlierAddrs  []netip.AddrPort // local ones, before it moved
	Counters      string           // P:, as written
	Metrics       string           // XRM/LVM, as written
	RemoteMetrics string

	FaxOptions    string // fxr/fx
	Switched      Mark   // the command that last moved it to T.38
	ReportedCodec string // the codec= of its latest VBD event
	// T38Asked, MediaAsked and DeleteAsked are the latest commands that tried to
	// switch it to T.38, to change its codec or fax method, and to delete it.
	T38Asked, MediaAsked, DeleteAsked Time
	Sent, Received                    *Stream // nil where no media was captured

	talked       time.Duration // the longest stretch of TwoWay that is over
	codecList    uint64        // a hash of the latest a:, or 0
	arming       arming
	activity     activities
	older, newer *Connection
}

// TwoWay returns the longest time, up to now, for which the connection and its
// peer were both meant to send and receive.
func (conn *Connection) TwoWay(now Time) time.Duration {
	if !conn.talks() || conn.Peer != nil && !conn.Peer.talks() {
		return conn.talked
	}
	since := max(conn.ModeSince, conn.Remote.Seen.Time)
	if conn.Peer != nil {
		since = max(since, conn.Peer.ModeSince)
	}
	return max(conn.talked, now.Sub(since))
}

func (conn *Connection) talks() bool {
	return conn.Mode == decode.SendRecv && conn.Cause == NotEnded && conn.Remote.Addr.IsValid() && !conn.Remote.OneWay && !conn.Announces
}

// noteTalk comes before anything that may end a stretch of TwoWay.
func (conn *Connection) noteTalk(now Time) {
	conn.talked = conn.TwoWay(now)
	if peer := conn.Peer; peer != nil {
		peer.talked = peer.TwoWay(now)
	}
}

// find matches ids as RFC 3435 says, and failing that without leading zeros,
// which some peers drop.
func (e *Endpoint) find(name string) *Connection {
	for _, conn := range e.Connections {
		if strings.EqualFold(conn.Name, name) {
			return conn
		}
	}
	for _, conn := range e.Connections {
		if name != "" && strings.EqualFold(strings.TrimLeft(conn.Name, "0"), strings.TrimLeft(name, "0")) {
			return conn
		}
	}
	return nil
}

func (c *Correlator) addConnection(e *Endpoint, name, callID string, at Mark) *Connection {
	if len(e.Connections) == mostPerEndpoint {
		e.complete = Mark{}
		c.totals.Evicted++
		c.endConnection(e.Connections[0], nil, Forgotten)
	}
	c.lastConnection++
	c.liveConnections++
	name = clip(name, longestName)
	both := name + clip(callID, longestName)
	if callID == "" || name == "" {
		both = strings.Clone(both)
	}
	conn := &Connection{ID: c.lastConnection, Endpoint: e, Name: both[:len(name)], CallID: both[len(name):], Created: at, older: c.newestConnection}
	c.newestConnection = conn
	if conn.older != nil {
		conn.older.newer = conn
	} else {
		c.oldestConnection = conn
	}
	e.Connections = append(e.Connections, conn)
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

func (c *Correlator) connectionCommand(t *Transaction, m, answer *decode.Message) {
	e := t.Endpoint
	switch {
	case m.Verb == decode.CRCX:
		c.create(e, t, m, answer)
	case m.Verb == decode.DLCX && e != nil:
		c.deleteConnections(e, t, answer, Cleared)
	case m.Verb == decode.DLCX && m.Has(decode.KeyCallID):
		for _, e := range c.scopeOf(t, m).endpoints {
			if before := len(e.Connections); before > 0 {
				c.deleteConnections(e, t, answer, Cleared)
				if len(e.Connections) < before {
					ev := c.endpointEvent(EndpointTouched, e, t)
					ev.Count = 1
					c.emit(ev)
				}
			}
		}
	case m.Verb == decode.MDCX && e != nil && m.Has(decode.KeyConnectionID):
		conn := c.discover(e, m.Value(decode.KeyConnectionID), m.Value(decode.KeyCallID), t.First)
		c.changed(conn, t, c.modify(conn, t, m, answer))
	}
}

func (c *Correlator) create(e *Endpoint, t *Transaction, m, answer *decode.Message) {
	name := answer.Value(decode.KeyConnectionID)
	for _, old := range slices.Clone(e.Connections) {
		if old.Doubtful && old.Created.Time < e.Gateway.LastRestart || name != "" && old.Name == name {
			c.endConnection(old, nil, NotRevived)
		}
	}
	e.Connected++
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
		ev := c.endpointEvent(EndpointTouched, other.Endpoint, t)
		ev.Text = "the second endpoint"
		c.emit(ev)
	}
}

func (c *Correlator) changed(conn *Connection, t *Transaction, change Change) {
	if t.Connection == nil {
		t.Connection = conn
	}
	conn.Confirmed = c.now
	c.joinCall(conn)
	if conn.Local.OnT38() {
		conn.Call.Fax.reach(methodT38)
		conn.Call.Fax.Stimulus = decode.FaxStimulus
	}
	ev := c.endpointEvent(ConnectionChanged, conn.Endpoint, t)
	ev.Connection, ev.Call, ev.Change = conn, conn.Call, change
	c.emit(ev)
}

// deleteConnections handles a DLCX. final is the message with the counters: the
// answer to an agent's, or a gateway's own command.
func (c *Correlator) deleteConnections(e *Endpoint, t *Transaction, final *decode.Message, cause Cause) {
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
		if len(ending) == 1 {
			conn.keepCounters(final)
			t.Connection = conn
		}
		c.endConnection(conn, t, cause)
	}
	e.lastChange = c.now
}

func (conn *Connection) keepCounters(m *decode.Message) {
	const longest = 1024
	if m.Has(decode.KeyCounters) {
		conn.Counters = strings.Clone(clip(m.Value(decode.KeyCounters), longest))
	}
	if m.Has(decode.KeyLocalMetrics) || m.Has(decode.KeyRemoteMetrics) {
		conn.Metrics = strings.Clone(clip(m.Value(decode.KeyLocalMetrics), longest))
		conn.RemoteMetrics = strings.Clone(clip(m.Value(decode.KeyRemoteMetrics), longest))
	}
}

func (c *Correlator) commandRefused(t *Transaction, m *decode.Message) {
	const wrongConnection = 515
	e := t.Endpoint
	if e == nil {
		return
	}
	if m.Verb == decode.CRCX {
		e.Refused++
		conn := c.addConnection(e, "", m.Value(decode.KeyCallID), t.First)
		conn.Watched, conn.Reason, t.Connection = true, int(t.Code), conn
		if m.Body != "" {
			if other := c.byLocal.get(mediaKey(c.describe(m.Body, t.First).Addr)); other != nil && other.Peer == nil {
				c.addLeg(other.Call, conn)
			}
		}
		c.endConnection(conn, t, NeverMade)
		return
	}
	if conn := e.find(m.Value(decode.KeyConnectionID)); conn != nil {
		t.Connection = conn
		if t.Code == wrongConnection {
			c.endConnection(conn, t, Vanished)
		} else if m.Verb == decode.DLCX {
			conn.Doubtful = true
		}
	}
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
	const revivalTime = 4 * time.Hour // longer than nearly any call
	if e.untracked > 0 {
		e.untracked, e.complete = 0, Mark{}
	}
	for _, conn := range e.Connections {
		if !conn.Doubtful {
			conn.Doubtful, conn.DoubtedAt, conn.activity = true, c.now, activities{}
			c.After(revivalTime, func() {
				if conn.Doubtful && conn.Cause == NotEnded {
					c.endConnection(conn, nil, NotRevived)
				}
			})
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
	if conn.older != nil {
		conn.older.newer = conn.newer
	} else {
		c.oldestConnection = conn.newer
	}
	if conn.newer != nil {
		conn.newer.older = conn.older
	} else {
		c.newestConnection = conn.older
	}
	conn.older, conn.newer = nil, nil
	c.liveConnections--
	c.unlist(conn)
	conn.Call.legEnded(conn)
	ev := c.endpointEvent(ConnectionEnded, e, t)
	ev.Connection, ev.Call, ev.Cause = conn, conn.Call, cause
	c.emit(ev)
}
