package correlate

import (
	"cmp"
	"maps"
	"slices"
)

// Limits bound the state that is held. Past one the oldest records are
// forgotten, and counted in Totals.Evicted. Values below 1 mean the defaults.
type Limits struct {
	Transactions int // open or remembered
	Text         int // bytes of their messages
	Gateways     int
	Endpoints    int
	Connections  int
}

// Bounds on the lists inside one record, each far above real use.
const (
	longestName        = 255
	mostPaths          = 32
	mostAttempts       = 16
	mostWildcards      = 512
	mostListed         = 8192 // endpoints that one answer with Z: lines brings into being
	mostPerEndpoint    = 512  // connections
	mostEarlierAddrs   = 8
	mostLegs           = 64
	mostDigits         = 64
	mostNames          = 100_000
	longestDescription = 8 << 10
)

func (l *Limits) fill() {
	l.Transactions = cmp.Or(max(l.Transactions, 0), 500_000)
	l.Text = cmp.Or(max(l.Text, 0), 256<<20)
	l.Gateways = cmp.Or(max(l.Gateways, 0), 150_000)
	l.Endpoints = cmp.Or(max(l.Endpoints, 0), 500_000)
	l.Connections = cmp.Or(max(l.Connections, 0), 200_000)
}

func (c *Correlator) enforceLimits() {
	limits := &c.config.Limits
	for c.remembered > limits.Transactions || c.textHeld > limits.Text {
		t := cmp.Or(c.finished.Pop(), c.open.oldest())
		if t == nil {
			break
		}
		if !t.forgotten {
			t.Unobserved = true
			c.totals.Evicted++
			c.forget(t)
		}
	}
	for c.liveConnections > limits.Connections {
		c.totals.Evicted++
		c.connections.oldest().Endpoint.complete = Mark{}
		c.endConnection(c.connections.oldest(), nil, Forgotten)
	}
	if len(c.gateways) > limits.Gateways {
		c.evictGateways()
	}
	if c.endpointCount > limits.Endpoints {
		c.evictEndpoints()
	}
	const spellingsPerEndpoint, flowsPerGateway = 2, 4
	if c.byName.count/spellingsPerEndpoint > limits.Endpoints {
		c.dropShortcuts()
	}
	if len(c.flows)/flowsPerGateway > limits.Gateways {
		c.evictFlows()
	}
}

// dropShortcuts lets go of the endpoints that are held only to be found sooner.
func (c *Correlator) dropShortcuts() { c.byName = index[Endpoint]{} }

// The sweeps below each drop a quarter of their table, so that their cost is
// spread over the records that were added since the last one.

func (c *Correlator) evictGateways() {
	c.dropShortcuts()
	slices.SortStableFunc(c.gateways, func(a, b *Gateway) int { return cmp.Compare(b.LastSeen, a.LastSeen) })
	keep := len(c.gateways) * 3 / 4
	for _, g := range c.gateways[keep:] {
		for _, e := range g.endpoints {
			c.dropEndpoint(e)
		}
		g.endpoints, g.branches, g.evicted = nil, nil, true
		c.unregister(g)
		c.totals.Evicted++
	}
	c.gateways = slices.Delete(c.gateways, keep, len(c.gateways))
	for _, h := range c.hosts {
		h.gateways = slices.DeleteFunc(h.gateways, func(g *Gateway) bool { return g.evicted })
	}
}

func (c *Correlator) evictEndpoints() {
	c.dropShortcuts()
	all := make([]*Endpoint, 0, c.endpointCount)
	for _, g := range c.gateways {
		all = append(all, g.endpoints...)
	}
	slices.SortStableFunc(all, func(a, b *Endpoint) int { // idle ones first
		return cmp.Or(cmp.Compare(min(len(a.Connections), 1), min(len(b.Connections), 1)), cmp.Compare(a.LastSeen, b.LastSeen))
	})
	for _, e := range all[:len(all)/4+1] {
		c.dropEndpoint(e)
	}
	for _, g := range c.gateways {
		g.endpoints, g.branches = slices.DeleteFunc(g.endpoints, func(e *Endpoint) bool { return e.evicted }), nil
	}
}

func (c *Correlator) dropEndpoint(e *Endpoint) {
	c.leaveLockstep(e, nil, Unobserved)
	c.endAll(e, nil, Forgotten)
	delete(e.Gateway.byLocal, e.Local)
	e.evicted = true
	c.endpointCount--
	c.totals.Evicted++
}

func (c *Correlator) evictFlows() {
	uses := make([]int64, 0, len(c.flows))
	for _, r := range c.flows {
		uses = append(uses, r.lastUse)
	}
	slices.Sort(uses)
	oldest := uses[len(uses)/4]
	maps.DeleteFunc(c.flows, func(_ hostPair, r *flow) bool {
		r.evicted = r.lastUse <= oldest
		return r.evicted
	})
	clear(c.hosts)
	for _, r := range c.flows {
		c.hosts[r.from], c.hosts[r.to] = r.sender, r.receiver
	}
}
