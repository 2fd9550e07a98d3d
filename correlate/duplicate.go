package correlate

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// sighting is one packet of a transaction, kept to recognise it if the capture
// holds it again.
type sighting struct {
	time    Time
	flow    uint32
	ipID    uint16
	code    int16  // of a response, or noCode
	points  uint32 // a bit for each capture point that has shown it
	hasIPID bool
	logged  bool
}

const (
	mirrorDelay    = 10 * time.Millisecond
	sameIPIDDelay  = 50 * time.Millisecond // shorter than any first retransmission
	clockSkewLimit = 5 * time.Second       // between two capture points
	mostSightings  = 24
	noCode         = -1 // marks the sighting of a command
)

// pointBit returns the bit of a capture point. Beyond 32, points share them.
func pointBit(origin *Origin) uint32 { return 1 << (origin.Point % 32) }

// take makes s the sighting of a message.
func (s *sighting) take(origin *Origin, m *Message, r *flow) {
	s.time, s.flow, s.code, s.points = origin.Time, r.number, noCode, pointBit(origin)
	s.ipID, s.hasIPID, s.logged = origin.IPID, origin.HasIPID, origin.Logged
	if m.Kind == decode.Response {
		s.code = int16(m.Code)
	}
}

// isCopyOf reports whether s is the packet of an earlier sighting, seen again.
func (s *sighting) isCopyOf(earlier *sighting) bool {
	otherIPID := s.hasIPID && earlier.hasIPID && s.ipID != earlier.ipID
	if s.code != earlier.code || otherIPID {
		return false
	}
	// Some stacks send an id of 0 always; any other follows a packet through NAT.
	identified := s.hasIPID && earlier.hasIPID && s.ipID != 0
	sameFlow := s.flow == earlier.flow
	apart := s.time.Sub(earlier.time).Abs()
	switch {
	case s.points&earlier.points == 0:
		mayBeSame := identified || sameFlow || s.logged || earlier.logged
		return mayBeSame && apart <= clockSkewLimit
	case s.logged:
		return false
	case identified:
		return apart <= sameIPIDDelay
	}
	return sameFlow && apart <= mirrorDelay
}

// seenAgain moves a packet on to a further capture point, where a mirror port may double it too.
func (s *sighting) seenAgain(again *sighting) {
	if s.points&again.points == 0 && !again.logged {
		s.time, s.flow = again.time, again.flow
	}
	s.points |= again.points
}

// isDuplicate records a packet, and reports whether it had been seen.
func (t *Transaction) isDuplicate(s sighting) bool {
	for i := range t.sightings {
		if s.isCopyOf(&t.sightings[i]) {
			t.sightings[i].seenAgain(&s)
			return true
		}
	}
	if len(t.sightings) == mostSightings {
		t.sightings = slices.Delete(t.sightings, 0, 1)
	}
	t.sightings = append(t.sightings, s)
	return false
}

// sawPacket reports whether the very packet of a command was seen under other addresses.
func (t *Transaction) sawPacket(origin *Origin) bool {
	s := sighting{time: origin.Time, ipID: origin.IPID, code: noCode, points: pointBit(origin), hasIPID: origin.HasIPID, logged: origin.Logged}
	return slices.ContainsFunc(t.sightings, func(earlier sighting) bool { return s.isCopyOf(&earlier) })
}

// stray is a recent response that has no transaction to remember it.
type stray struct {
	sighting
	id uint32
}

func (c *Correlator) isStrayDuplicate(s sighting, id uint32) bool {
	for i := range c.strays {
		if known := &c.strays[i]; known.id == id && known.points != 0 && s.isCopyOf(&known.sighting) {
			known.seenAgain(&s)
			return true
		}
	}
	c.rememberStray(s, id)
	return false
}

func (c *Correlator) rememberStray(s sighting, id uint32) {
	c.strays[c.nextStray] = stray{s, id}
	c.nextStray = (c.nextStray + 1) % len(c.strays)
}
