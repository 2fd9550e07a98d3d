package correlate

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Whether a known name at a new address is a gateway that has moved, or another of that name.
//
// Two kinds of evidence make it one. A command can show state that was made at the old address, which is proof. Or the gateway
// can have left the old address, and the name then comes up at the new one. That is only likely, so it is taken back if both
// addresses turn out to be in use.

// relocation is what few gateways have.
type relocation struct {
	goodbye   Time  // when it said that all of it goes out of service, or 0
	connected int64 // its Connected then: a later call shows that it has stayed
	// forced is that goodbye, if it was forced and the old address has not taken it back.
	forced *Transaction
	// graceful is its latest RM: graceful, for any endpoints, until a restart follows.
	graceful *Transaction

	to       netip.Addr // where it is believed to have moved after leaving
	notAt    netip.Addr // where it was wrongly believed to have moved
	notifier netip.Addr // an address that it has only by a request id, which a namesake might have too

	// A record that may be its predecessor at a new address holds its commands until the first answer decides.
	predecessor *Gateway
	commands    []*Transaction
}

func (g *Gateway) relocating() *relocation {
	if g.relocation == nil {
		g.relocation = new(relocation)
	}
	return g.relocation
}

func (g *Gateway) isNotAt(addr netip.Addr) bool {
	return g.relocation != nil && g.relocation.notAt == addr
}

// movedHere returns the gateway that a command under its name, but at a new address, is shown to concern, or nil.
func (c *Correlator) movedHere(d *domain, origin *Origin, m *Message, fromGateway bool) *Gateway {
	addr := origin.gatewayAddr(fromGateway)
	var departed []*Gateway
	for _, g := range slices.Backward(d.recent) {
		switch {
		case g.isNotAt(addr):
		case len(g.Addrs) == 0, c.showsSameGateway(g, origin, m, fromGateway):
			if g.relocation != nil {
				g.relocation.to = netip.Addr{} // it does use several addresses
			}
			if m.Verb == decode.NTFY && len(g.Addrs) > 0 {
				g.relocating().notifier = addr
			}
			return g
		case g.saidGoodbye():
			departed = append(departed, g)
		case d.count > 1: // a name that is known to be shared says less
		case g.lostPath() != nil, g.mayHaveRebooted(c.now) && m.coversAllOf(g):
			departed = append(departed, g)
		}
	}
	if len(departed) != 1 || !m.registers() {
		return nil
	}
	departed[0].relocating().to = addr
	return departed[0]
}

// showsSameGateway looks for proof that a command at a new address concerns a known gateway.
func (c *Correlator) showsSameGateway(g *Gateway, origin *Origin, m *Message, fromGateway bool) bool {
	if t := c.byGateway.get(gatewayKey(g, fromGateway, m.Transaction)); t != nil && c.sameCommand(t, m) {
		sentOn := !t.Answer.IsSet() && !fromGateway && origin.Time.Sub(t.First.Time) >= crossing/2
		return sentOn || t.sawPacket(origin)
	}
	e := g.byLocal[string(c.fold(m.Endpoint.Local))]
	if e == nil {
		return false
	}
	if m.Verb == decode.NTFY {
		id := m.Value(decode.KeyRequestID)
		return isDistinctive(id) && e.Request.Set.IsSet() && e.Request.id == foldedHash(id)
	}
	return namesConnectionOf(e, m)
}

// isDistinctive reports whether an id is too long for two gateways to have by counting from 1.
func isDistinctive(id string) bool { return len(id) > 2 }

// namesConnectionOf reports whether a command is about a connection that was seen being made on an endpoint.
func namesConnectionOf(e *Endpoint, m *Message) bool {
	name, callID := m.Value(decode.KeyConnectionID), m.Value(decode.KeyCallID)
	conn := e.find(name)
	if name == "" || conn == nil || !conn.Watched {
		return false
	}
	if m.description != nil && conn.Local.Addr.IsValid() && m.description.Addr == conn.Local.Addr {
		return false // it is for the other leg of the call, which may well have the same ids
	}
	if callID == "" {
		return isDistinctive(name)
	}
	return strings.EqualFold(callID, conn.CallID)
}

