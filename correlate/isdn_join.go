package correlate

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// How a Q.931 call finds its connection. Nothing says which span an interface is, so that is learnt from the calls that are joined.

// spanKey is a span as Q.931 knows it.
type spanKey struct {
	iface uint16
	nfas  int
}

func (q *ISDNCall) spanKey() spanKey { return spanKey{q.Interface, q.Channel.Span} }

// Span returns the local name of the call's span, as in s0/su0/ds1-0, or "" while no call has shown it.
func (q *ISDNCall) Span() string {
	if q.Backhaul == nil {
		return ""
	}
	return q.Backhaul.spans[q.spanKey()]
}

// channelOf splits an endpoint's name. The channel is 0 if it has none.
func channelOf(e *Endpoint) (span string, channel int) {
	at := strings.LastIndexByte(e.Local, '/')
	if at < 0 || strings.HasPrefix(e.Local, "aaln") {
		return "", 0
	}
	channel, _ = strconv.Atoi(e.Local[at+1:])
	return e.Local[:at], channel
}

// endpointOf returns the endpoint of a call that has no connection, or nil.
func (c *Correlator) endpointOf(q *ISDNCall) *Endpoint {
	if q.Span() == "" || q.Channel.Number == 0 {
		return nil
	}
	return c.endpoint(q.Gateway, q.Span()+"/"+strconv.Itoa(q.Channel.Number), true)
}

// claim is a connection, or a CRCX, that may be a Q.931 call's.
type claim struct {
	endpoint *Endpoint
	callID   string
	since    Time
	watched  bool // since is when it was asked for
}

func claimOf(conn *Connection) claim {
	return claim{conn.Endpoint, conn.CallID, conn.Created.Time, conn.Watched}
}

// fit returns how well a claim fits the call, or 0 if it cannot be its own.
func (q *ISDNCall) fit(cl claim) int {
	const longestLead = 10 * time.Second // by which an outgoing call's CRCX may come before its SETUP
	span, channel := channelOf(cl.endpoint)
	ref, _, hasRef := decode.CallReferenceIn(cl.callID)
	onChannel, onSpan := channel == q.Channel.Number, q.Span() == span
	// A CRCX of an incoming call follows its SETUP, but for the clocks of two captures.
	lead := q.First.Time.Sub(cl.since)
	tooEarly := q.Watched && (lead > longestLead || q.Incoming && (lead > clockSkewLimit || !hasRef && lead > 0))
	tooLate := q.Cleared.IsSet() && cl.watched && cl.since > q.Cleared.Time && (!q.Incoming || !hasRef)
	onOtherSpan := !onSpan && (q.Span() != "" && q.Channel.Number > 0 || q.Backhaul.isOfOtherInterface(span, q.Interface))
	switch {
	case channel == 0 || tooEarly || tooLate:
		return 0
	case hasRef && (ref != q.CallReference || onOtherSpan && !onChannel):
		return 0
	case !hasRef && (!onChannel || onOtherSpan || cl.endpoint.IsLine):
		return 0
	}
	return rankOf(hasRef, !onOtherSpan, onChannel, onSpan)
}

func (b *Backhaul) isOfOtherInterface(span string, iface uint16) bool {
	for key, known := range b.spans {
		if known == span && key.iface != iface {
			return true
		}
	}
	return false
}

// bestFit returns the first of those that fit best, and whether no other fits as well.
func bestFit[T any](candidates []*T, fit func(*T) int) (best *T, alone bool) {
	highest := 0
	for _, each := range candidates {
		if f := fit(each); f > highest {
			best, highest, alone = each, f, true
		} else if f == highest && f > 0 {
			alone = false
		}
	}
	return best, alone
}

func (b *Backhaul) callFor(cl claim) (q *ISDNCall, alone bool) {
	return bestFit(b.calls, func(q *ISDNCall) int {
		if q.Leg != nil || q.isTold {
			return 0
		}
		return q.fit(cl)
	})
}

// offerLeg takes a connection that has just been given its call.
func (c *Correlator) offerLeg(conn *Connection) {
	const mostLoose = 64
	b := c.BackhaulOf(conn.Endpoint.Gateway)
	if b == nil || conn.hasISDNCall() {
		return
	}
	if q, alone := b.callFor(claimOf(conn)); q != nil {
		c.joinISDN(q, conn, alone)
		c.updateCall(q)
		if q.Cleared.IsSet() { // not at once, since the connection's own event is still to come
			c.After(0, func() { c.endISDNCall(q) })
		}
	} else if !conn.Watched { // an agent may delete an old connection before it clears the call
		b.oldLegs = append(b.oldLegs[max(0, len(b.oldLegs)-mostLoose):], conn)
	}
}

func (conn *Connection) hasISDNCall() bool {
	return conn.Call != nil && slices.ContainsFunc(conn.Call.ISDN, func(q *ISDNCall) bool {
		return q.Leg == conn || q.Leg.Endpoint == conn.Endpoint && !q.Cleared.IsSet()
	})
}

