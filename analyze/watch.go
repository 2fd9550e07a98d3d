package analyze

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// What is kept of each gateway, site and agent, troubled or not.

// presence follows one kind of sign of life.
type presence struct {
	last correlate.Mark
	hush *hush // the present one, if anybody has asked for it
}

// hush is a spell without a sign of life.
type hush struct {
	from, to correlate.Mark // the signs around it; either may be missing
	since    correlate.Time // from's time, or else when it was noticed
	// idle holds the gateways that had nothing to send to a silent agent.
	idle       []*trouble
	idleListed bool
}

func (p *presence) heard(at correlate.Mark) {
	earlier := at.Time < p.last.Time || at.Time == p.last.Time && at.Frame <= p.last.Frame
	if earlier {
		return
	}
	if p.hush != nil {
		p.hush.end(at)
		p.hush = nil
	}
	p.last = at
}

func (h *hush) end(at correlate.Mark) {
	h.to = at
	for _, t := range h.idle {
		if t.idle {
			t.finish(recovery{how: agentReturned, at: at, agent: t.agent.addr})
		}
	}
	h.idle = nil
}

// longest returns the present hush, unless one that is over was longer. noticed stands in for a last sign.
func (p *presence) longest(known *hush, noticed, now correlate.Time) *hush {
	if p.hush == nil {
		p.hush = &hush{from: p.last, since: noticed}
		if p.last.IsSet() {
			p.hush.since = p.last.Time
		}
	}
	if known != nil && known.within(noticed, now) > p.hush.within(noticed, now) {
		return known
	}
	return p.hush
}

// within returns how much of a period the hush takes up.
func (h *hush) within(start, end correlate.Time) time.Duration {
	if h.to.IsSet() {
		end = min(end, h.to.Time)
	}
	return end.Sub(max(start, h.since))
}

// fills reports whether the hush takes up most of a period. h may be nil.
func (h *hush) fills(start, end correlate.Time) bool {
	return h != nil && 2*h.within(start, end) >= end.Sub(start)
}

type agentWatch struct {
	addr     netip.Addr
	life     presence // what it sends
	hearing  presence // what is sent to it
	gateways []*gatewayWatch
}

func (a *agentWatch) culprit() culprit {
	if !a.addr.IsValid() {
		return culprit{}
	}
	return culprit{kind: AgentCulprit, name: a.addr.String()}
}

type siteWatch struct {
	culprit
	life      presence // what its gateways send
	answering presence // their answers alone
	gateways  []*gatewayWatch
}

type gatewayWatch struct {
	gateway *correlate.Gateway
	site    *siteWatch
	agent   *agentWatch // the one that last served it
	life    presence
	served  correlate.Mark // its latest sign of service
	reached correlate.Time // when it last answered a command
	// commands counts those that were answered, in either direction.
	commands int64
	// current has the latest trouble of each kind that concerns the whole gateway. troubled says that one is open.
	troubled bool
	current  [lineDown]*trouble
	parts    *partTroubles // nil until an endpoint or a span has one

	agents   []*agentWatch // those that list it
	troubles []*trouble    // all that are not settled, but those of single endpoints
	// connected and faxWorked are its latest CRCX, and the end of its latest fax or modem call, that succeeded.
	connected, faxWorked correlate.Mark
}

func (g *gatewayWatch) culprit() culprit {
	return culprit{GatewayCulprit, g.gateway.Name, g.gateway.ID}
}

// open returns the gateway's trouble of a kind, if it lasts.
func (g *gatewayWatch) open(kind troubleKind) *trouble {
	if t := g.current[kind]; t != nil && !t.over {
		return t
	}
	return nil
}

func (g *gatewayWatch) isCutOff() bool {
	return slices.ContainsFunc(g.current[:unreached+1], func(t *trouble) bool { return t != nil && t.shown && !t.over })
}

// recent returns the latest troubles of the gateway and its spans.
func (g *gatewayWatch) recent() []*trouble { return g.troubles[max(0, len(g.troubles)-mostSampled):] }

// roster finds the watches.
type roster struct {
	gateways map[*correlate.Gateway]*gatewayWatch
	sites    map[culprit]*siteWatch
	agents   map[netip.Addr]*agentWatch
	// agentList has the same agents in a fixed order.
	agentList []*agentWatch
}

func (w *witness) watchOf(g *correlate.Gateway) *gatewayWatch {
	if known := w.gateways[g]; known != nil {
		return known
	}
	added := &gatewayWatch{gateway: g}
	added.site = &siteWatch{culprit: added.culprit()} // without an address it stands alone
	if len(g.Addrs) > 0 {
		name := w.runner.config.siteOf(g.Addrs[0])
		if w.sites[name] == nil {
			w.sites[name] = &siteWatch{culprit: name}
		}
		added.site = w.sites[name]
	}
	added.site.gateways = append(added.site.gateways, added)
	w.gateways[g] = added
	return added
}

// watchOrNone is watchOf for a diagnosis, which must change nothing.
func (r *roster) watchOrNone(g *correlate.Gateway) *gatewayWatch {
	if known := r.gateways[g]; known != nil {
		return known
	}
	return new(gatewayWatch)
}

func (w *witness) agentAt(g *gatewayWatch, addr netip.Addr) *agentWatch {
	if g.agent != nil && g.agent.addr == addr {
		return g.agent
	}
	a := w.agents[addr]
	if a == nil {
		a = &agentWatch{addr: addr}
		w.agents[addr], w.agentList = a, append(w.agentList, a)
	}
	return a
}

func (g *gatewayWatch) serveBy(a *agentWatch) {
	const mostAgents = 16
	if g.agent != a && len(g.agents) < mostAgents && !slices.Contains(g.agents, a) {
		g.agents, a.gateways = append(g.agents, a), append(a.gateways, g)
	}
	g.agent = a
}

// forgetWatches follows the Correlator, which bounds the gateways.
func (r *roster) forgetWatches() {
	gone := func(g *gatewayWatch) bool { return g.gateway.Forgotten() }
	for key, g := range r.gateways {
		if gone(g) {
			delete(r.gateways, key)
		}
	}
	for name, s := range r.sites {
		if s.gateways = slices.DeleteFunc(s.gateways, gone); len(s.gateways) == 0 {
			delete(r.sites, name)
		}
	}
	r.agentList = slices.DeleteFunc(r.agentList, func(a *agentWatch) bool {
		a.gateways = slices.DeleteFunc(a.gateways, gone)
		unused := len(a.gateways) == 0 && (a.life.hush == nil || len(r.agents) > len(r.gateways)+mostSampled)
		if unused {
			delete(r.agents, a.addr)
		}
		return unused
	})
}
