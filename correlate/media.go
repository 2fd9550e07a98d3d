package correlate

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/media/hear"
)

// Stream is one direction of a connection's media. It keeps counts and changes,
// never sound. Two paired legs share each of theirs.
type Stream struct {
	From, To    *Connection // either may be nil
	Src, Dst    netip.AddrPort
	First, Last Mark
	LastSpeech  Mark // the latest packet with sound in it
	Packets     int64
	Lost        int64
	Jitter      time.Duration // as RFC 3550 §6.4.1 estimates it

	// Codec is what it carries now, by its decode.CodecName, or "PT n" for a
	// type that no description names, which Unnamed says.
	Codec      string
	Unnamed    bool
	CodecSince Mark
	Carrying   Carrying
	// DataPackets and DataLost count the time in VBD or T.38, and only the losses
	// that redundancy did not repair. FirstLoss is the frame after the first.
	DataPackets, DataLost int64
	FirstLoss             Mark
	// LastNSE is the latest handshake event that it carried, at LastNSEAt.
	LastNSE   uint8
	LastNSEAt Mark

	// Heard is the latest tone that was found in its sound, at HeardAt.
	Heard   FaxTones
	HeardAt Mark

	ssrc, timestamp uint32
	sequence        uint16
	received        uint64 // a bit for each of the last 64 sequence numbers
	counting        bool
	reordered       bool // a packet has come late
	format          payloadFormat
	lastTone        uint8
	lastToneStamp   uint32
	steps           int
	copies          int64 // of packets that had been counted
	repairedAhead   int   // by parity, of the packets after the latest
	t38             *t38Stream
	listener        hear.Listener
	loneTone        *Origin // a calling tone that nothing has borne out yet
}

// payloadFormat is what the latest payload type means.
type payloadFormat struct {
	known       bool
	pt          uint8
	codec       string
	tick        time.Duration // of the RTP clock
	speech, vbd bool
	tones, red  bool
	audible     bool // it is G.711
	law         hear.Law
}

const firstDynamicType = 96 // RFC 3551 §3

// AddMedia takes a UDP payload that may be RTP or UDPTL. Of RTP the start is enough, but then no fax is heard
// in it. It is ignored unless a connection's description has one of its addresses.
func (c *Correlator) AddMedia(origin *Origin, head []byte) {
	rtp, payload, isRTP := decode.ParseRTP(head)
	if isRTP && rtp.PT >= firstDynamicType && c.addParity(origin, rtp, payload) {
		return
	}
	s := c.stream(origin)
	if s == nil || s.From == nil {
		c.checkSource(origin, head)
	}
	if s == nil {
		return
	}
	if !isRTP || s.Carrying == T38 && rtp.SSRC != s.ssrc || s.ssrc == 0 { // a running stream of RTP gets the benefit of the doubt
		if udptl, ok := decode.ParseUDPTL(head); ok {
			c.addUDPTL(s, origin, udptl)
			return
		}
	}
	if isRTP {
		c.addRTP(s, origin, rtp, payload)
	}
}

// checkSource takes a packet from no described address. It may be a gateway's own, if it goes where that one should send.
func (c *Correlator) checkSource(origin *Origin, head []byte) {
	const enough = 25 // half a second of sound
	conn := c.byRemote.get(mediaKey(origin.Dst))
	if conn == nil || conn.misplaced > enough || conn.Sent != nil || !conn.talks() || !conn.Local.Addr.IsValid() {
		return
	}
	if _, _, isRTP := decode.ParseRTP(head); !isRTP || origin.Src.Addr() == conn.Local.Addr.Addr() {
		return
	}
	if conn.misplaced++; conn.misplaced == enough {
		ev := c.endpointEvent(MediaMisplaced, conn.Endpoint, nil)
		ev.Connection, ev.Call, ev.Origin = conn, conn.Call, origin
		c.emit(ev)
	}
}

