package outage

import (
	"strconv"
	"strings"
)

// The shares of callers who give up by their own choice.
const (
	neverDial     = 0.02
	neverAnswered = 0.05
)

type call struct {
	id             string
	medium         *medium
	caller, callee *leg
	seen           bool // the capture holds some step of it
	connected      bool
	cut            signal // a fault destroyed one leg
	cutBy          *injection
}

type leg struct {
	*endpoint
	of         *call
	connection *connection // once its agent knows of it
	offHook    bool
}

// subscribers is the process that starts calls from a gateway's lines.
func (s *sim) subscribers(g *gateway) {
	for s.sleep(s.interval(s.callEvery)); s.capturing(); s.sleep(s.interval(s.callEvery)) {
		s.dial(g, s.someCallee(g), s.someMedium())
	}
}

func (s *sim) someCallee(caller *gateway) *gateway {
	return pick(s.dice, s.gateways, func(g *gateway) bool {
		takesShare := g.spans > 0 || s.chance(0.5) // trunks get more calls than lines do
		return g != caller && !g.idle && takesShare
	})
}

func (s *sim) someCaller(callee *gateway) *gateway {
	return pick(s.dice, s.gateways, func(g *gateway) bool { return g != callee && g.makesCalls() })
}

func (s *sim) someMedium() *medium {
	if s.chance(2 * s.faxShare) {
		return oneOf(s.dice, fax, modem)
	}
	return voice
}

// free says whether a new call may use the endpoint. One that was left untidy gets calls only while they cannot reach it.
func (e *endpoint) free() bool {
	g := e.gateway
	unreachable := g.off || g.cutOff || g.deaf
	usable := !e.untidy || unreachable
	return e.unattended() && usable
}

// dial starts a call between two gateways, if each has a free endpoint.
func (s *sim) dial(from, to *gateway, carries *medium) {
	if from == nil || to == nil || from.off {
		return
	}
	s.dialFrom(pick(s.dice, from.endpoints, (*endpoint).free), to, carries)
}

func (s *sim) dialFrom(caller *endpoint, to *gateway, carries *medium) {
	callee := pick(s.dice, to.endpoints, (*endpoint).free)
	if caller == nil || callee == nil {
		return
	}
	c := &call{id: s.identifier(), medium: carries}
	c.caller, c.callee = &leg{endpoint: caller, of: c}, &leg{endpoint: callee, of: c}
	caller.call, callee.call = c, c
	s.spawn(func() { s.converse(c) })
}

// converse is the process of one call, with the people at its ends and the agents between them.
func (s *sim) converse(c *call) {
	c.connected = s.collectDigits(c) && s.ring(c) && s.answer(c)
	if c.connected {
		s.spawn(func() { s.sendData(c) })
		if s.wait(&c.cut, s.seconds(12, 65)) {
			s.sleep(s.seconds(1, 6)) // before the other party gives up
		}
	}
	first, second := c.caller, c.callee
	if c.connected && s.chance(0.5) {
		first, second = second, first
	}
	s.spawn(func() { s.hangUp(first) })
	s.sleep(s.millis(50, 900))
	s.hangUp(second)
}

// passes says whether a step of setting a call up succeeded on a leg. If not, the caller waits in vain, and the call is counted.
func (s *sim) passes(l *leg, step outcome) bool {
	c := l.of
	c.seen = c.seen || step.captured > 0
	if step.ok() && !c.cut.raised {
		return true
	}
	blamed := l.gateway.fault
	if step.ok() {
		blamed = c.cutBy
	}
	if blamed != nil && c.seen {
		blamed.failed.Most++
		// A forgotten line's off-hook is answered, so whether it shows a failed call is open to judgement.
		if !step.ok() && step.captured > 0 && !l.forgotten {
			blamed.failed.Least++
		}
	}
	if l == c.callee && c.caller.connection != nil {
		s.request(c.caller.endpoint, play("L/hu(N)", "L/ro"))
	}
	s.sleep(s.seconds(3, 8))
	return false
}

func (s *sim) collectDigits(c *call) bool {
	l := c.caller
	l.offHook = true
	dialTone := request{"L/hu(N), D/[0-9#*T](D)", []param{{"S", "L/dl"}, {"D", "(0T|[2-9]xxxxxx)"}}}
	if !s.passes(l, s.notify(l.endpoint, "L/hd")) || !s.passes(l, s.request(l.endpoint, dialTone)) {
		return false
	}
	s.sleep(s.seconds(2, 5))
	if s.chance(neverDial) {
		return false
	}
	digits := strings.Split(strconv.Itoa(s.count(5550100, 5550199)), "")
	return s.passes(l, s.notify(l.endpoint, "D/"+strings.Join(digits, ",D/")))
}

func (s *sim) ring(c *call) bool {
	offer := s.create(c.caller, "recvonly", "", request{events: c.caller.events()})
	if !s.passes(c.caller, offer) {
		return false
	}
	alert := request{events: c.callee.events()}
	if c.callee.isLine() {
		alert = play("L/hd(N)", "L/rg")
	}
	reply := s.create(c.callee, "sendrecv", offer.sdp, alert)
	if !s.passes(c.callee, reply) {
		return false
	}
	return s.passes(c.caller, s.modify(c.caller, change{mode: "recvonly", remote: reply.sdp}, play(c.caller.events(), "G/rt")))
}

func (s *sim) answer(c *call) bool {
	if s.chance(neverAnswered) {
		s.sleep(s.seconds(8, 25))
		return false
	}
	s.sleep(s.seconds(2, 6))
	if l := c.callee; l.isLine() {
		l.offHook = true
		if !s.passes(l, s.notify(l.endpoint, "L/hd")) || !s.passes(l, s.request(l.endpoint, request{events: l.events()})) {
			return false
		}
	}
	return s.passes(c.caller, s.modify(c.caller, change{mode: "sendrecv"}, play(c.caller.events(), "")))
}

// events lists what the agent wants to hear from a leg during its call.
func (l *leg) events() string {
	switch data := l.of.medium.event; {
	case !l.isLine():
		return data
	case data == "":
		return "L/hu(N)"
	default:
		return "L/hu(N), " + data
	}
}

// cut ends a call whose connection a fault destroyed.
func (s *sim) cut(c *call, by *injection) {
	if c.cut.raised {
		return
	}
	if c.connected {
		by.dropped++
	}
	c.cutBy = by
	s.raise(&c.cut)
}

// hangUp ends one leg. What its agent cannot clear now is left for an audit.
func (s *sim) hangUp(l *leg) {
	l.of.connected = false
	touched := l.offHook || l.connection != nil
	if l.offHook {
		s.notify(l.endpoint, "L/hu")
	}
	cleared := !l.stuck && !l.forgotten
	// The RSIP that forced a span down told the agent that its connections are gone.
	forced := l.of.cut.raised && l.of.cutBy.span != 0 && !l.isLine()
	if cleared && l.connection != nil && !forced {
		s.remove(l.endpoint, l.connection)
	}
	if cleared && touched && l.isLine() {
		cleared = s.awaitCalls(l.endpoint).ok()
	}
	l.untidy = l.untidy || !cleared || len(l.connections) > 0
	l.call = nil
}
