package correlate

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// ISDNCall is a call as the Q.931 of one PRI shows it.
type ISDNCall struct {
	ID       int64 // from a series of its own
	Backhaul *Backhaul
	// Gateway is nil until the call has a Leg or has ended. Endpoint stays nil if its span or channel is unknown.
	Gateway  *Gateway
	Endpoint *Endpoint
	Leg      *Connection // its latest connection, or nil
	Agent    netip.Addr

	Interface uint16
	decode.CallReference
	Channel                      decode.Channel
	Called, Calling, Redirecting string
	Bearer                       decode.Bearer
	HasBearer                    bool

	// First is its first message in the input, which is its SETUP if Watched.
	First, Alerted, Answered, Cleared Mark
	Watched                           bool
	Clearer                           Party // AgentParty or ISDNParty, if it is known
	Cause                             decode.Q850Cause
	// Failure is set when it ends, if it has come to harm. The cause counts only where MGCP shows no earlier fault.
	Failure Failure

	awaited      *Transaction // its CRCX, which was overdue
	lastSeen     Time
	doubted      bool // a message of it may be missing
	foundUp      bool // a DISCONNECT is the first that is seen of it
	foundRefused bool // its refusal is
	released     bool // by RELEASE COMPLETE or RESTART
	ended        bool // ISDNCallEnded has come
	isTold       bool // as a CallAttempt
}

const (
	// After its release, a call waits joinGrace for a connection. Tones may play, and a gateway stay unnamed, for longestClearing.
	joinGrace       = 2 * time.Second
	longestClearing = 35 * time.Second
	// A call that shows no more messages is given up after so long: if it is not answered, and if it is.
	longestRinging, longestISDNCall = 5 * time.Minute, 24 * time.Hour
	mostISDNCallsOnAGateway         = 4096
)

// ClearedBy returns Clearer in words, as a Call has it.
func (q *ISDNCall) ClearedBy() string { return partyNames[min(q.Clearer, ISDNParty)] }

// WasUp reports whether the call was answered, or is taken to have been before the input began.
func (q *ISDNCall) WasUp() bool {
	if q.Leg != nil && (q.Leg.Watched || q.Leg.Call.Answered != 0) {
		return q.Answered.IsSet() || q.Leg.Call.Answered != 0
	}
	return q.Answered.IsSet() || q.foundUp && !q.Watched
}

// addDChannel returns the call that a message is about, or nil.
func (c *Correlator) addDChannel(origin *Origin, item *BackhaulItem, framed decode.Backhaul) *ISDNCall {
	m, ok := decode.ParseQ931(framed.Body)
	if !ok || !framed.Kind.IsQ931() {
		return nil
	}
	c.totals.Q931++
	if origin.Timing != Untimed {
		c.totals.widenTo(origin.Time)
	}
	sender := AgentParty
	if item.FromGateway {
		sender = ISDNParty
	}
	if m.Reference == 0 || m.Maintenance {
		if m.Type == decode.Q931Restart && !m.Maintenance {
			c.restartChannels(item.Backhaul, framed.Interface, m.Element(decode.ChannelElement).Channel(), sender, origin.Mark)
		}
		return nil
	}
	ref := decode.CallReference{Value: m.Reference, Incoming: item.FromGateway != m.ToCaller}
	q := c.isdnCall(item.Backhaul, framed.Interface, ref, &m, origin.Mark)
	q.Agent, q.lastSeen = cmp.Or(item.Agent, q.Agent), c.now
	q.takeElements(&m)
	q.takeStep(&m, sender, origin.Mark)
	if q.Leg == nil && !q.isTold {
		c.findLeg(q)
	}
	c.updateCall(q)
	return q
}

