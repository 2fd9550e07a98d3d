package correlate

import (
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/media/hear"
)

var heardTones = map[hear.Kind]FaxTones{
	hear.AnswerTone: ANS, hear.ReversedAnswerTone: ReversedANS, hear.ModulatedAnswerTone: ANSam,
	hear.ReversedModulatedAnswerTone: ReversedANSam, hear.Flags: V21Flags,
}

// addSound takes a packet of G.711, also one that is late.
func (c *Correlator) addSound(s *Stream, origin *Origin, stamp uint32, payload []byte) {
	tell := func(news hear.News) { c.heard(s, origin, news) }
	if !s.format.red {
		s.listener.Add(stamp, payload, s.format.law, tell)
	} else {
		c.blocks = decode.AppendRedundantBlocks(c.blocks[:0], payload)
		for _, block := range c.blocks {
			if block.PT == c.blocks[len(c.blocks)-1].PT {
				s.listener.Add(stamp-uint32(block.Age), block.Data, s.format.law, tell)
			}
		}
	}
	if f := s.Leg().Call.Fax.session; f != nil {
		f.lastSeen = origin.Time
	}
}

func (c *Correlator) heard(s *Stream, origin *Origin, news hear.News) {
	switch news.Kind {
	case hear.CallingTone:
		c.heardCallingTone(s, origin)
	case hear.Frame:
		c.addFaxFrame(s, origin, news.HDLC, true)
	case hear.Garbled:
		s.missFax()
	case hear.Image:
		c.addFaxImage(s, 0)
	default:
		c.addLoneCallingTone(s.Leg())
		c.addFaxTone(s, origin, heardTones[news.Kind], true)
	}
}

// heardCallingTone holds a burst back until something bears it out, since a note of music may sound the same.
func (c *Correlator) heardCallingTone(s *Stream, origin *Origin) {
	earlier := s.loneTone
	if s.loneTone = nil; earlier != nil && isCadence(earlier.Time, origin.Time) {
		c.addFaxTone(s, earlier, CNG, true)
	}
	if s.Leg().Call.HasData() {
		c.addFaxTone(s, origin, CNG, true)
	} else {
		s.loneTone = new(*origin)
	}
}

// addLoneCallingTone is for when a call turns out to be a fax or modem call.
func (c *Correlator) addLoneCallingTone(leg *Connection) {
	for _, s := range [...]*Stream{leg.Sent, leg.Received} {
		if s != nil && s.loneTone != nil {
			earlier := s.loneTone
			if s.loneTone = nil; c.now.Sub(earlier.Time) < unansweredFax {
				c.addFaxTone(s, earlier, CNG, true)
			}
		}
	}
}
