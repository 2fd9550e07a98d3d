package align

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// planner sets one clock after another, each by the best link to those before it.
type planner struct {
	*Plan
	tracks []*track
	links  []*link
	set    map[*track]bool
}

func planOf(tracks []*track) *Plan {
	p := &planner{
		Plan: &Plan{ChangesIDs: map[int]bool{}, own: map[int]netip.Addr{}}, tracks: tracks, links: linksAmong(tracks), set: map[*track]bool{},
	}
	for i, t := range tracks {
		point := model.Point{ID: i + 1, Interface: t.index, InterfaceName: t.name()}
		for _, f := range t.series.files {
			point.Inputs = append(point.Inputs, f.number)
		}
		if t.byHand != nil {
			point.Basis, point.Ahead = model.SetByHand, *t.byHand
		}
		p.Points = append(p.Points, point)
	}
	for _, l := range p.links {
		p.learn(l)
	}
	// The times that are shown are those of the first point that knows its date.
	for _, undated := range [...]bool{false, true} {
		for _, t := range tracks {
			if !p.set[t] && t.byHand == nil && capture.Undated(t.series.first()) == undated {
				p.spreadFrom(t)
			}
		}
	}
	for i := 1; i < len(p.Points); i++ {
		switch point, first := &p.Points[i], &p.Points[0]; {
		case point.Since != 0:
			point.Offset = point.Ahead - aheadAt(first, point.Since+int64(first.Ahead-point.Ahead))
		case point.Basis != model.LeftAlone:
			point.Offset = point.Ahead - first.Ahead
		}
	}
	return p.Plan
}

func (p *planner) pointOf(t *track) *model.Point { return &p.Points[slices.Index(p.tracks, t)] }

// aheadAt returns how far a point's clock is ahead of the common time at one of its stamps.
func aheadAt(point *model.Point, stamp int64) time.Duration {
	return point.Ahead + time.Duration(point.Drift*float64(stamp-point.Since))
}

// spreadFrom leaves a track's clock as it is, and sets all that are linked to it.
func (p *planner) spreadFrom(root *track) {
	if p.set[root] = true; slices.ContainsFunc(p.tracks, func(t *track) bool { return t.byHand != nil }) {
		p.pointOf(root).Basis = model.Reference // the user has said how the others stand to it
	}
	for l := bestLink(p.links, p.set); l != nil; l = bestLink(p.links, p.set) {
		known, other, by := l.a, l.b, l.line
		if !p.set[known] {
			known, other, by = l.b, l.a, line{at: by.at + by.ahead, ahead: -by.ahead, drift: -by.drift / (1 + by.drift), margin: by.margin}
		}
		if p.set[other] = true; p.pointOf(root).Basis == model.LeftAlone {
			p.pointOf(root).Basis = model.Reference
		}
		if other.byHand == nil {
			p.follow(p.pointOf(other), p.pointOf(known), l, by)
		} else {
			p.check(p.pointOf(other), p.pointOf(known), l, by)
		}
	}
}

// check keeps a clock as the user has set it, and notes how far that is from what the messages say.
func (p *planner) check(point, known *model.Point, l *link, by line) {
	var found model.Point
	p.follow(&found, known, l, by)
	point.Against, point.Samples, point.Margin = found.Against, found.Samples, found.Margin+(found.Ahead-point.Ahead).Abs()
}

func (p *planner) follow(point, known *model.Point, l *link, by line) {
	const negligible = int64(time.Millisecond)
	if by.drift == 0 && max(by.ahead, -by.ahead) < negligible { // one host's clock stays one
		by.ahead = 0
	}
	point.Since, point.Ahead = by.at+by.ahead, time.Duration(by.ahead)+aheadAt(known, by.at)
	point.Drift = (known.Drift + by.drift) / (1 + by.drift)
	point.Basis, point.Against, point.Samples, point.Misfits = l.basis, known.ID, int64(l.samples), int64(l.misfits)
	if by.margin != 0 || l.basis == model.SharedBothWays {
		point.Margin = max(time.Duration(by.margin), time.Millisecond) + known.Margin
	}
	if l.a.coarse || l.b.coarse {
		point.Margin += time.Second
	}
}

// learn takes what a link shows besides the clocks.
func (p *planner) learn(l *link) {
	if l.basis == model.TapHalves {
		return
	}
	a, b := p.pointOf(l.a).ID, p.pointOf(l.b).ID
	if l.changesIDs {
		p.ChangesIDs[b] = true
	}
	book := l.a.series.book
	for point, number := range map[int]uint32{
		a: ownHost(l.matches, func(m match) (_, _ hosts) { return m.a.hosts, m.b.hosts }),
		b: ownHost(l.matches, func(m match) (_, _ hosts) { return m.b.hosts, m.a.hosts }),
	} {
		if number != 0 {
			p.own[point] = book.list[number-1]
		}
	}
}

// ownHost returns the host that stands in the other track wherever a log leaves its own address out, or 0.
func ownHost(matches []match, sides func(match) (inLog, inOther hosts)) (own uint32) {
	for _, m := range matches {
		var named uint32
		switch inLog, inOther := sides(m); {
		case inLog.sender == 0 && inLog.receiver != 0:
			named = inOther.sender
		case inLog.receiver == 0 && inLog.sender != 0:
			named = inOther.receiver
		}
		if named != 0 && own != 0 && named != own {
			return 0
		}
		own = max(own, named)
	}
	return own
}
