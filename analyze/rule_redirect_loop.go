package analyze

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "redirect-loop", family: failoverFamily, severity: Error, rfc: "RFC 3435 §4.4.6",
	title:      "agents redirect a gateway in a loop",
	meaning:    `The 521s that answer an RSIP lead back to an agent that had already sent it on. The gateway never comes into service.`,
	innocent:   `A chain of 521s that ends in 200 is load sharing.`,
	next:       `Each agent believes that another owns the gateway. Compare their configurations.`,
	leavesDown: "the agents redirect it in a loop",
	start: func(p *pass) {
		chains := newRecent[target, *redirectChain](p, 2*time.Minute)
		p.resumeUntil(func(oc *occurrence, t *correlate.Transaction) bool {
			accepted := isRegistration(t) && !t.Redirected() || isService(t) && !t.KeepAlive
			return accepted && overlap(localName(oc.firstEndpoint()), localOf(t))
		})
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			t := ev.Transaction
			if !t.Redirected() && chains.empty() {
				return
			}
			k := targetOf(t)
			chain := chains.take(k)
			if chain != nil {
				chain.latest = t
			}
			if !t.Redirected() {
				if chain != nil && t.Succeeded() && chain.rounds < 2 && p.Now().Sub(chain.hops[0].First.Time) < p.duration(tHist) {
					chain.withdraw()
				} else if chain != nil {
					chain.finishf(t, "%s finally answered %d.", agentOf(t).capital(), t.Code)
				}
				return
			}
			if chain == nil {
				chain = &redirectChain{latest: t}
			}
			chains.put(k, chain)
			chain.follow(p, t, ev.Message)
		}, decode.RSIP)
	},
})

type redirectChain struct {
	*occurrence
	hops   []*correlate.Transaction
	latest *correlate.Transaction // the last RSIP to be answered
	rounds int                    // 521s from agents that had sent one before
}

func (c *redirectChain) follow(p *pass, t *correlate.Transaction, answer *decode.Message) {
	here, name := t.Served().Path, answer.Value(decode.KeyNotifiedEntity)
	named := p.addressesOf(name)
	// A mere retry goes to the same agent as the last RSIP, and is sent elsewhere.
	retry := len(c.hops) > 0 && c.hops[len(c.hops)-1].Served().Path == here && !p.leadsTo(name, here)
	again := !retry && slices.ContainsFunc(c.hops, func(hop *correlate.Transaction) bool { return hop.Served().Path == here })
	isNamed := func(hop *correlate.Transaction) bool { return p.leadsTo(name, hop.Served().Path) }
	const mostHops = 12
	if len(c.hops) < mostHops {
		c.hops = append(c.hops, t)
	}
	switch {
	case again:
		c.rounds++
		c.report(p, nil)
	case slices.ContainsFunc(c.hops, isNamed): // the gateway may see the circle, and not ask again
		p.After(p.duration(tHist), func() {
			if c.latest == t && !t.Gateway.MissedSince(t.First.Time) {
				c.report(p, named[:1])
			}
		})
	}
}

// report tells the circle once. next is where the last 521 points, if no RSIP went there.
func (c *redirectChain) report(p *pass, next []netip.Addr) {
	if c.occurrence != nil {
		return
	}
	t := c.latest
	var circle []string
	c.occurrence = p.occurrence(t.Gateway).on(t.Target()).lasting().because(Blame{Kind: RedirectCircle})
	for _, hop := range c.hops {
		c.cite(hop, "RSIP to "+agentOf(hop).String())
		circle = append(circle, hop.Served().Path.To.String())
	}
	for _, addr := range next {
		circle = append(circle, addr.String())
	}
	c.reportf("%s is redirected in a loop by 521 answers: %s.", t.Target(), strings.Join(circle, " to "))
}
