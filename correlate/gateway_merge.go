package correlate

import (
	"slices"
)

// Two records that turn out to be one gateway become one.

// mergeGateway moves all that a new record has, which is only unanswered commands, to the gateway that it turned out to be.
func (c *Correlator) mergeGateway(kept, gone *Gateway, commands []*Transaction) {
	c.discardGateway(gone)
	for _, addr := range gone.Addrs {
		c.addAddress(kept, addr)
	}
	for _, p := range gone.Paths {
		p.Gateway = kept
		kept.addPath(p)
	}
	for _, t := range commands {
		if !t.forgotten {
			c.reassign(t, kept)
		}
	}
	r := kept.relocating()
	r.goodbye, r.to, kept.LastSeen = 0, gone.Addrs[0], c.now
	ev := c.event(GatewayMerged, nil)
	ev.Gateway, ev.Former = kept, gone
	c.emit(ev)
}

// discardGateway undoes the making of a record.
func (c *Correlator) discardGateway(g *Gateway) {
	for _, e := range g.endpoints {
		e.evicted = true
		c.endpointCount--
		if e.Named {
			c.totals.Endpoints--
		}
	}
	for _, h := range g.hosts {
		h.remove(g)
	}
	for at, other := range slices.Backward(c.gateways) {
		if other == g {
			c.gateways = slices.Delete(c.gateways, at, at+1)
			break
		}
	}
	c.unregister(g)
	c.totals.Gateways--
	g.evicted = true
}

func (c *Correlator) reassign(t *Transaction, g *Gateway) {
	inFlight := t.inFlight
	c.endInFlight(t)
	c.byGateway.remove(t.key, t)
	t.Gateway, t.key = g, gatewayKey(g, t.FromGateway, t.Number)
	c.byGateway.put(t.key, t)
	if t.Endpoint != nil {
		t.Endpoint = c.endpoint(g, t.Endpoint.Local, true)
	}
	if inFlight {
		c.startInFlight(t, t.command)
	}
}
