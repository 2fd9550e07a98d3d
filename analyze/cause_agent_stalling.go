package analyze

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var stallingGateways = number("agent-stalling.gateways", 2, "gateways on which one agent must leave lines waiting")

var _ = registerCause(&cause{
	name: "agent-stalling", rank: agentStallingRank, signs: []string{"lockstep-stall"},
	title: "a call agent leaves lines waiting", culprit: "its address",
	sign: `It answers Notifies and sends no request, on several gateways.
		In step mode the lines stall; in loop mode callers get no dial tone.`,
	told: `It had been serving those lines, and it works otherwise. A line that stalls before its new agent has sent it any request
		belongs to the failover.`,
	next: `Have the agent send each line that still waits a new request. Then look in its log for work that it dropped after these Notifies.`,
	find: func(d *diagnosis, c *cause) {
		const fewestWithoutFinding = 3
		stalls := d.left(lineDown, func(t *trouble) bool { return t.occurrence.blame.Kind == RequestsMissing && !followsOtherTrouble(d, t) })
		stalled := map[int64]bool{}
		for _, t := range stalls {
			stalled[t.first.Transaction] = true
		}
		isOwn := func(t *trouble) bool { return !stalled[t.first.Transaction] && !followsOtherTrouble(d, t) }
		troubles := append(stalls, d.left(neglected, isOwn)...)
		sortTroubles(troubles)
		for _, ofAgent := range groupBy(troubles, byAgent) {
			for _, spell := range spells(ofAgent, d.duration(wellTime)) {
				served := filter(spell, func(t *trouble) bool { return !t.unasked })
				several := distinct(served, byGateway) >= max(d.count(stallingGateways), 1)
				if several && d.raise(c, spell[0].agent.culprit(), spell, len(served) >= fewestWithoutFinding) {
					d.stalling = append(d.stalling, d.owner[spell[0]])
				}
			}
		}
	},
	tell: func(d *diagnosis, dr *draft) account {
		first := dr.troubles[0]
		who := agent(first.agent.addr)
		a := account{title: who.capital() + d.tense(dr, " leaves", " left") + " lines waiting", confidence: Likely}
		a.story = fmt.Sprintf("%s answered %s and sent no request after them, the first%s and the last%s.",
			who.capital(), words.Plural(len(dr.troubles), "Notify"), atTime(first.first), atTime(lastOf(dr.troubles)))
		a.reasoning = fmt.Sprintf("It happened on %s, all served by this agent, which had been sending those lines requests",
			gatewaysAtSites(dr.troubles))
		if alive := first.agent.life.last; alive.Time > lastOf(dr.troubles).Time.Add(lead) {
			a.reasoning += " and works otherwise."
		} else {
			a.confidence = Possible
			a.reasoning += ". It sends nothing afterwards, so it may have stopped completely."
		}
		a.cite(first.lastSign, "the request before, on the first line")
		a.citeTrouble(first, "the first Notify that no request followed")
		a.cite(lastOf(dr.troubles), "the last Notify that no request followed")
		a.citeEnds(dr)
		return a
	},
})

// followsOtherTrouble reports whether a line waits because its agent or its gateway was away, or the agent slow.
func followsOtherTrouble(d *diagnosis, line *trouble) bool {
	return slices.ContainsFunc(line.gateway.recent(), func(t *trouble) bool {
		if !d.isExplained(t) || !t.covers(line.scope) {
			return false
		}
		return t.kind.cutsOff() && t.leftStalled(line) || t.kind == waiting && t.spans(line.first.Time, line.first.Time, lead)
	})
}
