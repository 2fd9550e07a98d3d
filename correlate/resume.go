package correlate

import (
	"slices"
	"strings"
	"time"
)

// Earlier is the records that a run takes over from the one before it. They keep their IDs,
// and need only the exported fields that a database holds. Each list is in order of ID.
type Earlier struct {
	Clock Time // when that run stopped
	// Gateways each have a Path, and include those of all Endpoints.
	Gateways []*Gateway
	// Ports has, by ID, the port of each gateway that takes commands and sends none.
	Ports     map[int64]uint16
	Endpoints []*Endpoint
	// States has, by ID, how each endpoint last stood.
	States map[int64]State
	// Calls are in progress, each with a leg that has not ended.
	Calls []*Call
	// Attempts are in progress, or have failed by a command that may still be repeated.
	Attempts []*CallAttempt
}

// Resume takes the records over, before the first Advance. The time between the two runs is
// an interruption: every connection is in doubt, and waits and modes are unknown.
func (c *Correlator) Resume(earlier *Earlier) {
	c.prepare()
	c.now, c.resuming, c.halfMade = earlier.Clock, true, map[string]*Call{}
	for _, g := range earlier.Gateways {
		c.resumeGateway(g, earlier.Ports[g.ID])
	}
	for _, e := range earlier.Endpoints {
		c.resumeEndpoint(e, earlier.States[e.ID])
	}
	for _, call := range earlier.Calls {
		c.resumeCall(call, earlier.States)
	}
	for _, a := range earlier.Attempts {
		c.resumeAttempt(a)
	}
}

// ResumeWait says that an endpoint had been in lockstep since a time when the earlier run
// stopped. Its state stays unknown, but LockstepLeft comes with the first sign that it does not wait.
func (c *Correlator) ResumeWait(e *Endpoint, since Time) {
	if !e.Wait.resumed {
		e.Wait = Wait{Since: since, announced: true, resumed: true}
	}
}

func (c *Correlator) resumeGateway(g *Gateway, port uint16) {
	d := c.domains[g.Name]
	if d == nil {
		d = new(domain)
		c.domains[g.Name] = d
	}
	addrs := g.Addrs
	g.listensAt, g.speaks, g.serves, g.resumed, g.doubted = port, port == 0, true, true, c.now
	if len(addrs) > 0 && port != 0 {
		if other := d.at(addrs[0]); other != nil && other.listensAt != 0 {
			other.shareHostWith(g)
		}
	}
	c.register(g, d)
	for _, addr := range addrs {
		c.addAddress(g, addr)
	}
	for _, p := range g.Paths {
		p.Gateway, p.flow = g, c.flow(p.From, p.To)
	}
}

func (c *Correlator) resumeEndpoint(e *Endpoint, last State) {
	e.Gateway.addEndpoint(e)
	c.endpointCount++
	e.IsLine, e.Connections = strings.HasPrefix(e.Local, "aaln") || last.Hook != HookUnknown, e.connection[:0]
	if last.Service == OutOfService { // it has to say that it is back
		e.Service = OutOfService
	}
	if e.Named {
		c.totals.Endpoints++
	}
}

