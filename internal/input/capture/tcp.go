package capture

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// BackhaulPort is where an agent listens for Cisco's PRI backhaul, the only TCP that is read.
const BackhaulPort = 2428

// TCPStep is what a Backhaul datagram tells of its connection. The values are those of correlate.TCPStep.
type TCPStep uint8

// The steps.
const (
	Carried TCPStep = iota // Payload is a message
	Connecting
	Connected
	FoundOpen
	Refused
	Reset
	Closed
	SentAgain
	Acknowledged
	BytesMissing
)

const (
	mostConnections = 50_000
	// mirrorDelay is shorter than any sender's wait before it sends a segment again.
	mirrorDelay = int64(50 * time.Millisecond)
)

type connectionKey struct {
	gateway, agent netip.AddrPort
	point          uint8
}

type connection struct {
	fromGateway, fromAgent sender
	lastSeen               int64 // counts segments
	open, over             bool
	foreign                bool    // its port is only a client's, by chance
	resetAt                int64   // or 0
	carriedOn              carrier // the first end's frame after that
}

// sender is one direction of a connection.
type sender struct {
	stream
	heard       bool
	syn         uint32
	hasSYN      bool
	acked       uint32
	hasAck      bool
	stalled     bool // it has sent the byte at stalledAt again, and that is not acknowledged
	stalledAt   uint32
	lastSegment struct {
		seq   uint32
		clock int64
	}
}

type connections struct {
	byKey    map[connectionKey]*connection
	segments int64
}

// segment is one that is being read, with its two ends.
type segment struct {
	*layers.TCP
	src, dst     netip.AddrPort
	conn         *connection
	sender, peer *sender
	cut          bool
}

func (d *Decoder) tcp(p *packet) {
	const portsSize, firstUserPort = 4, 1024
	if len(p.payload) < portsSize {
		return
	}
	from, to := be16(p.payload), be16(p.payload[2:])
	// A client of some other service may have been given the port by chance.
	if from != BackhaulPort && to != BackhaulPort || min(from, to) < firstUserPort || d.wanted.Backhaul == nil {
		return
	}
	s := segment{TCP: &d.headers.tcp, src: netip.AddrPortFrom(p.src, from), dst: netip.AddrPortFrom(p.dst, to), cut: p.cut}
	if s.DecodeFromBytes(p.payload, gopacket.NilDecodeFeedback) != nil {
		return
	}
	d.connections.find(&s, d.place.point)
	switch {
	case s.conn.foreign:
	case s.conn.over:
		d.afterEnd(&s)
	default:
		d.segment(&s)
	}
}

// find gives a segment its connection, which may be new.
func (all *connections) find(s *segment, point uint8) {
	key, fromGateway := connectionKey{s.src, s.dst, point}, s.dst.Port() == BackhaulPort
	if !fromGateway {
		key.gateway, key.agent = s.dst, s.src
	}
	c := all.byKey[key]
	if reopens := s.SYN && !s.ACK && fromGateway; c == nil || reopens && (c.over || !c.fromGateway.hasSYN || c.fromGateway.syn != s.Seq) {
		all.makeRoom()
		c = new(connection)
		all.byKey[key] = c
	}
	all.segments++
	c.lastSeen, s.conn, s.sender, s.peer = all.segments, c, &c.fromGateway, &c.fromAgent
	if !fromGateway {
		s.sender, s.peer = s.peer, s.sender
	}
}

// makeRoom forgets the half that has been idle longest, once there are too many.
func (all *connections) makeRoom() {
	if all.byKey == nil {
		all.byKey = map[connectionKey]*connection{}
	}
	if len(all.byKey) >= mostConnections {
		byAge := slices.SortedFunc(maps.Values(all.byKey), func(a, b *connection) int { return cmp.Compare(a.lastSeen, b.lastSeen) })
		maps.DeleteFunc(all.byKey, func(_ connectionKey, c *connection) bool { return c.lastSeen < byAge[len(byAge)/2].lastSeen })
	}
}

func (d *Decoder) segment(s *segment) {
	wasDialled := s.conn.fromGateway.hasSYN && !s.conn.open
	s.sender.heard = true
	switch {
	case s.RST && wasDialled && s.sender == &s.conn.fromAgent:
		d.end(s, Refused)
		return
	case s.RST:
		d.end(s, Reset)
		return
	case s.SYN && !s.ACK && s.sender == &s.conn.fromAgent:
		s.conn.foreign = true
		return
	case s.SYN && !s.ACK:
		d.dialled(s)
		return
	case s.SYN && !s.conn.open, wasDialled:
		d.addStep(s, Connected)
	case !s.conn.open && !s.FIN:
		d.addStep(s, FoundOpen)
	}
	s.conn.open = true
	if s.ACK {
		d.acknowledged(s)
	}
	if s.SYN {
		s.sender.reach(s.Seq + 1)
	} else if len(s.Payload) > 0 {
		d.data(s)
	}
	if s.FIN {
		d.end(s, Closed)
	}
}

