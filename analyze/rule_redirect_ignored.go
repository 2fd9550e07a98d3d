package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "redirect-ignored", family: failoverFamily, severity: Error, rfc: "RFC 3991 §2.3, RFC 3435 §2.1.4",
	title:   "a gateway accepts a new agent and goes on using the old one",
	meaning: `After accepting RED/N, N: or a 521, an endpoint sent a new command to the agent that it had before.`,
	innocent: `A restart restores the provisioned agent. The rule is silent when the new name cannot be resolved or may
		mean the old address, when the new address never appears in the capture, as behind NAT, and when the new
		agent was tried and did not answer.`,
	next: `Audit N on the endpoint. If the new agent is given by name, check that the gateway can resolve it.`,
	start: func(p *pass) {
		r := &ignoredRedirects{pass: p, open: newRecent[target, *occurrence](p, time.Hour)}
		p.on(correlate.CommandSent, r.sent)
	},
})

type ignoredRedirects struct {
	*pass
	open *recent[target, *occurrence]
	// unconfirmed has a check for each redirect whose new address has not been seen yet.
	// Once it has, the check reports the fault and returns true.
	unconfirmed []func() bool
}

func (r *ignoredRedirects) sent(ev *correlate.Event) {
	t, path := ev.Transaction, ev.Transaction.Served().Path
	if len(r.unconfirmed) > 0 && path.Commands == 1 {
		r.unconfirmed = slices.DeleteFunc(r.unconfirmed, func(confirm func() bool) bool { return confirm() })
	}
	if !t.FromGateway || t.KeepAlive || t.Method == decode.Restart {
		return
	}
	agents := r.AgentsOf(t)
	if agents == nil {
		return
	}
	name, set, accepted := firstAgent(agents)
	addrs := r.addressesOf(name)
	if slices.Contains(addrs, path.To) {
		r.open.take(targetOf(t)).finishf(t, "It later used the new agent.")
		return
	}
	if len(addrs) == 0 || !path.To.IsValid() || !wasAgent(path, accepted.Time) || mayGoElsewhere(t, agents, accepted.Time) {
		return
	}
	confirm := func() bool {
		if !slices.ContainsFunc(addrs, r.Knows) {
			return false
		}
		oc := r.about(t, t.Verb.String()+" to the old agent").context(set, "the redirect").context(accepted, "redirect accepted")
		oc.because(Blame{RedirectIgnored, quoted(name)})
		r.open.put(targetOf(t), oc.reportf("%s was redirected to %s, and %s later still sent its %s to %s.",
			t.Target(), quoted(name), words.Span(t.First.Time.Sub(accepted.Time)), t.Verb, agent(path.To)))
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
func mayGoElsewhere(t *correlate.Transaction, agents *correlate.Agents, accepted correlate.Time) bool {
	const crossing = 200 * time.Millisecond
	g := t.Gateway
	crossed := t.First.Timing != correlate.Untimed && t.First.Time.Sub(accepted) < crossing
	if crossed || len(silentAgents(g)) > 0 || g.MissedSince(accepted) {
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
		return e.Busy() || e.Agents == nil || e.Agents.Entity != agents.Entity
	})
}

// firstAgent returns the name that an endpoint must try first, if that is known.
func firstAgent(agents *correlate.Agents) (name string, set, accepted correlate.Mark) {
	if agents.Entity == "" && agents.EntitySet.IsSet() && len(agents.List) > 0 {
		if agents.ListAnswer.Time > agents.EntityAnswer.Time {
			return agents.List[0], agents.ListSet, agents.ListAnswer
		}
		return agents.List[0], agents.EntitySet, agents.EntityAnswer
	}
	return agents.Entity, agents.EntitySet, agents.EntityAnswer
}

// wasAgent reports whether the path's agent had dealt with the gateway by some time.
func wasAgent(path *correlate.Path, by correlate.Time) bool {
	return slices.ContainsFunc(path.Gateway.Paths, func(other *correlate.Path) bool {
		return other.Agent() == path.To && other.Opened.Time <= by
	})
}
