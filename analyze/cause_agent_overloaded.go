package analyze

import (
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var overloadAnswers = number("agent-overloaded.answers", 10, "slow answers that show an overloaded agent without any finding")

var _ = registerCause(&cause{
	name: "agent-overloaded", rank: agentOverloadedRank, signs: signsOf[waiting],
	title: "a call agent answers slowly", culprit: "its address",
	sign: `Its answers are slow at every site, and repeats follow.`,
	told: `The answers do come, and long after the last copy; other agents are quick at the same sites.`,
	next: `Look at the agent's load, its disks and its database at that time. Repeats add to the load, so reduce it before it gets worse.`,
	find: func(d *diagnosis, c *cause) {
		const fewestAnswers = 5
		for _, ofAgent := range groupBy(d.left(waiting, every), byAgent) {
			for _, troubles := range spells(ofAgent, time.Minute) {
				troubles = withoutStrays(troubles)
				slow, site := badCommands(troubles), troubles[0].gateway.site
				servesOtherSites := slices.ContainsFunc(sample(troubles[0].agent.gateways), func(g *gatewayWatch) bool { return g.site != site })
				if sites := distinct(troubles, bySite); slow >= fewestAnswers && (sites > 1 || !servesOtherSites) {
					d.raise(c, troubles[0].agent.culprit(), troubles, sites > 1 && slow >= d.count(overloadAnswers))
				}
			}
		}
	},
	tell: func(d *diagnosis, dr *draft) account {
		troubles := filter(dr.troubles, func(t *trouble) bool { return t.kind == waiting })
		who, first := agent(troubles[0].agent.addr), firstOf(troubles)
		longest := slices.MaxFunc(troubles, func(a, b *trouble) int { return int(a.longest.Milliseconds() - b.longest.Milliseconds()) }).longest
		a := account{title: who.capital() + d.tense(dr, " is", " was") + " overloaded", began: first.Time, confidence: Likely}
		a.story = fmt.Sprintf("%s began to answer slowly%s: %s waited for up to %s.%s",
			who.capital(), atTime(first), words.Plural(badCommands(troubles), "command"), words.Span(longest),
			d.endedAt(dr, "It answered quickly again"))
		a.reasoning = fmt.Sprintf("Its answers to %s did come, but late, and long after the last copy, so no packet was lost.",
			gatewaysAtSites(troubles))
		if distinct(troubles, bySite) == 1 {
			a.confidence = Possible
			a.reasoning += " With one site, a slow path looks the same; capture at the agent to see which."
		}
		a.cite(first, "the first command that it answered slowly")
		a.cite(lastOf(troubles), "the last command that it answered slowly")
		a.cite(mostSpared(troubles).neighbour, "not affected: a gateway at the same site does not wait")
		return a
	},
})

// withoutStrays leaves out the runs of a single command that lie before or after all longer ones.
func withoutStrays(runs []*trouble) []*trouble {
	longer := filter(runs, func(t *trouble) bool { return t.count > 1 })
	if len(longer) == 0 {
		return runs
	}
	from, to := firstOf(longer).Time.Add(-2*lead), lastOf(longer).Time.Add(2*lead)
	return filter(runs, func(t *trouble) bool { return t.count > 1 || t.first.Time >= from && t.first.Time <= to })
}

func badCommands(runs []*trouble) (sum int) {
	for _, t := range runs {
		sum += t.count
	}
	return sum
}