func (d *Decoder) end(s *segment, how TCPStep) {
	d.addStep(s, how)
	if s.conn.over = true; how == Reset {
		s.conn.noteReset(d.place.clock)
	}
}

func (c *connection) noteReset(clock int64) {
	c.resetAt, c.fromGateway.heard, c.fromAgent.heard = clock, false, false
}

// afterEnd still reads what was on its way. If both ends carry on after a reset, neither has taken it.
func (d *Decoder) afterEnd(s *segment) {
	const inFlight = int64(time.Second)
	switch c := s.conn; {
	case c.resetAt == 0:
	case s.RST || s.FIN:
		c.noteReset(d.place.clock)
	case d.place.clock-c.resetAt > inFlight:
		if s.sender.heard = true; !s.peer.heard {
			c.carriedOn = carrier{input: d.place.input, frame: d.place.frame}
			break
		}
		if d.OnFragment != nil {
			d.OnFragment(c.carriedOn.input, c.carriedOn.frame)
		}
		c.over, c.open, c.resetAt = false, true, 0
		d.addStep(s, FoundOpen)
	}
	if len(s.Payload) > 0 && !s.RST {
		s.sender.add(s.Seq, s.Payload, d.place, d.OnFragment != nil)
		d.addMessages(s)
	}
}

func (d *Decoder) dialled(s *segment) {
	switch isCopy := s.sender.isMirrored(s.Seq, d.place.clock); {
	case !s.sender.hasSYN:
		s.sender.syn, s.sender.hasSYN = s.Seq, true
		s.sender.reach(s.Seq + 1)
		d.addStep(s, Connecting)
	case !isCopy && !s.conn.open:
		d.addStep(s, Connecting)
	}
}

// isMirrored reports whether the segment before was the same, a moment ago.
func (from *sender) isMirrored(seq uint32, clock int64) bool {
	last := from.lastSegment
	from.lastSegment.seq, from.lastSegment.clock = seq, clock
	return last.seq == seq && clock-last.clock < mirrorDelay
}

func (d *Decoder) acknowledged(s *segment) {
	to := s.peer
	if !to.hasAck || precedes(to.acked, s.Ack) {
		to.acked, to.hasAck = s.Ack, true
	}
	if to.stalled && precedes(to.stalledAt, to.acked) {
		to.stalled = false
		d.addStep(s, Acknowledged)
	}
	const fin = 1 // it is acknowledged as a byte is
	if to.begun && precedes(to.top+fin, s.Ack) {
		to.reach(s.Ack)
		d.addStep(s, BytesMissing)
	}
}

func (d *Decoder) data(s *segment) {
	from := s.sender
	isCopy := from.isMirrored(s.Seq, d.place.clock)
	if isKeepAlive := len(s.Payload) == 1 && from.begun && s.Seq+1 == from.top && !from.awaits(s.Seq); isKeepAlive {
		return
	}
	if from.begun && precedes(from.top, s.Seq) {
		d.addStep(s, BytesMissing)
	}
	switch isNew := from.add(s.Seq, s.Payload, d.place, d.OnFragment != nil); {
	case isNew && from.stalled && !s.peer.heard: // without the other direction, only this shows that it goes on
		from.stalled = false
		back := *s
		back.src, back.dst = s.dst, s.src
		d.addStep(&back, Acknowledged)
	case isNew, isCopy, from.hasAck && precedes(s.Seq, from.acked):
	case !from.stalled || !precedes(from.stalledAt, s.Seq):
		from.stalled, from.stalledAt = true, s.Seq
		d.addStep(s, SentAgain)
	}
	d.addMessages(s)
}

func (d *Decoder) addMessages(s *segment) {
	s.sender.cutMessages(d.wanted.Backhaul, s.cut, func(message []byte, frames []carrier, cut bool) {
		for _, f := range frames {
			d.OnFragment(f.input, f.frame)
		}
		out := d.addStep(s, Carried)
		out.Payload, out.Cut = d.text.keep(message), cut
	})
}

func (d *Decoder) addStep(s *segment, step TCPStep) *Datagram {
	out := d.add(Backhaul)
	out.Src, out.Dst, out.Step = s.src, s.dst, step
	return out
}
