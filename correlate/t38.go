package correlate

import (
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/media/t38"
)

// t38Stream is the part of a Stream that T.38 needs.
type t38Stream struct {
	t38.Repairer
	t38.Reader
}

// startT38 is for each packet of T.38, before it is counted.
func (c *Correlator) startT38(s *Stream, origin *Origin) {
	if s.Codec == decode.CodecT38 && s.t38 != nil {
		return
	}
	fax := &s.Leg().Call.Fax
	if s.t38, fax.Stimulus = new(t38Stream), decode.FaxStimulus; fax.Reached != ByNSET38 {
		fax.reach(ByT38)
	}
	c.setCodec(s, origin, decode.CodecT38, T38)
	c.addLoneCallingTone(s.Leg())
}

func (c *Correlator) addUDPTL(s *Stream, origin *Origin, packet decode.UDPTL) {
	if s.Codec != decode.CodecT38 {
		s.counting = false
	}
	c.startT38(s, origin)
	since := origin.Time.Sub(s.Last.Time)
	skipped := s.count(packet.Sequence, origin.Mark)
	if skipped < 0 {
		return
	}
	repaired := s.t38.Repairer.Add(packet, skipped, func(_ uint16, ifp []byte) {
		if ifp == nil {
			s.loseIFP(packet.Primary, since)
		}
		c.addIFP(s, origin, ifp)
	})
	s.countData(skipped, repaired, origin.Mark)
}

// addT38InRTP takes the blocks of a packet of audio/t38 (RFC 4612), the primary last.
func (c *Correlator) addT38InRTP(s *Stream, origin *Origin, blocks []decode.RedundantBlock, skipped int, since time.Duration) {
	c.startT38(s, origin)
	repaired := min(skipped, len(blocks)-1)
	if s.countData(skipped, repaired, origin.Mark); skipped > repaired {
		s.loseIFP(blocks[len(blocks)-1].Data, since)
	}
	for _, block := range blocks[len(blocks)-1-repaired:] {
		c.addIFP(s, origin, block.Data)
	}
}

// loseIFP takes a hole before a packet. A short one within a page hides no signal.
func (s *Stream) loseIFP(next []byte, lasting time.Duration) {
	if s.t38.Lose(); !s.t38.InImage() || !t38.IsImage(next) || lasting > time.Second {
		s.missFax()
	}
}

func (c *Correlator) addIFP(s *Stream, origin *Origin, ifp []byte) {
	f, _ := s.session()
	if f == nil {
		return
	}
	f.lastSeen, s.t38.Declared = origin.Time, s.t38Version()
	s.t38.Reader.Add(ifp, func(news t38.News) {
		switch news.Kind {
		case t38.CallingTone:
			c.addFaxTone(s, origin, CNG, false)
		case t38.AnswerTone:
			c.addFaxTone(s, origin, ANS, false)
		case t38.ModulatedAnswerTone:
			c.addFaxTone(s, origin, ANSam, false)
		case t38.Preamble: // before every frame, and so no step
			s.Leg().Call.Fax.Tones |= V21Flags
		case t38.Frame:
			c.addFaxFrame(s, origin, news.HDLC, false)
		case t38.Garbled:
			f.miss()
		case t38.Image:
			c.addFaxImage(s, news.Speed)
		case t38.V34Rate:
			f.sawRate(news.Speed)
			s.Leg().Call.Fax.Speed = f.speed
		}
	})
}

func (s *Stream) t38Version() int {
	leg := s.Leg()
	if !leg.Local.Image {
		return 0
	}
	return int(min(leg.Local.t38Version, leg.Remote.t38Version))
}
