package analyze

import (
	"cmp"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// Which trouble a finding or a harmed call follows from.

// signsOf lists the rules that report each kind of trouble directly, the usual one first.
var signsOf = [troubleKinds][]string{
	orphaned:  {"call-agent-unreachable", "failover", "failover-failed", "failover-not-attempted", "failover-order"},
	unreached: {"gateway-unreachable", "gateway-silent"},
	repeating: {"retransmissions", "response-ignored", "transaction-unanswered"},
	waiting:   {"slow-response", "retransmissions"},
	refusing:  {"command-failed"},
	restarted: {"gateway-lost-state"},
	forcedOut: {"endpoint-out-of-service", "call-dropped"},
}

// afterSilence lists the rules that take their time over a silent peer, and so may begin well before it or end well after.
var afterSilence = append([]string{"response-ignored", "restart-storm"}, outageParts...)

// isAboutData reports whether a rule finds fault with a fax or modem call.
func (a *analyzer) isAboutData() bool { return a.family == faxFamily || a.aboutData }

// closeness is how well a trouble explains an occurrence.
type closeness uint8

const (
	unrelated   closeness = iota
	duringRun             // the gateway was losing packets, or waiting for its agent
	onTheCall             // another gateway of its call was cut off
	afterCutOff           // its own gateway was
	itsSign               // the rule reports that very trouble
)

func (t *trouble) hasSign(oc *occurrence) bool {
	switch t.kind {
	case faxFailing:
		return oc.analyzer.isAboutData()
	case refusing:
		if oc.code != t.code {
			return false
		}
	case orphaned:
		if oc.blame.Kind == AgentSilent && oc.blame.Culprit != agent(t.agent.addr).culprit() {
			return false
		}
	}
	ignoredHere := t.ignored > 0 && oc.analyzer.name == "response-ignored"
	return ignoredHere || slices.Contains(signsOf[t.kind], oc.analyzer.name)
}

func (t *trouble) explains(oc *occurrence) closeness {
	own := t.gateway.gateway == oc.gateway
	overlaps := t.spans(oc.start, oc.end, 0)
	switch {
	case own && !t.covers(oc.endpoints...):
		return unrelated
	case overlaps && t.hasSign(oc) && (own || t.kind == faxFailing):
		return itsSign
	case t.kind == repeating || t.kind == waiting:
		if t.spans(oc.start, oc.start, lead) {
			return duringRun
		}
	case !t.kind.cutsOff():
	case !own:
		if t.scope == "" && t.spans(oc.start, oc.start, aftermath) {
			return onTheCall
		}
	case oc.outage != nil && oc.outage.lastSign.IsSet():
		if t.leftStalled(oc.outage) {
			return afterCutOff
		}
	case t.spans(oc.start, oc.start, aftermath), overlaps && slices.Contains(afterSilence, oc.analyzer.name):
		return afterCutOff
	case oc.call != nil && oc.start > t.first.Time && oc.call.Start < t.first.Time: // the call lived through it
		return onTheCall
	}
	return unrelated
}

// leftStalled reports whether a line waits because of the trouble: it stalled in it, or had no request since.
func (t *trouble) leftStalled(stall *trouble) bool {
	at := stall.first.Time
	if t.spans(at, at, lead) {
		return true
	}
	agentKnowsNothing := t.kind == orphaned || t.recovery.how == registered
	noRequestSince := stall.unasked || stall.lastSign.Time <= t.first.Time
	return at > t.first.Time && agentKnowsNothing && noRequestSince
}

// troubleOf returns the trouble that best explains an occurrence, among those that pass a test.
func (w *witness) troubleOf(oc *occurrence, among func(*trouble) bool) (best *trouble, how closeness) {
	try := func(gateway *correlate.Gateway) {
		for _, t := range w.watchOrNone(gateway).recent() {
			if !among(t) {
				continue
			}
			fit := t.explains(oc)
			nearer := fit == how && fit != unrelated && oc.start.Sub(t.first.Time).Abs() < oc.start.Sub(best.first.Time).Abs()
			if fit > how || nearer {
				best, how = t, fit
			}
		}
	}
	try(oc.gateway)
	call := oc.call
	if oc.outage != nil && len(oc.outage.legs) > 0 {
		call = oc.outage.legs[0].Call
	}
	if call != nil {
		for _, leg := range call.Legs {
			if leg.Endpoint.Gateway != oc.gateway {
				try(leg.Endpoint.Gateway)
			}
		}
	}
	return best, how
}

// origin is the part of a finding's key that keeps two causes from sharing one.
type origin struct {
	cutOff bool
	agent  *agentWatch // the one that fell silent
	span   string
}

// originOf knows only the troubles that are plain as they happen. For the others, the rules differ anyway.
func (w *witness) originOf(oc *occurrence) origin {
	t, how := w.troubleOf(oc, func(t *trouble) bool { return t.kind.cutsOff() && t.kind != restarted && (t.shown || t.idle) })
	switch {
	case how < afterCutOff:
		return origin{}
	case t.kind == orphaned:
		return origin{cutOff: true, agent: t.agent}
	}
	return origin{cutOff: true, span: t.scope}
}

// shareOrigin reports whether an occurrence may extend a finding. Both are judged now, by the same facts.
func (w *witness) shareOrigin(oc *occurrence, g *group) bool {
	latest := g.occurrences[len(g.occurrences)-1]
	aboutTheAgent := oc.analyzer.isSignOf(orphaned) && oc.blame.Kind == AgentSilent
	if aboutTheAgent {
		return oc.blame == latest.blame
	}
	if oc.gateway == nil || oc.analyzer.isSignOf(unreached) || slices.Contains(afterSilence, oc.analyzer.name) {
		return true
	}
	now, before := w.originOf(oc), w.originOf(latest)
	// A fault may show a little before its trouble does, or after.
	atTheEdge := now.cutOff != before.cutOff && oc.outage == nil && oc.start.Sub(latest.end) < aftermath
	return now == before || atTheEdge
}

func (a *analyzer) isSignOf(kind troubleKind) bool { return slices.Contains(signsOf[kind], a.name) }

func (d *diagnosis) isExplained(t *trouble) bool { return d.owner[t] != nil }

// joinConsequences gives each finding that has no draft to the one that explains most of its occurrences.
func (d *diagnosis) joinConsequences() {
	var recoveries map[int64]*draft
	for _, s := range d.standing {
		switch {
		case s.owner != nil:
		case s.gateway != nil:
			d.join(s, d.draftOf)
		case s.lead.severity > Info: // many gateways restart at once
			if recoveries == nil {
				recoveries = d.recoveries()
			}
			d.join(s, func(oc *occurrence) *draft {
				if len(oc.evidence) == 0 { // a finding keeps only so much for a later run
					return nil
				}
				return recoveries[oc.evidence[len(oc.evidence)/2].Transaction]
			})
		}
	}
}

func (d *diagnosis) join(s *symptom, draftOf func(*occurrence) *draft) {
	const mostAsked = 32
	var best *draft
	votes := map[*draft]int{}
	for i := 0; i < len(s.standing); i += 1 + len(s.standing)/mostAsked {
		if dr := draftOf(s.standing[i]); dr != nil {
			if votes[dr]++; votes[dr] > votes[best] {
				best = dr
			}
		}
	}
	if best != nil {
		d.take(best, s)
	}
}

func (d *diagnosis) draftOf(oc *occurrence) *draft {
	if dr := d.owner[oc.outage]; dr != nil {
		return dr
	}
	t, how := d.troubleOf(oc, d.isExplained)
	if how < afterCutOff {
		t = cmp.Or(d.lineTroubleOf(oc), t)
	}
	return cmp.Or(d.owner[t], d.stallingAgentOf(oc), d.brokenBackhaulOf(oc))
}

// lineTroubleOf returns an explained trouble of one of an occurrence's own endpoints, or of its call's, at that time.
func (d *diagnosis) lineTroubleOf(oc *occurrence) *trouble {
	var lines []lineKey
	for _, name := range sample(oc.endpoints) {
		lines = append(lines, lineKey{d.gateways[oc.gateway], name})
	}
	for i := 0; oc.call != nil && i < len(oc.call.Legs); i++ {
		e := oc.call.Legs[i].Endpoint
		lines = append(lines, lineKey{d.gateways[e.Gateway], e.Name})
	}
	for _, line := range lines {
		all := d.singles[line]
		for _, t := range all[max(0, len(all)-mostSampled):] {
			if d.isExplained(t) && t.spans(oc.start, oc.start, lead) && oc.outage == nil {
				return t
			}
		}
	}
	return nil
}

// stallingAgentOf finds the draft of an agent that also left a fax waiting. In loop mode no stall shows that.
func (d *diagnosis) stallingAgentOf(oc *occurrence) *draft {
	if oc.blame.Kind != T38SwitchMissing {
		return nil
	}
	for _, dr := range d.stalling {
		if dr.culprit.name == oc.blame.Culprit && oc.start.Sub(lastOf(dr.troubles).Time) < longestPause &&
			dr.troubles[0].first.Time.Sub(oc.start) < longestPause {
			return dr
		}
	}
	return nil
}

// brokenBackhaulOf finds the draft of a backhaul that was down. Once it is back, the calls that it had stranded are cleared.
func (d *diagnosis) brokenBackhaulOf(oc *occurrence) *draft {
	if oc.analyzer != isdnCallFailed {
		return nil
	}
	for _, t := range d.watchOrNone(oc.gateway).recent() {
		if t.occurrence != nil && t.occurrence.analyzer == backhaulDown && d.isExplained(t) && t.spans(oc.start, oc.end, aftermath) {
			return d.owner[t]
		}
	}
	return nil
}

// recoveries finds drafts by the transactions that ended their troubles.
func (d *diagnosis) recoveries() map[int64]*draft {
	found := map[int64]*draft{}
	for _, dr := range d.drafts {
		for _, t := range dr.troubles {
			found[t.recovery.at.Transaction] = dr
		}
	}
	delete(found, 0)
	return found
}
