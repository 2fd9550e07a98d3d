package correlate

import (
	"strconv"

	"github.com/mgcpdump/mgcpdump/decode"
)

func (c *Correlator) addUDPTL(s *Stream, origin *Origin, packet decode.UDPTL) {
	if s.Codec != decode.CodecT38 {
		s.counting, s.hdlc = false, s.hdlc[:0]
		fax := &s.Leg().Call.Fax
		fax.Stimulus = decode.FaxStimulus
		if fax.Reached != ByNSET38 {
			fax.reach(ByT38)
		}
		c.setCodec(s, origin, decode.CodecT38, T38)
	}
	skipped := s.count(packet.Sequence, origin.Mark)
	if skipped < 0 {
		return
	}
	s.countData(skipped, packet.Repeated, origin.Mark)
	if skipped > packet.Repeated {
		s.hdlc = s.hdlc[:0]
	}
	for back := min(skipped, packet.Repeated); back > 0; back-- {
		c.addIFP(s, origin, packet.Earlier(back))
	}
	c.addIFP(s, origin, packet.Primary)
}

// addIFP collects T.30 control frames, which gateways send in pieces as small as a byte.
func (c *Correlator) addIFP(s *Stream, origin *Origin, ifp []byte) {
	const longestControlFrame = 64
	version := s.t38Version()
	fields, ok := decode.AppendFaxFields(c.fields[:0], ifp, version)
	if !ok {
		fields, ok = decode.AppendFaxFields(c.fields[:0], ifp, otherEncoding(version))
	}
	c.fields = fields[:0]
	if !ok {
		return
	}
	for _, field := range fields {
		if field.Type >= decode.PageData {
			continue
		}
		s.hdlc = append(s.hdlc, field.Data[:min(len(field.Data), longestControlFrame-len(s.hdlc))]...)
		if field.Type == decode.HDLCData {
			continue
		}
		if frame, ok := decode.ParseFaxFrame(s.hdlc); ok && field.Type != decode.HDLCBad && field.Type != decode.HDLCBadSignalEnd {
			c.addFaxFrame(s, origin, frame)
		}
		s.hdlc = s.hdlc[:0]
	}
}

// otherEncoding returns a T.38 version that packs fields the other way, since gateways do not all send what they declare.
func otherEncoding(version int) int {
	const original, corrected = 0, 2
	if version < corrected {
		return corrected
	}
	return original
}

func (s *Stream) t38Version() int {
	leg := s.Leg()
	if !leg.Local.Image {
		return 0
	}
	return int(min(leg.Local.t38Version, leg.Remote.t38Version))
}

func (c *Correlator) addFaxFrame(s *Stream, origin *Origin, frame decode.FaxFrame) {
	fax := &s.Leg().Call.Fax
	text := "T.30 " + frame.Signal.String() + ", " + frame.Signal.Meaning()
	switch {
	case frame.Signal == decode.DCS:
		fax.Speed = frame.Speed
		text += " at " + strconv.Itoa(frame.Speed) + " bit/s"
	case frame.EndsPage:
		fax.pagePending = true
	case frame.Signal == decode.RTN:
		fax.pagePending = false
	case frame.Signal.ConfirmsPage() && fax.pagePending:
		fax.Pages, fax.pagePending = fax.Pages+1, false
		text += ": page " + strconv.Itoa(fax.Pages)
	}
	fromReceiver := frame.Signal < decode.DCS // T.30 gives the receiver's signals the lower codes
	fax.ReceiverSeen = fax.ReceiverSeen || fromReceiver
	switch {
	case frame.Signal == decode.DCN:
		fax.Disconnected = true
	case !frame.Signal.IsOptional():
		fax.LastSignal, fax.LastSignalAt = frame.Signal, origin.Mark
	}
	c.mediaStep(s, origin, text)
}
