package correlate

import (
	"net/netip"
	"slices"
	"strings"
	"time"
)

// host is an address that sends or is sent MGCP.
type host struct {
	doubted  Time // when a message to or from it was last known to be missing
	answered bool // a command of its own was answered
	gateways []*Gateway
}

func (h *host) remove(g *Gateway) {
	h.gateways = slices.DeleteFunc(h.gateways, func(other *Gateway) bool { return other == g })
}

type hostPair struct{ from, to netip.Addr }

// flow is one direction between two hosts.
type flow struct {
	hostPair
	sender, receiver *host
	back             *flow
	messages         int64
	lastSeen         Time
	lastUse          int64 // the number of the last message either way
	lastHint         Time  // when a message here last showed that its sender hears the other end
	lastMissing      Time  // when a message between the two was last shown to be missing from the capture
	number           uint32
	answered         bool // a response has come this way
	evicted          bool
}

// Path is the commands of one direction between a gateway and an agent.
type Path struct {
	Gateway     *Gateway
	From, To    netip.Addr
	FromGateway bool
	Opened      Mark // its first command
	// Port is the one that a gateway sends to, since one host may run several agents. It is 0 if unknown, and on an agent's path.
	Port uint16

	Commands, Answers int64
	LastAnswer        Mark
	// LastServed is when the latest command that has been answered was sent.
	LastServed  Time
	LastSuccess Mark
	Silence     *Silence // nil while the peer answers
	// LastGivenUp is when the latest command was sent whose call its sender gave up, or 0.
	LastGivenUp Time
	// OwnLog says that one of the two peers has logged its commands.
	OwnLog bool

	flow      *flow
	leftAlone *Transaction // a CRCX that has had no sequel so far
}

// Agent returns the address of the path's call agent.
func (p *Path) Agent() netip.Addr {
	if p.FromGateway {
		return p.To
	}
	return p.From
}

func (p *Path) gatewayAddr() netip.Addr {
	if p.FromGateway {
		return p.From
	}
	return p.To
}

// PeerHeard returns when the receiver of the path's commands last sent
// anything back to their sender, and whether it ever did.
func (p *Path) PeerHeard() (Time, bool) {
	if p.flow == nil {
		return 0, false
	}
	if p.Gateway.onHost != nil && !p.FromGateway { // what its host sends may be a namesake's
		return p.Gateway.LastHeard.Time, p.flow.back.messages > 0
	}
	return p.flow.back.lastSeen, p.flow.back.messages > 0
}

// PeerHinted returns when the sender last showed, by answering or by naming
// something that it was told, that it hears its peer although the capture does not.
func (p *Path) PeerHinted() Time {
	if p.flow == nil {
		return 0
	}
	return p.flow.lastHint
}

// LosesPackets reports whether the capture has lacked a command or an answer of the path, in the minutes before a time or since.
func (p *Path) LosesPackets(at Time) bool {
	const lately = 5 * time.Minute
	return p.flow != nil && p.flow.back.lastMissing != 0 && at.Sub(p.flow.back.lastMissing) < lately
}

// SenderAnswered reports whether anybody has been seen answering the sender.
func (p *Path) SenderAnswered() bool { return p.flow != nil && p.flow.sender.answered }

type network struct {
	hosts     map[netip.Addr]*host
	flows     map[hostPair]*flow
	flowCount uint32

	gateways      []*Gateway
	domains       map[string]*domain
	shared        map[string]struct{} // the domains that have several gateways
	sharedSorted  []string            // the same, or nil after a change
	byName        index[Endpoint]     // the one that was last named so, by Message.nameKey
	endpointCount int
	lastGateway   int64
	lastEndpoint  int64
	folded        []byte
}

func (n *network) initNetwork() {
	n.hosts, n.flows, n.domains = map[netip.Addr]*host{}, map[hostPair]*flow{}, map[string]*domain{}
	n.shared = map[string]struct{}{}
}

func (n *network) host(addr netip.Addr) *host {
	h := n.hosts[addr]
	if h == nil {
		h = new(host)
		n.hosts[addr] = h
	}
	return h
}

