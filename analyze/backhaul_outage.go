package analyze

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// What a broken backhaul is reported as, and the calls that it cost.

// tell reports an outage that is due, or words it again. o may be nil.
func (w *backhauls) tell(l *backhaulLink, o *backhaulOutage) {
	if o == nil || !o.due || o.end.IsSet() && len(o.found) > 0 {
		return
	}
	g := w.GatewayOf(l.Backhaul)
	if len(o.found) == 0 {
		if !l.HasPRI && (g == nil || len(w.Spans(g)) == 0) || g != nil && !o.end.IsSet() && w.isServedByAnother(g, l.agent) {
			return
		}
		g = w.NameGateway(l.Backhaul)
		w.find(o, g)
	}
	o.each(func(oc *occurrence) {
		oc.mark(o.refused, "a new connection is refused").reportf("%s", o.story(oc.gateway, agent(l.agent)))
		if o.end.IsSet() {
			oc.finishAt(o.end, o.endNote, o.ending)
		}
	})
	for _, h := range o.harmed {
		w.runner.witness.foundHarmed(h.leg, h.attempt, o.found[0])
	}
	o.harmed = nil
}

func (w *backhauls) find(o *backhaulOutage, g *correlate.Gateway) {
	spans := w.Spans(g)
	if len(spans) == 0 {
		spans = []string{"*@" + g.Name}
	}
	for _, span := range spans {
		oc := w.occurrence(g).on(span).lasting().mark(o.shown, o.step.String()).markRoutine(o.first, "where it began")
		oc.inferred = o.step == correlate.TCPSentAgain || o.step == correlate.TCPConnecting
		o.found = append(o.found, oc)
	}
}

func (o *backhaulOutage) story(g *correlate.Gateway, other party) string {
	who := other.String()
	if o.byGateway {
		who = "the gateway"
	}
	waited := words.Span(o.shown.Time.Sub(o.first.Time))
	what := map[correlate.TCPStep]string{
		correlate.TCPReset:      who + " reset the connection",
		correlate.TCPClosed:     who + " closed the connection",
		correlate.TCPRefused:    who + " refused the connection",
		correlate.TCPConnecting: "the gateway tried to connect for " + waited + " with no answer",
		correlate.TCPSentAgain:  who + " sent a segment again for " + waited + " with no acknowledgement",
	}[o.step]
	if o.refusals > 0 {
		what += fmt.Sprintf(", and the agent refused %s", words.Plural(o.refusals, "further connection"))
	}
	return fmt.Sprintf("The Q.931 backhaul between %s and %s was down at %s: %s.", g.Name, other, timeOfDay(o.first.Time), what)
}

// legEnded finds the calls that the agent began on a span, and whose SETUP it could not send.
func (w *backhauls) legEnded(ev *correlate.Event) {
	if w.links.empty() {
		return
	}
	conn, call := ev.Connection, ev.Call
	wasCleared := slices.ContainsFunc(call.ISDN, func(q *correlate.ISDNCall) bool { return q.Cleared.IsSet() && !q.Cause.IsFault() })
	if call.Answered != 0 || !conn.Watched || wasCleared {
		return
	}
	onSpan := func(span string) bool { return matchesLocal(span, conn.Endpoint.Name) }
	for _, l := range w.links.get(w.BackhaulOf(ev.Gateway)) {
		if o := l.outageIn(call.Start, w.Now()); o != nil && slices.ContainsFunc(w.Spans(ev.Gateway), onSpan) {
			w.harm(o, harm{leg: conn})
		}
	}
}

// callEnded finds the calls whose SETUP never reached the agent.
func (w *backhauls) callEnded(ev *correlate.Event) {
	q := ev.ISDNCall
	if ev.CallAttempt == nil || q.Answered.IsSet() || q.Alerted.IsSet() {
		return
	}
	for _, l := range w.links.get(q.Backhaul) {
		if o := l.outageIn(q.First.Time, q.First.Time); o != nil {
			w.harm(o, harm{attempt: ev.CallAttempt})
		}
	}
}

func (l *backhaulLink) outageIn(start, end correlate.Time) *backhaulOutage {
	for _, o := range [...]*backhaulOutage{l.outage, l.earlier} {
		if o != nil && end >= o.first.Time && (!o.end.IsSet() || start < o.end.Time) {
			return o
		}
	}
	return nil
}

func (w *backhauls) harm(o *backhaulOutage, h harm) {
	if len(o.found) > 0 {
		w.runner.witness.foundHarmed(h.leg, h.attempt, o.found[0])
	} else {
		o.harmed = appendRecent(o.harmed, h)
	}
}