// registers reports whether a command is how a gateway introduces itself to an agent (RFC 3435 §4.4.6, §4.4.7).
func (m *Message) registers() bool {
	if m.Verb != decode.RSIP {
		return false
	}
	method := decode.ParseRestartMethod(m.Value(decode.KeyRestartMethod))
	return method == decode.Restart || method == decode.Disconnected
}

// noteGoodbye follows an RSIP.
func (c *Correlator) noteGoodbye(t *Transaction, m *Message) {
	g := t.Gateway
	if t.Method == decode.Graceful {
		t.Keep()
		g.relocating().graceful = t
	}
	switch t.Method {
	case decode.Forced, decode.Graceful:
		if m.coversAllOf(g) {
			r := g.relocating()
			r.goodbye, r.connected, r.forced = c.now, g.Connected, nil
			if t.Method == decode.Forced {
				t.Keep()
				r.forced = t
			}
		}
	case decode.Restart, decode.CancelGraceful, decode.Disconnected:
		if r := g.relocation; r != nil {
			r.goodbye = 0
			if t.Served().Path.gatewayAddr() != r.to {
				r.forced = nil
			}
		}
	}
}

// mayHaveRebooted reports whether a gateway has been quiet for long enough to come up elsewhere, with no sign that it left.
// That suffices only for a name with a domain, since one without, such as "router", is often a default that many have;
// and only if a namesake's restart, were it taken for this one's, would end no call and no wait.
func (g *Gateway) mayHaveRebooted(now Time) bool {
	const shortestReboot = 10 * time.Second
	atStake := func(e *Endpoint) bool { return len(e.Connections) > 0 || e.Notification == Lockstep }
	if g.resumed && !g.LastHeard.IsSet() { // all that it had is in doubt already
		return strings.Contains(g.Name, ".")
	}
	quiet := g.LastHeard.IsSet() && now.Sub(g.LastHeard.Time) >= shortestReboot
	return quiet && strings.Contains(g.Name, ".") && !slices.ContainsFunc(g.endpoints, atStake)
}

// coversAllOf reports whether a command is for a whole gateway. A range never is: it leaves out what we have not seen.
func (m *Message) coversAllOf(g *Gateway) bool {
	if m.Endpoint.IsGateway() || m.Endpoint.Local == "*" {
		return true
	}
	if !strings.HasSuffix(m.Endpoint.Local, "*") || len(g.endpoints) == 0 {
		return false
	}
	scope := m.Scope()
	return !slices.ContainsFunc(g.endpoints, func(e *Endpoint) bool { return !scope.Covers(e.Local) })
}

func (g *Gateway) saidGoodbye() bool {
	r := g.relocation
	return r != nil && r.goodbye != 0 && r.connected == g.Connected
}

// lostPath returns a path on which the gateway has stopped answering, if it was heard before that and has not been since.
func (g *Gateway) lostPath() (lost *Path) {
	var heard Time
	for _, p := range g.Paths {
		if p.FromGateway {
			heard = max(heard, p.flow.lastSeen)
		} else {
			heard = max(heard, p.flow.back.lastSeen)
		}
	}
	for _, p := range g.Paths {
		s := p.Silence
		if s == nil || p.FromGateway {
			continue
		}
		moreThanOneLoss := s.Copies > 1 || s.Refusal.IsSet()
		if moreThanOneLoss && heard != 0 && heard <= s.First.Time {
			lost = p
		}
	}
	return lost
}

// wasLeftBy reports whether the gateway is gone, and an agent that controlled it is no longer trying to reach it.
func (g *Gateway) wasLeftBy(agent netip.Addr, now Time) bool {
	const longestRetry = 4 * time.Second // RTO-MAX
	if g.saidGoodbye() {
		return slices.ContainsFunc(g.Paths, func(p *Path) bool { return p.Agent() == agent })
	}
	p := g.lostPath()
	return p != nil && p.From == agent && now.Sub(p.Silence.Last.Time) > longestRetry
}