func (c *Correlator) stream(origin *Origin) *Stream {
	from := c.byLocal.get(mediaKey(origin.Src))
	if from != nil && from.Sent != nil && from.Sent.Dst == origin.Dst && from.Sent.Src == origin.Src {
		return from.Sent
	}
	to := c.byLocal.get(mediaKey(origin.Dst))
	if from == nil && to == nil {
		return nil
	}
	var s *Stream
	switch {
	case from != nil && from.Sent != nil:
		s = from.Sent
	case from == nil && to.Received != nil && to.Received.accepts(origin):
		s = to.Received
	case from == nil && to.Received != nil:
		return nil // a second sender, which would garble the first one's counts
	case to != nil && to.Received != nil && to.Received.Src == origin.Src:
		s = to.Received // it began before its sender's description was seen
	default:
		s = &Stream{First: origin.Mark}
		c.totals.Streams++
	}
	s.From = from
	s.To = to
	s.Src = origin.Src
	s.Dst = origin.Dst
	if from != nil {
		from.Sent = s
	}
	if to != nil {
		to.Received = s
	}
	return s
}

// accepts reports whether a packet is from the stream's sender, or from one that takes over after a pause.
func (s *Stream) accepts(origin *Origin) bool {
	return s.Src == origin.Src || origin.Time.Sub(s.Last.Time) > crossing
}

// Leg returns a connection that the stream belongs to, its sender if that is known.
func (s *Stream) Leg() *Connection { return cmp.Or(s.From, s.To) }

// describedAgain follows a new description, which may give payload types new meanings.
func (conn *Connection) describedAgain() {
	for _, s := range [...]*Stream{conn.Sent, conn.Received} {
		if s != nil {
			s.format.known = false
		}
	}
}

// forgetMedia keeps a hole in the capture from counting as loss.
func (conn *Connection) forgetMedia() {
	for _, s := range [...]*Stream{conn.Sent, conn.Received} {
		if s != nil {
			s.counting = false
			s.missFax()
		}
	}
}

// reorderWindow is the bits of Stream.received.
const reorderWindow = 64

// count follows sequence numbers. It returns how many packets were skipped
// before this one, or -1 if this one is late or a duplicate.
func (s *Stream) count(sequence uint16, at Mark) (skipped int) {
	const longestDropout = 1000 // beyond it the sender has started again
	step := int(int16(sequence - s.sequence))
	switch {
	case !s.counting || step > longestDropout || step <= -reorderWindow:
		s.counting, s.received, step = true, ^uint64(0), 1
	case step <= 0:
		if bit := uint64(1) << -step; s.received&bit == 0 { // it was counted as lost
			s.received, s.reordered = s.received|bit, true
			s.Packets++
			s.Lost = max(s.Lost-1, 0)
			s.DataLost = max(s.DataLost-1, 0)
		} else if s.Carrying == T38 {
			s.copies++
		}
		return -1
	}
	s.received = s.received<<step | 1
	s.Packets++
	s.Lost += int64(step - 1)
	s.sequence = sequence
	s.Last = at
	return step - 1
}

func (s *Stream) countData(skipped, repairable int, at Mark) {
	s.DataPackets += int64(1 + skipped)
	repairable, s.repairedAhead = repairable+s.repairedAhead, 0
	if skipped > repairable {
		s.DataLost += int64(skipped - repairable)
		if !s.FirstLoss.IsSet() {
			s.FirstLoss = at
		}
	}
}

func (c *Correlator) mediaStep(s *Stream, origin *Origin, text string) {
	const mostSteps = 2000 // a stream that changes with every packet must not fill the database
	s.steps++
	if s.steps > mostSteps {
		return
	}
	leg := s.Leg()
	ev := c.endpointEvent(MediaChanged, leg.Endpoint, nil)
	ev.Connection = leg
	ev.Call = leg.Call
	ev.Stream = s
	ev.Origin = origin
	ev.Text = text
	c.emit(ev)
}
