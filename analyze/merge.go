package analyze

import (
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// merging is the state that decides which finding an occurrence joins, and what
// absorbs it. Only the rules' reports change it, so it follows packet time.
type merging struct {
	active    []*group                        // all that may grow, and some that no longer may
	byGateway map[*correlate.Gateway][]*group // those that could grow when the gateway last had an occurrence
	byCall    map[*correlate.Call][]*occurrence
	swept     correlate.Time
}

const (
	mostActive    = 200_000 // findings; past that the oldest are closed
	sweepInterval = time.Minute
	// callAftermath is how long a rule may still report on a call that is over.
	callAftermath = 5 * time.Minute
)

func (r *Runner) window() time.Duration { return time.Duration(r.config.value(mergeWindow.threshold)) }

// distance returns how far t lies from now. After a jump of the clock it may lie ahead.
func (r *Runner) distance(t correlate.Time) time.Duration { return r.correlator.Now().Sub(t).Abs() }

// mayGrow reports whether a new occurrence would still extend the group.
func (r *Runner) mayGrow(g *group) bool {
	if g.abandoned {
		return false
	}
	return r.distance(g.lastActive) <= r.window() || g.lasts()
}

// activate starts a group's merge window again, even if it had run out.
func (r *Runner) activate(g *group) {
	g.lastActive = r.correlator.Now()
	if !g.active && !g.abandoned {
		g.active, r.active = true, append(r.active, g)
	}
}

// add takes an occurrence when it is first reported.
func (r *Runner) add(oc *occurrence) {
	r.sweep()
	if oc.start == 0 {
		oc.start = r.correlator.Now()
	}
	oc.end = max(oc.end, oc.start)
	oc.withdrawn = oc.analyzer.timed && oc.isUntimed()
	oc.lasts = oc.lasts && !oc.withdrawn
	if !r.continues(oc) {
		r.witness.occurred(oc)
		oc.group = r.groupFor(oc)
		oc.group.append(oc)
	}
	if oc.call != nil {
		const mostInCall = 64
		if list := r.byCall[oc.call]; len(list) < mostInCall {
			r.byCall[oc.call] = append(list, oc)
		}
	}
	r.absorb(oc)
}

func (r *Runner) groupFor(oc *occurrence) *group {
	fits := func(g *group) bool { return g.analyzer == oc.analyzer && g.code == oc.code }
	for _, other := range r.byCall[oc.call] { // a fault between two legs is one finding
		if fits(other.group) && r.mayGrow(other.group) {
			return other.group
		}
	}
	list := slices.DeleteFunc(r.byGateway[oc.gateway], func(g *group) bool { return !r.mayGrow(g) })
	at := slices.IndexFunc(list, func(g *group) bool { return fits(g) && r.witness.shareOrigin(oc, g) })
	if at < 0 {
		at = len(list)
		list = append(list, &group{analyzer: oc.analyzer, gateway: oc.gateway, code: oc.code})
		r.changed(list[at])
	}
	r.byGateway[oc.gateway] = list
	return list[at]
}

// absorb lets an occurrence take in those that it explains, and be taken in by one that explains it.
func (r *Runner) absorb(oc *occurrence) {
	const mostCompared = 256
	for _, other := range r.byCall[oc.call] {
		r.absorbIf(slices.Contains(oc.analyzer.explainsInCall, other.analyzer.name), oc, other)
		r.absorbIf(slices.Contains(other.analyzer.explainsInCall, oc.analyzer.name), other, oc)
	}
	for _, g := range r.byGateway[oc.gateway] {
		explains := oc.analyzer.absorbs(g.analyzer, g.code)
		explained := g.analyzer.absorbs(oc.analyzer, oc.code)
		if !explains && !explained {
			continue
		}
		others := g.occurrences
		if !explains {
			others = others[max(0, len(others)-mostCompared):]
		}
		for _, other := range others {
			r.absorbIf(explains && r.coincide(oc, other), oc, other)
			r.absorbIf(explained && r.coincide(other, oc), other, oc)
		}
	}
}

func (a *analyzer) absorbs(other *analyzer, code int16) bool {
	return slices.Contains(a.explains, other.name) && (a.explainsCodes == nil || slices.Contains(a.explainsCodes, code))
}

// coincide allows for the aftermath: a disconnected endpoint, for one, speaks
// up a minute or more after its agent fell silent.
func (r *Runner) coincide(story, part *occurrence) bool {
	const lead = 5 * time.Second
	endedBefore := !part.lasts && part.end < story.start.Add(-lead)
	beganAfter := !story.lasts && part.start > story.end.Add(r.window()/2)
	return !endedBefore && !beganAfter
}

func (r *Runner) absorbIf(belongs bool, story, part *occurrence) {
	// An occurrence that was rated down to info is too doubtful to explain a fault.
	ratedDown := story.severity == Info && story.analyzer.severity != Info
	// The agent that a gateway has moved to may fall silent in its turn.
	laterOutage := story.recovered != 0 && part.blame.Kind == AgentSilent && part.start >= story.recovered
	if !belongs || story.withdrawn || ratedDown || laterOutage || !part.stands() {
		return
	}
	r.changed(part.group)
	part.absorbedBy = story
	if slices.Contains(story.absorbed, part.group) {
		return
	}
	const mostRevocable = 256
	if len(story.absorbed) < mostRevocable {
		story.absorbed = append(story.absorbed, part.group)
	} else { // an outage of months must not hold on to all that it absorbs
		part.absorbedBy = neverWithdrawn
	}
}

// neverWithdrawn absorbs an occurrence for good.
var neverWithdrawn = new(occurrence)

// sweep forgets what no report can reach any more. It runs when an occurrence is
// added: memory grows at no other time, and an interruption would drop a timer.
func (r *Runner) sweep() {
	if r.distance(r.swept) < sweepInterval && len(r.active) < 2*mostActive {
		return
	}
	r.swept = r.correlator.Now()
	r.active = slices.DeleteFunc(r.active, func(g *group) bool {
		g.active = r.mayGrow(g)
		return !g.active
	})
	surplus := max(0, len(r.active)-mostActive)
	for _, g := range r.active[:surplus] {
		g.active, g.abandoned = false, true
	}
	r.active = slices.Delete(r.active, 0, surplus)
	maps.DeleteFunc(r.byGateway, func(_ *correlate.Gateway, list []*group) bool { return !slices.ContainsFunc(list, r.mayResume) })
	maps.DeleteFunc(r.byCall, r.isLongOver)
}

// mayResume reports whether a group may grow, now or after a late change to one of its occurrences.
func (r *Runner) mayResume(g *group) bool {
	evicted := g.gateway != nil && g.gateway.Forgotten()
	if evicted || g.abandoned {
		return g.active
	}
	return g.active || r.distance(g.lastActive) <= longMemory
}

// isLongOver reports whether a call can get no further occurrence. While it is
// up it can, long after its earlier findings have closed.
func (r *Runner) isLongOver(call *correlate.Call, list []*occurrence) bool {
	mergedAway := call.Legs[0].Call != call
	if call.End == 0 && !mergedAway {
		return false
	}
	return r.distance(max(call.End, list[len(list)-1].end)) > max(r.window(), callAftermath)
}
