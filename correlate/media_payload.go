package correlate

import (
	"strconv"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/media/hear"
)

// What the RTP of a stream carries: its codec, and the tones that it signals.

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
