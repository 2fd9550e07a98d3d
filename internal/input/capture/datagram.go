// Package capture turns capture files, logs and interfaces into numbered UDP
// datagrams on one steady clock. It knows nothing of MGCP: callers say which
// payloads they want.
//
// A Frame's bytes belong to its source until the next read. A Datagram's
// Payload is an immutable string and may be kept; its Head is reused with its
// Batch.
package capture

import (
	"net/netip"
	"strings"
	"time"
)

// Kind is what a Datagram holds.
type Kind uint8

// The kinds of datagram.
const (
	Signalling     Kind = iota
	Media               // Head is the start of a packet that may be RTP or UDPTL
	Unreachable         // an ICMP error or a log, in Note, says that Payload on its way from Src to Dst was not taken
	Name                // a DNS answer or name block says that Payload has the address of Src
	Gap                 // packets are missing here, for the reason in Note
	Dropped             // the kernel dropped Frame packets here
	DroppedEarlier      // the kernel dropped Frame packets at unknown times before
	Watched             // the capture ran at least until Time
	Lull                // no frame of any kind came between Frame, at Time, and Clock
	Unread              // a log announces a message from Src to Dst, and lacks its text
	Backhaul            // a message of the PRI backhaul, or another Step of its connection
	PointBegins         // Point captures from Time on; only placed inputs tell this
	PointEnds           // and here it stops
	PointPauses         // or falls silent for longer than it ever was, until the next PointBegins
)

// Refusal is why a datagram was not taken. The values are those of correlate.RefusalKind.
type Refusal uint8

// The kinds of refusal.
const (
	Undeliverable Refusal = iota
	PortClosed
	RetriesUsedUp
	NameUnknown
)

// Timing is how far a timestamp can be trusted.
type Timing uint8

// The grades of timing.
const (
	Exact   Timing = iota
	Coarse         // whole seconds or tenths
	Untimed        // only the order is known
)

// Datagram is one UDP payload, or news about the capture at that point.
type Datagram struct {
	Time     int64 // as stamped, in nanoseconds since 1970
	Clock    int64 // never goes back, but after a Gap
	Frame    int64
	Src, Dst netip.AddrPort
	Payload  string
	Head     []byte
	Note     string
	Input    int32
	IPID     uint16
	HasIPID  bool
	Cut      bool
	Logged   bool    // from a log, which holds no mirror duplicates
	Resent   bool    // the log says that the message was sent again, without showing it
	OwnLog   bool    // one of the peers wrote that log, so no mirror port can have missed anything
	Abridged bool    // the log shortens all its messages
	Refusal  Refusal // of Unreachable
	Step     TCPStep // of Backhaul
	Kind     Kind
	Timing   Timing
	Point    uint8 // tells apart inputs that overlap in time
}

// isShownMessage reports whether a log holds the message itself, and no mere mention of it.
func (d *Datagram) isShownMessage() bool {
	return d.Kind == Signalling && !d.Resent || d.Kind == Backhaul && d.Step == Carried
}

// Batch is a run of datagrams, handed over together to spread the cost.
type Batch struct {
	Datagrams []Datagram
	Clock     int64 // of the last frame read, wanted or not
	// Last is the latest frame read, as the Lull that may follow it would have it.
	Last   Datagram
	Frames int64 // packets read so far
	heads  []byte
}

const (
	batchDatagrams = 512
	textChunk      = 64 << 10
)

// reset blanks the batch in one sweep. Another core has just read it, and where the two share no cache,
// taking it back a datagram at a time makes a span take half as long again.
func (b *Batch) reset() {
	clear(b.Datagrams)
	clear(b.heads)
	b.Datagrams, b.heads = b.Datagrams[:0], b.heads[:0]
}

// textArena copies payloads into large shared strings, so that a message costs
// no allocation of its own.
type textArena struct{ chunk strings.Builder }

func (a *textArena) keep(p []byte) string {
	if a.chunk.Cap()-a.chunk.Len() < len(p) {
		a.chunk = strings.Builder{}
		a.chunk.Grow(max(textChunk, len(p)))
	}
	start := a.chunk.Len()
	a.chunk.Write(p)
	return a.chunk.String()[start:]
}

// Frame is one record of an input.
type Frame struct {
	Time   int64
	Number int64 // as Wireshark counts; in a log, the line
	Data   []byte
	Length int // on the wire
	Link   LinkType
	Timing Timing
	// Interface counts those of a pcapng section from 0. Point is set only in a placed input.
	Interface, Point uint8
	// Ready is a datagram that needs no decoding: a log's message, a name or a
	// gap. It is nil for a packet.
	Ready *Datagram
}

// Source yields the frames of one input, and io.EOF after the last.
type Source interface {
	Next(*Frame) error
}

// Wanted chooses what a Decoder keeps.
type Wanted struct {
	// Signalling reports whether a UDP payload is a message.
	Signalling func(payload []byte, cut bool) bool
	// Media returns how many bytes to keep of any other payload, or 0. It may be nil.
	Media func(payload []byte) int
	// Backhaul returns where the first message starts in a part of a TCP stream, and its whole size, or 0. It may be nil.
	Backhaul func(stream []byte) (start, size int)
	// Lull, unless it is 0, is the shortest pause between frames that is reported.
	Lull time.Duration
}

// Filter is the capture filter that we recommend. One that names what to keep drops tagged and tunnelled
// packets, ICMP or fragments. Port 2428 has Cisco's PRI backhaul.
const Filter = "not tcp or port 2428"
