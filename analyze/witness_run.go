package analyze

import (
	"cmp"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// How the troubles repeating, waiting and refusing begin and end. Each is a run of bad commands.

const (
	// quickAnswer is the longest that a peer takes which is not busy, beside the way there and back.
	quickAnswer = 100 * time.Millisecond
	// A run of repeats ends after goodAfterRepeats commands without one, and a run of slow answers after goodAfterSlow quick ones.
	goodAfterRepeats = 100
	goodAfterSlow    = 5
	// closeCommands is how many commands may lie between two repeats of a path that loses a tenth or so.
	closeCommands = 12
	// longestPause ends either, on a gateway with few commands.
	longestPause = 3 * time.Minute
)

// answeredLate tells a lost packet, after which the next copy is answered at once, from a peer that takes its time.
func (w *witness) answeredLate(g *gatewayWatch, a *agentWatch, t *correlate.Transaction) {
	if t.Provisional || t.Accounted() || len(t.Attempts) > 1 || t.Answer.Timing != correlate.Exact {
		return
	}
	if w.isSlow(t) {
		if t.FromGateway {
			run := w.addToRun(waiting, g, a, t.First)
			run.longest = max(run.longest, t.Answer.Time.Sub(t.First.Time))
		}
	} else if t.Retransmissions > 0 {
		w.addRepeat(g, a, t.First)
	}
}

func (w *witness) isSlow(t *correlate.Transaction) bool {
	attempt := t.Served()
	afterLastCopy := t.Answer.Time.Sub(attempt.Last)
	return t.Answer.Time.Sub(attempt.First.Time) > w.duration(slowMedian) && afterLastCopy > 2*quickAnswer
}

func (w *witness) addRepeat(g *gatewayWatch, a *agentWatch, at correlate.Mark) {
	if !g.isCutOff() && g.open(waiting) == nil { // while it waits, a copy may just have been sent shortly before the slow answer
		w.addToRun(repeating, g, a, at)
	}
}

func (w *witness) addToRun(kind troubleKind, g *gatewayWatch, a *agentWatch, at correlate.Mark) *trouble {
	const mostEarly = 32
	t := g.open(kind)
	if t != nil && kind <= waiting && at.Time.Sub(max(t.latest.Time, t.watchedFrom)) > longestPause {
		t.finish(recovery{at: t.latest})
	}
	if t == nil || t.over {
		t = w.addTrouble(kind, g, a, at)
		t.before = g.commands - 1
	}
	if kind == repeating && t.count > 0 && g.commands-t.atLatest <= closeCommands {
		t.dense = dense{cmp.Or(t.dense.first, t.latest), at, max(t.dense.count, 1) + 1}
	}
	t.count, t.atLatest, t.goodInARow = t.count+1, g.commands, 0
	if at.Time >= t.latest.Time {
		t.latest = at
	}
	if len(t.early) < mostEarly {
		t.early = append(t.early, at)
	}
	if t.count > 1 {
		w.countSpared(t)
	}
	return t
}

// runGoesOn takes any answered command while a run is open. A bad one is added after this.
func (w *witness) runGoesOn(open *trouble, t *correlate.Transaction) {
	switch {
	case open.kind == repeating:
		if open.goodInARow++; open.goodInARow > goodAfterRepeats {
			open.finish(recovery{at: open.latest})
		}
	case open.kind == waiting && t.FromGateway:
		if open.goodInARow++; open.goodInARow > goodAfterSlow {
			open.finish(recovery{at: open.latest})
		}
	case open.kind == refusing && t.Verb == decode.CRCX && t.Succeeded():
		open.finish(recovery{at: t.Answer})
	}
}

// refused takes a CRCX that got an error.
func (w *witness) refused(g *gatewayWatch, a *agentWatch, t *correlate.Transaction) {
	outOfService := t.Endpoint != nil && t.Endpoint.Service == correlate.OutOfService
	if mayPass(t) || isRoutine(t) || isRefusedFax(t) || outOfService {
		return
	}
	open := w.addToRun(refusing, g, a, t.First)
	if open.count == 1 {
		open.firstHit, open.lastSign = t.Endpoint, g.connected
	}
	open.code = t.Code
	open.manyHit = open.manyHit || t.Endpoint == nil || t.Endpoint != open.firstHit
}
