package outage

import (
	"fmt"
	"slices"
	"strings"
)

// keepAlivesMissed is how many in a row make a gateway of the switchover style leave its agent.
const keepAlivesMissed = 2

// keepAlive is the process by which a gateway and its agent watch each other.
func (s *sim) keepAlive(g *gateway) {
	s.sleep(s.interval(s.keepAliveEvery) % s.keepAliveEvery)
	missed := 0
	for s.capturing() {
		next := s.now + s.keepAliveEvery
		switch {
		case g.style == listStyle:
			s.spawn(func() { s.ping(g) })
		case g.off || g.disconnected:
			missed = 0
		case s.report(g, command{verb: "NTFY", endpoint: g.wildcard(), params: []param{{"X", "0"}, {"O", ""}}}, g.agent).ok():
			missed = 0
			s.catchUp(g)
		default:
			if missed++; missed == keepAlivesMissed {
				s.switchOver(g)
			}
		}
		s.sleep(max(next-s.now, 0))
	}
}

func accept(bool) response { return response{code: codeOK} }

func (s *sim) ping(g *gateway) {
	if s.order(g, command{verb: "AUEP", endpoint: "mg@" + g.name}, accept).ok() && !g.disconnected {
		s.catchUp(g)
	}
}

// catchUp audits a gateway that answers again, if its agent has unfinished work there.
func (s *sim) catchUp(g *gateway) {
	if slices.ContainsFunc(g.endpoints, func(e *endpoint) bool { return e.untidy && e.unattended() }) {
		s.spawn(func() { s.audit(g, false) })
	}
}

// agentsInTurn lists a gateway's agents, the one in control first.
func (g *gateway) agentsInTurn() []*agent {
	switch {
	case g.backup == nil:
		return []*agent{g.primary}
	case g.agent == g.backup:
		return []*agent{g.backup, g.primary}
	}
	return []*agent{g.primary, g.backup}
}

func restartCommand(endpoint, method string) command {
	return command{verb: "RSIP", endpoint: endpoint, params: []param{{"RM", method}}}
}

func (s *sim) switchOver(g *gateway) {
	if g.backup == nil {
		s.disconnect(g, "disconnected")
		return
	}
	if g.off || g.disconnected {
		return
	}
	// The goodbye is sent once, and gets no answer.
	g.lastTransaction++
	s.upstream(g, g.agent, g.dialect.command(g.lastTransaction, restartCommand(g.wildcard(), "graceful")), func(bool) {})
	agents := g.agentsInTurn()
	slices.Reverse(agents)
	g.disconnected = true
	s.spawn(func() { s.register(g, "restart", agents) })
}

// disconnect starts the procedure of RFC 3435 §4.4.7, unless it is under way.
func (s *sim) disconnect(g *gateway, method string) {
	if g.off || g.disconnected {
		return
	}
	g.disconnected = true
	s.spawn(func() {
		s.sleep(s.seconds(1, 15))
		s.register(g, method, g.agentsInTurn())
	})
}

// register sends RSIPs to the agents in turn, with pauses, until one accepts the gateway.
func (s *sim) register(g *gateway, method string, agents []*agent) {
	for turn := 0; s.capturing() && !g.off; turn++ {
		a := agents[turn%len(agents)]
		if s.report(g, restartCommand(g.wildcard(), method), a).ok() {
			g.agent, g.disconnected = a, false
			s.audit(g, true)
			return
		}
		s.sleep(s.seconds(10, 25))
	}
}

// takeOver puts an agent in control, if it is not, and has it redirect the whole gateway to itself (RFC 3991 §2.3).
func (s *sim) takeOver(g *gateway, a *agent) {
	if g.agent == a || g.style != listStyle {
		return
	}
	g.agent = a
	s.spawn(func() {
		s.sleep(s.millis(50, 1200))
		entity := fmt.Sprintf("ca@[%s]:%d", a.addr.Addr(), a.addr.Port())
		redirect := command{verb: "EPCF", endpoint: "mg@" + g.name, params: []param{{"RED/EL", "*"}, {"RED/N", entity}}}
		if s.order(g, redirect, accept).ok() {
			s.audit(g, false)
		}
	})
}

// unattended says that no call will clear the endpoint, and that its agent is able to.
func (e *endpoint) unattended() bool {
	neglected := e.stuck || e.forgotten
	return e.call == nil && !neglected && !e.forcedDown
}

// audit has the agent learn a gateway's connections, and clear what was left behind. After an RSIP, every idle line gets a request.
func (s *sim) audit(g *gateway, restarted bool) {
	if g.auditing {
		return
	}
	g.auditing = true
	defer func() { g.auditing = false }()
	if g.style == listStyle && !s.auditInBulk(g).ok() {
		return
	}
	for _, e := range g.endpoints {
		if g.style == switchoverStyle && !s.auditOne(e).ok() {
			return
		}
		needsWork := restarted || e.untidy
		if needsWork && e.unattended() {
			s.tidy(e)
		}
	}
}

func (s *sim) auditInBulk(g *gateway) outcome {
	return s.order(g, command{verb: "AUEP", endpoint: g.wildcard(), params: []param{{"BA/F", "BA/C"}}}, func(bool) response {
		var groups []string
		for span := min(1, g.spans); span <= g.spans; span++ {
			groups = append(groups, fmt.Sprintf("%s/[1-%d]", groupName(span), len(g.endpoints)/max(1, g.spans)))
		}
		var counts []byte
		for _, e := range g.endpoints {
			counts = append(counts, '0'+byte(len(e.connections)))
		}
		return response{code: codeOK, params: []param{{"BA/EL", strings.Join(groups, ", ")}, {"BA/C", string(counts)}}}
	})
}

func (s *sim) auditOne(e *endpoint) outcome {
	return s.order(e.gateway, command{verb: "AUEP", endpoint: e.name, params: []param{{"F", "X, I"}}}, func(bool) response {
		var ids []string
		for _, c := range e.connections {
			ids = append(ids, c.id)
		}
		return response{code: codeOK, params: []param{{"X", e.requestID}, {"I", strings.Join(ids, ", ")}}}
	})
}

// tidy makes an endpoint fit for the next call.
func (s *sim) tidy(e *endpoint) {
	e.call = &call{} // keeps callers away meanwhile
	tidied := true
	for _, old := range slices.Clone(e.connections) {
		tidied = tidied && s.remove(e, old).ok()
	}
	if e.isLine() {
		tidied = tidied && s.awaitCalls(e).ok()
	}
	e.call, e.untidy = nil, !tidied
}
