package correlate

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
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
	CalledOff   // T.38 is given up before it can have carried a page
)

// Connection is one leg of a call.
type Connection struct {
	Endpoint   *Endpoint
	Call       *Call
	Peer       *Connection // the leg at the other end of its media, if that is in the capture
	Watched    bool        // seen from its CRCX on
	Doubtful   bool        // it may be gone: after a restart, or a hole in the capture
	Announces  bool        // its endpoint was told to play announcements
	alerting   bool        // its line rings, and has not been picked up
	hadFarEnd  bool
	modified   bool // by an MDCX
	everTalked bool
	resumed    bool  // an earlier run made it
	misplaced  uint8 // packets for its far end from another address
	Cause      Cause
	Mode       decode.Mode
	arming     arming
	activity   activities
	// Ordinal is its place among the connections that its gateway made, if it is Watched.
	Ordinal   int32
	ModeSince Time
	talked    time.Duration // the longest stretch of TwoWay that is over

	Remote, Local Description

	ID                   int64  // ours
	Name                 string // I:
	CallID               string // C:
	Created, Ended       Mark   // Created is where it was first seen, unless Watched
	Confirmed, DoubtedAt Time   // when it was last shown to exist, and last put in doubt by a restart
	Reason               int    // the E: that it was deleted with
	// T38Asked, MediaAsked and DeleteAsked are the latest commands that tried to
	// switch it to T.38, to change its codec or fax method, and to delete it.
	T38Asked, MediaAsked, DeleteAsked Time
	Sent, Received                    *Stream // nil where no media was captured

	codecList uint64 // a hash of the latest a:, or 0
	counters  *counters
	link      link[Connection] // among the live ones
	details   *Details
}

// Details is what few connections have. Connection has a method for each field.
type Details struct {
	EarlierAddrs  []netip.AddrPort // local ones, before it moved
	Metrics       string           // XRM/LVM, as written
	RemoteMetrics string
	FaxOptions    string // fxr/fx
	Switched      Mark   // the command that last moved it to T.38
	ReportedCodec string // the codec= of its latest VBD event

	started   [decode.NoVBD + 1]*Mark // the Notify that last started each procedure
	relaysT38 bool                    // its gateway has said that it moved to T.38 by itself
}

// Details returns the connection's, which are mostly blank.
//
// Deprecated: use the Connection's method of the field's name, such as FaxOptions.
func (conn *Connection) Details() Details { return *cmp.Or(conn.details, &noDetails) }

var noDetails Details

// EarlierAddrs returns the local media addresses that the connection had before it moved.
func (conn *Connection) EarlierAddrs() []netip.AddrPort {
	return slices.Clip(cmp.Or(conn.details, &noDetails).EarlierAddrs)
}

// Metrics returns the connection's latest XRM/LVM as written, or "".
func (conn *Connection) Metrics() string { return cmp.Or(conn.details, &noDetails).Metrics }

// RemoteMetrics returns the connection's latest XRM/RVM as written, or "".
func (conn *Connection) RemoteMetrics() string { return cmp.Or(conn.details, &noDetails).RemoteMetrics }

// FaxOptions returns the connection's fxr/fx as written, or "".
func (conn *Connection) FaxOptions() string { return cmp.Or(conn.details, &noDetails).FaxOptions }

// Switched returns the command that last moved the connection to T.38, if any did.
func (conn *Connection) Switched() Mark { return cmp.Or(conn.details, &noDetails).Switched }

// ReportedCodec returns the codec= of the connection's latest VBD event, or "".
func (conn *Connection) ReportedCodec() string { return cmp.Or(conn.details, &noDetails).ReportedCodec }

func (conn *Connection) detailed() *Details {
	if conn.details == nil {
		conn.details = new(Details)
	}
	return conn.details
}

// TwoWay returns the longest time, up to now, for which the connection and its
// peer were both meant to send and receive.
func (conn *Connection) TwoWay(now Time) time.Duration {
	peerIsSilent := conn.Peer != nil && !conn.Peer.talks()
	if !conn.talks() || peerIsSilent {
		return conn.talked
	}
	since := max(conn.ModeSince, conn.Remote.Seen.Time, conn.Endpoint.rangUntil)
	if conn.Peer != nil {
		since = max(since, conn.Peer.ModeSince, conn.Peer.Endpoint.rangUntil)
	}
	return max(conn.talked, now.Sub(since))
}

func (conn *Connection) talks() bool {
	onHold := !conn.Remote.Addr.IsValid() || conn.Remote.OneWay
	return conn.Mode == decode.SendRecv && conn.Cause == NotEnded && !onHold && !conn.Announces && !conn.Endpoint.ringing
}

// noteTalk comes before anything that may end a stretch of TwoWay.
func (conn *Connection) noteTalk(now Time) {
	peer := conn.Peer
	conn.talked = conn.TwoWay(now)
	if peer != nil {
		peer.talked = peer.TwoWay(now)
	}
	if conn.talks() && (peer == nil || peer.talks()) {
		conn.everTalked = true
		if peer != nil {
			peer.everTalked = true
		}
	}
}

// WasTwoWay reports whether a stretch of TwoWay is over, however short the clock says that it was.
func (conn *Connection) WasTwoWay() bool { return conn.everTalked }

// TakenUp reports whether anything has been done with the connection since it was made: it has had a far end, an MDCX or a DLCX.
// One whose Q.931 call goes on is in use too, however long that rings.
func (conn *Connection) TakenUp() bool {
	if conn.Call != nil && slices.ContainsFunc(conn.Call.ISDN, func(q *ISDNCall) bool { return !q.Cleared.IsSet() }) {
		return true
	}
	return conn.hadFarEnd || conn.modified || conn.Peer != nil || conn.DeleteAsked != 0 || conn.Call != nil && len(conn.Call.Legs) > 1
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

// findInOtherBase finds the connection whose id an agent has stored as a number, and written in decimal or with 0x.
func (e *Endpoint) findInOtherBase(name string) *Connection {
	asked, err := strconv.ParseUint(name, 0, 64)
	for _, conn := range e.Connections {
		if own, ownErr := strconv.ParseUint(conn.Name, 16, 64); err == nil && ownErr == nil && own == asked {
			return conn
		}
	}
	return nil
}
