package correlate

import (
	"cmp"
	"net/netip"
	"strconv"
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

func (c *Correlator) addRTP(s *Stream, origin *Origin, h decode.RTP, payload []byte) {
	wasUDPTL := s.Carrying == T38 && s.format.codec != decode.CodecT38 // whose sequence numbers are its own
	if h.SSRC != s.ssrc || wasUDPTL {
		s.ssrc, s.counting = h.SSRC, false
	}
	continued := s.counting && s.format.pt == h.PT
	since := origin.Time.Sub(s.Last.Time)
	if !s.format.known || s.format.pt != h.PT {
		s.format = s.lookUp(h.PT)
	}
	f := &s.format
	if f.tones || f.codec == "" {
		const toneSize = 4
		tone, ok := decode.ParseToneEvent(payload)
		isTone := f.tones
		if !isTone { // Cisco sends NSEs under a type that it does not always declare
			isTone = len(payload) == toneSize && tone.IsNSE()
		}
		if ok && isTone {
			if s.Carrying != T38 {
				s.count(h.Sequence, origin.Mark)
			}
			c.addTone(s, origin, tone, h.Timestamp)
			return
		}
	}
	skipped := s.count(h.Sequence, origin.Mark)
	if f.audible && s.Codec != "" {
		const hidesSignal = 10 // packets; a shorter hole leaves flags to be heard, and a frame that fails
		if c.addSound(s, origin, h.Timestamp, payload); skipped >= hidesSignal {
			s.missFax()
		}
	}
	if skipped < 0 || !f.speech {
		return
	}
	if f.codec == decode.CodecT38 {
		if c.blocks = append(c.blocks[:0], decode.RedundantBlock{Data: payload}); f.red {
			c.blocks = decode.AppendRedundantBlocks(c.blocks[:0], payload)
		}
		if len(c.blocks) > 0 {
			c.addT38InRTP(s, origin, c.blocks, skipped, since)
		}
		return
	}
	if continued && f.tick > 0 && !h.Marker {
		const gain = 16 // RFC 3550 §6.4.1
		expected := time.Duration(int32(h.Timestamp-s.timestamp)) * f.tick
		s.Jitter += (min((since-expected).Abs(), time.Second) - s.Jitter) / gain
	}
	s.timestamp, s.LastSpeech = h.Timestamp, origin.Mark
	c.carry(s, origin, skipped, payload)
}

func (c *Correlator) carry(s *Stream, origin *Origin, skipped int, payload []byte) {
	f, carrying, depth := &s.format, Voice, 0
	codec := f.codec
	if codec == "" {
		codec = "PT " + strconv.Itoa(int(f.pt))
	}
	if f.red {
		_, depth, _ = decode.ParseRedundancy(payload)
	}
	leg := s.Leg()
	if f.vbd || leg.passesDataIn(codec) {
		carrying = VoicebandData
	}
	if carrying == VoicebandData || leg.Call.Fax.underWay {
		s.countData(skipped, depth, origin.Mark)
	} else if !leg.Call.HasData() {
		c.totals.VoicePackets += int64(1 + skipped)
		c.totals.VoiceLost += int64(skipped)
	}
	c.setCodec(s, origin, codec, carrying)
}

// passesDataIn reports whether a voice codec now carries a fax's or modem's tones.
func (conn *Connection) passesDataIn(codec string) bool {
	if !conn.Call.HasData() {
		return false
	}
	switched := conn.Carrying() == VoicebandData || conn.Call.Fax.Reached == ByPassthrough
	return switched && decode.CarriesModems(codec)
}

func (c *Correlator) setCodec(s *Stream, origin *Origin, codec string, carrying Carrying) {
	if codec == s.Codec && carrying == s.Carrying {
		return
	}
	text, label := "starts with ", codec
	if s.Codec != "" {
		text = "switches to "
	}
	switch carrying {
	case T38:
		label = "T.38"
	case VoicebandData:
		label += " for voiceband data"
		if s.format.vbd && s.Codec != "" {
			s.Leg().Call.Fax.reach(ByVBD)
		}
	}
	if codec != s.Codec {
		s.CodecSince = origin.Mark
	}
	s.Codec, s.Carrying = codec, carrying
	s.Unnamed = carrying != T38 && s.format.codec == ""
	c.mediaStep(s, origin, text+label)
}

// lookUp reads a payload type in the receiver's description, which numbers what
// it is sent (RFC 3264 §5.1), and failing that in the others.
func (s *Stream) lookUp(pt uint8) payloadFormat {
	var descriptions []*Description
	if s.To != nil {
		descriptions = append(descriptions, &s.To.Local)
	}
	if s.From != nil {
		descriptions = append(descriptions, &s.From.Remote, &s.From.Local)
	}
	format := decode.StaticFormat(int(pt))
	primary := format
	for _, d := range descriptions {
		media := d.lineWith(pt)
		if found := media.Format(int(pt)); found != nil && found.Codec != "" {
			format, primary = *found, media.Primary(*found)
			break
		}
	}
	name := decode.CodecName(primary.Codec)
	f := payloadFormat{known: true, pt: pt, codec: name, red: format.PT != primary.PT}
	f.speech = primary.IsSpeech() || name == decode.CodecT38
	f.tones = name == "TELEPHONE-EVENT" || name == "X-NSE" || name == "NSE"
	if f.audible = name == "PCMU" || name == "PCMA"; name == "PCMA" {
		f.law = hear.ALaw
	}
	onlyForData := pt >= firstDynamicType || f.red || !s.Leg().usesForVoice(name)
	f.vbd = primary.VBD && onlyForData
	if format.Rate > 0 {
		f.tick = time.Second / time.Duration(format.Rate)
	}
	return f
}

func (conn *Connection) usesForVoice(codec string) bool { return conn.Codec() == codec }

// eventTones has the telephone events of RFC 4734 §2 that start a fax or modem call.
var eventTones = map[uint8]FaxTones{32: ANS, 33: ReversedANS, 34: ANSam, 35: ReversedANSam, 36: CNG, 54: V21Flags}

func (c *Correlator) addTone(s *Stream, origin *Origin, tone decode.ToneEvent, stamp uint32) {
	// An event is sent many times under one timestamp; NSEs, under several.
	sameStart := stamp == s.lastToneStamp || tone.IsNSE()
	repeated := sameStart && tone.Code == s.lastTone
	if repeated || tone.IsKey() {
		return
	}
	s.lastTone, s.lastToneStamp = tone.Code, stamp
	fax := &s.Leg().Call.Fax
	switch tone.Code {
	case decode.NSEVoicebandData:
		fax.reach(ByPassthrough)
		fax.underWay, fax.answered = true, true
	case decode.NSEFaxRelay:
		fax.reach(T38Wanted)
		fax.Stimulus = decode.FaxStimulus
	case decode.NSEAccepted:
		fax.reach(ByNSET38)
	case decode.NSEVoice:
		fax.underWay = false
	case decode.NSERefused:
	default:
		fax.Tones |= eventTones[tone.Code]
		c.mediaStep(s, origin, tone.String())
		return
	}
	s.LastNSE, s.LastNSEAt = tone.Code, origin.Mark
	c.mediaStep(s, origin, tone.String())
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
