package analyze

import (
	"cmp"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "name-mismatch", family: failoverFamily, severity: Error, rfc: "RFC 3435 §2.1.2, §2.4",
	title: "the agent and the gateway disagree on its name",
	meaning: `A gateway refuses commands with 500 under one domain, and sends its own under another; or the log of either side
		says that it does not know the name that the other uses. The two names are one gateway, and no call can use it.`,
	innocent: `A host may serve several gateways, so the rule is silent once a name has had any success, or if several send commands.
		An RSIP that is refused on the wire is restart-refused.`,
	next: `Make the two agree exactly, domain included. On Cisco IOS the name is the host name, followed by "ip domain name" if that is set.
		An address in brackets and a host name are different names.`,
	explains:   []string{"endpoint-disconnected"},
	leavesDown: "its agent knows it by another name",
	start: func(p *pass) {
		n := &mismatches{p, newRecent[*correlate.Gateway, *mismatch](p, longMemory), newRecent[*correlate.Gateway, bool](p, time.Hour)}
		p.resumeUntil(func(_ *occurrence, t *correlate.Transaction) bool { return t.Succeeded() && !t.FromGateway })
		p.on(correlate.NamesDiffer, n.differ)
		p.on(correlate.CommandTurnedAway, n.disowned)
		p.on(correlate.CommandAnswered, n.answered)
		p.onLoggedRefusal(correlate.NameUnknown, "the two sides disagree on a name")
	},
})

type mismatches struct {
	*pass
	open    *recent[*correlate.Gateway, *mismatch] // by the gateway that it is reported on
	refused *recent[*correlate.Gateway, bool]      // those whose RSIP was refused
}

type mismatch struct {
	*occurrence
	first *correlate.Transaction // that was not taken
}

func (n *mismatches) differ(ev *correlate.Event) {
	t, g := ev.Transaction, ev.Gateway
	if n.refused.get(g) || n.open.get(g) != nil {
		return
	}
	oc := n.occurrence(g).on("*@"+g.Name, t.Target()).cite(t, "the agent's name for the gateway").lasting()
	for _, path := range g.Paths {
		if path.FromGateway {
			oc.context(path.Opened, "the gateway's own name")
		}
	}
	n.open.put(g, &mismatch{oc, t})
	oc.reportf("The gateway calls itself %s, and %s calls it %s: it refuses that name with %s.",
		g.Name, agentOf(t), ev.Former.Name, refusal(t))
}

func (n *mismatches) disowned(ev *correlate.Event) {
	t := ev.Transaction
	if ev.Refusal.Kind != correlate.NameUnknown {
		return
	}
	if oc := n.open.get(t.Gateway); oc != nil {
		oc.on(t.Target()).mark(ev.Origin.Mark, "and again")
		return
	}
	from, to := agentOf(t).capital(), "the gateway"
	if t.FromGateway {
		from, to = "The gateway", agentOf(t).String()
	}
	oc := n.about(t, "").mark(ev.Origin.Mark, "the log's error").lasting()
	n.open.put(t.Gateway, &mismatch{oc, t})
	oc.reportf("%s sent %s for %s. The log of %s shows that it arrived, and that %s.",
		from, t.Verb, t.Target(), to, quoted(ev.Refusal.Reason))
}

func (n *mismatches) answered(ev *correlate.Event) {
	t := ev.Transaction
	if isRefusedRestart(t) {
		n.refused.store(t.Gateway, true)
		if found := n.open.take(t.Gateway); found != nil {
			found.withdraw()
		}
	}
	for _, oc := range n.runner.resumed[n.analyzer] { // a gateway that has taken the agent's name is another record
		if oc.lasts && t.Succeeded() && !t.FromGateway && oc.group.gatewayAddr == t.Served().Path.To {
			oc.finishResumed(t)
		}
	}
	found := n.open.get(cmp.Or(t.Gateway.SameAs, t.Gateway))
	switch {
	case found == nil:
	case !t.Succeeded():
		if t.Code == codeUnknownEndpoint {
			found.cite(t, "")
		}
	case t.FromGateway == found.first.FromGateway && overlap(localName(found.endpoints[0]), localOf(t)), t.Gateway.SameAs != nil:
		n.open.take(found.gateway).finishf(t, "They agreed after %s.", words.Span(n.Now().Sub(found.start)))
	}
}
