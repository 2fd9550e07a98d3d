package pipeline

import (
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/input/align"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/transit"
)

// Captures that are started and stopped by hand never cover the same time. Once a point has stopped, the
// hosts that it alone saw would seem to fall silent, while the other points move the clock on. So the clock
// stands still until the input ends too, or else for longestStandstill, after which the capture counts as interrupted.
const longestStandstill = 20 * time.Second

// pointWatch is what an analysis of several aligned points needs. It is nil for any other.
type pointWatch struct {
	ledger    *transit.Ledger
	streams   map[[2]netip.AddrPort]*followedStream
	stoppedAt correlate.Time // 0 while the clock runs
	stopped   uint8
}

func newPointWatch(plan *align.Plan) *pointWatch {
	if plan == nil || len(plan.Points) < 2 || !model.AreAligned(plan.Points) {
		return nil
	}
	return &pointWatch{ledger: transit.New(plan.Points), streams: map[[2]netip.AddrPort]*followedStream{}}
}

// advance moves the correlator's time on.
func (e *engine) advance(now correlate.Time) {
	if w := e.points; w != nil && w.stoppedAt != 0 {
		if now.Sub(w.stoppedAt) < longestStandstill {
			return
		}
		e.resumeClock(now)
	}
	e.correlator.Advance(now)
}

func (e *engine) resumeClock(now correlate.Time) {
	e.points.stoppedAt = 0
	e.correlator.Interrupt(0, "")
	e.correlator.Advance(now)
	e.correlator.Interrupt(0, "")
}

func (e *engine) addPointNews(d *capture.Datagram) {
	w, at, now := e.points, correlate.Time(d.Time), correlate.Time(d.Clock)
	switch {
	case w == nil:
		return
	case d.Kind == capture.PointBegins:
		if w.ledger.Begin(d.Point, at); w.stoppedAt != 0 && w.stopped == d.Point {
			e.resumeClock(now)
		}
		return
	case d.Kind == capture.PointEnds: // one that only pauses may be behind a dead link, and still capture
		w.ledger.End(d.Point, at)
	}
	if w.stoppedAt == 0 && w.ledger.SeesAlone(d.Point) {
		w.stoppedAt, w.stopped = now, d.Point
	}
}

// withoutChangedIDs keeps the ids that a firewall has given packets from passing for those of other packets.
func withoutChangedIDs(plan *align.Plan, parse parser[arrival]) parser[arrival] {
	if plan == nil || len(plan.ChangesIDs) == 0 {
		return parse
	}
	return func(a *arrival, d *capture.Datagram, text string, cut bool) {
		parse(a, d, text, cut)
		a.origin.HasIPID = a.origin.HasIPID && !plan.ChangesIDs[int(d.Point)+1]
	}
}

// describePoints records the points, and what was lost between them.
func (e *engine) describePoints() {
	if e.Plan == nil {
		return
	}
	e.overview.Points = e.Plan.Points
	if e.points != nil {
		losses, vanished := e.points.ledger.Results()
		if e.overview.Losses = losses; e.recorder != nil {
			e.recorder.AddVanished(vanished)
		}
	}
	if e.recorder != nil {
		e.recorder.AddPoints(e.overview.Points, e.overview.Losses)
	}
}
