package analyze

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Where several capture points show the loss itself, nothing need be inferred from who fell silent. Nor could it be:
// a point behind a dead link goes on hearing the gateways.

// breakKind is what the way between two points does to a gateway's traffic.
type breakKind uint8

const (
	losesSome breakKind = iota
	blocksOutward
	blocksInward
	blocksBoth
)

// pathBreak is one spell of loss between the points, on the paths of one gateway.
type pathBreak struct {
	kind        breakKind
	first, last correlate.Mark
}

func (b *pathBreak) touches(t *trouble, now correlate.Time) bool {
	switch {
	case t.kind == repeating:
		return b.kind == losesSome && t.first.Time <= b.last.Time && t.latest.Time >= b.first.Time.Add(-lead)
	case !t.shown:
		return false
	}
	// A few losses in a row look like a short outage. A long one has another cause.
	isBrief := t.until(now).Sub(t.first.Time) < aftermath
	began := t.first.Time >= b.first.Time.Add(-aftermath) && t.first.Time <= b.last.Time
	wasUnderWay := t.first.Time < b.first.Time && t.latest.Time >= b.first.Time && b.kind != losesSome
	return began && (b.kind != losesSome || isBrief) || wasUnderWay
}

// breaksOf splits a gateway's losses into spells, and leaves out the strays that any network has.
func breaksOf(all passages) (breaks []*pathBreak) {
	const fewestLost, pause = 3, 2 * time.Minute
	lost := all.lost()
	for len(lost) > 0 {
		n := 1
		for n < len(lost) && lost[n].At.Time.Sub(lost[n-1].At.Time) <= pause {
			n++
		}
		if n >= fewestLost {
			breaks = append(breaks, breakOf(all.between(lost[0].At.Time, lost[n-1].At.Time)))
		}
		lost = lost[n:]
	}
	return breaks
}

func breakOf(spell passages) *pathBreak {
	outward, inward := blockedRuns(spell.going(true)), blockedRuns(spell.going(false))
	b, lost := new(pathBreak), spell.lost()
	if blocked := slices.Concat(outward, inward); 2*len(blocked) >= len(lost) {
		slices.SortFunc(blocked, func(a, b Passage) int { return cmp.Compare(a.At.Time, b.At.Time) })
		during := spell.between(blocked[0].At.Time.Add(time.Second), blocked[len(blocked)-1].At.Time.Add(-time.Second))
		isOpen := func(way passages) bool { return len(way) > 2*len(way.lost()) }
		switch lost = blocked; {
		case len(inward) == 0 && isOpen(during.going(false)):
			b.kind = blocksOutward
		case len(outward) == 0 && isOpen(during.going(true)):
			b.kind = blocksInward
		default:
			b.kind = blocksBoth
		}
	} else {
		lost = withoutFarEnds(spell)
	}
	b.first, b.last = lost[0].At, lost[len(lost)-1].At
	return b
}

// withoutFarEnds returns the losses of a spell, but for a first or a last one that stands far from the rest.
func withoutFarEnds(spell passages) passages {
	const farTimes = 4 // the mean number of datagrams from one loss to the next
	lost := spell.lost()
	isFar := func(a, b Passage) bool {
		return spell.between(a.At.Time, b.At.Time).datagrams()*len(lost) > farTimes*spell.datagrams()
	}
	for len(lost) > 2 && isFar(lost[0], lost[1]) {
		lost = lost[1:]
	}
	for len(lost) > 2 && isFar(lost[len(lost)-2], lost[len(lost)-1]) {
		lost = lost[:len(lost)-1]
	}
	return lost
}

// blockedRuns returns the losses of one direction that came too many in a row, for too long, to be bad luck.
func blockedRuns(way passages) (blocked passages) {
	const fewest = 5
	for len(way) > 0 {
		n := slices.IndexFunc(way, func(p Passage) bool { return !p.isLost() })
		if n < 0 {
			n = len(way)
		}
		if n >= fewest && way[:n].span() >= shortestSilence {
			blocked = append(blocked, way[:n]...)
		}
		way = way[min(n+1, len(way)):]
	}
	return blocked
}

func (d *diagnosis) passages(g *correlate.Gateway) passages {
	all, known := d.passagesOf[g]
	if !known && g != nil {
		all = d.runner.passagesOf(g)
		d.passagesOf[g] = all
	}
	return all
}

