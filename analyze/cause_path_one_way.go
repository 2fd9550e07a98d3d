package analyze

import (
	"fmt"
	"slices"
	"time"
)

var _ = registerCause(&cause{
	name: "path-one-way", rank: pathOneWayRank, signs: []string{"response-ignored"}, dead: true,
	title: "a path carries packets in one direction only", culprit: "the site, or a gateway",
	sign: `Its commands arrive and are repeated after the answers, and commands to it get none; or the same the other way round.`,
	told: `Nothing at all gets through that way. A gateway there that has nothing to send, and only stops answering, belongs to it too.`,
	next: `Look for a firewall rule, a NAT entry or a route on the way there that changed at that time.`,
	find: func(d *diagnosis, c *cause) {
		for _, kind := range [...]troubleKind{unreached, orphaned} {
			for _, ofSite := range groupBy(d.left(kind, isShown), bySite) {
				for _, spell := range spells(ofSite, time.Minute) {
					findOneWay(d, c, spell)
				}
			}
		}
	},
	tell: func(d *diagnosis, dr *draft) account {
		cutOff := filter(dr.troubles, func(t *trouble) bool { return t.kind <= unreached })
		deaf := cutOff[slices.IndexFunc(cutOff, isDeaf)]
		where, spared := placeName(dr.culprit), mostSpared(cutOff)
		a := account{title: "Nothing " + d.tense(dr, "reaches ", "reached ") + where, began: cutOff[0].first.Time, confidence: Likely}
		way, evidence := "to", "its commands arrive, and are repeated although they are answered"
		if deaf.kind == orphaned {
			a.title = fmt.Sprintf("Nothing from %s %s its agent", where, d.tense(dr, "reaches", "reached"))
			way, evidence = "from", "the agent's commands arrive, and are repeated although they are answered"
		} else if h := deaf.siteDeafness; dr.culprit.kind != GatewayCulprit && h.from.IsSet() && h.since < a.began {
			a.began = max(h.since, a.began.Add(-aftermath))
			a.cite(h.from, "the last answer from there")
		}
		a.story = fmt.Sprintf("Packets %s %s stopped getting through%s, while the other direction worked.%s",
			way, where, atMoment(a.began, deaf.first), d.endedAt(dr, "They got through again"))
		a.reasoning = "The other direction works: " + evidence
		if slices.ContainsFunc(cutOff, func(t *trouble) bool { return t.unanswered > 0 }) {
			a.reasoning += "; commands in the blocked direction get no answer"
		}
		if deaf.kind == unreached && spared.others+spared.neighbours > 0 {
			a.reasoning += "; and " + a.citeSpared(spared, dr.culprit.kind == GatewayCulprit) + " worked normally"
		}
		a.reasoning += "."
		a.citeTrouble(cutOff[0], "the first command that shows it")
		a.cite(deaf.ignoredAt, "a command repeated after its answer")
		a.citeEnds(dr)
		return a
	},
})

func isDeaf(t *trouble) bool { return t.ignored > 0 }

// findOneWay takes the troubles of one kind at one site, in one spell.
func findOneWay(d *diagnosis, c *cause, troubles []*trouble) {
	isPlain := func(t *trouble) bool {
		return isDeaf(t) && t.ignored+t.unanswered > 1 && t.latest.Time.Sub(t.first.Time) >= d.duration(silentTime)
	}
	deaf := filter(troubles, isDeaf)
	if len(deaf) == 0 {
		return
	}
	// Had one gateway died long before, or had any answered meanwhile, the site's path would not be the one cause.
	together := filter(troubles, func(t *trouble) bool { return isDeaf(t) || deaf[0].first.Time.Sub(t.first.Time) < longestPause })
	hearsNoAgent := func(t *trouble) bool { return t.kind == orphaned || t.siteDeafness.fills(t.first.Time, t.latest.Time) }
	siteIsDeaf := slices.ContainsFunc(deaf, hearsNoAgent)
	if siteIsDeaf && distinct(together, byGateway) > 1 {
		d.raise(c, deaf[0].gateway.site.culprit, together, slices.ContainsFunc(deaf, isPlain))
		return
	}
	for _, t := range deaf {
		d.raise(c, t.gateway.culprit(), []*trouble{t}, isPlain(t))
	}
}
