package analyze

import (
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	lossyRepeats = number("path-lossy.repeats", 10, "repeated commands that show a lossy path without any finding")
	lossyShare   = number("path-lossy.percent", 5, "the share of all commands that those repeats must be")
)

var _ = registerCause(&cause{
	name: "path-lossy", rank: pathLossyRank, signs: signsOf[repeating],
	title: "a path loses packets", culprit: "the site, or a gateway",
	sign: `Repeats rise on its paths, to all agents, and answers are quick when they come.`,
	told: `Most commands succeed in the end. Repeats at most sites of one agent are that agent's, and are left to the rule retransmissions.`,
	next: `Look for errors, drops and congestion on the link to it, and check that MGCP has its QoS marking there.`,
	find: func(d *diagnosis, c *cause) {
		runs := d.left(repeating, func(t *trouble) bool { return len(lossesOf(t)) > 0 })
		agents := lossyAgents(runs)
		runs = filter(runs, func(t *trouble) bool { return !agents[t.agent] })
		for _, ofSite := range groupBy(runs, bySite) {
			for _, spell := range spells(ofSite, time.Minute) {
				if site := spell[0].gateway.site; isSiteWide(spell) && raiseLoss(d, c, site.culprit, withoutStrays(spell)) {
					continue
				}
				for _, ofGateway := range groupBy(spell, byGateway) {
					raiseLoss(d, c, ofGateway[0].gateway.culprit(), withoutStrays(ofGateway))
				}
			}
		}
	},
	tell: func(d *diagnosis, dr *draft) account {
		runs := filter(dr.troubles, func(t *trouble) bool { return t.kind == repeating })
		first, where, spared := firstOf(runs), placeName(dr.culprit), mostSpared(runs)
		a := account{title: "The path to " + where + d.tense(dr, " loses", " lost") + " packets", began: first.Time, confidence: Possible}
		a.story = fmt.Sprintf("The path to %s began to lose packets%s: %s had to be repeated, about %.0f%% of those in that time.%s",
			where, atTime(first), words.Plural(badCommands(runs), "command"), 100*lossShare(runs), d.endedAt(dr, "The last repeat was"))
		a.reasoning = fmt.Sprintf("Commands to and from %s were repeated, and then answered at once", gatewaysAtSites(runs))
		if spared.others+spared.neighbours > 0 {
			a.confidence = Likely
			a.reasoning += ", while " + a.citeSpared(spared, dr.culprit.kind == GatewayCulprit) + " needed no repeats."
		} else {
			a.reasoning, a.doubt = a.reasoning+".", " No other gateway shows where the loss is; capture at the other end to find it."
		}
		a.cite(first, "the first command that had to be repeated")
		a.cite(lastOf(runs), "the last command that had to be repeated")
		return a
	},
})

// lossesOf returns a run's first repeats, but for those that an outage or a slow agent accounts for.
func lossesOf(run *trouble) []correlate.Mark {
	others := filter(run.gateway.recent(), func(t *trouble) bool {
		return t.kind == waiting && t.count > 1 || t.shown && t.kind <= unreached
	})
	return filter(run.early, func(at correlate.Mark) bool {
		explains := func(t *trouble) bool { return at.Time >= t.first.Time.Add(-lead) && t.spans(at.Time, at.Time, lead) }
		return !slices.ContainsFunc(others, explains)
	})
}

func lossShare(runs []*trouble) float64 {
	var commands int64
	for _, t := range runs {
		commands += max(t.atLatest-t.before, int64(t.count))
	}
	return float64(badCommands(runs)) / float64(commands)
}

func isRepeated(t *trouble) bool { return len(lossesOf(t)) > 1 }

// isSiteWide reports whether the runs are on at least half of the site's gateways that were in use, and on two or more.
func isSiteWide(runs []*trouble) bool {
	hit := distinct(filter(runs, isRepeated), byGateway)
	inUse := count(runs[0].gateway.site.gateways, func(g *gatewayWatch) bool { return g.life.last.Time >= runs[0].first.Time })
	return hit > 1 && 2*hit >= inUse
}

// lossyAgents finds the agents whose own link must be at fault: most of their gateways repeat, at three sites or more.
func lossyAgents(runs []*trouble) map[*agentWatch]bool {
	const fewestSites = 3
	found := map[*agentWatch]bool{}
	for _, ofAgent := range groupBy(filter(runs, isRepeated), byAgent) {
		a := ofAgent[0].agent
		found[a] = distinct(ofAgent, bySite) >= fewestSites && 3*distinct(ofAgent, byGateway) > 2*len(a.gateways)
	}
	return found
}

func raiseLoss(d *diagnosis, c *cause, who culprit, runs []*trouble) bool {
	const fewestRepeats = 5
	losses := 0
	for _, t := range runs {
		losses += len(lossesOf(t))
	}
	if losses < fewestRepeats {
		return false
	}
	plain := losses >= d.count(lossyRepeats) && 100*lossShare(runs) >= d.number(lossyShare)
	troubles := slices.Clone(runs)
	for _, run := range runs { // a few losses in a row look like a short outage
		troubles = append(troubles, filter(run.gateway.recent(), func(t *trouble) bool {
			brief := t.until(d.now).Sub(t.first.Time) < aftermath
			return t.kind <= unreached && t.shown && brief && t.over && run.spans(t.first.Time, t.first.Time, aftermath)
		})...)
	}
	return d.raise(c, who, troubles, plain)
}
