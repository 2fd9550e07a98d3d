package analyze

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = registerCause(&cause{
	name: "agent-down", rank: agentDownRank, signs: slices.Concat(signsOf[orphaned], signsOf[unreached]), dead: true,
	title: "a call agent has stopped", culprit: "its address",
	sign: `It stops sending and answering, to all its gateways; or it goes on sending, and receives nothing from three sites or more.`,
	told: `The gateways' sites still reach other agents, or their commands still arrive.`,
	next: `Check the agent's process, its host and its link, and read its log at the time that it stopped.`,
	find: func(d *diagnosis, c *cause) {
		findSilentAgents(d, c)
		findCutOffAgents(d, c)
	},
	tell: func(_ *diagnosis, dr *draft) account {
		if noticed := filter(dr.troubles, hasNoticed); len(noticed) > 0 {
			return tellSilentAgent(dr, noticed)
		}
		return tellCutOffAgent(dr)
	},
})

func hasNoticed(t *trouble) bool { return t.kind == orphaned && t.shown }

func findSilentAgents(d *diagnosis, c *cause) {
	agentIsSilent := func(t *trouble) bool {
		return t.ignored == 0 && t.peerHush.fills(t.first.Time, t.latest.Time) && (t.shown || !t.relapse)
	}
	for _, troubles := range groupBy(d.left(orphaned, agentIsSilent), func(t *trouble) *hush { return t.peerHush }) {
		noticed := filter(troubles, hasNoticed)
		if len(noticed) == 0 {
			continue
		}
		several := distinct(noticed, byGateway) > 1
		if !several { // it may be the way to that one gateway, and then the idle ones are well
			troubles = filter(troubles, func(t *trouble) bool { return !t.idle || t.over && t.recovery.agent != t.agent.addr })
		}
		h := noticed[0].peerHush
		d.raise(c, noticed[0].agent.culprit(), troubles, several && h.within(h.since, d.now) >= d.duration(silentTime))
	}
}

func findCutOffAgents(d *diagnosis, c *cause) {
	const fewestSites = 3
	hearsNobody := func(t *trouble) bool {
		return t.shown && t.unanswered > 0 && t.agentDeafness.fills(t.first.Time, t.latest.Time)
	}
	for _, troubles := range groupBy(d.left(unreached, hearsNobody), func(t *trouble) *hush { return t.agentDeafness }) {
		if distinct(troubles, bySite) >= fewestSites {
			d.raise(c, troubles[0].agent.culprit(), troubles, true)
		}
	}
}

func tellSilentAgent(dr *draft, noticed []*trouble) account {
	first, last := noticed[0], noticed[len(noticed)-1]
	who, began, latest := agent(first.agent.addr), first.peerHush, last.peerHush
	a := account{title: who.capital() + " is down", began: began.since, story: who.capital() + " stopped" + atTime(began.from)}
	if !began.from.IsSet() {
		a.story = who.capital() + " has not answered since the capture began"
	}
	if spells := distinct(noticed, func(t *trouble) *hush { return t.peerHush }); spells > 1 {
		a.story += fmt.Sprintf(", and stopped %s in total", words.Times(spells))
	}
	switch {
	case latest.to.IsSet():
		a.title, a.story = who.capital()+" was down", a.story+", and was back"+atTime(latest.to)+"."
	case began.from.IsSet():
		a.story += " and has not returned."
	default:
		a.story += "."
	}
	orphans := filter(dr.troubles, func(t *trouble) bool { return t.kind == orphaned })
	moved := filter(orphans, func(t *trouble) bool { return t.over && t.recovery.agent != t.agent.addr })
	a.story += tellMoves(moved, distinct(orphans, byGateway))
	if a.reasoning, a.confidence = whySilentAgent(noticed, len(moved) > 0); a.confidence == Possible {
		a.doubt = fmt.Sprintf(" In this capture, a stopped agent looks the same as a broken path between it and %s;"+
			" capture at the agent to see which.",
			gatewayNames(noticed))
	}
	if stranded := filter(orphans, func(t *trouble) bool { return !t.over }); len(stranded) > 0 {
		a.advice = fmt.Sprintf("Bring %s back, or move %s to a backup agent. Then read the agent's log at the time that it stopped.",
			who, gatewayNames(stranded))
	}
	if waiting := filter(dr.troubles, func(t *trouble) bool { return t.kind == lineDown && !t.over }); a.advice == "" && len(waiting) > 0 {
		a.advice = fmt.Sprintf("Have the agent that now serves %s send a request to each line that is still down. "+
			"Then read the log of %s at the time that it stopped.", gatewayNames(waiting), who)
	}
	a.cite(began.from, "the last message from "+who.String())
	a.citeTrouble(first, "the first command that it left unanswered")
	a.cite(first.icmp, "an ICMP error for it")
	spared := mostSpared(noticed)
	if spared.neighbour.IsSet() {
		a.cite(spared.neighbour, "not affected: another agent serves the same site")
	} else {
		a.cite(spared.other, "not affected: another agent still works")
	}
	a.cite(latest.to, who.String()+" is back")
	a.citeEnds(dr)
	return a
}

