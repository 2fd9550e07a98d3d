package correlate

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/nametree"
)

// Gateway is a domain name at some addresses. Two that share a name stay two,
// until something shows them to be one.
type Gateway struct {
	ID       int64
	Name     string // in lower case
	Addrs    []netip.Addr
	Paths    []*Path
	LastSeen Time
	// LastHeard is the latest message that it sent.
	LastHeard Mark
	// LastRestart is when it last sent RM: restart, for any endpoint.
	LastRestart Time
	// Connected counts the CRCX that it accepted.
	Connected int64
	// SameAs is the gateway that this one has turned out to be a wrong name for, or nil.
	SameAs *Gateway

	inFlight             int          // wildcard commands that will change state if they succeed
	asking               *Transaction // the latest of those that is a request
	evicted, hadNamesake bool
	resumed              bool // an earlier run made the record
	speaks, serves       bool // it has sent a command; it has carried one out
	ports
	misnamed *Transaction // the first command that it refused with 500, while it has done neither

	addr                       [1]netip.Addr // storage for Addrs
	latestSent, latestReceived *Path         // spare most commands a search of Paths

	relocation      *relocation // nil unless it has said goodbye, or may have moved
	domain          *domain
	hosts           []*host
	doubted         Time
	endpoints       []*Endpoint
	branches        *nametree.Tree // nil until a wildcard needs it
	byLocal         map[string]*Endpoint
	wildcardEffects []wildcardEffect
	referrals       []referral
	lastWildcard    Time // when a wildcard command last ceased to be in flight
}

// MissedSince reports whether a message to or from the gateway is known to be
// missing from the capture, or unreadable, since t.
func (g *Gateway) MissedSince(t Time) bool {
	for _, h := range g.hosts {
		if h.doubted != 0 && h.doubted >= t {
			return true
		}
	}
	return g.doubted != 0 && g.doubted >= t
}

// Forgotten reports whether the record is no longer in use: it was merged into another, or
// dropped to stay within Limits. A dropped gateway that turns up again gets a new record.
func (g *Gateway) Forgotten() bool { return g.evicted }

// Endpoints returns the endpoints that have been seen.
func (g *Gateway) Endpoints() []*Endpoint { return g.endpoints }

func (g *Gateway) latestPath(fromGateway bool) **Path {
	if fromGateway {
		return &g.latestSent
	}
	return &g.latestReceived
}

// domain is the gateways that share a name.
type domain struct {
	recent []*Gateway              // the last few, newest last
	byAddr map[netip.Addr]*Gateway // nil until there are two
	count  int
}

func (d *domain) at(addr netip.Addr) *Gateway {
	if len(d.recent) > 0 {
		if latest := d.recent[len(d.recent)-1]; !addr.IsValid() || slices.Contains(latest.Addrs, addr) {
			return latest
		}
	}
	return d.byAddr[addr]
}

// namesakeAt returns the gateway of this name at an address, or nil.
func (g *Gateway) namesakeAt(addr netip.Addr) *Gateway {
	if !g.hadNamesake && g.addr[0] == addr {
		return g
	}
	return g.domain.at(addr)
}

// fold returns a name in lower case, in a buffer that the next call reuses.
func (n *network) fold(name string) []byte {
	n.folded = append(n.folded[:0], clip(name, longestName)...)
	for i, c := range n.folded {
		if c-'A' <= 'Z'-'A' {
			n.folded[i] = c | 0x20
		}
	}
	return n.folded
}

// domainOf names a gateway whose endpoints have no domain, as those of old Cisco routers.
func domainOf(m *Message) string { return cmp.Or(m.Endpoint.Domain, noDomain) }

const noDomain = "no-domain"

func (o *Origin) gatewayAddr(fromGateway bool) netip.Addr {
	if fromGateway {
		return o.Src.Addr()
	}
	return o.Dst.Addr()
}

func (c *Correlator) gateway(origin *Origin, m *Message, fromGateway bool) *Gateway {
	addr := origin.gatewayAddr(fromGateway)
	d := c.domains[string(c.fold(domainOf(m)))]
	if d != nil {
		if g := d.at(addr); g != nil {
			return g
		}
	}
	name := string(c.folded)
	if d == nil {
		d = &domain{}
		c.domains[name] = d
	}
	if g := c.movedHere(d, origin, m, fromGateway); g != nil {
		c.addAddress(g, addr)
		return g
	}
	g := c.newGateway(name, d)
	c.addAddress(g, addr)
	other := d.recent[0]
	onlyNamesake := d.count == 2 && other != g && !other.isNotAt(addr)
	if onlyNamesake && !fromGateway && other.wasLeftBy(origin.Src.Addr(), c.now) {
		g.relocating().predecessor = other
	}
	return g
}

func (c *Correlator) newGateway(name string, d *domain) *Gateway {
	c.lastGateway++
	return c.register(&Gateway{ID: c.lastGateway, Name: name}, d)
}

