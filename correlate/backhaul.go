package correlate

import (
	"cmp"
	"hash/maphash"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// TCPStep is what happened on a connection of a PRI's backhaul. Databases store its value.
type TCPStep uint8

// The steps. Each is told with the addresses of the segment that shows it.
const (
	TCPCarried      TCPStep = iota // a message
	TCPConnecting                  // a SYN, or that again
	TCPConnected                   // the answer to one
	TCPFoundOpen                   // the first segment of a connection whose opening was not captured
	TCPRefused                     // a reset in answer to a SYN
	TCPReset                       // any other
	TCPClosed                      // a FIN
	TCPSentAgain                   // the oldest data that is not acknowledged
	TCPAcknowledged                // that data, at last
	TCPBytesMissing                // the capture lacks some
)

// String returns the step in a few words.
func (s TCPStep) String() string {
	return [...]string{
		"message", "connecting", "connected", "connection found open", "connection refused", "connection reset", "connection closed",
		"segment sent again", "acknowledged at last", "bytes are missing from the capture",
	}[min(s, TCPBytesMissing)]
}

// backhaulPort is the agent's.
const backhaulPort = 2428

// Backhaul is the D channels of the gateway at one address, whichever connection and agent they go to.
type Backhaul struct {
	// HasPRI says that a message about a D channel has been seen. A gateway with only lines connects too.
	HasPRI bool

	key                 backhaulKey
	domain              string // from its hello
	firstSeen, lastSeen Time
	calls               []*ISDNCall        // oldest first
	spans               map[spanKey]string // the local names, as calls have shown them
	oldLegs             []*Connection      // the latest that were older than the capture, and had no Q.931 call
	recent              []sighted          // to know a message again at another capture point
	swept               Time
}

// backhaulKey tells gateways apart by their logs where those lack the address.
type backhaulKey struct {
	addr  netip.Addr
	input int32
}

func keyAt(addr netip.Addr, input int32) backhaulKey {
	if addr.IsValid() {
		input = 0
	}
	return backhaulKey{addr, input}
}

// BackhaulItem is what BackhaulSeen tells.
type BackhaulItem struct {
	*Backhaul
	Step        TCPStep
	FromGateway bool
	Agent       netip.Addr // zero if a log lacks it
	Port        uint16     // the gateway's, which tells its connections apart
	Raw         string     // the message, if Step is TCPCarried
	Cut         bool
}

type isdn struct {
	backhauls    map[backhaulKey]*Backhaul // nil until there is one
	backhaulList []*Backhaul               // in the order they came
	lastISDNCall int64
	isdnCalls    int
}

// AddBackhaul takes a step of a backhaul connection. With TCPCarried it has a message, as decode.FindBackhaul
// finds it, whose end the capture may have cut. Call Advance first.
func (c *Correlator) AddBackhaul(origin *Origin, step TCPStep, message string, cut bool) {
	if !c.running {
		c.Advance(origin.Time)
	}
	c.closed = false
	m, _ := decode.ParseBackhaul(message)
	item := BackhaulItem{Step: step, Raw: message, Cut: cut, FromGateway: origin.Dst.Port() == backhaulPort}
	if m.Kind.IsQ931() { // a log has no ports
		item.FromGateway = m.Kind == decode.Q931Received
	}
	gateway, agent := origin.Src, origin.Dst
	if !item.FromGateway {
		gateway, agent = agent, gateway
	}
	b := c.backhaulAt(keyAt(gateway.Addr(), origin.Input))
	item.Backhaul, item.Agent, item.Port = b, agent.Addr(), gateway.Port()
	if b.isSeenElsewhere(origin, &item) {
		return
	}
	c.totals.Backhaul++
	var call *ISDNCall
	switch {
	case step == TCPBytesMissing:
		b.doubtCalls()
	case step != TCPCarried:
	case m.Kind.IsOfDChannel():
		b.HasPRI = true
		call = c.addDChannel(origin, &item, m)
	case m.Domain() != "":
		b.domain = string(c.fold(m.Domain()))
	}
	ev := c.event(BackhaulSeen, nil)
	ev.Gateway, ev.Origin, ev.Backhaul, ev.ISDNCall = c.GatewayOf(b), origin, &item, call
	c.emit(ev)
	if call != nil {
		c.awaitEnd(call)
	}
	c.sweepISDN(b)
}

func (c *Correlator) backhaulAt(key backhaulKey) *Backhaul {
	b := c.backhauls[key]
	if b == nil {
		if len(c.backhaulList) >= c.config.Limits.Gateways {
			c.evictBackhauls()
		}
		if c.backhauls == nil {
			c.backhauls = map[backhaulKey]*Backhaul{}
		}
		b = &Backhaul{key: key, firstSeen: c.now}
		c.backhauls[key], c.backhaulList = b, append(c.backhaulList, b)
	}
	b.lastSeen = c.now
	return b
}

func (c *Correlator) evictBackhauls() {
	slices.SortStableFunc(c.backhaulList, func(a, b *Backhaul) int { return cmp.Compare(b.lastSeen, a.lastSeen) })
	keep := len(c.backhaulList) * 3 / 4
	for _, b := range c.backhaulList[keep:] {
		c.forgetISDNCalls(b, func(*ISDNCall) bool { return true })
		delete(c.backhauls, b.key)
		c.totals.Evicted++
	}
	c.backhaulList = slices.Delete(c.backhaulList, keep, len(c.backhaulList))
}

// sighted is a message or a step, and the capture points that have shown it.
type sighted struct {
	hash   uint64
	time   Time
	points uint32
}

// isSeenElsewhere reports whether another capture point has just shown the same. The copies at one point never get here.
func (b *Backhaul) isSeenElsewhere(origin *Origin, item *BackhaulItem) bool {
	const mostRemembered = 256
	type content struct {
		raw  string
		step TCPStep
	}
	hash, point := maphash.Comparable(hashSeed, content{item.Raw, item.Step}), pointBit(origin)
	b.recent = slices.DeleteFunc(b.recent, func(s sighted) bool { return origin.Time.Sub(s.time).Abs() > clockSkewLimit })
	for i := range b.recent {
		if s := &b.recent[i]; s.hash == hash && s.points&point == 0 {
			s.points |= point
			return true
		}
	}
	b.recent = append(b.recent[max(0, len(b.recent)-mostRemembered):], sighted{hash, origin.Time, point})
	return false
}

// GatewayOf returns the gateway that MGCP has shown at a backhaul's address, or nil.
func (c *Correlator) GatewayOf(b *Backhaul) (best *Gateway) {
	const mostInLogs = 64
	candidates := c.GatewaysAt(b.key.addr)
	if !b.key.addr.IsValid() {
		candidates = c.gateways[:min(len(c.gateways), mostInLogs)]
	}
	bestRank := -1
	for _, g := range candidates {
		inThisLog := !g.LastHeard.IsSet() || g.LastHeard.Input == b.key.input
		if !b.key.addr.IsValid() && (len(g.Addrs) > 0 || !inThisLog) || g.SameAs != nil {
			continue
		}
		if rank := rankOf(len(g.Paths) > 0, g.Name == b.domain, g.speaks || g.serves); rank > bestRank {
			best, bestRank = g, rank
		}
	}
	return best
}

// rankOf orders by several tests, of which each outweighs all those after it.
func rankOf(tests ...bool) (rank int) {
	for _, holds := range tests {
		if rank *= 2; holds {
			rank++
		}
	}
	return rank
}

// NameGateway is GatewayOf for when a name is needed now. Without MGCP it comes from the hello, or is the address.
func (c *Correlator) NameGateway(b *Backhaul) *Gateway {
	if g := c.GatewayOf(b); g != nil {
		return g
	}
	c.prepare()
	name := cmp.Or(b.domain, noDomain)
	if b.domain == "" && b.key.addr.IsValid() {
		name = "[" + b.key.addr.String() + "]"
	}
	if c.domains[name] == nil {
		c.domains[name] = &domain{}
	}
	g := c.newGateway(name, c.domains[name])
	c.addAddress(g, b.key.addr)
	g.LastSeen = c.now
	return g
}

// BackhaulOf returns a gateway's backhaul, or nil if none has been seen.
func (c *Correlator) BackhaulOf(g *Gateway) *Backhaul {
	if c.backhauls == nil {
		return nil
	}
	if len(g.Addrs) == 0 && len(g.Paths) > 0 {
		return c.backhauls[backhaulKey{input: cmp.Or(g.LastHeard, g.Paths[0].Opened).Input}]
	}
	for _, addr := range g.Addrs {
		if b := c.backhauls[backhaulKey{addr: addr}]; b != nil {
			return b
		}
	}
	return nil
}

// Spans returns the wildcards of a gateway's spans that are, or may be, PRIs, as in s0/su0/ds1-0/*@gw1.example.net.
func (c *Correlator) Spans(g *Gateway) (names []string) {
	var spans, withCAS []string
	for _, e := range g.endpoints {
		if span, channel := channelOf(e); channel > 0 && e.IsLine {
			withCAS = append(withCAS, span)
		} else if channel > 0 && strings.Contains(span, "ds1") && !slices.Contains(spans, span) {
			spans = append(spans, span)
		}
	}
	spans = slices.DeleteFunc(spans, func(span string) bool { return slices.Contains(withCAS, span) })
	if b := c.BackhaulOf(g); b != nil {
		for _, span := range b.spans {
			spans = append(spans, span)
		}
	}
	slices.Sort(spans)
	for _, span := range slices.Compact(spans) {
		names = append(names, span+"/*@"+g.Name)
	}
	return names
}

// countWithoutQ931 counts the gateways whose calls, by Cisco's names for their endpoints, have causes that the input lacks.
func (c *Correlator) countWithoutQ931() {
	hadPRICall := func(e *Endpoint) bool {
		return e.Connected > 0 && !e.IsLine && strings.HasPrefix(e.Local, "s") && strings.Contains(e.Local, "/ds1-")
	}
	c.totals.WithoutQ931 = 0
	for _, g := range c.gateways {
		if b := c.BackhaulOf(g); (b == nil || !b.HasPRI) && slices.ContainsFunc(g.endpoints, hadPRICall) {
			c.totals.WithoutQ931++
		}
	}
}
