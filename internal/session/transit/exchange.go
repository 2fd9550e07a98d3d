package transit

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// exchange is the sightings of one transaction, while more may come.
type exchange struct {
	id               int64
	queuedAt, latest correlate.Time
	sightings        []sighting
}

// sighting is a message at a point.
type sighting struct {
	correlate.Mark
	path        *path
	point, code int
	ipID        uint16 // 0 if it has none

	isCommand, toGateway, logged bool
	piggybacked                  bool // on an earlier message of its datagram
}

func (s *sighting) way() *way { return s.path.way(s.toGateway) }

func (s *sighting) mayBe(other *sighting) bool {
	sameID := s.ipID == other.ipID || s.ipID == 0 || other.ipID == 0
	return s.isCommand == other.isCommand && s.code == other.code && sameID
}

// add leaves out what a mirror port has doubled.
func (x *exchange) add(s sighting) {
	const mirrorDelay, mostSightings = 50 * time.Millisecond, 128
	isDoubled := func(earlier sighting) bool {
		return earlier.point == s.point && !s.logged && s.mayBe(&earlier) && s.Time.Sub(earlier.Time) <= mirrorDelay
	}
	if len(x.sightings) < mostSightings && !slices.ContainsFunc(x.sightings, isDoubled) {
		x.sightings = append(x.sightings, s)
	}
}

// datagram is one packet with all its sightings, the first one first.
type datagram struct {
	sightings []*sighting
	points    pointSet
}

func (d *datagram) first() *sighting { return d.sightings[0] }

func (d *datagram) at(point int) *sighting {
	return d.sightings[slices.IndexFunc(d.sightings, func(s *sighting) bool { return s.point == point })]
}

// datagrams joins the sightings that are nearest in time first, since the copies of a command may look alike.
func (x *exchange) datagrams() (all []*datagram) {
	const longestDelay = 5 * time.Second
	type candidate struct {
		earlier, later int
		apart          time.Duration
	}
	var candidates []candidate
	of := make([]*datagram, len(x.sightings))
	for i := range x.sightings {
		s := &x.sightings[i]
		of[i] = &datagram{[]*sighting{s}, only(s.point)}
		for j := range i {
			other := &x.sightings[j]
			if apart := s.Time.Sub(other.Time).Abs(); other.point != s.point && s.mayBe(other) && apart <= longestDelay {
				candidates = append(candidates, candidate{j, i, apart})
			}
		}
	}
	all = slices.Clone(of)
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.apart, b.apart) })
	for _, c := range candidates {
		kept, joined := of[c.earlier], of[c.later]
		if kept.points&joined.points != 0 {
			continue
		}
		if joined.first().Time < kept.first().Time {
			kept, joined = joined, kept
		}
		kept.sightings, kept.points, joined.sightings = append(kept.sightings, joined.sightings...), kept.points|joined.points, nil
		for i := range of {
			if of[i] == joined {
				of[i] = kept
			}
		}
	}
	return slices.DeleteFunc(all, func(d *datagram) bool { return d.sightings == nil })
}

// hasArrived reports whether the peers show that one of a transaction's datagrams got through, whichever points saw it.
func hasArrived(all []*datagram, at int) bool {
	next := at + 1
	for next < len(all) && !all[next].first().isCommand {
		next++
	}
	var answers, copiesThrough, answersAstray int
	for i, d := range all[:next] {
		isShared := len(d.sightings) > 1
		switch {
		case d.first().isCommand:
			if i < at && isShared {
				copiesThrough++
			}
		case i < at && !isShared:
			answersAstray++
			fallthrough
		default:
			answers++
		}
	}
	if all[at].first().isCommand {
		return next > at+1 && answers > copiesThrough
	}
	// The sender did not ask again. After answers that went astray, it may just have given up.
	return next == len(all) && answersAstray == 0
}
