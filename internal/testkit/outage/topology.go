package outage

import (
	"fmt"
	"net/netip"
	"time"
)

const (
	agentPort   = 2727
	gatewayPort = 2427
)

// host is what agents and gateways have in common.
type host struct {
	addr            netip.AddrPort
	dialect         dialect
	lastTransaction int
	lastDatagram    uint16
}

type agent struct {
	host
	fault *injection // of which it is the culprit

	dead, slow bool
	stallRate  float64 // the share of Notifies that it answers and then forgets
}

type site struct {
	prefix   netip.Prefix
	delay    time.Duration // one way, to the agents
	gateways []*gateway
	claimed  bool // by a fault, of the site or of one gateway there
}

// style is how a gateway and its agent watch each other, and how it fails over.
type style int

const (
	// listStyle follows RFC 3991. Its agent audits it, and asks for one Notify at a time.
	// It sends an unanswered command on to the next agent of its list.
	listStyle style = iota
	// switchoverStyle follows Cisco. It notifies in loop mode and sends keep-alives.
	// When two of those go unanswered, it restarts at its backup.
	switchoverStyle
)

type gateway struct {
	host
	name      string
	site      *site
	style     style
	spans     int  // none on a gateway with lines
	idle      bool // nobody calls it, or calls from it
	endpoints []*endpoint
	lastPort  int
	fault     *injection // the only one that touches it

	primary, backup *agent // backup may be nil
	agent           *agent // the one in control
	unknownToBackup bool
	disconnected    bool // it has lost its agent, and sends only RSIPs
	auditing        bool
	strayLosses     int // datagrams that it lost to no fault

	off, cutOff, deaf   bool
	loss                float64
	refusing, faxBroken bool
}

type endpoint struct {
	gateway *gateway
	name    string // in full
	span    int    // from 1; 0 for a line
	call    *call  // that holds it

	connections []*connection
	requestID   string
	requestSeen bool // the capture holds its last request, and so its mode
	lockstep    bool
	forcedDown  bool

	untidy    bool // its agent failed to clear it after a call
	forgotten bool // the backup does not know it
	// stuck says that an agent answered its Notify and will send no request, since stuckAt.
	stuck   bool
	stuckAt time.Duration
}

func (g *gateway) makesCalls() bool { return g.spans == 0 && !g.idle }
func (g *gateway) wildcard() string { return "*@" + g.name }
func (e *endpoint) isLine() bool    { return e.span == 0 }

func spanName(g *gateway, span int) string { return fmt.Sprintf("ds/ds1-%d/*@%s", span, g.name) }

// build draws the network and its habits. Gateways get their agents once the victims are known.
func (s *sim) build() {
	s.length = s.seconds(600, 660)
	s.firstTimer = oneOf[time.Duration](s.dice, 200, 200, 200, 300, 500) * time.Millisecond
	s.keepAliveEvery = oneOf[time.Duration](s.dice, 15, 15, 15, 10, 20) * time.Second
	s.callEvery = s.seconds(18, 40)
	s.faxShare = oneOf(s.dice, 0.02, 0.07, 0.07, 0.2)
	s.backgroundLoss = oneOf(s.dice, 0, 0.0005, 0.0005, 0.001)

	agents, region := netip.MustParseAddr("192.0.2.1"), byte(s.count(1, 99))
	ipv6 := s.chance(0.12)
	if ipv6 {
		agents = netip.MustParseAddr("2001:db8::1")
	}
	port := oneOf[uint16](s.dice, agentPort, agentPort, gatewayPort)
	for range oneOf(s.dice, 2, 3, 3, 3, 4) {
		agents = agents.Next()
		s.agents = append(s.agents, &agent{host: s.newHost(agents, port)})
	}

	domain := oneOf(s.dice, "metro", "coast", "campus", "valley") + ".example.net"
	switchoverShare := oneOf(s.dice, 0, 0, 1, 1, 0.5)
	var subnet byte
	for range s.count(4, 8) {
		subnet += byte(s.count(1, 12))
		place := &site{prefix: sitePrefix(ipv6, region, subnet), delay: s.millis(4, 25)}
		s.sites = append(s.sites, place)
		s.populate(place, domain, switchoverShare)
	}
}

func sitePrefix(ipv6 bool, region, subnet byte) netip.Prefix {
	if ipv6 {
		return netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x:%x::/64", region, subnet))
	}
	return netip.MustParsePrefix(fmt.Sprintf("10.%d.%d.0/24", region, subnet))
}

func (s *sim) populate(place *site, domain string, switchoverShare float64) {
	addr := place.prefix.Addr().Next()
	for i := range oneOf(s.dice, 1, 2, 3, 3, 4, 4, 5) {
		addr = addr.Next()
		g := &gateway{host: s.newHost(addr, gatewayPort), site: place, idle: s.chance(0.07), lastPort: 2 * s.count(8192, 9999)}
		g.name = fmt.Sprintf("gw%d.%s", len(s.gateways)+1, domain)
		if s.chance(switchoverShare) {
			g.style = switchoverStyle
		}
		if i == 0 && s.chance(0.75) {
			g.spans = s.count(2, 3)
		}
		s.equip(g)
		place.gateways = append(place.gateways, g)
		s.gateways = append(s.gateways, g)
	}
}

func (s *sim) equip(g *gateway) {
	size := s.count(4, 7) // lines, or channels in each span
	for span := min(1, g.spans); span <= g.spans; span++ {
		for n := 1; n <= size; n++ {
			name := fmt.Sprintf("%s/%d@%s", groupName(span), n, g.name)
			g.endpoints = append(g.endpoints, &endpoint{gateway: g, name: name, span: span, requestID: s.identifier()})
		}
	}
}

func groupName(span int) string {
	if span == 0 {
		return "aaln"
	}
	return fmt.Sprintf("ds/ds1-%d", span)
}

func (s *sim) newHost(addr netip.Addr, port uint16) host {
	return host{addr: netip.AddrPortFrom(addr, port), dialect: s.newDialect(), lastTransaction: s.firstTransaction()}
}

func (s *sim) firstTransaction() int { return s.count(1000, 900_000_000) }

// home deals the gateways out to the agents in turn, so that each site has several agents. The victim of
// one fault never gets the culprit of another, and no culprit is a backup, so that faults stay apart.
func (s *sim) home() {
	turn := 0
	for _, g := range s.gateways {
		turn++
		g.primary = s.agents[turn%len(s.agents)]
		if g.fault != nil && g.primary.fault != nil {
			g.primary = s.soundAgent(turn, nil)
		}
		g.agent, g.backup = g.primary, s.soundAgent(turn, g.primary)
		if g.primary.fault == nil && s.chance(0.1) {
			g.backup = nil
		}
	}
}

// soundAgent returns the first agent from a place in the list that is no culprit, or nil.
func (s *sim) soundAgent(from int, except *agent) *agent {
	for i := range s.agents {
		if a := s.agents[(from+i)%len(s.agents)]; a.fault == nil && a != except {
			return a
		}
	}
	return nil
}
