package correlate

import (
	"hash/maphash"
	"slices"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/prefetch"
)

// lookahead hides the wait for memory. With thousands of calls in progress, each
// message needs a dozen records that have left the processor's cache, and
// fetching them one after another takes longer than all the rest of its work.
type lookahead struct {
	// hints holds the endpoint that was last seen under each hash of a name.
	hints    *[1 << 16]*Endpoint
	expected []expectation
}

type expectation struct {
	message  *decode.Message
	hint     **Endpoint
	endpoint *Endpoint
}

// dropHints lets go of endpoints that have been evicted, and of all that they point to.
func (l *lookahead) dropHints() {
	if l.hints != nil {
		clear(l.hints[:])
	}
}

func (l *lookahead) hintFor(m *decode.Message) **Endpoint {
	if l.hints == nil {
		l.hints = new([1 << 16]*Endpoint)
	}
	return &l.hints[uint16(maphash.String(hashSeed, m.Endpoint.Local)+31*maphash.String(hashSeed, m.Endpoint.Domain))]
}

// hintedEndpoint returns what the lookup by name and address would, or nil.
func (c *Correlator) hintedEndpoint(origin *Origin, m *decode.Message, fromGateway bool) *Endpoint {
	e, addr := *c.hintFor(m), origin.Dst.Addr()
	if fromGateway {
		addr = origin.Src.Addr()
	}
	if e == nil || !sameName(e.Local, m.Endpoint.Local) || !sameName(e.Gateway.Name, m.Endpoint.Domain) || e.Gateway.domain.at(addr) != e.Gateway {
		return nil
	}
	return e
}

// sameName folds ASCII only, as network.fold does.
func sameName(folded, name string) bool {
	if folded == name || len(folded) != len(name) {
		return folded == name
	}
	for i := range len(name) {
		if c := name[i]; c != folded[i] && (c-'A' > 'Z'-'A' || c|0x20 != folded[i]) {
			return false
		}
	}
	return true
}

// Expect says which messages will be added next, a few dozen at a time, so that
// their records are at hand by then. It is optional, and changes no result.
func (c *Correlator) Expect(messages []decode.Message) {
	if len(messages) < 8 {
		return
	}
	// Each loop follows the pointers that the one before it has asked for.
	prefetch.Slice(messages)
	list := c.expected[:0]
	for i := range messages {
		prefetch.Text(messages[i].Raw)
	}
	for i := range messages {
		if m := &messages[i]; m.Kind == decode.Command {
			list = append(list, expectation{message: m, hint: c.hintFor(m)})
			prefetch.Record(list[len(list)-1].hint)
		}
	}
	list = slices.DeleteFunc(list, func(x expectation) bool { return *x.hint == nil })
	for i := range list {
		list[i].endpoint = *list[i].hint
		prefetch.Record(list[i].endpoint)
	}
	for _, x := range list {
		prefetch.Record(x.endpoint.Gateway)
		prefetch.Text(x.endpoint.Name)
		prefetch.Slice(x.endpoint.Connections)
	}
	for _, x := range list {
		c.expectGateway(x.endpoint.Gateway, x.message)
		if len(x.endpoint.Connections) > 0 {
			prefetch.Record(x.endpoint.Connections[0])
		}
	}
	for _, x := range list {
		expectPaths(x.endpoint.Gateway)
		if len(x.endpoint.Connections) > 0 {
			c.expectCall(x.endpoint.Connections[0], x.message)
		}
	}
	for _, x := range list {
		c.expectRoutes(x.endpoint.Gateway, x.message)
	}
	c.expected = list
}

func (c *Correlator) expectGateway(g *Gateway, m *decode.Message) {
	c.byGateway.prefetch(gatewayKey(g, m.FromGateway(), m.Transaction))
	prefetch.Record(g.domain)
	prefetch.Text(g.Name)
	prefetch.Slice(g.Addrs)
	prefetch.Slice(g.Paths)
}

func expectPaths(g *Gateway) {
	prefetch.Slice(g.domain.recent)
	for _, p := range g.Paths[:min(len(g.Paths), 2)] {
		prefetch.Record(p)
	}
}

func (c *Correlator) expectRoutes(g *Gateway, m *decode.Message) {
	for _, p := range g.Paths[:min(len(g.Paths), 2)] {
		if p.FromGateway == m.FromGateway() {
			c.byRoute.prefetch(routeKey(p.route, m.Transaction))
			prefetch.Record(p.route.back)
			prefetch.Record(p.route.from)
			prefetch.Record(p.route.to)
		}
	}
}

func (c *Correlator) expectCall(conn *Connection, m *decode.Message) {
	prefetch.Record(conn.Call)
	if m.Verb == decode.MDCX || m.Verb == decode.DLCX {
		prefetch.Text(conn.Name)
		prefetch.Record(conn.Peer)
		c.byLocal.prefetch(mediaKey(conn.Local.Addr))
		c.byRemote.prefetch(mediaKey(conn.Remote.Addr))
	}
	if m.Verb == decode.DLCX {
		prefetch.Record(conn.older)
		prefetch.Record(conn.newer)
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
