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
	route   uint32
	ipID    uint16
	code    int16 // -1 for the command
	points  uint8 // a bit for each capture point that has shown it
	hasIPID bool
	logged  bool
}

const (
	mirrorDelay    = 10 * time.Millisecond
	sameIPIDDelay  = 50 * time.Millisecond // shorter than any first retransmission
	clockSkewLimit = 5 * time.Second       // between two capture points
	mostSightings  = 24
)

// take fills s in place: a value that is built of small fields and then copied stalls the processor.
func (s *sighting) take(origin *Origin, m *Message, r *route) {
	s.time, s.route, s.code, s.points = origin.Time, r.number, -1, 1<<(origin.Point&7)
	s.ipID, s.hasIPID, s.logged = origin.IPID, origin.HasIPID, origin.Logged
	if m.Kind == decode.Response {
		s.code = int16(m.Code)
	}
}

// isCopyOf reports whether s is the packet of an earlier sighting, seen again.
func (s *sighting) isCopyOf(earlier *sighting) bool {
	if s.code != earlier.code || s.hasIPID && earlier.hasIPID && s.ipID != earlier.ipID {
		return false
	}
	// Some stacks send an id of 0 always; any other follows a packet through NAT.
	identified := s.hasIPID && earlier.hasIPID && s.ipID != 0
	sameWay := s.route == earlier.route
	apart := s.time.Sub(earlier.time).Abs()
	switch {
	case s.points&earlier.points == 0:
		return apart <= clockSkewLimit && (identified || sameWay || s.logged || earlier.logged)
	case s.logged:
		return false
	case identified:
		return apart <= sameIPIDDelay
	}
	return sameWay && apart <= mirrorDelay
}

// isDuplicate records a packet, and reports whether it had been seen.
func (t *Transaction) isDuplicate(s sighting) bool {
	for i := range t.sightings {
		if s.isCopyOf(&t.sightings[i]) {
			t.sightings[i].points |= s.points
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
	s := sighting{origin.Time, 0, origin.IPID, -1, 1 << (origin.Point & 7), origin.HasIPID, origin.Logged}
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
			known.points |= s.points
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
