package outage

import (
	"time"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// The retransmission of RFC 3435 §3.5.3 and §4.3.
const (
	longestTimer = 4 * time.Second
	copiesToOne  = 8 // when there is nobody else to ask
	copiesToEach = 6 // when there is a list
)

// mirror is the span port. It is beside the agents, so it sees all that they send, and only what reaches them.
type mirror struct {
	length                time.Duration
	pauseFrom, pauseUntil time.Duration
	packets               []scenario.Packet
}

// passMirror says whether the datagram was captured.
func (s *sim) passMirror(from, to *host, payload []byte) bool {
	from.lastDatagram++
	paused := s.pauseFrom <= s.now && s.now < s.pauseUntil
	if s.now < 0 || paused || !s.capturing() {
		return false
	}
	s.packets = append(s.packets, scenario.Packet{
		Time: s.now, Src: from.addr, Dst: to.addr, Payload: payload, ID: from.lastDatagram, IsMGCP: true,
	})
	return true
}

// arrival is what the receiver of a datagram does with it.
type arrival func(captured bool)

// downstream carries a datagram from an agent to a gateway, and says whether it was captured.
func (s *sim) downstream(a *agent, g *gateway, payload []byte, arrive arrival) bool {
	if a.dead {
		return false
	}
	captured := s.passMirror(&a.host, &g.host, payload)
	flight := Flight{Outward: true, Lost: g.deaf || s.loses(g), Transit: g.site.delay}
	if !flight.Lost {
		flight.Transit = s.transit(g)
		s.after(flight.Transit, func() {
			if !g.off {
				arrive(captured)
			}
		})
	}
	s.noteFlight(g, a, payload, flight)
	return captured
}

// upstream carries a datagram from a gateway to the mirror, behind which the agent may be dead.
func (s *sim) upstream(g *gateway, a *agent, payload []byte, arrive arrival) {
	if g.off {
		return
	}
	if s.loses(g) {
		s.noteFlight(g, a, payload, Flight{Lost: true})
		return
	}
	transit := s.transit(g)
	s.after(transit, func() {
		captured := s.passMirror(&g.host, &a.host, payload)
		s.noteFlight(g, a, payload, Flight{Transit: transit})
		arrive(captured)
	})
}

// loses decides the fate of a datagram to or from a gateway.
func (s *sim) loses(g *gateway) bool {
	// Three repeats on one path can be worth a warning, which a healthy gateway must never earn by bad luck.
	const mostStrayLosses = 2
	if g.strayLosses < mostStrayLosses && s.chance(s.backgroundLoss) {
		g.strayLosses++
		return true
	}
	return g.cutOff || s.chance(g.loss)
}

func (s *sim) transit(g *gateway) time.Duration { return g.site.delay + s.millis(0, 2) }

// outcome is how a transaction ended for its sender.
type outcome struct {
	response
	by       *agent // that answered a gateway
	captured int    // copies of the command
}

// transaction is a command on its way.
type transaction struct {
	outcome
	answered signal
}

func (s *sim) settle(t *transaction, r response, by *agent) {
	if !t.answered.raised {
		t.response, t.by = r, by
		s.raise(&t.answered)
	}
}

// repeat sends copies, backing off, until the transaction is answered or they are used up.
func (s *sim) repeat(t *transaction, copies int, send func()) bool {
	const jitter = 0.08
	timer := s.firstTimer
	for range copies {
		send()
		if s.wait(&t.answered, time.Duration(float64(timer)*(1-jitter/2+jitter*s.random.Float64()))) {
			return true
		}
		timer = min(2*timer, longestTimer)
	}
	return false
}

// order has a gateway's agent send it a command, and waits for the outcome. The gateway executes it at most once.
func (s *sim) order(g *gateway, c command, execute func(captured bool) response) outcome {
	s.sleep(s.thought(g.agent))
	a := g.agent
	if a.dead {
		return outcome{}
	}
	a.lastTransaction++
	var (
		t      transaction
		id     = a.lastTransaction
		text   = a.dialect.command(id, c)
		result response
	)
	arrive := func(captured bool) {
		if result.code == 0 {
			result = execute(captured)
		}
		s.upstream(g, a, g.dialect.response(id, result), func(bool) {
			if !a.dead {
				s.settle(&t, result, nil)
			}
		})
	}
	s.repeat(&t, copiesToOne, func() {
		if s.downstream(a, g, text, arrive) {
			t.captured++
		}
	})
	if t.captured > 1 {
		s.noteRepeats(g)
	}
	return t.outcome
}

// report has a gateway send a command to each agent in turn until one answers, and waits for the outcome.
func (s *sim) report(g *gateway, c command, agents ...*agent) outcome {
	g.lastTransaction++
	var t transaction
	id, copies := g.lastTransaction, copiesToOne
	if len(agents) > 1 {
		copies = copiesToEach
	}
	text := g.dialect.command(id, c)
	for _, a := range agents {
		arrive := s.serve(g, a, id, &t)
		if s.repeat(&t, copies, func() { s.upstream(g, a, text, arrive) }) {
			break
		}
	}
	if t.captured > 1 {
		s.noteRepeats(g)
	}
	return t.outcome
}

// serve returns what one agent does with the copies of a gateway's command. While it works on
// the first, it ignores the others; afterwards it answers each.
func (s *sim) serve(g *gateway, a *agent, id int, t *transaction) arrival {
	result := response{code: codeOK}
	if a == g.backup && g.unknownToBackup {
		result.code = codeUnknownEndpoint
	}
	var heard, done bool
	answer := func() {
		done = true
		s.downstream(a, g, a.dialect.response(id, result), func(bool) { s.settle(t, result, a) })
	}
	return func(captured bool) {
		if captured {
			t.captured++
		}
		switch {
		case a.dead:
		case done:
			s.after(s.millis(1, 5), answer)
		case !heard && a.slow:
			heard = true
			s.after(s.millis(1000, 4000), answer)
		case !heard:
			heard = true
			s.after(s.millis(2, 14), answer)
		}
	}
}

// thought is how long an agent takes before its next command.
func (s *sim) thought(a *agent) time.Duration {
	if a.slow {
		return s.millis(200, 900)
	}
	return s.millis(1, 12)
}
