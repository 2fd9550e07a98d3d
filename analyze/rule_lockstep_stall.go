package analyze

import (
	"fmt"
	"slices"
	"strings"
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
		connection it is only info: the next call frees it.`,
	innocent: `A capture that misses the traffic of one call agent looks the same. The rule is silent in loop mode,
		when the mode was not seen, on keep-alives, and when the gateway's packets are known to be missing. In a capture
		that loses many others, one or two stalls that nothing confirms are only info.`,
	next: `Find out why the agent that answered the Notify sent no request after it: look in its log at that time for
		a failover or a dropped transaction. Any RQNT frees the endpoint.`,
	leavesDown: "in lockstep",
	start: func(p *pass) {
		s := &stalls{pass: p, open: map[*correlate.Endpoint]*occurrence{}, loss: newLossMeter(p)}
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
		case s.open[e] == nil && len(s.open) < mostByAccident && s.loss.isHigh():
			oc := s.stall(e, Info)
			oc.reportf("%s The capture loses packets, and may merely lack the request.", oc.summary)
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
	if !e.IsLine && !inCall(e) {
		severity = Info
	}
	if oc := s.open[e]; oc != nil {
		return oc.rate(max(oc.severity, severity))
	}
	wait := &e.Wait
	oc := s.occurrence(e.Gateway).on(e.Name).rate(severity).lasting().fromSilence()
	oc.context(e.Request.Set, "the request, in step mode").accepted(e.Request.Answer, "request accepted")
	oc.markRoutine(wait.Notify, "Notify")
	oc.mark(wait.Answer, "Notify answered; no request follows").mark(wait.Shown, "first shown to be in lockstep")
	for _, conn := range e.Connections {
		oc.connections = append(oc.connections, conn.ID)
	}
	oc.many = func(occurrences, endpoints int) string {
		if endpoints == 1 {
			return fmt.Sprintf("The endpoint stalled %d times. First,", occurrences)
		}
		return fmt.Sprintf("%d endpoints stalled. First,", endpoints)
	}
	s.open[e] = oc
	if !wait.Notify.IsSet() {
		return oc.reportf("%s is in lockstep, by the gateway's own word: %s.", e.Name, consequence(e))
	}
	oc.blameOn(RequestsMissing, agent(wait.Agent))
	return oc.reportf("%s reported %s, %s answered, and no new request followed: %s.",
		e.Name, describeLastEvent(wait.Observed), agent(wait.Agent), consequence(e))
}

func (s *stalls) left(ev *correlate.Event) {
	oc := s.open[ev.Endpoint]
	lasted := words.Span(s.Now().Sub(ev.Endpoint.Wait.Since))
	delete(s.open, ev.Endpoint)
	switch t := ev.Transaction; {
	case oc == nil:
	case ev.Exit == correlate.Disproved && oc.inferred:
		oc.withdraw()
	case ev.Exit == correlate.Requested && t != nil:
		oc.finishf(t, "%s from %s ended it after %s.", t.Verb, agentOf(t), lasted)
	case ev.Exit == correlate.Restarted:
		oc.finishf(t, "A restart or reset ended it after %s.", lasted)
	default:
		oc.finishf(nil, "The capture does not show what ended it, after %s.", lasted)
	}
}

// lastEvent returns the event of a Notify after which the endpoint waits.
func lastEvent(observed string) (last decode.Event, found bool) {
	for event := range decode.Events(observed) {
		last, found = event, true
	}
	return last, found
}

// isDialling includes the timer that ends a number.
func isDialling(event decode.Event) bool { return event.Digits() != "" || event.Is("D", "T") }

// describeLastEvent leaves digits out: they may be a PIN.
func describeLastEvent(observed string) string {
	switch event, found := lastEvent(observed); {
	case !found:
		return "an event"
	case isDialling(event):
		return "dialled digits"
	case strings.EqualFold(event.Name, "hd"):
		return "off-hook"
	case strings.EqualFold(event.Name, "hu"):
		return "on-hook"
	case strings.EqualFold(event.Name, "hf"):
		return "a hook flash"
	case event.Procedure() != decode.NoProcedure:
		return fmt.Sprintf("%s(%s)", event.Procedure(), event.Transition().Phase)
	default:
		return quoted(strings.TrimPrefix(event.Package+"/"+event.Name, "/"))
	}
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

func consequence(e *correlate.Endpoint) string {
	switch event, notified := lastEvent(e.Wait.Observed); {
	case inCall(e) && e.IsLine:
		return "the line could not report a hang-up, digits or a fax"
	case inCall(e):
		return "the call could not report digits or a fax"
	case !e.IsLine:
		return "harmless on an idle trunk, which its next call frees"
	case notified && isDialling(event):
		return "the caller heard nothing after dialling"
	case e.Hook == correlate.OffHook:
		return "the subscriber got no dial tone"
	}
	return "the line was dead, and the next caller would get no dial tone"
}