// findBreaks explains the troubles that the loss between the points accounts for, before any cause looks at them.
func (d *diagnosis) findBreaks() {
	d.passagesOf, d.breakOf = map[*correlate.Gateway]passages{}, map[*trouble]*pathBreak{}
	troubles := slices.Concat(d.byKind[orphaned], d.byKind[unreached], d.byKind[repeating])
	sortTroubles(troubles)
	for _, ofGateway := range groupBy(troubles, byGateway) {
		for _, b := range breaksOf(d.passages(ofGateway[0].gateway.gateway)) {
			for _, t := range ofGateway {
				if d.breakOf[t] == nil && b.touches(t, d.now) && d.isOnBrokenPath(t, b) {
					d.breakOf[t] = b
				}
			}
		}
	}
	for _, ofSite := range groupBy(troubles, bySite) {
		for _, blocked := range [...]bool{true, false} {
			located := filter(ofSite, func(t *trouble) bool { return d.breakOf[t] != nil && (d.breakOf[t].kind != losesSome) == blocked })
			for _, spell := range spells(located, 2*time.Minute) {
				d.raiseBreak(spell, ofSite)
			}
		}
	}
}

// isOnBrokenPath keeps a dead agent's troubles apart from the loss: its gateways' commands do get through.
func (d *diagnosis) isOnBrokenPath(t *trouble, b *pathBreak) bool {
	if t.kind == repeating || t.idle {
		return !t.idle
	}
	during := d.passages(t.gateway.gateway).between(t.first.Time.Add(-lead), max(t.latest.Time, b.first.Time))
	return len(during.lost()) > 0 && !d.isAgentCutOff(t)
}

// isAgentCutOff reports whether the trouble's agent fails to reach so many sites that its own link must be the one.
func (d *diagnosis) isAgentCutOff(t *trouble) bool {
	const fewestSites = 3
	if t.agent == nil {
		return false
	}
	failing := filter(sample(t.agent.gateways), func(g *gatewayWatch) bool {
		return slices.ContainsFunc(g.recent(), func(other *trouble) bool {
			return other.kind == unreached && other.shown && other.agent == t.agent && other.spans(t.first.Time, t.latest.Time, 0)
		})
	})
	sites := map[*siteWatch]bool{}
	for _, g := range failing {
		sites[g.site] = true
	}
	return len(sites) >= fewestSites
}

func (d *diagnosis) raiseBreak(spell, ofSite []*trouble) {
	kind := d.kindOfBreak(spell)
	first, last := d.breakOf[spell[0]].first.Time, lastOf(spell).Time
	alike := filter(ofSite, func(t *trouble) bool {
		isAlike := t.kind == repeating && kind == losesSome || t.kind != repeating && kind != losesSome && t.shown
		return d.breakOf[t] == nil && isAlike && t.latest.Time >= first.Add(-aftermath) && t.first.Time <= last
	})
	during := func(t *trouble) passages { return d.passages(t.gateway.gateway).between(first, last) }
	// A gateway's own debug shows nothing of its neighbours, which share its fate.
	hit := slices.Concat(spell, filter(alike, func(t *trouble) bool {
		return len(during(t)) == 0 && t.first.Time >= first.Add(-aftermath) && (t.shown || isRepeated(t))
	}))
	if distinct(hit, byGateway) > 1 && d.sparesFew(hit, first, last) {
		grazed := filter(alike, func(t *trouble) bool { return len(during(t).lost()) > 0 })
		d.raiseLocated(kind, spell[0].gateway.site.culprit, slices.Concat(hit, grazed))
		return
	}
	for _, ofGateway := range groupBy(spell, byGateway) {
		d.raiseLocated(d.kindOfBreak(ofGateway), ofGateway[0].gateway.culprit(), ofGateway)
	}
}

// sparesFew reports whether, at the site of some troubles, more gateways lost packets than had plenty and lost none.
func (d *diagnosis) sparesFew(spell []*trouble, from, to correlate.Time) bool {
	const plenty = 20
	return distinct(spell, byGateway) > count(spell[0].gateway.site.gateways, func(g *gatewayWatch) bool {
		during := d.passages(g.gateway).between(from, to)
		return during.datagrams() >= plenty && len(during.lost()) == 0
	})
}

// kindOfBreak goes by the directions that still work: a gateway with nothing to send does not show whether its own does.
func (d *diagnosis) kindOfBreak(troubles []*trouble) breakKind {
	var seen [blocksBoth + 1]bool
	for _, t := range troubles {
		if b := d.breakOf[t]; b != nil {
			seen[b.kind] = true
		}
	}
	switch {
	case seen[blocksOutward] && !seen[blocksInward]:
		return blocksOutward
	case seen[blocksInward] && !seen[blocksOutward]:
		return blocksInward
	case seen[blocksBoth] || seen[blocksOutward]:
		return blocksBoth
	}
	return losesSome
}

