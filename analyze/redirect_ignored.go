package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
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
		var unconfirmed []func() bool // wait for the new address to appear
		open := newRecent[*correlate.Endpoint, *incident](p, time.Hour)
		p.on(correlate.CommandSent, func(ev *correlate.Event) {
			t, e := ev.Transaction, ev.Endpoint
			if len(unconfirmed) > 0 && t.Served().Path.Commands == 1 {
				unconfirmed = slices.DeleteFunc(unconfirmed, func(try func() bool) bool { return try() })
			}
			if !t.FromGateway || e == nil || e.Agents == nil || t.KeepAlive || t.Method == decode.Restart || t.Method == decode.Disconnected {
				return
			}
			agents, path := e.Agents, t.Served().Path
			name, set, accepted := firstAgent(agents)
			addrs := p.addressesOf(name)
			if slices.Contains(addrs, path.To) {
				open.take(e).finishf(t, "It later used the new agent.")
				return
			}
			if len(addrs) == 0 || !path.To.IsValid() || e.Busy() || !wasAgent(path, accepted.Time) || len(silentAgents(t.Gateway)) > 0 ||
				t.Gateway.MissedSince(accepted.Time) || t.First.Time.Sub(accepted.Time) < 200*time.Millisecond && t.First.Timing != correlate.Untimed {
				return
			}
			try := func() bool {
				if !slices.ContainsFunc(addrs, p.Knows) {
					return false
				}
				in := p.about(t, t.Verb.String()+" to the old agent").context(set, "the redirect").context(accepted, "redirect accepted")
				in.because("gateways ignore their redirect to %s", quoted(name))
				open.put(e, in.reportf("%s was redirected to %s, and %s later still sent its %s to %s.",
					e.Name, quoted(name), span(t.First.Time.Sub(accepted.Time)), t.Verb, agent(path.To)))
				return true
			}
			if !try() && len(unconfirmed) < 256 {
				t.Keep()
				unconfirmed = append(unconfirmed, try)
			}
		})
	},
})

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
