package analyze

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = registerCause(&cause{
	name: "gateway-down", rank: gatewayDownRank, signs: slices.Concat(signsOf[unreached], signsOf[forcedOut], signsOf[restarted]), dead: true,
	title: "a gateway has stopped", culprit: "its name",
	sign: `It falls silent, goes out of service as a whole, or restarts and loses its calls. It falls silent when it sends nothing,
		and commands to it go unanswered or it misses three keep-alives.`,
	told: `Others at its site work. Missed keep-alives alone, of a gateway that is not seen again, are only info: it may have moved
		to an agent outside the capture.`,
	next: `Check the gateway's power and its link, then its log for a crash or a reload.`,
	find: func(d *diagnosis, c *cause) {
		isSilent := func(t *trouble) bool { return t.shown && !isDeaf(t) && t.peerHush.fills(t.first.Time, t.latest.Time) }
		for _, t := range d.left(unreached, isSilent) {
			long := t.unanswered > 1 && t.latest.Time.Sub(t.first.Time) >= d.duration(silentTime)
			confirmed := t.unanswered > 0 && (t.keepAlives || t.recovery.how == registered)
			d.raise(c, t.gateway.culprit(), []*trouble{t}, t.lastSign.IsSet() && (long || confirmed))
		}
		for _, t := range d.left(forcedOut, func(t *trouble) bool { return localName(t.scope) == "*" }) {
			d.raise(c, t.gateway.culprit(), []*trouble{t}, false)
		}
		for _, t := range d.left(restarted, lostCalls) {
			d.raise(c, t.gateway.culprit(), []*trouble{t}, true)
		}
	},
	tell: tellGatewayDown,
})

func lostCalls(t *trouble) bool {
	return slices.ContainsFunc(t.legs, func(leg *correlate.Connection) bool { return (&harm{leg: leg, risk: t}).lostToRisk() })
}

// mayHaveMoved reports whether a gateway has only stopped sending keep-alives.
func mayHaveMoved(t *trouble) bool { return t.keepAlives && t.unanswered == 0 && !t.over }

func tellGatewayDown(d *diagnosis, dr *draft) account {
	outages := filter(dr.troubles, func(t *trouble) bool { return t.kind.cutsOff() })
	first, name := outages[0], dr.culprit.name
	a := account{title: name + d.tense(dr, " is", " was") + " down", began: first.start(), confidence: Proved}
	switch first.kind {
	case forcedOut:
		a.story = fmt.Sprintf("%s went out of service%s%s.", name, atTime(first.first), withReason(int(first.code)))
		a.reasoning = "The gateway reports it, with RM: forced for all its endpoints."
		a.citeTrouble(first, "RM: forced")
	case restarted:
		if first.unannounced {
			a.title, a.confidence = name+" lost its calls", Likely
			a.story = fmt.Sprintf("%s lost the connections that it had, which first shows%s.", name, atTime(first.first))
			a.reasoning = "It no longer knows connections that it had made, and sent no RSIP, as after a crash and a restart."
			a.citeTrouble(first, "the first sign that a connection is gone")
			break
		}
		a.title, a.story = name+" restarted", fmt.Sprintf("%s restarted%s, and lost its calls.", name, atTime(first.first))
		a.reasoning = "The gateway reports it, with RM: restart, and the connections that were up are gone after it."
		a.cite(first.lastSign, "its last message before")
		a.citeTrouble(first, "RM: restart")
	default:
		tellSilentGateway(&a, first)
	}
	if len(outages) > 1 && outages[len(outages)-1].first.Time > first.until(d.now).Add(aftermath) {
		a.story += fmt.Sprintf(" It failed %s in total.", words.Times(len(outages)))
	}
	if first.kind != restarted {
		a.story += d.endedAt(dr, "It was back")
	}
	if kept, gone := connectionsAfter(dr); gone > 0 && kept == 0 && !first.unannounced {
		a.story += " Its connections were gone, as after a reboot."
	}
	if len(outages) == 1 && mayHaveMoved(first) {
		a.title, a.mild, a.confidence = name+" has stopped sending", true, Possible
		a.story += " It may have moved to an agent outside the capture."
		a.advice = "Check whether another agent has the gateway now. If none has, check its power and its link."
	}
	a.citeEnds(dr)
	return a
}

func tellSilentGateway(a *account, t *trouble) {
	name, spared := t.gateway.gateway.Name, t.spared
	a.story = fmt.Sprintf("%s fell silent%s.", name, atTime(t.lastSign))
	if !t.lastSign.IsSet() {
		a.story = name + " has not answered since the capture began."
	}
	a.reasoning, a.confidence = "It sent nothing, and commands to it went unanswered", Likely
	if t.unanswered == 0 && t.keepAlives {
		a.reasoning = "It missed three keep-alives, and sent nothing else"
	}
	switch {
	case spared.neighbours > 0:
		a.reasoning += ", while " + a.citeSpared(spared, true) + " worked normally."
	case t.icmp.IsSet():
		a.reasoning += fmt.Sprintf("; %s.", refusalOfHost(t.refusedIn))
		if t.refusedIn.RefusalKind == correlate.PortClosed {
			a.advice = "Its host is up and refuses the port. Check that MGCP is running there, on this port, and that no firewall rejects it."
		}
	case t.recovery.how == registered && spared.others > 0:
		a.reasoning += ", while " + a.citeSpared(spared, true) + " worked normally; and it came back with a restart."
	default:
		a.confidence = Possible
		other := "its agent"
		if t.agent != nil {
			other = agent(t.agent.addr).String()
		}
		a.reasoning += "."
		a.doubt = fmt.Sprintf(" No other gateway at its site is heard, so a broken path between it and %s would look the same;"+
			" capture at the gateway to see which.", other)
		a.cite(spared.other, "not affected: a gateway at another site")
	}
	a.cite(t.lastSign, "its last message")
	a.citeTrouble(t, "the first command that got no answer")
	a.cite(t.icmp, "an ICMP error for it")
}
