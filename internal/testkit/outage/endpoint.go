package outage

import "slices"

// connection is a gateway's side of one leg of a call.
type connection struct {
	id, callID    string
	port, version int
}

// request is a notification request, alone or inside another command. One with no events is none.
type request struct {
	events string
	more   []param // signals, and the digit map
}

func play(events, signal string) request { return request{events, []param{{"S", signal}}} }

// instruct sends a command to one endpoint. The request takes effect only if execute succeeds.
func (s *sim) instruct(e *endpoint, c command, r request, execute func() response) outcome {
	c.endpoint = e.name
	var id string
	if r.events != "" {
		id = s.identifier()
		c.params = append(c.params, param{"X", id}, param{"R", r.events})
		if e.gateway.style == switchoverStyle {
			c.params = append(c.params, param{"Q", "process, loop"})
		}
		c.params = append(c.params, r.more...)
	}
	return s.order(e.gateway, c, func(captured bool) response {
		if e.forcedDown {
			return response{code: codeNotReady}
		}
		result := execute()
		if result.ok() && id != "" {
			e.requestID, e.requestSeen, e.lockstep = id, captured, false
		}
		return result
	})
}

func (s *sim) request(e *endpoint, r request) outcome {
	return s.instruct(e, command{verb: "RQNT"}, r, func() response { return response{code: codeOK} })
}

// awaitCalls asks an idle line to report its next off-hook.
func (s *sim) awaitCalls(e *endpoint) outcome { return s.request(e, request{events: "L/hd(N)"}) }

// create makes a connection for a leg, and gives it to the leg if the agent hears of it.
func (s *sim) create(l *leg, mode, remote string, r request) outcome {
	g, medium := l.gateway, l.of.medium
	made := &connection{id: s.identifier(), callID: l.of.id}
	c := command{verb: "CRCX", params: []param{{"C", made.callID}, {"L", medium.options}, {"M", mode}}, sdp: remote}
	result := s.instruct(l.endpoint, c, r, func() response {
		if g.refusing {
			return response{code: codeNoResources}
		}
		g.lastPort += 2
		made.port = g.lastPort
		l.connections = append(l.connections, made)
		return response{code: codeOK, params: []param{{"I", made.id}}, sdp: describe(g, made, "audio", medium.formats)}
	})
	if result.ok() {
		l.connection = made
	}
	if result.code == codeNoResources && result.captured > 0 {
		s.noteSign(g.fault, g)
	}
	return result
}

// change is what an MDCX asks for. Its empty parts are left out.
type change struct {
	mode, options, remote string
	toT38                 bool // the options or the remote description move the connection to T.38
}

func (s *sim) modify(l *leg, to change, r request) outcome {
	c := command{verb: "MDCX", params: []param{{"C", l.of.id}, {"I", l.connection.id}}, sdp: to.remote}
	if to.mode != "" {
		c.params = append(c.params, param{"M", to.mode})
	}
	if to.options != "" {
		c.params = append(c.params, param{"L", to.options})
	}
	return s.instruct(l.endpoint, c, r, func() response {
		switch {
		case !slices.Contains(l.connections, l.connection):
			return response{code: codeUnknownConnection}
		case !to.toT38:
			return response{code: codeOK}
		case l.gateway.faxBroken:
			return response{code: codeNoCommonCodec}
		}
		return response{code: codeOK, sdp: describe(l.gateway, l.connection, "image", t38Formats)}
	})
}

func (s *sim) remove(e *endpoint, old *connection) outcome {
	c := command{verb: "DLCX", params: []param{{"C", old.callID}, {"I", old.id}}}
	return s.instruct(e, c, request{}, func() response {
		at := slices.Index(e.connections, old)
		if at < 0 {
			return response{code: codeUnknownConnection}
		}
		e.connections = slices.Delete(e.connections, at, at+1)
		return response{code: codeDeleted, params: []param{{"P", "PS=1750, OS=280000, PR=1749, OR=279840, PL=1, JI=4, LA=20"}}}
	})
}

// notify reports an event. The outcome is a success only if an agent will act on it.
func (s *sim) notify(e *endpoint, event string) outcome {
	g := e.gateway
	if g.off || g.disconnected || e.lockstep {
		return outcome{}
	}
	agents := []*agent{g.agent}
	if g.style == listStyle {
		e.lockstep = true
		agents = g.agentsInTurn()
	}
	result := s.report(g, command{verb: "NTFY", endpoint: e.name, params: []param{{"X", e.requestID}, {"O", event}}}, agents...)
	if !result.ok() {
		if g.style == listStyle {
			s.disconnect(g, "disconnected")
		}
		return result
	}
	s.takeOver(g, result.by)
	// A stall counts only where the capture shows both the step mode and the Notify.
	provable := e.isLine() && e.requestSeen && result.captured > 0
	stalls := provable && s.chance(result.by.stallRate)
	if stalls || e.forgotten {
		e.stuck, e.stuckAt = true, s.now
		if provable {
			s.noteSign(g.fault, g)
		}
		result.response = response{}
	}
	return result
}

// wipe destroys an endpoint's connections, and with them its call.
func (s *sim) wipe(e *endpoint) {
	e.connections = nil
	if e.call != nil {
		s.cut(e.call, e.gateway.fault)
	}
}
