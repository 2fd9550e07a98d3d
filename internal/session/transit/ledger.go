// Package transit follows MGCP datagrams from one capture point to the next, and counts those that do not arrive.
//
// A Ledger runs on the Correlator's goroutine, and takes its word for which transaction a message belongs to.
// It draws its conclusions late, since only later traffic shows which points see a path, and in which order.
package transit

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// pointSet has a bit for each point, counted from 0. Those beyond mostPoints are not followed.
type pointSet uint32

const mostPoints = 32

func only(point int) pointSet         { return 1 << point }
func (s pointSet) isOne() bool        { return s&(s-1) == 0 }
func (s pointSet) has(point int) bool { return s&only(point) != 0 }

// Ledger follows the datagrams of one analysis.
type Ledger struct {
	points []model.Point
	spells [mostPoints][]spell

	open      map[int64]*exchange // by the ID of its transaction
	queue     []*exchange         // the same, roughly in order of their latest sightings
	lastFrame correlate.Mark

	gateways map[int64]*gateway
	order    []*gateway
	agents   map[netip.Addr]pointSet // that have seen each
}

// spell is a time in which a point captured.
type spell struct{ from, to correlate.Time }

const stillCapturing = correlate.Time(math.MaxInt64)

// New returns a Ledger for some points.
func New(points []model.Point) *Ledger {
	return &Ledger{
		points: points[:min(len(points), mostPoints)],
		open:   map[int64]*exchange{}, gateways: map[int64]*gateway{}, agents: map[netip.Addr]pointSet{},
	}
}

// Begin says that a point captures from a time on, unless it does already.
func (l *Ledger) Begin(point uint8, at correlate.Time) {
	if int(point) < len(l.points) && !l.IsCapturing(point) {
		l.spells[point] = append(l.spells[point], spell{at, stillCapturing})
	}
}

// End says that a point has stopped.
func (l *Ledger) End(point uint8, at correlate.Time) {
	if int(point) < len(l.points) && len(l.spells[point]) > 0 {
		l.spells[point][len(l.spells[point])-1].to = at
	}
}

// IsCapturing reports whether a point has begun, and not stopped.
func (l *Ledger) IsCapturing(point uint8) bool {
	return l.capturing(stillCapturing, stillCapturing).has(int(point))
}

// SeesAlone reports whether a point has seen traffic that none of those which are still capturing sees.
func (l *Ledger) SeesAlone(point uint8) bool {
	others := l.capturing(stillCapturing, stillCapturing) &^ only(int(point))
	return slices.ContainsFunc(l.order, func(g *gateway) bool {
		return slices.ContainsFunc(g.paths, func(p *path) bool {
			return p.points().has(int(point)) && (l.pointsOn(p)&others == 0 || l.isHalf(int(point)))
		})
	})
}

// pointsOn adds to those that have seen a path the ones that see both its gateway and its agent. A gateway
// that is cut off tries its backup agent, and the point beside the agents never sees those two talk.
func (l *Ledger) pointsOn(p *path) pointSet {
	return p.points() | p.gateway.points&l.agents[p.agent]
}

// capturing returns the points that captured all through a period.
func (l *Ledger) capturing(from, to correlate.Time) (set pointSet) {
	for point := range l.points {
		for _, s := range l.spells[point] {
			if s.from <= from && s.to >= to {
				set |= only(point)
			}
		}
	}
	return set
}

// Handle takes each event of the Correlator, which must not be brief.
func (l *Ledger) Handle(ev *correlate.Event) {
	switch {
	case ev.Kind == correlate.MessageSeen && ev.Transaction != nil:
		l.add(ev.Transaction, ev.Origin, ev.Message)
	case ev.Kind == correlate.Interrupted && ev.Count > 0: // the kernel has dropped what seems lost
		clear(l.open)
		l.queue = nil
	case ev.Kind == correlate.InputEnded:
		l.closeIdle(stillCapturing)
	}
}

func (l *Ledger) add(t *correlate.Transaction, origin *correlate.Origin, m *decode.Message) {
	if int(origin.Point) >= len(l.points) || origin.Timing == correlate.Untimed {
		return
	}
	l.closeIdle(origin.Time)
	x := l.open[t.ID]
	if x == nil {
		x = &exchange{id: t.ID, queuedAt: origin.Time}
		l.open[t.ID], l.queue = x, append(l.queue, x)
	}
	s := sighting{
		Mark: origin.Mark, point: int(origin.Point), code: m.Code, isCommand: m.Kind == decode.Command, logged: origin.Logged,
		piggybacked: origin.Input == l.lastFrame.Input && origin.Frame == l.lastFrame.Frame,
	}
	if origin.HasIPID {
		s.ipID = origin.IPID
	}
	s.toGateway = (s.isCommand || m.IsAck()) != t.FromGateway
	agent := origin.Dst.Addr()
	if s.toGateway {
		agent = origin.Src.Addr()
	}
	s.path = l.pathOf(t.Gateway, agent)
	s.way().points |= only(s.point)
	s.path.gateway.points |= only(s.point)
	l.agents[agent] |= only(s.point)
	l.lastFrame, x.latest = origin.Mark, origin.Time
	x.add(s)
}

// closeIdle books the exchanges to which no further copy or sighting will come.
func (l *Ledger) closeIdle(now correlate.Time) {
	const idle = 10 * time.Second
	for len(l.queue) > 0 && l.queue[0].queuedAt.Add(idle) <= now {
		x := l.queue[0]
		l.queue[0], l.queue = nil, l.queue[1:]
		if x.latest.Add(idle) > now {
			x.queuedAt, l.queue = x.latest, append(l.queue, x)
		} else {
			delete(l.open, x.id)
			l.book(x)
		}
	}
}

func (l *Ledger) pathOf(of *correlate.Gateway, agent netip.Addr) *path {
	g := l.gateways[of.ID]
	if g == nil {
		g = &gateway{leanings: map[pair]*leaning{}}
		l.gateways[of.ID], l.order = g, append(l.order, g)
	}
	for _, p := range g.paths {
		if p.agent == agent {
			return p
		}
	}
	g.paths = append(g.paths, &path{gateway: g, agent: agent})
	return g.paths[len(g.paths)-1]
}
