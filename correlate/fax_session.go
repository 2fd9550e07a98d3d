package correlate

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// FaxTones is a set of the tones that start a fax or modem call.
type FaxTones uint8

// The tones. A slash in a name stands for phase reversals, as in RFC 6498.
const (
	CNG FaxTones = 1 << iota
	ANS
	ReversedANS
	ANSam
	ReversedANSam
	V21Flags

	AnswerTones = ANS | ReversedANS | ANSam | ReversedANSam
)

var toneWords = [...]struct{ name, step string }{
	{"CNG", "fax calling tone CNG"}, {"CED", "answer tone CED"}, {"/ANS", "answer tone /ANS, with phase reversals"},
	{"ANSam", "answer tone ANSam"}, {"/ANSam", "answer tone /ANSam, with phase reversals"}, {"V.21", "V.21 fax flags"},
}

// String lists the tones, as in "CNG CED V.21".
func (t FaxTones) String() string {
	var names []string
	for i, words := range toneWords {
		if t&(1<<i) != 0 {
			names = append(names, words.name)
		}
	}
	return strings.Join(names, " ")
}

func (t FaxTones) step() string {
	for i, words := range toneWords {
		if t == 1<<i {
			return words.step
		}
	}
	return ""
}

// faxSession is what the media of a call has shown of its fax. It follows one leg, since a relay sends everything on again.
type faxSession struct {
	t30
	leg   *Connection
	tones [2]FaxTones // by side

	caller               side
	firstCall, lastCall  Mark // calling tones
	firstFrame, lastSeen Time // of T.30; and of media in which a frame would have shown
	bySound              bool // the latest frame was heard
	everBySound          bool
}

// session returns that of a stream's call, and the side that sends the stream. It is nil if another leg is followed.
func (s *Stream) session() (*faxSession, side) {
	fax := &s.Leg().Call.Fax
	if fax.session == nil {
		fax.session = &faxSession{leg: s.Leg(), t30: t30{pages: fax.Pages, speed: fax.Speed}} // which an earlier run may have left
	}
	f := fax.session
	if s.From != f.leg && s.To != f.leg {
		// T.38 may come on a new connection, on the same endpoint or in the place of all the old ones.
		switch {
		case s.To != nil && s.To.Endpoint == f.leg.Endpoint && f.mayMoveTo(s):
			f.leg = s.To
		case f.leg.Cause != NotEnded, s.From != nil && s.From.Endpoint == f.leg.Endpoint && f.mayMoveTo(s):
			f.leg = s.Leg()
		default:
			return nil, near
		}
	}
	if s.From == f.leg {
		return f, near
	}
	return f, far
}

func (f *faxSession) mayMoveTo(s *Stream) bool {
	isT38 := func(s *Stream) bool { return s != nil && s.Carrying == T38 }
	return f.leg.Cause != NotEnded || isT38(s) && !isT38(f.leg.Sent) && !isT38(f.leg.Received)
}

func (f *faxSession) streamFrom(s side) *Stream { return [...]*Stream{f.leg.Sent, f.leg.Received}[s] }

// legAt is nil for a far end that is not in the capture.
func (f *faxSession) legAt(s side) *Connection {
	if s == near {
		return f.leg
	}
	var sender, receiver *Connection
	if f.leg.Received != nil {
		sender = f.leg.Received.From
	}
	if f.leg.Sent != nil {
		receiver = f.leg.Sent.To
	}
	return cmp.Or(f.leg.Peer, sender, receiver)
}

// missFax says that a frame of the stream may have passed unseen.
func (s *Stream) missFax() {
	if s.Leg().Call.Fax.session == nil {
		return
	}
	if f, _ := s.session(); f != nil {
		f.miss()
	}
}

// addFaxTone takes a tone from T.38, or by ear. Each is a step once, and its echo never.
func (c *Correlator) addFaxTone(s *Stream, origin *Origin, tone FaxTones, heard bool) {
	f, from := s.session()
	if f == nil {
		return
	}
	kind := tone
	if tone&AnswerTones != 0 {
		kind = AnswerTones
	}
	if heard && f.tones[from.other()]&kind != 0 && tone != V21Flags {
		return
	}
	isNew := f.tones[from]&tone == 0 && (tone != V21Flags || f.tones[from.other()]&tone == 0)
	f.tones[from] |= tone
	fax := &s.Leg().Call.Fax
	if fax.Tones |= tone; tone == CNG {
		f.caller, f.firstCall, f.lastCall = from, cmp.Or(f.firstCall, origin.Mark), origin.Mark
	}
	if tone&(CNG|V21Flags) != 0 {
		fax.Stimulus = decode.FaxStimulus
	}
	if text := tone.step(); isNew && heard {
		fax.reach(InVoiceCodec)
		fax.underWay = fax.underWay || tone != CNG
		s.Heard, s.HeardAt = tone, origin.Mark
		c.mediaStep(s, origin, text+", heard")
	} else if isNew {
		c.mediaStep(s, origin, text)
	}
}

func (c *Correlator) addFaxImage(s *Stream, speed int) {
	if f, from := s.session(); f != nil {
		f.sawImage(from, speed)
	}
}

// addFaxFrame takes an HDLC frame, from T.38 or by ear.
func (c *Correlator) addFaxFrame(s *Stream, origin *Origin, hdlc []byte, heard bool) {
	frame, ok := decode.ParseFaxFrame(hdlc)
	f, from := s.session()
	if !ok || f == nil || f.isEcho(from, frame, origin.Time) {
		return
	}
	countsPage := f.sawFrame(from, frame, origin.Mark)
	f.everBySound = f.everBySound || heard
	f.bySound, f.firstFrame, f.lastSeen = heard, cmp.Or(f.firstFrame, origin.Time), origin.Time
	fax := &s.Leg().Call.Fax
	fax.Stimulus, fax.Speed, fax.Pages = decode.FaxStimulus, f.speed, f.pages
	fax.LastSignal, fax.LastSignalAt, fax.Disconnected = f.last.signal, f.last.at, f.disconnect.signal != 0
	if fax.ReceiverSeen = fax.ReceiverSeen || frame.Signal.IsReceivers(); heard {
		fax.reach(InVoiceCodec)
	}
	text := fmt.Sprintf("T.30 %s, %s", frame.Signal, frame.Signal.Meaning())
	switch {
	case frame.Signal == decode.PPS && frame.EndsPage:
		text = fmt.Sprintf("T.30 PPS-%s, %s", frame.Ending, frame.Ending.Meaning())
	case frame.Signal == decode.PPS:
		text = "T.30 PPS-NULL, end of a block; the page goes on"
	case frame.Signal == decode.DCS && f.offered > 0 && (f.v34 || frame.Speed > slowestFax || !s.mayBeV34()):
		text += fmt.Sprintf(" at %d bit/s", f.offered)
	case countsPage:
		text += fmt.Sprint(": page ", f.pages)
	}
	c.mediaStep(s, origin, text)
}

// slowestFax is also what a DCS seems to say under V.34, where its bits for the speed are 0.
const slowestFax = 2400

// mayBeV34 reports whether the stream's T.38 is of a version that has V.34.
func (s *Stream) mayBeV34() bool {
	const withV34 = 3
	return s.Carrying == T38 && s.t38Version() >= withV34
}

// isCadence reports whether two calling tones are as far apart as T.30 §4.2 has them, or twice that.
func isCadence(earlier, later Time) bool {
	const shortest, longest = 2900 * time.Millisecond, 4100 * time.Millisecond
	apart := later.Sub(earlier)
	return apart >= shortest && apart <= longest || apart >= 2*shortest && apart <= 2*longest
}
