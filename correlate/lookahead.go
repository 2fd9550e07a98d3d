package correlate

import (
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/prefetch"
)

// lookahead hides the wait for memory. With thousands of calls in progress, each
// command needs a dozen records that have left the processor's cache. So each
// expected command goes through a few steps, and a step follows the pointers in
// the records that the step before it has asked for.
type lookahead struct {
	expected [4]expectation // the newest first
}

type expectation struct {
	nameKey     uint64
	endpoint    *Endpoint
	id          uint32
	fromGateway bool
}

// Expect says that m will be added after about Lead other messages, so that its
// records are at hand by then. It is optional, and changes no result.
func (c *Correlator) Expect(m *Message) {
	if m.Has(decode.KeyCallID) || m.Has(decode.KeyConnectionID) {
		prefetch.Text(clip(m.Raw, 96))
		prefetch.Record(m.description)
		prefetch.Record(m.counters)
	}
	if m.nameKey == 0 {
		return
	}
	x := &c.expected
	c.expectRoutes(&x[3])
	c.expectPathAndCall(&x[2])
	if e := x[1].endpoint; e != nil {
		prefetch.Record(e.Gateway)
		if len(e.Connections) > 0 {
			prefetch.Record(e.Connections[0])
		}
	}
	x[0].endpoint = c.byName.get(x[0].nameKey)
	prefetch.Record(x[0].endpoint)
	c.byName.prefetch(m.nameKey)
	x[3], x[2], x[1], x[0] = x[2], x[1], x[0], expectation{nameKey: m.nameKey, id: m.Transaction, fromGateway: m.FromGateway()}
}

// Lead is how far ahead Expect is best called.
const Lead = 16

func (x *expectation) usualPath() *Path {
	for _, p := range x.endpoint.Gateway.path {
		if p != nil && p.FromGateway == x.fromGateway {
			return p
		}
	}
	return nil
}

func (c *Correlator) expectPathAndCall(x *expectation) {
	e := x.endpoint
	if e == nil {
		return
	}
	c.byGateway.prefetch(gatewayKey(e.Gateway, x.fromGateway, x.id))
	prefetch.Record(e.Gateway.path[0])
	prefetch.Record(e.Gateway.path[1])
	if len(e.Connections) > 0 {
		conn := e.Connections[0]
		prefetch.Record(conn.Call)
		prefetch.Record(conn.Peer)
		prefetch.Text(conn.Name)
	}
}

func (c *Correlator) expectRoutes(x *expectation) {
	if x.endpoint == nil {
		return
	}
	if p := x.usualPath(); p != nil {
		prefetch.Record(p.route)
	}
}

// expectExpiry fetches a transaction that will soon be forgotten, and the
// places in the indexes of one that will be forgotten sooner.
func (c *Correlator) expectExpiry() {
	prefetch.Record(c.finished.Peek(12))
	if t := c.finished.Peek(4); t != nil {
		c.byGateway.prefetch(t.key)
		c.byRoute.prefetch(t.slots.key)
	}
}
