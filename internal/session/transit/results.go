package transit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// route is a way, with its points in the order in which its datagrams pass them.
type route struct {
	*way
	path      *path
	toGateway bool
	order     []int
	timed     bool // the delay between the last two shows their order
}

// routes returns the ways of a gateway that pass several points whose clocks are aligned.
func (l *Ledger) routes(g *gateway) (routes []route) {
	for _, p := range g.paths {
		var outward []int
		for point := range l.points {
			if l.pointsOn(p).has(point) && l.points[point].Basis != model.LeftAlone {
				at := slices.IndexFunc(outward, func(other int) bool { nearer, _ := g.isNearer(other, point); return nearer })
				if at < 0 {
					at = len(outward)
				}
				outward = slices.Insert(outward, at, point)
			}
		}
		inward := slices.Clone(outward)
		slices.Reverse(inward)
		for _, r := range []route{{way: p.way(true), toGateway: true, order: outward}, {way: p.way(false), order: inward}} {
			if r.path, r.order = p, l.withoutBlind(r); len(r.order) > 1 {
				_, r.timed = g.isNearer(r.order[len(r.order)-1], r.order[len(r.order)-2])
				routes = append(routes, r)
			}
		}
	}
	return routes
}

// withoutBlind leaves out the points that see only the other direction, as half a tap does, or a link with asymmetric routes.
// One that has seen nothing of a way stays if little is known to have arrived: then the way is blocked.
func (l *Ledger) withoutBlind(r route) []int {
	const mostArrived = 0.2
	arrived := 0
	for _, e := range r.entries {
		if e.arrived {
			arrived++
		}
	}
	isBlocked := float64(arrived) <= mostArrived*float64(len(r.entries))
	return slices.DeleteFunc(r.order, func(point int) bool { return !r.points.has(point) && (!isBlocked || l.isHalf(point)) })
}

func (l *Ledger) isHalf(point int) bool {
	return slices.ContainsFunc(l.points, func(p model.Point) bool {
		return p.Basis == model.TapHalves && (p.ID == point+1 || p.Against == point+1)
	})
}

// fate returns the last point that saw a datagram, and the one that it then failed to reach, or -1.
func (r *route) fate(e *entry) (last, missed int) {
	last, missed = -1, -1
	for _, point := range r.order {
		switch {
		case e.seen.has(point):
			last, missed = point, -1
		case last >= 0 && missed < 0 && e.capturing.has(point) && !e.arrived:
			missed = point
		}
	}
	return last, missed
}

// Passages is for analyze.Runner's Locate.
func (l *Ledger) Passages(of *correlate.Gateway) (passages []analyze.Passage) {
	g := l.gateways[of.ID]
	if g == nil {
		return nil
	}
	for _, r := range l.routes(g) {
		for i := range r.entries {
			e := &r.entries[i]
			p := analyze.Passage{At: e.mark(), Agent: r.path.agent, Count: int(e.count), ToGateway: r.toGateway}
			switch last, missed := r.fate(e); {
			case missed >= 0:
				p.LastPoint, p.MissedPoint = last+1, missed+1
			case last != r.order[len(r.order)-1] || e.seen == only(last):
				continue
			case r.timed:
				p.LastPoint, p.InVain = last+1, e.inVain
			default:
				p.InVain = e.inVain
			}
			passages = append(passages, p)
		}
	}
	slices.SortStableFunc(passages, func(a, b analyze.Passage) int { return cmp.Compare(a.At.Time, b.At.Time) })
	return passages
}

// Results returns the counts for each two points that a path passes, and the frames that never arrived.
func (l *Ledger) Results() (losses []model.Loss, vanished []model.Vanished) {
	counts, delays := map[pair]*model.Loss{}, map[pair][]weighted{}
	for _, g := range l.order {
		for _, r := range l.routes(g) {
			for i, from := range r.order {
				for _, to := range r.order[i+1:] {
					key := pair{from, to}
					counts[key] = cmp.Or(counts[key], &model.Loss{From: from + 1, To: to + 1})
					r.count(counts[key], i, to)
					delays[key] = r.appendDelays(delays[key], key)
				}
			}
			for i := range r.entries {
				e := &r.entries[i]
				if last, missed := r.fate(e); missed >= 0 {
					vanished = append(vanished, model.Vanished{Input: int(e.input), Frame: e.frame, Transaction: e.txn, From: last + 1, To: missed + 1})
				}
			}
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(counts), comparePairs) {
		loss := counts[key]
		// Where the clocks were set by one direction, its delay is hidden in their offset.
		if l.points[key.a].Basis != model.SharedOneWay && l.points[key.b].Basis != model.SharedOneWay {
			loss.Delay = spreadOf(delays[key])
		}
		if loss.Commands.Sent+loss.Answers.Sent > 0 {
			losses = append(losses, *loss)
		}
	}
	return losses, vanished
}

// comparePairs keeps the two directions between some points together.
func comparePairs(x, y pair) int {
	return cmp.Or(cmp.Compare(min(x.a, x.b), min(y.a, y.b)), cmp.Compare(max(x.a, x.b), max(y.a, y.b)), cmp.Compare(x.a, y.a))
}

// count adds the datagrams that passed the route's point at a position, while a later one was capturing.
func (r *route) count(loss *model.Loss, position, to int) {
	beyond := r.order[slices.Index(r.order, to):]
	for i := range r.entries {
		e := &r.entries[i]
		if !e.seen.has(r.order[position]) || !e.capturing.has(to) {
			continue
		}
		tally := &loss.Answers
		if e.isCommand {
			tally = &loss.Commands
		}
		tally.Sent += int64(e.count)
		switch {
		case e.seen.has(to):
		case e.arrived || slices.ContainsFunc(beyond, e.seen.has):
			loss.Missed += int64(e.count)
		default:
			tally.Lost += int64(e.count)
		}
	}
}

func (r *route) appendDelays(all []weighted, between pair) []weighted {
	if s := r.delays[between]; s != nil {
		return s.appendTo(all, 1)
	}
	if s := r.delays[pair{between.b, between.a}]; s != nil {
		return s.appendTo(all, -1)
	}
	return all
}
