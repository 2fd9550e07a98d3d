package analyze

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var stallWait = duration("lockstep-stall.wait", 30*time.Second, "how long an endpoint may wait for a new request")

var _ = register(&analyzer{
	name: "lockstep-stall", family: lockstepFamily, severity: Error, rfc: "RFC 3435 §4.4.1, RFC 3992",
	title: "an endpoint is left waiting for a request",
	meaning: `In step mode an endpoint that has notified holds back all further events until a new request arrives,
		so the line seems dead with nothing wrong on the wire. The rule fires when no request succeeds in time, when
		the gateway reports RM: LCK/lockstep, or when audits show lockstep throughout. On a bearer trunk with no
		connection, or one that was asked only for the tones of a test, it is only info.`,
	innocent: `A capture that misses the traffic of one call agent looks the same. The rule is silent in loop mode,
		when the mode was not seen, on keep-alives, on a report that the next Notify disproves,
		and when the gateway's packets are known to be missing. In a capture
		that loses many others, one or two stalls that nothing confirms are only info.`,
	next: `Find out why the agent that answered the Notify sent no request after it: look in its log at that time for
		a failover or a dropped transaction. Any RQNT ends the wait.`,
	leavesDown: "in lockstep",
	many: func(occurrences, endpoints int) string {
		if endpoints == 1 {
			return fmt.Sprintf("The endpoint stalled %d times. The first time:", occurrences)
		}
		return fmt.Sprintf("%d endpoints stalled. The first:", endpoints)
	},
	start: func(p *pass) {
		s := &stalls{pass: p, open: map[*correlate.Endpoint]*occurrence{}, loss: newLossMeter(p)}
		p.adoptWaits(s.open)
		s.refusals = newRecent[*correlate.Endpoint, *correlate.Transaction](p, time.Hour)
		p.on(correlate.CommandAnswered, s.answered, decode.RQNT, decode.CRCX, decode.MDCX, decode.DLCX)
		p.on(correlate.LockstepLasts, s.waiting)
		p.on(correlate.LockstepAudited, s.audited)
		p.on(correlate.LockstepReported, s.reported)
		p.on(correlate.LockstepLeft, s.left)
	},
})

type stalls struct {
	*pass
	open map[*correlate.Endpoint]*occurrence
	loss *lossMeter
	// refusals has the latest request that each waiting endpoint refused.
	refusals *recent[*correlate.Endpoint, *correlate.Transaction]
}

// mostByAccident is how many stalls at once a lossy capture may merely seem to show.
const mostByAccident = 2

func (s *stalls) waiting(ev *correlate.Event) {
	e, wait := ev.Endpoint, ev.Endpoint.Wait
	if !wait.Notify.IsSet() {
		return
	}
	var check func()
	check = func() {
		switch {
		case e.Wait.Serial != wait.Serial || s.mayHaveBeenAsked(e):
		case e.Asked(): // its answer will tell
			s.After(time.Second, check)
		case s.open[e] == nil && len(s.open) < mostByAccident && s.loss.isHigh() && s.refusalOf(e) == nil:
			oc := s.stall(e, Info)
			oc.reportf("%s The capture loses packets, and may have missed the request.", oc.summary)
		default:
			s.stall(e, Error)
		}
	}
	s.at(wait.Since.Add(s.duration(stallWait)), check)
}

// mayHaveBeenAsked allows for a request that the capture lost, or that went to
// a second address of the gateway that has not been tied to the first.
func (s *stalls) mayHaveBeenAsked(e *correlate.Endpoint) bool {
	return e.Gateway.MissedSince(e.Wait.Since) || slices.ContainsFunc(s.Namesakes(e.Gateway), func(g *correlate.Gateway) bool {
		twin := g.Find(e.Local)
		twinAsked := g != e.Gateway && twin != nil && twin.Request.Set.Time >= e.Wait.Since
		return twinAsked && !sendsCommands(g) && g.Paths[0].Opened.Time >= e.Wait.Notify.Time
	})
}

func sendsCommands(g *correlate.Gateway) bool {
	return slices.ContainsFunc(g.Paths, func(path *correlate.Path) bool { return path.FromGateway })
}

func (s *stalls) audited(ev *correlate.Event) {
	if e := ev.Endpoint; s.Now().Sub(e.Wait.Since) >= s.duration(stallWait) && !e.Gateway.MissedSince(e.Wait.Since) {
		s.stall(e, Error).cite(ev.Transaction, "audit that shows lockstep").inferred = false
	}
}

func (s *stalls) reported(ev *correlate.Event) {
	t, e := ev.Transaction, ev.Endpoint
	if e == nil {
		s.about(t, "the gateway reports lockstep").reportf("%s reports that it is waiting in lockstep for a request.", t.Target())
		return
	}
	oc := s.stall(e, Error).cite(t, "the gateway reports lockstep")
	if oc.inferred && e.Wait.Notify.IsSet() {
		oc.reportf("%s The gateway reported it after %s.", oc.summary, words.Span(s.Now().Sub(e.Wait.Since)))
	}
	oc.inferred = false
}

