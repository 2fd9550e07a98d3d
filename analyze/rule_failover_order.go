package analyze

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "failover-order", family: failoverFamily, severity: Warning, rfc: "RFC 3991 §2.1, RFC 3435 §4.3", timed: true,
	title: "a gateway tries its agents in the wrong way",
	meaning: `A command must go to the notified entity and then to each entry of RED/NL in turn, at most Max1 more times
		to each but the last, and never after T-MAX. This gateway skipped or reordered the list, stayed too long on one
		address, or went on too late.`,
	innocent: `Max1 and T-MAX can be provisioned; set them to the gateway's values. The rule is silent unless each name
		can be tied to an address.`,
	next: `Compare the gateway's list and timers with what the agents expect.`,
	start: func(p *pass) {
		reported := newRecent[*correlate.Transaction, bool](p, 2*time.Minute)
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			t := ev.Transaction
			searching := t.FromGateway && len(t.Attempts) > 1 && !t.Answer.IsSet()
			// A disconnected endpoint sends one RSIP both to whoever commands it and to its agent.
			toBoth := t.Method == decode.Disconnected && t.Attempts[0].Copies == 1
			if !searching || toBoth || reported.get(t) {
				return
			}
			agents := p.AgentsOf(t)
			if agents == nil || len(agents.List) == 0 || max(agents.ListAnswer.Time, agents.EntityAnswer.Time) > t.First.Time {
				return
			}
			if fault := p.faultOfOrder(t, agents); fault != "" {
				reported.put(t, true)
				oc := p.about(t, "").context(agents.ListSet, "RED/NL").accepted(agents.ListAnswer, "list accepted")
				oc.context(agents.EntitySet, "the notified entity is set")
				for _, a := range t.Attempts {
					oc.mark(a.First, "first copy to "+agent(a.Path.To).String())
				}
				oc.reportf("%s, looking for an agent to take its %s, %s.", t.Target(), t.Verb, fault)
			}
		})
	},
})

func (p *pass) faultOfOrder(t *correlate.Transaction, agents *correlate.Agents) string {
	names := agents.List
	if agents.Entity != "" {
		names = append([]string{agents.Entity}, names...)
	}
	var tried []netip.Addr
	for i, a := range t.Attempts {
		next := ""
		for _, name := range names {
			addrs := p.addressesOf(name)
			if len(addrs) == 0 {
				return ""
			}
			if slices.Contains(addrs, a.Path.To) {
				break
			}
			if next == "" && !slices.ContainsFunc(addrs, func(addr netip.Addr) bool { return slices.Contains(tried, addr) }) {
				next = name
			}
		}
		listed := slices.ContainsFunc(names, func(name string) bool { return slices.Contains(p.addressesOf(name), a.Path.To) })
		switch provisioned := i == 0 && !agents.EntitySet.IsSet(); {
		case !listed && !provisioned:
			return ""
		case next != "" && !provisioned:
			return fmt.Sprintf("went to %s before %s, which comes first in its list", a.Path.To, quoted(next))
		case i < len(t.Attempts)-1 && p.pastMax1(int(a.Copies)):
			return fmt.Sprintf("sent %d copies to %s before moving on, where Max1 allows %d", a.Copies, a.Path.To, p.count(max1)+1)
		}
		tried = append(tried, a.Path.To)
	}
	if late := p.Now().Sub(t.First.Time); late > p.duration(tMax)+time.Second {
		return fmt.Sprintf("still sent copies %s after the first, past T-MAX", words.Span(late))
	}
	return ""
}