func (c *Correlator) register(g *Gateway, d *domain) *Gateway {
	c.totals.Gateways++
	g.domain, g.hadNamesake, g.Addrs = d, d.count > 0, g.addr[:0]
	c.gateways = append(c.gateways, g)
	d.count++
	if d.count == 2 && len(d.recent) > 0 {
		c.shared[g.Name], c.sharedSorted = struct{}{}, nil
		d.recent[0].hadNamesake = true
		d.byAddr = map[netip.Addr]*Gateway{}
		for _, known := range d.recent[0].Addrs {
			d.byAddr[known] = d.recent[0]
		}
	}
	const namesakesTried = 4
	d.recent = append(d.recent[max(0, len(d.recent)-namesakesTried+1):], g)
	return g
}

func (c *Correlator) addAddress(g *Gateway, addr netip.Addr) {
	const mostAddresses, mostPerHost = 16, 8
	h := c.host(addr)
	if len(g.hosts) == mostAddresses || slices.Contains(g.hosts, h) {
		return
	}
	g.hosts = append(g.hosts, h)
	if !addr.IsValid() {
		return
	}
	g.Addrs = append(g.Addrs, addr)
	if len(h.gateways) < mostPerHost {
		h.gateways = append(h.gateways, g)
	}
	if d := g.domain; d.byAddr != nil && !g.evicted {
		d.byAddr[addr] = g
	}
}

func (c *Correlator) unregister(g *Gateway) {
	d := g.domain
	for _, addr := range g.Addrs {
		if d.byAddr[addr] == g {
			delete(d.byAddr, addr)
		}
	}
	d.recent = slices.DeleteFunc(d.recent, func(other *Gateway) bool { return other == g })
	d.count--
	if d.count == 1 {
		delete(c.shared, g.Name)
		c.sharedSorted = nil
	}
	if d.count == 0 {
		delete(c.domains, g.Name)
	} else if len(d.recent) == 0 { // a lookup without an address needs one to return
		for _, other := range d.byAddr {
			if len(d.recent) == 0 || other.ID > d.recent[0].ID {
				d.recent = []*Gateway{other}
			}
		}
	}
}

// Namesakes returns the latest gateways of the same name, itself among them.
func (c *Correlator) Namesakes(g *Gateway) []*Gateway {
	if g == nil {
		return nil
	}
	if d := c.domains[g.Name]; d != nil {
		return d.recent
	}
	return nil
}

// SharedNames returns, sorted, the names that more than one gateway has. The list must not be written to, and never changes.
func (c *Correlator) SharedNames() []string {
	if c.sharedSorted == nil && len(c.shared) > 0 {
		c.sharedSorted = slices.Clip(slices.Sorted(maps.Keys(c.shared)))
	}
	return c.sharedSorted
}

// Find returns the endpoint with this local name, in lower case, or nil.
func (g *Gateway) Find(local string) *Endpoint { return g.byLocal[local] }

// endpoint finds or makes an endpoint. named says that it is known to exist, as
// it is not when a range merely covers it.
func (c *Correlator) endpoint(g *Gateway, local string, named bool) *Endpoint {
	e := g.byLocal[string(c.fold(local))]
	if e == nil {
		c.lastEndpoint++
		name := string(c.folded) + "@" + g.Name
		e = &Endpoint{ID: c.lastEndpoint, Gateway: g, Name: name, Local: name[:len(c.folded)]}
		e.IsLine, e.Connections = strings.HasPrefix(e.Local, "aaln"), e.connection[:0]
		if !g.evicted {
			g.addEndpoint(e)
			c.endpointCount++
		}
		c.applyWildcardEffects(e)
	}
	e.LastSeen = c.now
	if named && !e.Named {
		e.Named = true
		c.totals.Endpoints++
	}
	return e
}

func (g *Gateway) addEndpoint(e *Endpoint) {
	if g.byLocal == nil {
		g.byLocal = map[string]*Endpoint{}
	}
	g.byLocal[e.Local], g.endpoints = e, append(g.endpoints, e)
}

// forgetState is for an interruption, in which anything may have happened.
func (c *Correlator) forgetState(g *Gateway) {
	for _, p := range g.Paths {
		p.Silence = nil
	}
	if r := g.relocation; r != nil {
		r.goodbye, r.predecessor, r.commands = 0, nil, nil
	}
	c.forgetEndpoints(g)
}

func (c *Correlator) forgetEndpoints(g *Gateway) {
	g.wildcardEffects, g.referrals, g.doubted = nil, nil, c.now
	for _, e := range g.endpoints {
		if !e.Wait.resumed {
			c.leaveLockstep(e, nil, Unobserved)
		}
		e.Request = Request{}
		e.Notification = NotificationUnknown
		e.notifying = 0
		e.complete = Mark{}
		e.Agents, e.Timer = nil, nil
		for _, conn := range e.Connections {
			conn.Doubtful = true
			conn.forgetActivity()
			conn.forgetMedia()
		}
	}
}