// stall opens the occurrence of an endpoint, or confirms the one that it has.
func (s *stalls) stall(e *correlate.Endpoint, severity Severity) *occurrence {
	if isHarmless(e) {
		severity = Info
	}
	if oc := s.open[e]; oc != nil {
		return oc.rate(max(oc.severity, severity))
	}
	wait := &e.Wait
	oc := s.occurrence(e.Gateway).on(e.Name).rate(severity).lasting().fromSilence()
	oc.context(e.Request.Set, "the request, in step mode").accepted(e.Request.Answer, "request accepted")
	oc.markRoutine(wait.Notify, "Notify")
	if wait.NotifyLost {
		oc.mark(wait.Answer, "RSIP answered; lockstep begins")
	}
	oc.mark(wait.Answer, "Notify answered; lockstep begins").mark(wait.Shown, "first shown to be in lockstep")
	for _, conn := range e.Connections {
		oc.connections = append(oc.connections, conn.ID)
	}
	s.open[e] = oc
	return s.tell(e, oc)
}

// isHarmless reports whether a bearer trunk has nothing to report that anybody waits for.
func isHarmless(e *correlate.Endpoint) bool {
	return !e.IsLine && (!inCall(e) || e.Request.IsForTest())
}

func (s *stalls) tell(e *correlate.Endpoint, oc *occurrence) *occurrence {
	wait, refused := &e.Wait, s.refusalOf(e)
	sequel := "no new request followed"
	switch {
	case refused != nil:
		sequel = fmt.Sprintf("the gateway refused the next request, from %s, with %s", agentOf(refused), refusal(refused))
		oc.cite(refused, "a request, which is refused").because(Blame{CommandsRefused, strconv.Itoa(int(refused.Code))})
		oc.advice = fmt.Sprintf(`A refused request does not end the wait: the agent must send one that the gateway accepts. `+
			`Read this one with "mgcpdump decode -v", and see "mgcpdump explain %d".`, refused.Code)
	case wait.LostRequest.IsSet():
		sequel = "the next request got no answer and had no effect"
		oc.mark(wait.LostRequest, "a request, which is never answered")
		oc.advice = "The agent gave up on its request: it must send another. Look for what kept that one from the gateway."
	case wait.Notify.IsSet():
		oc.blameOn(RequestsMissing, agent(wait.Agent))
	}
	switch {
	case !wait.Notify.IsSet() && refused == nil:
		return oc.reportf("%s is in lockstep, as the gateway reports: %s.", e.Name, consequence(e))
	case !wait.Notify.IsSet():
		return oc.reportf("%s is in lockstep, as the gateway reports, and %s: %s.", e.Name, sequel, consequence(e))
	case wait.NotifyLost:
		if refused == nil {
			oc.advice = "The agent cannot know of a Notify that never reached it. It must send a new request to every endpoint that reconnects."
		}
		return oc.reportf("%s reported %s in a Notify that no agent answered, and which may never have arrived. "+
			"It then reconnected to %s, and %s: %s.",
			e.Name, describeLastEvent(wait.Observed), agent(wait.Agent), sequel, consequence(e))
	}
	return oc.reportf("%s reported %s, %s answered, and %s: %s.",
		e.Name, describeLastEvent(wait.Observed), agent(wait.Agent), sequel, consequence(e))
}

// answered notes a request that would have ended a wait, had it been accepted.
func (s *stalls) answered(ev *correlate.Event) {
	t := ev.Transaction
	if t.Succeeded() || t.FromGateway || t.Verb != decode.RQNT && !t.Command().Has(decode.KeyRequestID) {
		return
	}
	endpoints, scope := []*correlate.Endpoint{t.Endpoint}, t.Command().Scope()
	if t.Endpoint == nil {
		endpoints = t.Gateway.Endpoints()
	}
	for _, e := range endpoints {
		covered := t.Endpoint != nil || scope.Each && scope.Covers(e.Local)
		if e.Notification != correlate.Lockstep || !covered {
			continue
		}
		isFirst := s.refusalOf(e) == nil
		s.refusals.put(e, t)
		if oc := s.open[e]; oc != nil && isFirst {
			s.tell(e, oc)
		}
	}
}

func (s *stalls) refusalOf(e *correlate.Endpoint) *correlate.Transaction {
	if t := s.refusals.get(e); t != nil && t.Answer.Time >= e.Wait.Since {
		return t
	}
	return nil
}

func (s *stalls) left(ev *correlate.Event) {
	oc := s.open[ev.Endpoint]
	lasted := words.Span(s.Now().Sub(ev.Endpoint.Wait.Since))
	delete(s.open, ev.Endpoint)
	switch t := ev.Transaction; {
	case oc == nil:
	case ev.Exit == correlate.Disproved && oc.inferred, notifiedUnasked(ev.Endpoint):
		oc.withdraw()
	case ev.Exit == correlate.Requested && t != nil:
		oc.finishf(t, "%s from %s ended it after %s.", t.Verb, agentOf(t), lasted)
	case ev.Exit == correlate.Restarted:
		oc.finishf(t, "A restart or reset ended it after %s.", lasted)
	default:
		oc.finishf(nil, "The capture does not show what ended it, after %s.", lasted)
	}
}

// notifiedUnasked reports whether an endpoint, as it leaves lockstep, shows that it never waited.
func notifiedUnasked(e *correlate.Endpoint) bool {
	return e.Wait.Unasked && !e.Gateway.MissedSince(e.Wait.Since)
}

// inCall does not count a connection whose DLCX has been sent: the answer may be lost.
func inCall(e *correlate.Endpoint) bool {
	live := e.Live()
	for _, conn := range e.Connections {
		if conn.DeleteAsked != 0 && !conn.Doubtful {
			live--
		}
	}
	return live > 0
}
