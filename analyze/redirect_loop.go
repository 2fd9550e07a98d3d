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
	title:    "agents send a gateway round in a circle",
	meaning:  `An RSIP was answered with 521 by an agent that had already sent it on once. The gateway never comes into service.`,
	innocent: `A chain of 521s that ends in 200 is load sharing.`,
	next:     `Each agent believes that another owns the gateway. Compare their configurations.`,
	start: func(p *pass) {
		type key struct {
			gateway *correlate.Gateway
			target  string
		}
		chains := newRecent[key, *redirectChain](p, 2*time.Minute)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			t := ev.Transaction
			if !t.Redirected() && chains.empty() {
				return
			}
			k := key{t.Gateway, t.Target()}
			chain := chains.take(k)
			if !t.Redirected() {
				if chain != nil && t.Succeeded() && chain.rounds < 2 && p.Now().Sub(chain.hops[0].First.Time) < p.duration(tHist) {
					chain.withdraw()
				} else if chain != nil {
					chain.finishf(t, "%s finally answered %d.", capital(agentOf(t)), t.Code)
				}
				return
			}
			if chain == nil {
				chain = &redirectChain{}
			}
			chains.put(k, chain)
			chain.follow(p, t, ev.Message)
		}, decode.RSIP)
	},
})

type redirectChain struct {
	*incident
	hops   []*correlate.Transaction
	rounds int // 521s from agents that had sent one before
}

func (c *redirectChain) follow(p *pass, t *correlate.Transaction, answer *decode.Message) {
	here, named := t.Served().Path.To, p.addressesOf(answer.Value(decode.KeyNotifiedEntity))
	sentOne := func(addr netip.Addr) bool {
		return slices.ContainsFunc(c.hops, func(hop *correlate.Transaction) bool { return hop.Served().Path.To == addr })
	}
	again := sentOne(here) && (c.hops[len(c.hops)-1].Served().Path.To != here || slices.Contains(named, here))
	if len(c.hops) < 12 {
		c.hops = append(c.hops, t)
	}
	if !again {
		return
	}
	if c.rounds++; c.incident != nil {
		return
	}
	var way []string
	c.incident = p.incident(t.Gateway).on(t.Target()).lasting().because("agents redirect gateways in a circle")
	for _, hop := range c.hops {
		c.cite(hop, "RSIP to "+agentOf(hop))
		way = append(way, hop.Served().Path.To.String())
	}
	c.reportf("%s is sent round in a circle by 521s: %s.", t.Target(), strings.Join(way, " to "))
}