// isdnCall finds or makes the call of a message. A reference is used again as soon as it is free.
func (c *Correlator) isdnCall(b *Backhaul, iface uint16, ref decode.CallReference, m *decode.Q931, at Mark) *ISDNCall {
	const longestRepeat = 10 * time.Second // a SETUP that gets no reply is sent again after 4 s (Q.931 §9.1, T303)
	isSetup := m.Type == decode.Q931Setup
	if i := slices.IndexFunc(b.calls, func(q *ISDNCall) bool { return q.Interface == iface && q.CallReference == ref }); i >= 0 {
		q := b.calls[i]
		called, _ := m.Element(decode.CalledElement).Digits()
		isRepeat := q.Watched && !q.Cleared.IsSet() && strings.HasPrefix(q.Called, called)
		isLate := !q.Watched && !q.ended && !q.released // TCP had to send its SETUP again
		lacksSetup := q.released && (m.Type == decode.Q931Proceeding || m.Type == decode.Q931Alerting || m.Type == decode.Q931Connect)
		if isSetup && (isRepeat || isLate) && at.Time.Sub(q.First.Time) < longestRepeat || !isSetup && !lacksSetup {
			return q
		}
		c.forgetISDNCalls(b, func(other *ISDNCall) bool { return other == q })
	}
	if len(b.calls) >= mostISDNCallsOnAGateway || c.isdnCalls >= c.config.Limits.Connections && len(b.calls) > 0 {
		oldest := b.calls[0]
		c.totals.Evicted++
		c.forgetISDNCalls(b, func(q *ISDNCall) bool { return q == oldest })
	}
	c.lastISDNCall++
	c.isdnCalls++
	q := &ISDNCall{ID: c.lastISDNCall, Backhaul: b, Interface: iface, CallReference: ref, First: at}
	b.calls = append(b.calls, q)
	return q
}

func (q *ISDNCall) takeElements(m *decode.Q931) {
	digits := func(id decode.ElementID) string {
		text, _ := m.Element(id).Digits()
		return strings.Clone(clip(text, mostDigits))
	}
	switch called := cmp.Or(digits(decode.CalledElement), digits(decode.KeypadElement)); {
	case m.Type == decode.Q931Setup && !q.Watched:
		q.Called, q.Calling = called, digits(decode.CallingElement)
		q.Redirecting = cmp.Or(digits(decode.RedirectingElement), digits(decode.OriginalCalledElement))
		q.Bearer, _, q.HasBearer = m.Element(decode.BearerElement).Bearer()
	case m.Type == decode.Q931Information && q.Watched && !m.ToCaller && !q.Alerted.IsSet() && !q.Answered.IsSet():
		q.Called = clip(q.Called+called, mostDigits) // overlap sending (§5.1.3)
	}
	// A SETUP may only prefer a channel, and the first reply settles it.
	if channel := m.Element(decode.ChannelElement).Channel(); channel.Number > 0 && (m.ToCaller || q.Channel.Number == 0) {
		q.Channel = channel
	}
}

func (q *ISDNCall) takeStep(m *decode.Q931, sender Party, at Mark) {
	switch m.Type {
	case decode.Q931Setup:
		q.Watched = true
	case decode.Q931Alerting:
		q.Alerted = cmp.Or(q.Alerted, at)
	case decode.Q931Connect, decode.Q931ConnectAck:
		q.Answered = cmp.Or(q.Answered, at)
	case decode.Q931ReleaseComplete:
		q.released = true
	}
	if !m.Type.Clears() || q.Cleared.IsSet() {
		return
	}
	// The first message that clears must have a cause (§5.3). One without answers another, which the input lacks.
	q.Cleared, q.foundUp = at, q.First == at && m.Type == decode.Q931Disconnect
	q.Cause, _, _ = m.Element(decode.CauseElement).Cause()
	const normalClearing, normalUnspecified, invalidReference = 16, 31, 81
	endsAnOldCall := slices.Contains([]uint8{0, normalClearing, normalUnspecified, invalidReference}, q.Cause.Value)
	q.foundRefused = q.First == at && q.released && !endsAnOldCall
	switch {
	case q.Cause.Value != 0 || m.Type == decode.Q931Disconnect:
		q.Clearer = sender
	case m.Type == decode.Q931Release && sender == AgentParty:
		q.Clearer = ISDNParty
	case m.Type == decode.Q931Release:
		q.Clearer = AgentParty
	}
}

// restartChannels ends the calls on one channel, or without one on a whole interface (§5.5).
func (c *Correlator) restartChannels(b *Backhaul, iface uint16, channel decode.Channel, sender Party, at Mark) {
	for _, q := range slices.Clone(b.calls) {
		onIt := channel.Span == q.Channel.Span && (channel.Number == 0 || channel.Number == q.Channel.Number)
		if q.Interface == iface && onIt && !q.Cleared.IsSet() {
			q.Cleared, q.Clearer, q.released = at, sender, true
			c.updateCall(q)
			c.awaitEnd(q)
		}
	}
}

// awaitEnd ends a call that is cleared, once it can get no connection any more.
func (c *Correlator) awaitEnd(q *ISDNCall) {
	switch {
	case !q.Cleared.IsSet() || q.ended:
	case q.Leg != nil:
		c.endISDNCall(q)
	case q.released && c.GatewayOf(q.Backhaul) != nil:
		c.After(joinGrace, func() { c.endISDNCall(q) })
	case q.released: // a keep-alive may yet name its gateway
		c.After(max(joinGrace, longestClearing-c.now.Sub(q.Backhaul.firstSeen)), func() { c.endISDNCall(q) })
	default:
		c.After(longestClearing, func() { c.endISDNCall(q) })
	}
}

