package correlate

import (
	"unsafe"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/prefetch"
)

// lookahead hides the wait for memory. With thousands of calls in progress, each
// command needs a dozen records that have left the processor's cache. So each
// expected command goes through a few steps, and a step follows the pointers in
// the records that the step before it has asked for.
type lookahead struct {
	expected [8]expectation // a ring
	commands uint
}

type expectation struct {
	nameKey     uint64
	endpoint    *Endpoint
	leg         *Connection
	path        *Path
	id          uint32
	verb        decode.Verb
	fromGateway bool
	onLeg       bool // it makes, changes or deletes a connection
}

// Lead is how far ahead Expect is best called.
const Lead = 16

// Expect says that m will be added after about Lead other messages, so that its
// records are at hand by then. It is optional, and changes no result.
func (c *Correlator) Expect(m *Message) {
	onLeg := m.Has(decode.KeyCallID) || m.Has(decode.KeyConnectionID)
	if onLeg {
		prefetch.Text(m.Raw)
	}
	if m.description != nil {
		prefetch.Record(m.description)
		c.byLocal.prefetch(m.mediaKey)
		c.byRemote.prefetch(m.mediaKey)
	}
	prefetch.Record(m.counters)
	if m.nameKey == 0 {
		return
	}
	c.commands++
	x := c.ago(0)
	*x = expectation{}
	x.nameKey, x.id, x.verb, x.fromGateway, x.onLeg = m.nameKey, m.Transaction, m.Verb, m.FromGateway(), onLeg
	c.byName.prefetch(m.nameKey)
	c.expectEndpoint(c.ago(1))
	c.expectGateway(c.ago(2))
	c.expectPath(c.ago(3))
	c.expectRoute(c.ago(4))
	c.expectFiling(c.ago(5))
}

func (l *lookahead) ago(commands uint) *expectation {
	return &l.expected[(l.commands-commands)%uint(len(l.expected))]
}

func (c *Correlator) expectEndpoint(x *expectation) {
	x.endpoint = c.byName.get(x.nameKey)
	prefetch.Record(x.endpoint)
}

func (c *Correlator) expectGateway(x *expectation) {
	e := x.endpoint
	if e == nil {
		return
	}
	prefetch.Head(e.Gateway, unsafe.Offsetof(e.Gateway.domain))
	if len(e.Connections) == 0 {
		return
	}
	if x.leg = e.Connections[0]; x.onLeg {
		prefetch.Record(x.leg)
	} else {
		prefetch.Head(x.leg, unsafe.Offsetof(x.leg.Local))
	}
}

func (c *Correlator) expectPath(x *expectation) {
	if x.endpoint == nil {
		return
	}
	g := x.endpoint.Gateway
	c.byGateway.prefetch(gatewayKey(g, x.fromGateway, x.id))
	x.path = *g.latestPath(x.fromGateway)
	prefetch.Record(x.path)
	conn := x.leg
	if conn == nil {
		return
	}
	prefetch.Record(conn.Call)
	prefetch.Head(conn.Peer, unsafe.Offsetof(conn.ID))
	if x.onLeg {
		prefetch.Text(conn.Name)
	}
	if x.verb == decode.DLCX {
		c.byLocal.prefetch(mediaKey(conn.Local.Addr))
		c.byRemote.prefetch(mediaKey(conn.Remote.Addr))
		prefetch.Record(conn.link.older)
		prefetch.Record(conn.link.newer)
	}
}

func (c *Correlator) expectRoute(x *expectation) {
	if x.path != nil {
		prefetch.Record(x.path.route)
	}
	if x.onLeg && x.leg != nil && x.leg.Peer != nil {
		prefetch.Head(x.leg.Peer.Endpoint, unsafe.Offsetof(x.endpoint.Request))
	}
}

func (c *Correlator) expectFiling(x *expectation) {
	if x.path != nil {
		r := x.path.route
		c.byRoute.prefetch(routeKey(r, x.id))
		prefetch.Record(r.back)
	}
}

// expectExpiry fetches a transaction that will soon be forgotten, and the
// places in the indexes of one that will be forgotten sooner.
func (c *Correlator) expectExpiry() {
	prefetch.Record(c.finished.Peek(16))
	if t := c.finished.Peek(8); t != nil {
		c.byGateway.prefetch(t.key)
		c.byRoute.prefetch(t.slots.key)
	}
}