func (c *Correlator) resumeCall(call *Call, states map[int64]State) {
	call.through, call.Fax.Method = call.Answered, call.Fax.Reached.String()
	for _, conn := range call.Legs {
		e := conn.Endpoint
		if conn.Call = call; call.Clearer == SubscriberParty && call.ClearedBy == e.Name {
			call.hungUp = e
		}
		if conn.Cause != NotEnded {
			call.resumeFault(conn)
			continue
		}
		conn.Doubtful, conn.resumed, conn.hadFarEnd = true, true, conn.Remote.Addr.IsValid() || call.Answered != 0
		isCalled := conn != call.Legs[0] && conn.Watched && call.Answered == 0
		if isCalled && strings.HasPrefix(e.Local, "aaln") && states[e.ID].Hook != OffHook { // its off-hook will be no new call
			conn.alerting, e.ringing = true, true
		}
		call.live++
		c.liveConnections++
		c.connections.add(&conn.link, conn)
		e.Connections = append(e.Connections, conn)
		move(&c.byLocal, conn, conn.Local.Addr, conn.Local.Addr)
		move(&c.byRemote, conn, conn.Remote.Addr, conn.Remote.Addr)
	}
	if id := strings.ToLower(call.Legs[0].CallID); len(call.Legs) == 1 && isDistinctive(id) {
		c.halfMade[id] = call
	}
	for i, conn := range call.Legs {
		pointsBack := func(other *Connection) bool { return other.Cause == NotEnded && other.Local.Addr == conn.Remote.Addr }
		if at := slices.IndexFunc(call.Legs, pointsBack); at >= 0 && at != i && conn.Cause == NotEnded && conn.Remote.Addr.IsValid() {
			pair(conn, call.Legs[at])
		}
	}
}

// resumeAttempt takes one that has failed only to know the copies of its last step, which would else begin another.
func (c *Correlator) resumeAttempt(a *CallAttempt) {
	if later := a.Endpoint.attempt; later != nil && later.ID > a.ID {
		return
	}
	a.fromHook, a.since = true, c.now
	if a.told = a.Outcome == Failed; a.told {
		a.since, a.End = a.End, 0
	}
	a.Endpoint.attempt, c.underWay = a, append(c.underWay, a)
}

// completeResumed finds the call of a second leg by its call id, since the descriptions that pair the two may have been missed.
func (c *Correlator) completeResumed(conn *Connection) {
	id := strings.ToLower(conn.CallID)
	if call := c.halfMade[id]; call != nil && len(call.Legs) == 1 {
		c.addLeg(call, conn)
	}
	delete(c.halfMade, id)
}

// isResumedIn reports whether an earlier run saw the connection made for a call, and nothing since has shown it to be up or gone.
// A CRCX for that call shows that it goes on.
func (conn *Connection) isResumedIn(callID string) bool {
	awaited := conn.resumed && conn.Doubtful && conn.Endpoint.Gateway.LastRestart == 0
	return awaited && callID != "" && strings.EqualFold(conn.CallID, callID)
}

// resumeFault takes a leg that had ended while its call went on.
func (call *Call) resumeFault(conn *Connection) {
	switch {
	case conn.Cause == NeverMade:
		call.fail(Failed, conn.refusal())
	case conn.Cause == NotRevived, conn.Cause == Forgotten:
		call.fault = NotSeen
	case conn.Cause == Reset, call.Clearer == GatewayParty && conn.Cause > ClearedWholesale:
		call.fail(Dropped, conn.loss())
	}
}

// wake comes with the first time that the resuming run sees.
func (c *Correlator) wake() {
	c.resuming = false
	for _, g := range c.gateways {
		g.doubted = c.now
		for _, e := range g.endpoints {
			for _, conn := range e.Connections {
				conn.ModeSince = c.now
				c.awaitRevival(conn)
			}
		}
	}
	c.After(revivalTime, func() { c.halfMade = nil })
	c.sweepAttempts()
	c.awaitSweep()
}

const revivalTime = 4 * time.Hour // longer than nearly any call

// awaitRevival ends a connection that stays in doubt.
func (c *Correlator) awaitRevival(conn *Connection) {
	c.After(revivalTime, func() {
		if conn.Doubtful && conn.Cause == NotEnded {
			c.endConnection(conn, nil, NotRevived)
		}
	})
}

// callID returns the ID for the call that a connection begins: that of its attempt, if an earlier run has told of one.
func (c *Correlator) callID(conn *Connection) int64 {
	if e := conn.Endpoint; e.attempt != nil && e.attempt.ID != 0 && e.attempt.End == 0 && !e.alerting {
		return e.attempt.ID
	}
	c.lastCall++
	c.totals.Calls++
	return c.lastCall
}