func tellMoves(moved []*trouble, gateways int) string {
	if len(moved) == 0 {
		return ""
	}
	var backups []netip.Addr
	last := moved[0].recovery.at
	for _, t := range moved {
		if !slices.Contains(backups, t.recovery.agent) && len(backups) < 2 {
			backups = append(backups, t.recovery.agent)
		}
		if t.recovery.at.Time > last.Time {
			last = t.recovery.at
		}
	}
	where := agent(backups[0]).String()
	if len(backups) > 1 {
		where = "other agents"
	}
	switch n := distinct(moved, byGateway); {
	case gateways == 1:
		return fmt.Sprintf(" %s was on %s%s.", moved[0].gateway.gateway.Name, where, byTime(last))
	case n == 1:
		return fmt.Sprintf(" 1 of its %d gateways was on %s%s.", gateways, where, byTime(last))
	case n < gateways:
		return fmt.Sprintf(" %d of its %d gateways were on %s%s.", n, gateways, where, byTime(last))
	}
	return fmt.Sprintf(" %s of its gateways were on %s%s.", sentence(allOf(gateways)), where, byTime(last))
}

func whySilentAgent(noticed []*trouble, someMoved bool) (string, Confidence) {
	first, spared := noticed[0], mostSpared(noticed)
	who, sites := agent(first.agent.addr), distinct(noticed, bySite)
	silence := fmt.Sprintf("%s sent nothing to any gateway, and left the commands of %s unanswered", who.capital(), gatewaysAtSites(noticed))
	switch {
	case spared.neighbours > 0:
		return silence + ", while other agents still served gateways at the same sites.", Likely
	case someMoved:
		return silence + "; another agent then answered from the same network, so the path to that network works.", Likely
	case sites > 1:
		return silence + "; it is unlikely that all their paths to it failed at once.", Likely
	case first.icmp.IsSet():
		return fmt.Sprintf("%s; %s.", silence, refusalOfHost(first.refusedIn)), Likely
	}
	return silence + ".", Possible
}

func tellCutOffAgent(dr *draft) account {
	troubles := filter(dr.troubles, func(t *trouble) bool { return t.kind == unreached })
	first := troubles[0]
	who, h := agent(first.agent.addr), first.agentDeafness
	a := account{
		title: who.capital() + " receives nothing", began: h.since, confidence: Likely,
		story: fmt.Sprintf("%s stopped receiving from its gateways%s, though it went on sending.", who.capital(), atTime(h.from)),
		reasoning: fmt.Sprintf("%s stopped answering it together, and nothing else reached it; it is unlikely that they all failed at once.",
			sentence(gatewaysAtSites(troubles))),
		advice: "Check the agent's link, its route and the firewall in front of it.",
	}
	if h.to.IsSet() {
		a.title = who.capital() + " received nothing"
	}
	a.cite(h.from, "the last message that reached "+who.String())
	a.citeTrouble(first, "its first command that got no answer")
	a.cite(h.to, "it receives from a gateway again")
	return a
}
