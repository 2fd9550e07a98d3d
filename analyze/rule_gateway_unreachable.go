package analyze

import (
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "gateway-unreachable", family: transactionsFamily, severity: Error, rfc: "RFC 3435 §3.5.3, §4.3",
	title:   "a gateway does not answer",
	meaning: `Several commands in a row to one gateway went unanswered, over ten seconds or more. No call can reach its lines.`,
	innocent: `A capture of one direction looks like it, but then the agent goes on as if answered. A single probe, or one
		from a host that the gateway never served while it serves others, is ignored.`,
	next: `Check that the gateway is up. If it never answered, check its address and port on the agent, and the
		firewalls between them; "port unreachable" means that the host is up and MGCP is not running.`,
	explains: append([]string{"gateway-silent"}, outageParts...),
	start: func(p *pass) {
		open := newRecent[*correlate.Silence, *occurrence](p, longMemory)
		p.on(correlate.SilenceGrew, func(ev *correlate.Event) {
			s, t := ev.Silence, ev.Transaction
			oc := open.get(s)
			if oc == nil {
				if t.FromGateway || !p.isLong(s) || !isReal(s) || answersElsewhere(s) {
					return
				}
				oc = p.occurrence(t.Gateway).lasting().fromSilence().blameOn(GatewaysSilent, agent(s.Path.From))
			}
			where := ""
			if s.Path.To.IsValid() {
				where = " at " + s.Path.To.String()
			}
			open.put(s, oc.citeSilence(s).on(t.Target()))
			oc.reportf("%s%s %s: %s got no answer to %s.", t.Gateway.Name, where, sinceWhen(s), agent(s.Path.From), describeSilence(s))
		})
		p.on(correlate.SilenceEnded, func(ev *correlate.Event) {
			s, t := ev.Silence, ev.Transaction
			if s.MovedTo.IsValid() {
				open.take(s).finishf(t, "It came back at %s after %s.", s.MovedTo, words.Span(s.End.Time.Sub(s.First.Time)))
			} else {
				finishSilence(open.take(s), ev)
			}
		})
	},
})

// answersElsewhere reports whether the gateway is there after all: at another of
// its addresses, or for the agents that it knows.
func answersElsewhere(s *correlate.Silence) bool {
	return slices.ContainsFunc(s.Path.Gateway.Paths, func(path *correlate.Path) bool {
		sameAgent := path.Agent() == s.Path.From
		atOtherAddress := sameAgent && !path.FromGateway
		forOtherAgents := !sameAgent && !s.Path.LastAnswer.IsSet()
		elsewhere := atOtherAddress || forOtherAgents
		return path != s.Path && path.LastAnswer.Time > s.First.Time && elsewhere
	})
}
