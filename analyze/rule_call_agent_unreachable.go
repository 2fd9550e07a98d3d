package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
)

var _ = register(&analyzer{
	name: "call-agent-unreachable", family: failoverFamily, severity: Error, rfc: "RFC 3435 §4.3, §4.4.7",
	title: "a gateway's only call agent does not answer",
	meaning: `A gateway repeated one command past Max1, or sent several in a row, and got no answer. It tried no other
		agent, and none is known. Its lines can make no calls.`,
	innocent: `A capture of one direction looks like it, but then the gateway does not repeat itself. Keep-alive RSIPs need no answer.`,
	next:     `Check that the agent is running and listens on this port, then the route and the firewalls between them.`,
	explains: outageParts,
	start: func(p *pass) {
		open := newRecent[*correlate.Silence, *occurrence](p, longMemory)
		p.resumeUntil(hasAgentAgain)
		p.on(correlate.SilenceGrew, func(ev *correlate.Event) {
			s, t := ev.Silence, ev.Transaction
			oc := open.get(s)
			if oc == nil {
				longAndReal := p.isLong(s) && isReal(s)
				convincing := p.pastMax1(s.MostCopies) || longAndReal
				movedOn := len(t.Attempts) > 1 || triedAnother(s)
				if !t.FromGateway || !convincing || movedOn {
					return
				}
				// A gateway with a list may be about to use it.
				if p.furtherAgent(p.AgentsOf(t), s.Path) != "" && p.Now().Sub(s.First.Time) < 2*p.duration(tMax) {
					return
				}
				oc = p.occurrence(t.Gateway).lasting().fromSilence().blameOn(AgentSilent, agent(s.Path.To))
			}
			open.put(s, oc.citeSilence(s).on(t.Target()))
			others := t.Gateway.Name + " tried no other agent"
			if !s.Path.To.IsValid() {
				others = "the log does not show whether " + t.Gateway.Name + " tried another agent"
			}
			oc.reportf("%s %s, and %s. There was no answer to %s.", agent(s.Path.To).capital(), sinceWhen(s), others, describeSilence(s))
		})
		p.on(correlate.SilenceEnded, func(ev *correlate.Event) {
			s, oc := ev.Silence, open.take(ev.Silence)
			if !s.Path.To.IsValid() && s.Commands == 1 && s.Includes(ev.Transaction) {
				oc.withdraw() // without addresses, an ordinary failover looks the same
			}
			finishSilence(oc, ev)
		})
	},
})

func sinceWhen(s *correlate.Silence) string {
	if last := s.Path.LastAnswer; last.IsSet() {
		return "last answered at " + timeOfDay(last.Time)
	}
	return "never answered"
}
