package transit

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// gateway is the paths of one, and the order of the points on them.
type gateway struct {
	paths    []*path
	points   pointSet // that have seen it
	leanings map[pair]*leaning
}

// pair is two points.
type pair struct{ a, b int }

// leaning is what the round trips between two points say of which is nearer to a gateway.
type leaning struct{ trips, forB int }

// path is the traffic between a gateway and one agent.
type path struct {
	gateway *gateway
	agent   netip.Addr
	ways    [2]way
}

func (p *path) way(toGateway bool) *way {
	if toGateway {
		return &p.ways[0]
	}
	return &p.ways[1]
}

// points are those that have seen it, in either direction.
func (p *path) points() pointSet { return p.ways[0].points | p.ways[1].points }

// way is one direction of a path.
type way struct {
	points  pointSet
	entries []entry
	delays  map[pair]*sample // from a to b, whichever is the first on the way
}

// entry is a datagram, or several in a moment that all the path's points saw.
type entry struct {
	time            correlate.Time
	frame, txn      int64
	input           int32
	seen, capturing pointSet
	count           uint16 // 0 for a message that is piggybacked
	isCommand       bool
	arrived         bool
	inVain          bool // the command was then sent again, or never answered
}

func (e *entry) mark() correlate.Mark {
	return correlate.Mark{Time: e.time, Frame: e.frame, Transaction: e.txn, Input: e.input}
}

// book enters the datagrams of an exchange on their paths.
func (l *Ledger) book(x *exchange) {
	// edge is how long before and after a datagram a point must have captured, to be expected to have it.
	const edge = time.Second
	all := x.datagrams()
	for at, d := range all {
		s := d.first()
		e := entry{
			time: s.Time, frame: s.Frame, txn: x.id, input: s.Input, isCommand: s.isCommand, arrived: hasArrived(all, at),
			seen: d.points, capturing: d.points | l.capturing(s.Time.Add(-edge), s.Time.Add(edge)),
		}
		if e.inVain = s.isCommand; at+1 < len(all) {
			e.inVain = all[at+1].first().isCommand
		}
		if !s.piggybacked {
			e.count = 1
		}
		s.way().points |= d.points      // behind a NAT, the other sightings are on a path of their own
		if l.pointsOn(s.path).isOne() { // most paths never pass a second point
			s.way().forgetOld()
		}
		s.way().add(e, s.path.points())
		s.way().addDelays(d)
	}
	if len(all) == 2 && all[0].first().isCommand && !all[1].first().isCommand {
		all[0].first().path.gateway.addRoundTrip(all[0], all[1])
	}
}

func (w *way) forgetOld() {
	const kept = 128
	if len(w.entries) >= 2*kept {
		w.entries = slices.Delete(w.entries, 0, kept)
	}
}

func (w *way) add(e entry, onPath pointSet) {
	const moment, lookBack = time.Second, 4
	if !e.seen.isOne() && e.seen == onPath && !e.inVain {
		for i := max(len(w.entries)-lookBack, 0); i < len(w.entries); i++ {
			like := &w.entries[i]
			isAlike := like.seen == e.seen && like.capturing == e.capturing && like.isCommand == e.isCommand && !like.inVain
			if isAlike && e.time.Sub(like.time).Abs() < moment && like.count+e.count >= like.count {
				like.count += e.count
				return
			}
		}
	}
	w.entries = append(w.entries, e)
}

func (w *way) addDelays(d *datagram) {
	for _, a := range d.sightings {
		for _, b := range d.sightings {
			if a.point >= b.point || a.Timing != correlate.Exact || b.Timing != correlate.Exact {
				continue
			}
			if w.delays == nil {
				w.delays = map[pair]*sample{}
			}
			key := pair{a.point, b.point}
			if w.delays[key] == nil {
				w.delays[key] = new(sample)
			}
			w.delays[key].add(b.Time.Sub(a.Time))
		}
	}
}

// addRoundTrip needs no clock to agree: an answer takes longer to come at the point that is further from its sender.
func (g *gateway) addRoundTrip(command, answer *datagram) {
	const measurable = 200 * time.Microsecond
	both := command.points & answer.points
	for _, a := range command.sightings {
		for _, b := range command.sightings {
			if a.point >= b.point || !both.has(a.point) || !both.has(b.point) {
				continue
			}
			key := pair{a.point, b.point}
			if g.leanings[key] == nil {
				g.leanings[key] = new(leaning)
			}
			longerAtA := answer.at(a.point).Time.Sub(a.Time) - answer.at(b.point).Time.Sub(b.Time)
			lean := g.leanings[key]
			lean.trips++
			switch {
			case longerAtA.Abs() < measurable || a.Timing != correlate.Exact || b.Timing != correlate.Exact:
			case (longerAtA > 0) == a.toGateway:
				lean.forB++
			default:
				lean.forB--
			}
		}
	}
}

// isNearer reports whether point b lies between point a and the gateway. timed says that the delay between them shows it.
func (g *gateway) isNearer(b, a int) (nearer, timed bool) {
	if a > b {
		nearer, timed = g.isNearer(a, b)
		return !nearer, timed
	}
	if lean := g.leanings[pair{a, b}]; lean != nil && 2*max(lean.forB, -lean.forB) > lean.trips {
		return lean.forB > 0, true
	}
	// What never arrived was seen only on its sender's side.
	forB := 0
	for _, p := range g.paths {
		for _, toGateway := range [...]bool{true, false} {
			for _, e := range p.way(toGateway).entries {
				switch {
				case e.arrived || e.seen.has(a) == e.seen.has(b) || !e.capturing.has(a) || !e.capturing.has(b):
				case e.seen.has(a) == toGateway:
					forB++
				default:
					forB--
				}
			}
		}
	}
	return forB >= 0, false
}
