package correlate

import (
	"net/netip"
	"slices"
)

// When one name at one address is two gateways, and when two names are one.

// ports tells apart gateways of one name on one host, as several OsmoMGW may be.
type ports struct {
	listensAt   uint16
	alsoAskedAt uint16 // another port that got commands, and may be the same gateway's
	// heardThereBy is the agent that last heard it at listensAt, unless it has spoken from another port since.
	heardThereBy netip.Addr
	onHost       *[]*Gateway // all of them, once there are two
}

// noteHeard takes a message that the gateway sent.
func (p *ports) noteHeard(origin *Origin) {
	if origin.Src.Port() == p.listensAt {
		p.heardThereBy = origin.Dst.Addr()
	}
}

// atPort returns the gateway of g's name and address that a command concerns.
func (c *Correlator) atPort(g *Gateway, origin *Origin, fromGateway bool) *Gateway {
	port, agent := origin.Dst.Port(), origin.Src.Addr()
	if fromGateway {
		port, agent = origin.Src.Port(), origin.Dst.Addr()
	}
	if port == 0 || !origin.gatewayAddr(fromGateway).IsValid() {
		return g
	}
	if port == g.listensAt {
		if fromGateway {
			g.noteHeard(origin)
		}
		return g
	}
	if g.onHost != nil {
		if at := slices.IndexFunc(*g.onHost, func(other *Gateway) bool { return other.listensAt == port && !other.evicted }); at >= 0 {
			return (*g.onHost)[at]
		}
	}
	// A NAT gives a gateway that speaks new ports, but the old one then stays dead.
	mayHaveMoved := g.speaks && g.heardThereBy != agent
	agentSearches := !g.serves && len(g.Paths) > 0 && g.Paths[0].Silence != nil
	switch {
	case fromGateway && (port != g.alsoAskedAt || mayHaveMoved):
		g.heardThereBy = netip.Addr{}
	case g.listensAt == 0:
		g.listensAt = port
	case mayHaveMoved:
		g.alsoAskedAt = port
	case len(g.Addrs) == 1 && !agentSearches:
		return c.addAtPort(g, port)
	}
	return g
}

// addAtPort returns a new gateway beside g, or g itself if its host has too many.
func (c *Correlator) addAtPort(g *Gateway, port uint16) *Gateway {
	const mostOnHost = 64
	if g.onHost != nil && len(*g.onHost) >= mostOnHost {
		return g
	}
	other := c.newGateway(g.Name, g.domain)
	c.addAddress(other, g.Addrs[0])
	other.listensAt = port
	g.shareHostWith(other)
	return other
}

func (g *Gateway) shareHostWith(other *Gateway) {
	if g.onHost == nil {
		g.onHost = &[]*Gateway{g}
	}
	other.onHost, *g.onHost = g.onHost, append(*g.onHost, other)
}

// noteService takes the final response to an agent's command.
func (c *Correlator) noteService(t *Transaction) {
	const unknownEndpoint = 500
	switch g := t.Gateway; {
	case t.Succeeded():
		g.serves, g.misnamed = true, nil
	case t.Code == unknownEndpoint && g.misnamed == nil && !g.speaks && g.SameAs == nil:
		t.Keep()
		g.misnamed = t
		c.compareNames(g)
	}
}

// compareNames looks on a gateway's host for one name that only speaks, and another that is only refused.
func (c *Correlator) compareNames(g *Gateway) {
	const mostInALog = 8
	var neighbours []*Gateway
	if len(g.Addrs) > 0 {
		neighbours = c.GatewaysAt(g.Addrs[0])
	} else if len(c.gateways) <= mostInALog && len(g.Paths) > 0 && g.Paths[0].Agent().IsValid() { // a gateway's own log
		neighbours = slices.DeleteFunc(slices.Clone(c.gateways), func(other *Gateway) bool { return len(other.Addrs) > 0 })
	}
	at := slices.IndexFunc(neighbours, func(other *Gateway) bool { return other.speaks })
	if at < 0 || slices.ContainsFunc(neighbours[at+1:], func(other *Gateway) bool { return other.speaks }) {
		return
	}
	for _, wrong := range neighbours {
		if t := wrong.misnamed; t != nil && !wrong.speaks && wrong.Name != neighbours[at].Name {
			wrong.misnamed, wrong.SameAs = nil, neighbours[at]
			c.totals.Gateways--
			ev := c.event(NamesDiffer, t)
			ev.Gateway, ev.Former = wrong.SameAs, wrong
			c.emit(ev)
		}
	}
}
