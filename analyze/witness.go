package analyze

import (
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// witness collects the facts that causes reason from: who fell silent when and to
// whom, who was spared, who recovered, and which calls suffered. Findings alone do
// not tell that. Unlike a rule's, its state outlives an interruption of the capture.
type witness struct {
	*pass
	roster
	settling

	// The facts that are not settled yet, each list in order of arrival.
	troubles  []*trouble
	symptoms  []*group
	harms     []*harm
	heritages []*heritage

	resumedCalls map[*correlate.Call]bool
}

func newWitness(r *Runner) *witness {
	return &witness{
		pass:     &pass{Correlator: r.correlator, runner: r},
		settling: settling{counted: map[int64]*correlate.Connection{}, countedOnPRI: map[int64]correlate.Time{}},
		roster: roster{
			gateways: map[*correlate.Gateway]*gatewayWatch{}, sites: map[culprit]*siteWatch{}, agents: map[netip.Addr]*agentWatch{},
		},
	}
}

// subscribe comes before the rules', so that a trouble is known when a rule reports it.
func (w *witness) subscribe() {
	w.on(correlate.CommandAnswered, w.answered)
	w.on(correlate.AnsweredAgain, w.answeredAgain)
	w.on(correlate.CommandRepeated, w.repeated)
	w.on(correlate.SilenceGrew, func(ev *correlate.Event) { w.silenceGrew(ev.Silence, ev.Transaction) })
	w.on(correlate.CommandSent, w.restartSent, decode.RSIP)
	w.on(correlate.GatewayParted, func(ev *correlate.Event) {
		if t := ev.Transaction; t != nil {
			w.forcedOut(t, t.Command())
		}
	})
	w.on(correlate.ConnectionEnded, w.legEnded)
	w.on(correlate.CallAttempted, w.attempted)
}

func (w *witness) addTrouble(kind troubleKind, g *gatewayWatch, a *agentWatch, first correlate.Mark) *trouble {
	return w.enter(&trouble{kind: kind, gateway: g, agent: a, first: first, latest: first})
}

func (w *witness) enter(t *trouble) *trouble {
	g := t.gateway
	w.troubles = append(w.troubles, t)
	if !t.single {
		g.troubles = append(g.troubles, t)
	}
	if t.kind < lineDown {
		g.current[t.kind], g.troubled = t, true
	}
	return t
}

func (w *witness) ends(path *correlate.Path) (*gatewayWatch, *agentWatch) {
	g := w.watchOf(path.Gateway)
	return g, w.agentAt(g, path.Agent())
}

// heard takes a message between a gateway and an agent as a sign of life.
func heard(g *gatewayWatch, a *agentWatch, fromGateway bool, at correlate.Mark) {
	if !fromGateway {
		a.life.heard(at)
		return
	}
	g.life.heard(at)
	g.site.life.heard(at)
	a.hearing.heard(at)
}

func (w *witness) answered(ev *correlate.Event) {
	w.maySettle()
	t := ev.Transaction
	attempt := t.Served()
	g, a := w.ends(attempt.Path)
	heard(g, a, t.FromGateway, attempt.First)
	heard(g, a, !t.FromGateway, t.Answer)
	g.commands++
	if !t.FromGateway {
		g.reached = t.Answer.Time
		g.site.answering.heard(t.Answer)
	}
	if g.troubled {
		w.mayRecover(g, a, t)
	}
	if t.Answer.Time.Sub(attempt.First.Time) > quickAnswer || t.Retransmissions > 0 {
		w.answeredLate(g, a, t)
	}
	if t.Verb == decode.CRCX && t.Succeeded() {
		g.connected = t.First
	} else if t.Verb == decode.CRCX {
		w.refused(g, a, t)
	}
	if !isService(t) {
		if g.parts != nil && t.Verb == decode.AUEP && showsService(ev) {
			w.afterAudit(ev, func() { g.parts.audited(t) })
		}
		if g.agent == nil && t.Succeeded() {
			g.serveBy(a)
		}
		return
	}
	g.served = t.Answer
	g.serveBy(a)
	if g.parts == nil {
		return
	}
	if delay := delayOf(t); delay > 0 {
		w.After(delay, func() { g.parts.served(t, correlate.Mark{Time: w.Now()}) })
	} else {
		g.parts.served(t, t.Answer)
	}
}

// isService reports whether a transaction shows that an agent has the gateway in hand.
// An audit does not: a standby agent, or a monitor, may send those.
func isService(t *correlate.Transaction) bool {
	return t.Succeeded() && !t.Verb.IsAudit() && !isGoodbye(t)
}

func isGoodbye(t *correlate.Transaction) bool {
	return t.Method == decode.Graceful || t.Method == decode.Forced
}

func (w *witness) answeredAgain(ev *correlate.Event) {
	t := ev.Transaction
	g, a := w.watchOf(t.Gateway), t.Served().Path.Agent()
	if t.FromGateway && ev.Origin.Src.IsValid() {
		a = ev.Origin.Src.Addr()
	}
	heard(g, w.agentAt(g, a), !t.FromGateway, ev.Origin.Mark)
}

func (w *witness) repeated(ev *correlate.Event) {
	t := ev.Transaction
	g, a := w.ends(t.Attempts[len(t.Attempts)-1].Path)
	heard(g, a, t.FromGateway, ev.Origin.Mark)
	if t.Ignored == 1 && t.Retransmissions == 1 {
		w.addRepeat(g, a, t.First)
	}
	if t.Ignored > 1 {
		w.answerIgnored(g, a, t, ev.Origin.Mark)
	}
}

// mayRecover takes an answered command on a gateway that has had a trouble.
func (w *witness) mayRecover(g *gatewayWatch, a *agentWatch, t *correlate.Transaction) {
	g.troubled = false
	for _, each := range g.current {
		if each == nil || each.over {
			continue
		}
		switch each.kind {
		case orphaned:
			w.orphanAnswered(each, a, t)
		case unreached:
			w.unreachedAnswered(each, a, t)
		default:
			w.runGoesOn(each, t)
		}
		g.troubled = g.troubled || !each.over
	}
}

// countSpared notes who is well while a trouble lasts. It counts again each time that the trouble's age has doubled.
func (w *witness) countSpared(t *trouble) {
	const settledAfter = 2 * time.Minute
	age := w.Now().Sub(t.first.Time)
	if t.spared.countedAfter > 0 && (age < 2*t.spared.countedAfter || t.spared.countedAfter > settledAfter) {
		return
	}
	s, since := spared{countedAfter: max(age, 1)}, t.first.Time.Add(time.Second)
	for _, other := range sample(t.gateway.site.gateways) {
		if at := other.wellSince(t, since); at.IsSet() {
			s.neighbours, s.neighbour = s.neighbours+1, at
		}
	}
	if t.kind == orphaned {
		for _, other := range sample(w.agentList) {
			if other != t.agent && other.life.last.Time > since {
				s.others, s.other = s.others+1, other.life.last
			}
		}
	} else if t.agent != nil {
		for _, other := range sample(t.agent.gateways) {
			if at := other.wellSince(t, since); at.IsSet() && other.site != t.gateway.site {
				s.others, s.other = s.others+1, at
			}
		}
	}
	t.spared = s
}

// wellSince returns a frame that shows the gateway to be free of another's trouble, if there is one after a time.
func (g *gatewayWatch) wellSince(t *trouble, since correlate.Time) correlate.Mark {
	at := g.life.last
	if t.kind == orphaned {
		at = g.served
	}
	sameAgent := t.kind == orphaned && g.agent == t.agent
	if g == t.gateway || sameAgent || at.Time <= since || g.open(t.kind) != nil {
		return correlate.Mark{}
	}
	return at
}

func sample[T any](list []T) []T { return list[:min(len(list), mostSampled)] }

// occurred takes an occurrence when it is first reported.
func (w *witness) occurred(oc *occurrence) {
	if oc.withdrawn || oc.gateway == nil {
		return
	}
	if oc.analyzer.leavesDown != "" && len(oc.endpoints) > 0 && !oc.stillServed {
		w.leftDown(oc)
	}
	if oc.analyzer.isAboutData() && oc.call != nil {
		w.faxFailed(oc)
	}
}

// addSymptom takes a group whenever one of its occurrences changes.
func (w *witness) addSymptom(g *group) {
	if !g.unsettled && !g.settled {
		g.unsettled, w.symptoms = true, append(w.symptoms, g)
	}
}