func (c *Correlator) endISDNCall(q *ISDNCall) {
	if q.ended {
		return
	}
	q.ended = true
	// The rest of a call that is older than the capture may belong to one that MGCP has shown.
	if q.Leg == nil && !q.Watched && !q.Cause.IsFault() && !q.foundRefused {
		return
	}
	ev := c.event(ISDNCallEnded, nil)
	if q.Leg != nil {
		if ev.Call = q.Leg.Call; ev.Call.fault == Failed || ev.Call.fault == Dropped {
			q.Failure = ev.Call.why
		}
	} else {
		ev.CallAttempt = c.tellISDNAttempt(q)
	}
	ev.Gateway, ev.Endpoint, ev.ISDNCall = q.Gateway, q.Endpoint, q
	c.emit(ev)
}

// tellISDNAttempt makes a call of one that never got a connection.
func (c *Correlator) tellISDNAttempt(q *ISDNCall) *CallAttempt {
	q.isTold, q.Gateway = true, cmp.Or(q.Gateway, c.NameGateway(q.Backhaul))
	if q.Endpoint == nil {
		q.Endpoint = c.endpointOf(q)
	}
	a := &CallAttempt{Gateway: q.Gateway, Endpoint: q.Endpoint, First: q.First, End: q.Cleared.Time, Digits: q.Called, ISDN: q}
	switch {
	case q.awaited != nil && q.awaited.wentUnanswered():
		a.Outcome, a.Failure = Failed, failureAt(CommandUnanswered, q.awaited)
	case q.Cause.IsFault():
		a.Outcome, a.Failure = q.harm()
	case !q.Cleared.IsSet() && c.ended:
	case !q.Cleared.IsSet():
		a.Outcome, a.End = NotSeen, q.lastSeen
	case q.Answered.IsSet():
		a.Outcome = Completed
	case q.doubted:
		a.Outcome = Unknown
	default:
		a.Outcome = Unanswered
	}
	q.Failure = a.Failure
	c.tellAttempt(a)
	return a
}

// harm is for a call whose cause is a fault.
func (q *ISDNCall) harm() (Outcome, Failure) {
	why := Failure{Kind: ISDNCleared, Code: int16(q.Cause.Value), By: q.Clearer, Gateway: q.Gateway, Agent: q.Agent, At: q.Cleared}
	if q.WasUp() {
		return Dropped, why
	}
	return Failed, why
}

func (b *Backhaul) doubtCalls() {
	for _, q := range b.calls {
		q.doubted = q.doubted || !q.Cleared.IsSet()
	}
}

// forgetISDNCalls ends and drops some of a backhaul's calls.
func (c *Correlator) forgetISDNCalls(b *Backhaul, chosen func(*ISDNCall) bool) {
	var gone []*ISDNCall
	b.calls = slices.DeleteFunc(b.calls, func(q *ISDNCall) bool {
		if chosen(q) {
			gone = append(gone, q)
		}
		return len(gone) > 0 && gone[len(gone)-1] == q
	})
	c.isdnCalls -= len(gone)
	for _, q := range gone {
		c.endISDNCall(q)
	}
}

// sweepISDN forgets, now and then, the calls that can have no further message.
func (c *Correlator) sweepISDN(b *Backhaul) {
	if c.now.Sub(b.swept).Abs() < longestClearing {
		return
	}
	b.swept = c.now
	c.forgetISDNCalls(b, func(q *ISDNCall) bool {
		idle := c.now.Sub(q.lastSeen).Abs()
		switch {
		case q.Cleared.IsSet():
			return idle > 2*longestClearing
		case q.Leg != nil:
			return q.Leg.Cause != NotEnded && c.now.Sub(q.Leg.Ended.Time).Abs() > longestRinging
		case q.Answered.IsSet():
			return idle > longestISDNCall
		}
		return idle > longestRinging
	})
}

// interruptISDN ends the calls that only waited for a timer. The others go on.
func (c *Correlator) interruptISDN() {
	for _, b := range c.backhaulList {
		b.doubtCalls()
		for _, q := range b.calls {
			if q.Cleared.IsSet() {
				c.endISDNCall(q)
			}
		}
	}
}

func (c *Correlator) closeISDN() {
	for _, b := range c.backhaulList {
		c.forgetISDNCalls(b, func(*ISDNCall) bool { return true })
	}
	c.countWithoutQ931()
}