func (d *diagnosis) raiseLocated(kind breakKind, who culprit, troubles []*trouble) {
	rank := pathOneWayRank
	switch {
	case kind == losesSome:
		rank = pathLossyRank
	case kind == blocksBoth && who.kind == GatewayCulprit:
		rank = gatewayDownRank
	case kind == blocksBoth:
		rank = siteDownRank
	}
	c := causes[slices.IndexFunc(causes, func(c *cause) bool { return c.rank == rank })]
	if slices.Contains(d.runner.config.disabled, c.name) {
		return
	}
	plain := slices.ContainsFunc(troubles, func(t *trouble) bool {
		return t.shown && t.kind != repeating && t.latest.Time.Sub(t.first.Time) >= d.duration(silentTime)
	})
	if kind == losesSome {
		runs := filter(troubles, func(t *trouble) bool { return t.kind == repeating })
		plain = badCommands(runs) >= d.count(lossyRepeats) && 100*lossShare(runs) >= d.number(lossyShare)
	}
	reported := slices.ContainsFunc(troubles, func(t *trouble) bool { return d.reported(t, lossSigns) })
	if reported || plain && !slices.Contains(d.runner.config.disabled, c.signs[0]) {
		d.claim(d.addDraft(incidentKey{cause: c, culprit: who}), troubles...)
	}
}

// lossSigns are the rules that report what did not arrive.
var lossSigns = slices.Concat(signsOf[orphaned], signsOf[unreached], signsOf[repeating])

// tellBreak words a draft that findBreaks has opened, and reports whether it is one.
func (d *diagnosis) tellBreak(dr *draft) (a account, is bool) {
	located := filter(dr.troubles, func(t *trouble) bool { return d.breakOf[t] != nil })
	if len(located) == 0 || dr.cause == nil || dr.cause.rank < pathLossyRank || dr.cause.rank > gatewayDownRank {
		return a, false
	}
	first, last := d.breakOf[located[0]].first, d.breakOf[located[0]].last
	for _, t := range located {
		b := d.breakOf[t]
		first, last = slices.MinFunc([]correlate.Mark{first, b.first}, byTimeOf), slices.MaxFunc([]correlate.Mark{last, b.last}, byTimeOf)
	}
	all, where := d.passagesDuring(located, first.Time, last.Time), placeName(dr.culprit)
	between := all.gap()
	a = account{began: first.Time, confidence: Proved, reasoning: all.tellLoss(where)}
	a.advice = "Check the network " + between + ": a link, a route, a firewall or a NAT entry that changed at that time."
	switch kind := d.kindOfBreak(located); kind {
	case losesSome:
		a.title = "The path to " + where + d.tense(dr, " loses", " lost") + " packets"
		a.story = fmt.Sprintf("The path to %s began to lose packets%s, %s: %s never arrived.%s",
			where, atTime(first), between, words.Plural(all.lost().datagrams(), "datagram"), d.endedAt(dr, "The last repeat was"))
		a.advice = "Look for errors, drops and congestion " + between + ", and check that MGCP has its QoS marking there."
	case blocksBoth:
		a.title = sentence("the path to "+where) + d.tense(dr, " is", " was") + " cut"
		a.story = fmt.Sprintf("The path to %s was cut%s, %s.%s", where, atTime(first), between, d.endedAt(dr, "Service was back"))
	default:
		way := "to"
		if a.title = "Nothing " + d.tense(dr, "reaches ", "reached ") + where; kind == blocksInward {
			way, a.title = "from", fmt.Sprintf("Nothing from %s %s its agent", where, d.tense(dr, "reaches", "reached"))
		}
		a.story = fmt.Sprintf("Packets %s %s stopped getting through%s, %s, while the other direction worked.%s",
			way, where, atTime(first), between, d.endedAt(dr, "They got through again"))
	}
	a.cite(first, "the first datagram that never arrived")
	a.cite(last, "the last datagram that never arrived")
	a.citeEnds(dr)
	return a, true
}

func byTimeOf(a, b correlate.Mark) int { return cmp.Compare(a.Time, b.Time) }

// passagesDuring returns those of some troubles' gateways in a period, gateway by gateway.
func (d *diagnosis) passagesDuring(troubles []*trouble, from, to correlate.Time) (all passages) {
	for _, ofGateway := range groupBy(troubles, byGateway) {
		all = append(all, d.passages(ofGateway[0].gateway.gateway).between(from, to)...)
	}
	return all
}
