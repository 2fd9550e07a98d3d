package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "failover-not-attempted", family: failoverFamily, severity: Error, rfc: "RFC 3991 §2.1", timed: true,
	title: "a gateway gives up without trying its backup agent",
	meaning: `The gateway accepted a RED/NL that names a further agent, then repeated a command Max1 times or more
		to one address, and gave up.`,
	innocent: `The rule needs to have seen the list being accepted or audited. A capture that misses the way to the backup looks the same.`,
	next:     `Audit RED/NL on the endpoint, and check that the gateway can resolve and reach the backup's name.`,
	explains: append([]string{"call-agent-unreachable", "failover-order"}, outageParts...),
	start: func(p *pass) {
		open := newRecent[*correlate.Silence, *occurrence](p, longMemory)
		p.resumeUntil(hasAgentAgain)
		p.on(correlate.SilenceGrew, func(ev *correlate.Event) {
			s, t := ev.Silence, ev.Transaction
			agents := p.AgentsOf(t)
			backup := p.furtherAgent(agents, s.Path)
			if !t.FromGateway || backup == "" || len(t.Attempts) > 1 || int(t.Attempts[0].Copies) <= p.count(max1) {
				return
			}
			const longerThanAnyGap = 5 * time.Second // between copies
			copies, givenUp := t.Retransmissions, p.Now().Add(longerThanAnyGap)
			if int(copies) < p.count(max2) {
				givenUp = max(givenUp, t.First.Time.Add(p.duration(tMax)))
			}
			p.at(givenUp, func() {
				if t.Retransmissions != copies || s.Path.Silence != s || len(t.Attempts) > 1 || p.wasRedirected(s, t) || triedAnother(s) {
					return
				}
				if oc := open.get(s); oc != nil {
					oc.on(t.Target()).cite(t, t.Verb.String()+", unanswered")
					return
				}
				oc := p.occurrence(t.Gateway).lasting().fromSilence().citeSilence(s).on(t.Target()).blameOn(AgentSilent, agent(s.Path.To))
				oc.context(agents.ListSet, "RED/NL names the backup").accepted(agents.ListAnswer, "list accepted")
				open.put(s, oc.reportf("%s sent its %s %d times to %s and gave up, without trying %s from its RED/NL.",
					t.Target(), t.Verb, copies+1, agent(s.Path.To), quoted(backup)))
			})
		})
		p.on(correlate.SilenceEnded, func(ev *correlate.Event) { finishSilence(open.take(ev.Silence), ev) })
	},
})

// triedAnother reports whether the gateway has reached another agent since a silence began.
func triedAnother(s *correlate.Silence) bool {
	return slices.ContainsFunc(s.Path.Gateway.Paths, func(path *correlate.Path) bool {
		alsoSilent := path.Silence != nil && path.Silence.Last.Time >= s.First.Time
		return path != s.Path && path.FromGateway && (path.Opened.Time > s.First.Time || alsoSilent)
	})
}

func finishSilence(oc *occurrence, ev *correlate.Event) {
	oc.finishf(ev.Transaction, "It answered again after %s.", words.Span(ev.Silence.End.Time.Sub(ev.Silence.First.Time)))
}