func (n *network) flow(from, to netip.Addr) *flow {
	if r := n.flows[hostPair{from, to}]; r != nil {
		return r
	}
	n.flowCount += 2
	both := new([2]flow)
	r := &both[0]
	*r = flow{hostPair: hostPair{from, to}, sender: n.host(from), receiver: n.host(to), number: n.flowCount, back: r}
	if from != to {
		r.back = &both[1]
		*r.back = flow{hostPair: hostPair{to, from}, sender: r.receiver, receiver: r.sender, number: n.flowCount + 1, back: r}
	}
	n.flows[r.hostPair], n.flows[r.back.hostPair] = r, r.back
	return r
}

func (c *Correlator) countOnFlow(r *flow) {
	r.messages++
	r.lastSeen, r.lastUse, r.back.lastUse = c.now, c.totals.Messages, c.totals.Messages
}

// doubt notes that something between two hosts was missed or is unreadable. It
// counts against their gateways, not against all that an agent controls.
func (c *Correlator) doubt(origin *Origin) {
	r := c.flow(origin.Src.Addr(), origin.Dst.Addr())
	r.lastUse, r.back.lastUse = c.totals.Messages, c.totals.Messages
	r.sender.doubted, r.receiver.doubted = c.now, c.now
}

func (c *Correlator) path(g *Gateway, origin *Origin, fromGateway bool) *Path {
	from, to := origin.Src.Addr(), origin.Dst.Addr()
	latest := g.latestPath(fromGateway)
	if p := *latest; p == nil || p.From != from || p.To != to || !p.isAtPort(origin.Dst.Port()) {
		*latest = g.path(origin, fromGateway)
	}
	p := *latest
	if p.flow == nil || p.flow.evicted {
		p.flow = c.flow(from, to)
	}
	return p
}

// path finds or makes a path. A new one has no flow yet.
func (g *Gateway) path(origin *Origin, fromGateway bool) *Path {
	from, to := origin.Src.Addr(), origin.Dst.Addr()
	for _, p := range g.Paths {
		if p.From == from && p.To == to && p.FromGateway == fromGateway && p.isAtPort(origin.Dst.Port()) {
			return p
		}
	}
	p := &Path{Gateway: g, From: from, To: to, FromGateway: fromGateway, Opened: origin.Mark, OwnLog: origin.OwnLog}
	if fromGateway {
		p.Port = origin.Dst.Port()
	}
	g.addPath(p)
	return p
}

func (p *Path) isAtPort(port uint16) bool { return p.Port == port || p.Port == 0 || port == 0 }

func (g *Gateway) addPath(p *Path) {
	if len(g.Paths) == mostPaths {
		g.Paths = slices.Delete(g.Paths, mostPaths/2, mostPaths/2+1) // the first are the real agents
		g.latestSent, g.latestReceived = nil, nil
	}
	g.Paths = append(g.Paths, p)
}

// Knows reports whether any message came from or went to an address.
func (c *Correlator) Knows(addr netip.Addr) bool { return c.hosts[addr] != nil }

// GatewaysAt returns some of the gateways that use an address.
func (c *Correlator) GatewaysAt(addr netip.Addr) []*Gateway {
	if h := c.hosts[addr]; h != nil && addr.IsValid() {
		return h.gateways
	}
	return nil
}

func hostKey(name string) string { return strings.ToLower(strings.TrimSuffix(name, ".")) }

// AddName says that a host name has an address.
func (c *Correlator) AddName(name string, addr netip.Addr) {
	const mostAddresses = 32
	c.prepare()
	name = hostKey(name)
	known := c.names[name]
	if len(name) > longestName || len(known) == mostAddresses || slices.Contains(known, addr) {
		return
	}
	if len(c.names) >= mostNames+len(c.config.Hosts) { // a span port sees everybody's DNS
		clear(c.names)
		for name, addrs := range c.config.Hosts {
			c.names[hostKey(name)] = slices.Clone(addrs)
		}
	}
	c.names[strings.Clone(name)] = append(known, addr)
}

// Resolve returns the addresses that a host name is known to have. It never
// makes a lookup.
func (c *Correlator) Resolve(name string) []netip.Addr { return c.names[hostKey(name)] }

// crossing is how close two messages may be and still have passed each other.
const crossing = 200 * time.Millisecond

// AddUnread takes a message that a log announces and does not show. It may be any answer, so none is known to be missing.
func (c *Correlator) AddUnread(origin *Origin) {
	c.prepare()
	c.doubt(origin)
	r := c.flow(origin.Src.Addr(), origin.Dst.Addr())
	r.lastMissing, r.back.lastHint = c.now, c.now
}