// findLeg looks for the connection of a call that came before its Q.931.
func (c *Correlator) findLeg(q *ISDNCall) {
	g := c.GatewayOf(q.Backhaul)
	if g == nil {
		return
	}
	var legs []*Connection
	for _, e := range g.endpoints {
		legs = append(legs, e.Connections...)
	}
	for _, old := range q.Backhaul.oldLegs {
		if !q.Watched && old.Cause != NotEnded && c.now.Sub(old.Ended.Time) < longestClearing {
			legs = append(legs, old)
		}
	}
	conn, alone := bestFit(legs, func(conn *Connection) int {
		if conn.Call == nil || conn.hasISDNCall() {
			return 0
		}
		return q.fit(claimOf(conn))
	})
	if conn != nil {
		c.joinISDN(q, conn, alone)
	}
}

// joinISDN learns the span too, unless another pair would have done as well.
func (c *Correlator) joinISDN(q *ISDNCall, conn *Connection, alone bool) {
	const mostSpans = 256
	q.Leg, q.Endpoint, q.Gateway, q.awaited = conn, conn.Endpoint, conn.Endpoint.Gateway, nil
	conn.Call.ISDN = append(conn.Call.ISDN, q)
	if b := q.Backhaul; alone && len(b.spans) < mostSpans {
		if b.spans == nil {
			b.spans = map[spanKey]string{}
		}
		b.spans[q.spanKey()], _ = channelOf(conn.Endpoint)
	}
}

// continueISDNCall keeps a call whole when its agent replaces the connection, as it does to change the channel.
func (c *Correlator) continueISDNCall(conn *Connection) {
	b := c.BackhaulOf(conn.Endpoint.Gateway)
	if b == nil || conn.CallID == "" {
		return
	}
	span, _ := channelOf(conn.Endpoint)
	for _, q := range b.calls {
		if q.Leg == nil || q.Cleared.IsSet() || !strings.EqualFold(q.Leg.CallID, conn.CallID) || len(q.Leg.Call.Legs) >= mostLegs {
			continue
		}
		old, _ := channelOf(q.Endpoint)
		if isRecent := q.Leg.Cause == NotEnded || c.now.Sub(q.Leg.Ended.Time) < longestClearing; old != span || !isRecent {
			continue
		}
		call := q.Leg.Call
		if call.End != 0 {
			call.End, call.Outcome, call.Failure = 0, InProgress, Failure{}
		}
		if call.Clearer == AgentParty {
			call.setClearer(NoParty, nil)
		}
		q.Leg, q.Endpoint = conn, conn.Endpoint
		c.addLeg(call, conn)
		return
	}
}

// awaitedByISDN reports whether a CRCX that has no answer yet belongs to a Q.931 call, and so is no attempt of its own.
func (c *Correlator) awaitedByISDN(t *Transaction) bool {
	b := c.BackhaulOf(t.Gateway)
	if b == nil || t.Endpoint == nil {
		return false
	}
	q, _ := b.callFor(claim{t.Endpoint, t.command.Value(decode.KeyCallID), t.First.Time, true})
	if q != nil {
		q.awaited, q.Endpoint, q.Gateway = t, t.Endpoint, t.Gateway
	}
	return q != nil
}

// updateCall gives a call what its Q.931 has shown so far.
func (c *Correlator) updateCall(q *ISDNCall) {
	if q.Leg == nil {
		return
	}
	call := q.Leg.Call
	call.Digits, call.Caller = cmp.Or(call.Digits, q.Called), cmp.Or(call.Caller, q.Calling)
	if strings.HasPrefix(q.Called, call.Digits) {
		call.Digits = q.Called
	}
	if q.Watched {
		call.Start = min(call.Start, q.First.Time)
	}
	// The agent sends the DLCX whoever clears.
	if q.Clearer != NoParty && (call.Clearer == NoParty || call.Clearer == AgentParty) {
		call.setClearer(q.Clearer, nil)
	}
	call.followISDN()
	if q.Cause.IsFault() && (call.fault == InProgress || call.fault == NotSeen) {
		call.fail(q.harm())
	}
	if call.End != 0 {
		call.conclude(c.started)
	}
}

// awaitsConnect reports whether Q.931 shows that nobody has answered. The media of a PRI call may be sendrecv long before.
func (call *Call) awaitsConnect() bool {
	return slices.ContainsFunc(call.ISDN, func(q *ISDNCall) bool {
		restIsSeen := call.End == 0 || q.Cleared.IsSet()
		return q.Watched && !q.Answered.IsSet() && !q.doubted && restIsSeen
	})
}

// followISDN takes the time of the answer from CONNECT, and from MGCP only where that may be missing.
func (call *Call) followISDN() {
	if len(call.ISDN) == 0 {
		return
	}
	var answered Time
	for _, q := range call.ISDN {
		answered = max(answered, q.Answered.Time)
	}
	if answered == 0 && call.awaitsConnect() {
		call.Answered = 0
	} else {
		call.Answered = cmp.Or(answered, call.Answered, call.through)
	}
}
