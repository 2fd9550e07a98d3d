package correlate

import (
	"encoding/binary"
	"hash/maphash"
	"net/netip"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Call is connections that belong together: legs that are paired by their SDP
// addresses, and those that share an endpoint and a call id.
type Call struct {
	ID   int64
	Legs []*Connection
	// Start is the off-hook that began it, or else its first connection.
	// Answered is when all legs were first sendrecv, with none ringing. Zero means not yet.
	Start, Answered, End Time
	Digits, Caller       string
	Clearer              Party
	ClearedBy            string // Clearer in words: the endpoint that hung up, "agent" or "gateway"
	Outcome              Outcome
	Failure              Failure // why it is Failed or Dropped
	Fax                  Fax
	ISDN                 []*ISDNCall // its legs on a PRI, as Q.931 shows them

	hungUp   *Endpoint // if Clearer is SubscriberParty
	live     int
	fault    Outcome
	why      Failure        // of fault
	awaited  *Transaction   // a CRCX for its far end that was overdue
	through  Time           // when all legs were first sendrecv, ringing or not
	pickedUp Mark           // the off-hook of a line that rang
	legs     [2]*Connection // storage for the usual ones
}

type calls struct {
	byLocal, byRemote        index[Connection] // by mediaKey
	connections              chain[Connection] // the live ones
	liveConnections          int
	lastConnection, lastCall int64
	blocks                   []decode.RedundantBlock
	halfMade                 map[string]*Call // the resumed ones that had a single leg, by its call id
}

// mediaKey is exact for IPv4. For IPv6 it is a hash too wide to collide.
func mediaKey(addr netip.AddrPort) uint64 {
	const noAddress, hashed = 1 << 62, 1 << 63 // above the 48 bits of an IPv4 address and its port
	if ip := addr.Addr(); ip.Is4() {
		bytes := ip.As4()
		return uint64(binary.BigEndian.Uint32(bytes[:]))<<16 | uint64(addr.Port())
	}
	if !addr.IsValid() { // common, and never filed, so not worth a hash
		return noAddress
	}
	return maphash.Comparable(hashSeed, addr) | hashed
}

func move(table *index[Connection], conn *Connection, from, to netip.AddrPort) {
	if from != to && from.IsValid() {
		table.remove(mediaKey(from), conn)
	}
	if to.IsValid() {
		table.put(mediaKey(to), conn) // ports are reused, so the newest claim wins
	}
}

func (c *Correlator) unlist(conn *Connection) {
	move(&c.byLocal, conn, conn.Local.Addr, netip.AddrPort{})
	move(&c.byRemote, conn, conn.Remote.Addr, netip.AddrPort{})
}

func (c *Correlator) setLocal(conn *Connection, d *Description, at Mark) {
	move(&c.byLocal, conn, conn.Local.Addr, d.Addr)
	if old := conn.Local.Addr; old.IsValid() && old != d.Addr && len(conn.detailed().EarlierAddrs) < mostEarlierAddrs {
		conn.details.EarlierAddrs = append(conn.details.EarlierAddrs, old)
	}
	conn.Local.set(d, at)
	// An older connection may still point at a port that has since been reused,
	// so from this side only a match in both directions counts.
	if conn.Remote.Addr.IsValid() {
		if other := c.byRemote.get(mediaKey(d.Addr)); other != nil && other != conn && other.Local.Addr == conn.Remote.Addr {
			pair(conn, other)
		}
	}
	conn.describedAgain()
}

func (c *Correlator) setRemote(conn *Connection, d *Description, at Mark) {
	move(&c.byRemote, conn, conn.Remote.Addr, d.Addr)
	conn.Remote.set(d, at)
	conn.hadFarEnd = true
	other := c.byLocal.get(mediaKey(d.Addr))
	switch {
	case !d.Addr.IsValid():
	case other != nil && other.mayPairWith(conn):
		pair(conn, other)
	case conn.Peer != nil && conn.Peer.Local.Addr != d.Addr:
		unpair(conn) // transferred, or put on music
	}
	conn.describedAgain()
}

// mayPairWith reports whether a connection, at which another points, is free or points back.
func (conn *Connection) mayPairWith(other *Connection) bool {
	if conn == other || conn.Doubtful && !conn.isResumedIn(other.CallID) {
		return false
	}
	return !conn.Remote.Addr.IsValid() || conn.Remote.Addr == other.Local.Addr || conn == other.Peer
}

func pair(a, b *Connection) {
	if a.Peer != b {
		unpair(a)
		unpair(b)
		a.Peer, b.Peer = b, a
	}
}

func unpair(conn *Connection) {
	if conn.Peer != nil {
		conn.Peer.Peer, conn.Peer = nil, nil
	}
}

// joinCall gives a connection its call, and merges calls that it ties together.
func (c *Correlator) joinCall(conn *Connection) {
	if conn.Peer != nil && conn.Peer.Call != nil {
		c.addLeg(conn.Peer.Call, conn)
	}
	for _, sibling := range conn.Endpoint.Connections {
		if conn.Call == nil && sibling.Call != nil && conn.CallID != "" && strings.EqualFold(sibling.CallID, conn.CallID) {
			c.addLeg(sibling.Call, conn)
		}
	}
	if conn.Call == nil && len(c.halfMade) > 0 {
		c.completeResumed(conn)
	}
	if conn.Call == nil && c.backhauls != nil {
		c.continueISDNCall(conn)
	}
	if conn.Call == nil {
		call := &Call{ID: c.callID(conn), Start: conn.Created.Time}
		call.Legs = call.legs[:0]
		c.addLeg(call, conn)
	}
}

func (c *Correlator) addLeg(call *Call, conn *Connection) {
	switch {
	case conn.Call == call, len(call.Legs) >= mostLegs, call.End != 0:
		return
	case conn.Call != nil:
		c.merge(call, conn.Call)
		return
	}
	conn.Call = call
	call.Legs = append(call.Legs, conn)
	call.live++
	e := conn.Endpoint
	c.adoptAttempt(call, conn)
	if call.Caller == "" {
		call.Caller = e.caller
	}
	e.caller = ""
	if c.backhauls != nil {
		c.offerLeg(conn)
	}
}

func (c *Correlator) merge(kept, gone *Call) {
	if len(kept.Legs)+len(gone.Legs) > mostLegs {
		return
	}
	if gone.ID < kept.ID {
		kept, gone = gone, kept
	}
	for _, leg := range gone.Legs {
		leg.Call = kept
	}
	kept.Legs = append(kept.Legs, gone.Legs...)
	kept.live += gone.live
	kept.ISDN = append(kept.ISDN, gone.ISDN...)
	kept.Start = min(kept.Start, gone.Start)
	if kept.Digits == "" {
		kept.Digits = gone.Digits
	}
	if kept.Caller == "" {
		kept.Caller = gone.Caller
	}
	if !kept.HasData() {
		kept.Fax = gone.Fax
	}
	if gone.Answered == 0 {
		kept.Answered, kept.through = 0, 0
	}
	c.totals.Calls--
	ev := c.event(CallMerged, nil)
	ev.Call, ev.Connection = gone, gone.Legs[0]
	c.emit(ev)
}
