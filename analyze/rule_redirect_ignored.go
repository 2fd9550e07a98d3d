package analyze

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "redirect-ignored", family: failoverFamily, severity: Error, rfc: "RFC 3991 §2.3, RFC 3435 §2.1.4",
	title: "a gateway accepts a new agent and goes on using the old one",
	meaning: `After accepting RED/N, N: or a 521, an endpoint sent a new command, or two more copies of a pending one, to the agent
		that it had before, whether that one answers or not. Or it sent three more RSIPs to the agent that had answered 521.`,
	innocent: `A restart restores the provisioned agent. The rule is silent when the new name cannot be resolved or may
		mean the old address, when the new address never appears in the capture, as behind NAT, and when the new
		agent was tried and did not answer.`,
	next: `Audit N on the endpoint. If the new agent is given by name, check that the gateway can resolve it.`,
	start: func(p *pass) {
		r := &ignoredRedirects{
			pass: p, open: newRecent[target, *occurrence](p, time.Hour),
			copies: newRecent[*correlate.Transaction, int](p, time.Minute), referred: newRecent[target, *referredRestart](p, time.Hour),
		}
		p.on(correlate.CommandSent, r.sent)
		p.on(correlate.CommandRepeated, r.repeated, gatewayVerbs...)
		p.on(correlate.CommandAnswered, r.restartAnswered, decode.RSIP)
	},
})

const (
	// crossing is how close two messages may be and still have passed each other.
	crossing = 200 * time.Millisecond
	// strayCopies of a pending command show that a redirect is ignored. One may have been on its way.
	strayCopies = 2
	// strayRestarts show that a 521 is ignored. One or two may be retries.
	strayRestarts = 3
)

type ignoredRedirects struct {
	*pass
	open     *recent[target, *occurrence]
	copies   *recent[*correlate.Transaction, int] // that went to the old agent after the redirect
	referred *recent[target, *referredRestart]
	// unconfirmed has a check for each redirect whose new address has not been seen yet.
	// Once it has, the check reports the fault and returns true.
	unconfirmed []func() bool
}

// referredRestart is a 521, and the RSIPs that have gone to its sender since.
type referredRestart struct {
	first *correlate.Transaction
	name  string
	again []*correlate.Transaction
}

func (r *ignoredRedirects) sent(ev *correlate.Event) {
	t, path := ev.Transaction, ev.Transaction.Served().Path
	if len(r.unconfirmed) > 0 && path.Commands == 1 {
		r.unconfirmed = slices.DeleteFunc(r.unconfirmed, func(confirm func() bool) bool { return confirm() })
	}
	switch {
	case !t.FromGateway || t.KeepAlive, t.Method == decode.Forced: // many gateways begin to boot with that
	case t.Method == decode.Restart:
		r.restartSent(t)
	default:
		if first, ignored := r.ignoredAgent(t, path, t.First); ignored {
			r.report(t, first, t.First, fmt.Sprintf("its %s", t.Verb))
		}
	}
}

func (r *ignoredRedirects) repeated(ev *correlate.Event) {
	t := ev.Transaction
	if !t.FromGateway || t.KeepAlive || t.Method == decode.Restart || t.Answer.IsSet() || len(t.Attempts) > 1 {
		return
	}
	first, ignored := r.ignoredAgent(t, t.Served().Path, ev.Origin.Mark)
	wasPending := t.First.Time < first.Answer.Time.Add(crossing)
	if !ignored || !wasPending {
		return
	}
	copies := r.copies.get(t) + 1
	r.copies.put(t, copies)
	if copies == strayCopies {
		r.report(t, first, ev.Origin.Mark, fmt.Sprintf("copies of its pending %s", t.Verb))
	}
}

// ignoredAgent returns the agent that a copy of a command should have gone to, and whether it went to the old one for no reason.
func (r *ignoredRedirects) ignoredAgent(t *correlate.Transaction, path *correlate.Path, sent correlate.Mark) (correlate.FirstAgent, bool) {
	agents := r.AgentsOf(t)
	first := agents.First()
	if first.Name == "" {
		return first, false
	}
	addrs := r.addressesOf(first.Name)
	// A gateway that keeps to its own port for an agent that only names itself still reaches that agent.
	if r.leadsTo(first.Name, path) || slices.Contains(addrs, path.To) && !agents.Moved {
		r.open.take(targetOf(t)).finishf(t, "It later used the new agent.")
		return first, false
	}
	crossed := sent.Timing != correlate.Untimed && sent.Time.Sub(first.Answer.Time) < crossing
	isNewOne := func(s *correlate.Silence) bool { return r.leadsTo(first.Name, s.Path) }
	newOneIsSilent := slices.ContainsFunc(silentAgents(t.Gateway), isNewOne)
	known := len(addrs) > 0 && path.To.IsValid() && wasAgent(path, first.Answer.Time)
	return first, known && !crossed && !newOneIsSilent && !mayGoElsewhere(t, first)
}

