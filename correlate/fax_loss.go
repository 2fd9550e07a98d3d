package correlate

import (
	"cmp"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Whether the packets that a fax lacks were lost by the network, or only by the capture.

// isCaptured reports whether what a side sent, if anything, could be read.
func (f *faxSession) isCaptured(from side) bool {
	if s := f.streamFrom(from); s != nil {
		return s.Carrying == T38 || s.format.audible || s.LastSpeech.Time < cmp.Or(f.firstFrame, f.firstCall.Time)
	}
	return f.countsAt(from).PacketsSent == 0 || f.countsAt(from.other()).PacketsReceived == 0
}

func (f *faxSession) countsAt(s side) decode.Counters {
	if leg := f.legAt(s); leg != nil {
		return leg.Counts()
	}
	return decode.ParseCounters("")
}

// captured counts what a side sent. Gateways count the copies of a T.38 packet too.
func (f *faxSession) captured(from side) int64 {
	switch s := f.streamFrom(from); {
	case s == nil:
		return 0
	case s.copies == s.Packets: // a mirror made those
		return s.Packets
	default:
		return s.Packets + s.copies
	}
}

// captureLacks reports whether more of a side's packets arrived than were captured.
func (f *faxSession) captureLacks(from side) bool {
	return f.countsAt(from.other()).PacketsReceived > f.captured(from)
}

// sawAllThatArrived reports whether the counters show that what was missed in T.38 did not reach the machines either.
func (f *faxSession) sawAllThatArrived() bool {
	lost := int64(0)
	for _, from := range [...]side{near, far} {
		s := f.streamFrom(from)
		if s == nil || s.Carrying != T38 || s.reordered || f.countsAt(from.other()).PacketsReceived != f.captured(from) {
			return false
		}
		lost += s.DataLost
	}
	return lost > 0
}

func (f *faxSession) captureHasAll(from side) bool {
	sent := f.countsAt(from).PacketsSent
	return f.countsAt(from.other()).PacketsReceived >= 0 && !f.captureLacks(from) || sent >= 0 && sent <= f.captured(from)
}

// fewestMissing allows for the packets that are under way when a call is cleared.
const fewestMissing = 5

// isBlockedBefore reports whether a side went on sending what neither the capture nor the other side got.
func (v *FaxVerdict) isBlockedBefore(from side) bool {
	const shortestSilence = 2 * time.Second
	f, accounted, stopped := v.session, v.session.captured(from), true
	if s := f.streamFrom(from); s != nil {
		accounted, stopped = accounted+s.Lost, cmp.Or(v.call.End, f.lastSeen).Sub(s.Last.Time) >= shortestSilence
	}
	v.lossBeyond = false
	v.blockedBefore = stopped && f.countsAt(from).PacketsSent >= accounted+fewestMissing &&
		f.countsAt(from.other()).PacketsReceived >= 0 && !f.captureLacks(from)
	return v.blockedBefore
}

func (f *faxSession) allArrived(from side) bool {
	at := f.countsAt(from.other())
	return f.captured(from) > 0 && at.PacketsReceived+max(at.PacketsLost, 0)+fewestMissing > f.captured(from)
}

// isBlocked reports whether a side's packets stopped arriving. A receiver counts as lost only those before a later one.
func (v *FaxVerdict) isBlocked(from side) bool {
	s, at := v.session.streamFrom(from), v.session.countsAt(from.other())
	v.lossBeyond = s != nil && at.PacketsReceived >= 0 &&
		at.PacketsReceived+max(at.PacketsLost, 0)+fewestMissing <= s.Packets
	return v.lossBeyond
}

func (v *FaxVerdict) loses(from side) bool {
	s, harmless := v.session.streamFrom(from), 0.01
	if s == nil {
		return false
	} else if s.Carrying != T38 && !s.format.red { // a modem loses a frame, or its training, with one packet
		harmless = 0
	}
	beyond, before := s.LostBeyond(), s.DataLost-s.LostByCapture()
	v.lossBeyond = beyond > before
	return float64(max(beyond, before)) > harmless*float64(s.DataPackets)
}

// LostByCapture returns how many of the missing packets the receiver's counters show that it got.
func (s *Stream) LostByCapture() int64 {
	if s.To == nil {
		return 0
	}
	counters, sent := s.To.Counts(), s.Packets+s.Lost
	// Gateways count the copies of a T.38 packet too, and some go on from before the capture.
	copies := s.copies * sent / max(s.Packets, 1)
	own := s.Lost - counters.PacketsLost
	if s.From != nil && counters.PacketsLost == 0 && counters.PacketsReceived >= sent &&
		counters.PacketsReceived == s.From.Counts().PacketsSent {
		return s.Lost
	}
	if counters.PacketsLost < 0 || counters.PacketsReceived < s.Packets+own/2 || counters.PacketsReceived > (sent+copies)*11/10 {
		return 0
	}
	return max(own, 0)
}

// LostBeyond returns how many more packets the receiver counted as lost than the capture lacks.
func (s *Stream) LostBeyond() int64 {
	if s.To == nil {
		return 0
	}
	return min(max(s.To.Counts().PacketsLost-s.Lost, 0), s.DataPackets)
}
