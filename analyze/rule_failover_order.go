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
	meaning: `A command must go to the notified entity and then to each entry of RED/NL in turn, to each address of a name,
		at most Max1 more times to each but the last, and never after T-MAX. The count starts again for each entry.
		This gateway skipped or reordered the list, stayed too long on one address, or went on too late.`,
	innocent: `Max1 and T-MAX can be provisioned; set them to the gateway's values. The rule is silent unless each name
		can be tied to an address.`,
	next: `Compare the gateway's list and timers with what the agents expect.`,
	start: func(p *pass) {
		reported := newRecent[*correlate.Transaction, *occurrence](p, 2*time.Minute)
		p.on(correlate.CommandSent, func(ev *correlate.Event) { judgeFirstCopy(p, ev.Transaction) }, decode.NTFY)
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			t := ev.Transaction
			moved := len(t.Attempts) > 1 || p.pastMax1(int(t.Attempts[0].Copies))
			searching := t.FromGateway && moved && !t.Answer.IsSet() && !t.Provisional
			// A disconnected endpoint sends one RSIP both to whoever commands it and to its agent.
			toBoth := t.Method == decode.Disconnected && t.Attempts[0].Copies == 1
			if !searching || toBoth {
				return
			}
			agents := p.AgentsOf(t)
			if agents == nil || max(agents.ListAnswer.Time, agents.EntityAnswer.Time) > t.First.Time {
				return
			}
			if fault := p.faultOfOrder(t, agents); fault != "" {
				oc := reported.get(t)
				if oc == nil {
					oc = p.about(t, "").context(agents.ListSet, "RED/NL").accepted(agents.ListAnswer, "list accepted")
					reported.put(t, oc)
				}
				oc.context(agents.EntitySet, "the notified entity is set")
				for _, a := range t.Attempts {
					oc.mark(a.First, "first copy to "+agentAtEnd(a.Path))
				}
				oc.reportf("%s, looking for an agent to accept its %s, %s.", t.Target(), t.Verb, fault)
			}
		})
	},
})

// judgeFirstCopy reports a Notify that goes straight to an agent of the list, although the notified entity has never failed.
func judgeFirstCopy(p *pass, t *correlate.Transaction) {
	if t.Endpoint == nil || t.Endpoint.Agents == nil || len(t.Endpoint.Agents.List) == 0 {
		return
	}
	agents, path := t.Endpoint.Agents, t.Served().Path
	set := max(agents.EntityAnswer.Time, agents.ListAnswer.Time)
	isListed := slices.ContainsFunc(agents.List, func(name string) bool { return p.leadsTo(name, path) })
	isAlive := func(other *correlate.Path) bool { return slices.Contains(p.addressesOf(agents.Entity), other.Agent()) }
	if !isListed || isAlive(path) || !slices.ContainsFunc(t.Gateway.Paths, isAlive) || wasAgent(path, set) || path.Commands > 1 {
		return
	}
	if len(silentAgents(t.Gateway)) == 0 && t.First.Time.Sub(set) > crossing && !mayGoElsewhere(t, agents.First()) {
		oc := p.about(t, "").context(agents.EntitySet, "the notified entity is set").context(agents.ListSet, "RED/NL")
		oc.reportf("%s sent its NTFY straight to %s, without trying %s, which comes first in its list.",
			t.Target(), agentAtEnd(path), quoted(agents.Entity))
	}
}

// stop is one address of one entry of the notified entity list.
type stop struct {
	entry int
	name  string
	addr  netip.Addr
}

// stopsOf returns the addresses that a gateway must try, or nil if a name cannot be resolved.
func (p *pass) stopsOf(agents *correlate.Agents, first *correlate.Path) (stops []stop) {
	for entry, name := range namesInOrder(agents) {
		addrs := p.addressesOf(name)
		if len(addrs) == 0 {
			return nil
		}
		for _, addr := range addrs {
			if addr.Is4() == first.To.Is4() { // the gateway may lack the other version of IP
				stops = append(stops, stop{entry, name, addr})
			}
		}
	}
	return stops
}

func (p *pass) faultOfOrder(t *correlate.Transaction, agents *correlate.Agents) string {
	stops := p.stopsOf(agents, t.Attempts[0].Path)
	if len(stops) == 0 || len(agents.List) == 0 && len(stops) == 1 {
		return ""
	}
	left := slices.Clone(stops)
	for i, a := range t.Attempts {
		isHere := func(s stop) bool { return s.addr == a.Path.To && p.leadsTo(s.name, a.Path) }
		visits, at := count(stops, isHere), slices.IndexFunc(left, isHere)
		// An entity that was not seen being set is the provisioned one, and comes before the list.
		provisioned := i == 0 && !agents.EntitySet.IsSet()
		if provisioned {
			visits++
		} else if at < 0 {
			return ""
		} else if skipped := left[0]; skipped.entry < left[at].entry && len(t.Attempts) > 1 {
			return fmt.Sprintf("went to %s before %s, which comes first in its list", a.Path.To, skipped.describe(stops))
		}
		left = slices.DeleteFunc(left, isHere)
		mayBeLast := len(left) == 0 || len(agents.List) == 0 && len(t.Attempts) == 1 // the gateway may know fewer addresses of a name
		if allowed := visits * (p.count(max1) + 1); int(a.Copies) > allowed && !mayBeLast {
			return fmt.Sprintf("sent %d copies to %s, which is not the last address of its list, where Max1 allows %d", a.Copies, a.Path.To, allowed)
		}
	}
	if late := p.Now().Sub(t.First.Time); late > p.duration(tMax)+time.Second && len(t.Attempts) > 1 {
		return fmt.Sprintf("still sent copies %s after the first, past T-MAX", words.Span(late))
	}
	return ""
}

// describe gives the address too, if its name has several.
func (s stop) describe(stops []stop) string {
	if count(stops, func(other stop) bool { return other.entry == s.entry }) > 1 {
		return fmt.Sprintf("%s, an address of %s", s.addr, quoted(s.name))
	}
	return quoted(s.name)
}