func (r *ignoredRedirects) restartAnswered(ev *correlate.Event) {
	t := ev.Transaction
	if t.Method != decode.Restart || !t.Redirected() && r.referred.empty() {
		return
	}
	name := cmp.Or(ev.Message.Value(decode.KeyNotifiedEntity), ev.Message.Value(decode.KeyRedirect))
	if list := decode.SplitList(ev.Message.Value(decode.KeyRedirectList)); name == "" && len(list) > 0 {
		name = list[0]
	}
	addrs := r.addressesOf(name)
	switch known := r.referred.get(targetOf(t)); {
	case !t.Redirected() || len(addrs) == 0 || r.leadsTo(name, t.Served().Path):
		r.referred.take(targetOf(t))
		if t.Succeeded() && known != nil {
			r.open.take(targetOf(t)).finishf(t, "%s later accepted it.", agentOf(t).capital())
		}
	case known == nil || known.first.Served().Path != t.Served().Path:
		r.referred.put(targetOf(t), &referredRestart{first: t, name: strings.Clone(name)})
	}
}

func (r *ignoredRedirects) restartSent(t *correlate.Transaction) {
	known := r.referred.get(targetOf(t))
	if known == nil || len(known.again) == strayRestarts {
		return
	}
	if t.Served().Path != known.first.Served().Path || t.Gateway.MissedSince(known.first.Answer.Time) {
		r.referred.take(targetOf(t))
		return
	}
	t.Keep()
	if known.again = append(known.again, t); len(known.again) == strayRestarts {
		first := correlate.FirstAgent{Name: known.name, Set: known.first.First, Answer: known.first.Answer}
		r.report(t, first, t.First, "a third RSIP", known.again...)
	}
}

// report waits until the new agent's address has been seen. what is that which went to the old one, at a frame.
func (r *ignoredRedirects) report(
	t *correlate.Transaction, first correlate.FirstAgent, at correlate.Mark, what string, earlier ...*correlate.Transaction,
) {
	addrs := r.addressesOf(first.Name)
	confirm := func() bool {
		if !slices.ContainsFunc(addrs, r.Knows) {
			return false
		}
		old := agent(t.Attempts[0].Path.To).String()
		if slices.Contains(addrs, t.Attempts[0].Path.To) {
			old += fmt.Sprintf(" at port %d", t.DstPort)
		}
		note := t.Verb.String() + " to the old agent"
		oc := r.occurrence(t.Gateway).on(t.Target()).mark(at, note).cite(t, note)
		for _, before := range earlier {
			oc.cite(before, note)
		}
		oc.context(first.Set, "the redirect").context(first.Answer, "redirect accepted").because(Blame{RedirectIgnored, quoted(first.Name)})
		r.open.put(targetOf(t), oc.reportf("%s was redirected to %s, and %s later still sent %s to %s.",
			t.Target(), quoted(first.Name), words.Span(at.Time.Sub(first.Answer.Time)), what, old))
		return true
	}
	const mostUnconfirmed = 256
	if !confirm() && len(r.unconfirmed) < mostUnconfirmed {
		t.Keep()
		r.unconfirmed = append(r.unconfirmed, confirm)
	}
}

// mayGoElsewhere reports whether a command has a reason, or may have one that
// the capture lacks, not to go to the agent that was last accepted.
func mayGoElsewhere(t *correlate.Transaction, first correlate.FirstAgent) bool {
	g := t.Gateway
	if g.MissedSince(first.Answer.Time) {
		return true
	}
	// A disconnected endpoint also speaks to whoever commands it (RFC 3435 §4.4.7).
	if heard, _ := t.Served().Path.PeerHeard(); t.Method == decode.Disconnected && t.First.Time.Sub(heard) < time.Second {
		return true
	}
	if t.Endpoint != nil {
		return t.Endpoint.Busy()
	}
	return slices.ContainsFunc(g.Endpoints(), func(e *correlate.Endpoint) bool {
		return e.Busy() || e.Agents.First().Name != first.Name
	})
}

// wasAgent reports whether the path's agent had dealt with the gateway by some time.
func wasAgent(path *correlate.Path, by correlate.Time) bool {
	return slices.ContainsFunc(path.Gateway.Paths, func(other *correlate.Path) bool {
		return other.Agent() == path.To && other.Opened.Time <= by
	})
}
