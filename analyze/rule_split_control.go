package analyze

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var takeovers = number("split-control.takeovers", 3, "changes of owner within the merge window")

var _ = register(&analyzer{
	name: "split-control", family: failoverFamily, severity: Warning, rfc: "RFC 3435 §2.1.4, §4.1", timed: true,
	title: "two agents both take control of an endpoint",
	meaning: `Two agents keep making themselves the notified entity of the same endpoint, by N:, RED/N or RED/NL.
		Its events go to the one that did so last.`,
	innocent: `One takeover and one hand-back is maintenance. Audits and 521s take nothing, and two gateways with one name are kept apart.`,
	next:     `Both agents believe that they are active. Check the link between them.`,
	start: func(p *pass) {
		window := p.duration(mergeWindow)
		history := newRecent[target, []*correlate.Transaction](p, window)
		open := newRecent[target, *occurrence](p, window)
		p.on(correlate.EntityChanged, func(ev *correlate.Event) {
			t := ev.Transaction
			taken := targetOf(t)
			if ev.Endpoint != nil {
				taken.name = ev.Endpoint.Name
			}
			moves := dropOlder(history.get(taken), p.Now(), window)
			moves = appendRecent(moves, t)
			history.put(taken, moves)
			last := len(moves) - 1
			const thereAndBack = 3 // one agent, the other, and the first again
			if len(moves) < max(p.count(takeovers), thereAndBack) || moves[last-2].Served().Path.From != t.Served().Path.From {
				return
			}
			oc := open.get(taken)
			if oc == nil {
				oc = p.occurrence(t.Gateway).on(taken.name).because(Blame{Kind: TwoAgentsActive})
				for _, move := range moves {
					oc.cite(move, agentOf(move).String()+" takes the endpoint")
				}
			}
			open.put(taken, oc.cite(t, agentOf(t).String()+" takes the endpoint"))
			one, other := agentOf(t).capital(), agentOf(moves[last-1]).String()
			if agentOf(t) == agentOf(moves[last-1]) {
				one, other = fmt.Sprintf("%s at port %d", one, t.SrcPort), fmt.Sprintf("the one at port %d", moves[last-1].SrcPort)
			}
			oc.reportf("%s and %s keep taking %s from each other: %d times in %s.",
				one, other, taken.name, len(moves), words.Span(t.First.Time.Sub(moves[0].First.Time)))
		})
	},
})