// followAddresses looks at each new command of a gateway that has a relocation.
func (c *Correlator) followAddresses(g *Gateway, origin *Origin, fromGateway bool) {
	r, addr := g.relocation, origin.gatewayAddr(fromGateway)
	switch {
	case !addr.IsValid():
	case r.notifier.IsValid() && addr != r.notifier && g.talksBothWays(r.notifier) && g.talksBothWays(addr):
		c.part(g, r.notifier) // one gateway may send from one address and listen at another, but does not do both at both
	case !r.to.IsValid(), addr == r.to:
	case g.saidGoodbye(), g.lostPathTo(r.to): // it has left again, and is back where it was
		r.to = addr
	default:
		c.part(g, r.to)
	}
}

// talksBothWays reports whether commands have come from one of the gateway's addresses, and have gone to it.
func (g *Gateway) talksBothWays(addr netip.Addr) bool {
	var sends, receives bool
	for _, p := range g.Paths {
		if p.gatewayAddr() == addr {
			sends, receives = sends || p.FromGateway, receives || !p.FromGateway
		}
	}
	return sends && receives
}

// noteArrival takes a command that has succeeded. At a gateway's new address, it ends the silence at the old one.
func (c *Correlator) noteArrival(t *Transaction) {
	g := t.Gateway
	to := g.relocation.to
	if !to.IsValid() || t.Served().Path.gatewayAddr() != to {
		return
	}
	for _, p := range g.Paths {
		if s := p.Silence; s != nil && !p.FromGateway && p.To != to {
			s.End, s.MovedTo, p.Silence = t.Answer, to, nil
			c.emitSilence(SilenceEnded, s, t)
		}
	}
}

func (g *Gateway) lostPathTo(addr netip.Addr) bool {
	p := g.lostPath()
	return p != nil && p.To == addr
}

// part takes from a gateway an address that has turned out to be a namesake's. The next command there makes a new record.
func (c *Correlator) part(g *Gateway, addr netip.Addr) {
	forced, h := g.relocation.forced, c.host(addr)
	*g.relocation = relocation{notAt: addr}
	if forced != nil && forced.Served().Path.From == addr {
		forced = nil
	}
	g.Addrs = slices.DeleteFunc(slices.Clone(g.Addrs), func(known netip.Addr) bool { return known == addr })
	g.addr[0], g.latestSent, g.latestReceived = g.Addrs[0], nil, nil
	g.hosts = slices.DeleteFunc(g.hosts, func(known *host) bool { return known == h })
	h.remove(g)
	if g.domain.byAddr[addr] == g {
		delete(g.domain.byAddr, addr)
	}
	if kept := slices.DeleteFunc(slices.Clone(g.Paths), func(p *Path) bool { return p.gatewayAddr() == addr }); len(kept) > 0 {
		g.Paths = kept
	}
	c.forgetEndpoints(g) // their state is a mix of both gateways'
	ev := c.event(GatewayParted, forced)
	ev.Gateway = g
	c.emit(ev)
}

// holdForMove keeps a command of a gateway that may yet turn out to be its predecessor.
func (g *Gateway) holdForMove(t *Transaction) {
	const mostHeld = 256
	switch r := g.relocation; {
	case r.predecessor == nil:
	case t.FromGateway, len(r.commands) == mostHeld:
		r.predecessor, r.commands = nil, nil
	default:
		t.Keep()
		r.commands = append(r.commands, t)
	}
}

// settleMove takes the first final response of a gateway that may be its predecessor. A prompt success says that it is.
func (c *Correlator) settleMove(t *Transaction) {
	g := t.Gateway
	old, commands := g.relocation.predecessor, g.relocation.commands
	g.relocation.predecessor, g.relocation.commands = nil, nil
	if old == nil || old.evicted || g.evicted || !t.Succeeded() {
		return
	}
	wasSilent := slices.ContainsFunc(g.Paths, func(p *Path) bool { return p.Silence != nil }) // and may have been judged for it
	if !wasSilent && old.wasLeftBy(t.Served().Path.From, c.now) {
		c.mergeGateway(old, g, commands)
	}
}
