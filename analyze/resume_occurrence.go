package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// How a rule gets back the occurrences that lasted when an earlier run stopped. They outlive interruptions.

// resumption is what only a resumed occurrence has.
type resumption struct {
	legs    []*correlate.Connection // those of its connections whose calls were still up
	adopted bool                    // a rule watches for its end
	// watched says that resumeUntil does, and sequel is then the same fault as its rule has found it anew.
	watched bool
	sequel  *occurrence
}

// adopt offers a rule its resumed occurrences that still last. take reports whether the rule will see the end of one.
func (p *pass) adopt(take func(oc *occurrence) bool) {
	for _, oc := range p.runner.resumed[p.analyzer] {
		if oc.lasts && oc.gateway != nil && take(oc) {
			oc.resumed.adopted = true
		}
	}
}

// adoptWaits is adopt, for occurrences that end when their endpoint leaves lockstep.
func (p *pass) adoptWaits(open map[*correlate.Endpoint]*occurrence) {
	p.adopt(func(oc *occurrence) bool {
		e := oc.gateway.Find(localName(oc.firstEndpoint()))
		if e == nil || open[e] != nil {
			return false
		}
		open[e] = oc
		p.ResumeWait(e, oc.start)
		return true
	})
}

// resumeUntil is adopt, for a rule whose own state cannot be restored. An occurrence ends with the first answered command
// of its gateway that ends accepts. If the rule finds the fault anew, that is part of the same occurrence, and ends it instead.
func (p *pass) resumeUntil(ends func(oc *occurrence, t *correlate.Transaction) bool) {
	open := map[*correlate.Gateway][]*occurrence{}
	p.adopt(func(oc *occurrence) bool {
		oc.resumed.watched, open[oc.gateway] = true, append(open[oc.gateway], oc)
		return true
	})
	if len(open) == 0 {
		return
	}
	p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
		t := ev.Transaction
		for _, oc := range open[t.Gateway] {
			if !oc.lasts || oc.hasSequel() || !ends(oc, t) {
				continue
			}
			if t.FromGateway && oc.analyzer.isSignOf(unreached) { // it may still be deaf
				p.runner.witness.unlessRepeated(t, func() { oc.finishResumed(t) })
			} else {
				oc.finishResumed(t)
			}
		}
	})
}

// resumeUntilPRI is resumeUntil, for an end that a gateway's backhaul shows.
func (p *pass) resumeUntilPRI(ends func(oc *occurrence, ev *correlate.Event) bool) {
	open := map[*correlate.Gateway][]*occurrence{}
	p.adopt(func(oc *occurrence) bool {
		oc.resumed.watched, open[oc.gateway] = true, append(open[oc.gateway], oc)
		return true
	})
	p.on(correlate.BackhaulSeen, func(ev *correlate.Event) {
		for _, oc := range open[ev.Gateway] {
			if oc.lasts && !oc.hasSequel() && ends(oc, ev) {
				oc.finishResumed(nil)
			}
		}
	})
}

// hasAgentAgain is the end of a gateway's search for an agent.
func hasAgentAgain(oc *occurrence, t *correlate.Transaction) bool {
	if t.FromGateway {
		return isService(t) || t.Redirected() || !isRefusedRestart(t) && agentOf(t).culprit() == oc.blame.Culprit
	}
	return isService(t) && oc.runner.witness.watchOf(t.Gateway).open(orphaned) == nil
}

func (oc *occurrence) firstEndpoint() string {
	if len(oc.endpoints) == 0 {
		return ""
	}
	return oc.endpoints[0]
}

// liveLegs returns those connections of a resumed occurrence that have not ended.
func (oc *occurrence) liveLegs() []*correlate.Connection {
	return filter(oc.resumed.legs, func(leg *correlate.Connection) bool { return leg.Cause == correlate.NotEnded })
}

// mayStillDiffer reports whether a resumed occurrence's two ends are on different codecs. That is all that is known of their descriptions.
func (oc *occurrence) mayStillDiffer(leg *correlate.Connection) bool {
	far := leg.Remote.Codec
	if leg.Peer != nil {
		far = leg.Peer.Codec()
	}
	return oc.resumed != nil && leg.Codec() != far
}

func (oc *occurrence) hasSequel() bool { return oc.resumed.sequel != nil && oc.resumed.sequel.lasts }

func (oc *occurrence) finishResumed(by *correlate.Transaction) {
	oc.finishf(by, "It was over after %s.", words.Span(oc.age()))
}

// age is never negative, though the clock of a later run may be behind.
func (oc *occurrence) age() time.Duration { return max(oc.runner.correlator.Now().Sub(oc.start), 0) }

// continues makes a new occurrence the sequel of the resumed one that it repeats, if there is one.
func (r *Runner) continues(added *occurrence) bool {
	if !added.lasts || len(r.resumed[added.analyzer]) == 0 {
		return false
	}
	isSame := func(oc *occurrence) bool {
		sameLines := oc.analyzer.leavesDown == "" || oc.firstEndpoint() == added.firstEndpoint()
		return oc.resumed != nil && oc.resumed.watched && oc.lasts && oc.analyzer == added.analyzer && sameLines
	}
	for _, g := range r.byGateway[added.gateway] {
		if at := slices.IndexFunc(g.occurrences, isSame); at >= 0 {
			earlier := g.occurrences[at]
			added.group, added.absorbedBy, added.sequelOf, earlier.resumed.sequel = g, earlier, earlier, added
			g.append(added)
			return true
		}
	}
	return false
}

// endUnadopted ends what no rule will: the rule is disabled now, or the call is gone.
func (s *restorer) endUnadopted() {
	for _, g := range s.groups {
		for _, oc := range g.occurrences {
			switch {
			case !oc.lasts || oc.resumed.adopted:
			case oc.tellsOf > 0: // it was only taken to last, since its finding was open
				oc.lasts = false
			default:
				oc.cutShort("The fault was not over when the capture was interrupted.")
			}
		}
	}
}
