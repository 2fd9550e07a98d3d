package outage

import "time"

// awaitEnd sleeps until the fault's end, and says whether it is mended then.
func (s *sim) awaitEnd(f *injection) bool {
	s.sleep(max(f.end-s.now, 0))
	return f.mended
}

// impair switches something on for each gateway of the fault, and off again if it is mended.
func (s *sim) impair(f *injection, set func(g *gateway, broken bool)) {
	for _, g := range f.gateways {
		set(g, true)
	}
	if s.awaitEnd(f) {
		for _, g := range f.gateways {
			set(g, false)
		}
	}
}

func (s *sim) killAgent(f *injection) {
	f.agent.dead = true
	// A gateway that only answers would never notice, so the backup claims those that have not come by themselves.
	for _, g := range f.gateways {
		if g.backup != nil && !g.unknownToBackup {
			s.after(s.seconds(15, 35), func() { s.takeOver(g, g.backup) })
		}
	}
	if s.awaitEnd(f) {
		f.agent.dead, f.agent.lastTransaction = false, s.firstTransaction()
	}
}

func (s *sim) strandGateways(f *injection) {
	alone := pick(s.dice, f.gateways, (*gateway).makesCalls)
	unknown := pick(s.dice, f.gateways, func(g *gateway) bool { return g != alone && g.makesCalls() })
	alone.backup, unknown.unknownToBackup = nil, true
	s.killAgent(f)
}

func (s *sim) forgetLines(f *injection) {
	var lines []*endpoint
	for _, g := range f.gateways {
		lines = append(lines, g.endpoints...)
	}
	for range 2 {
		e := pick(s.dice, lines, func(e *endpoint) bool { return e.isLine() && e.requestSeen && e.free() })
		if e == nil {
			break
		}
		e.forgotten = true
		s.spawn(func() {
			s.sleep(s.seconds(2, 25))
			l := &leg{endpoint: e, of: &call{}}
			s.passes(l, s.notify(e, "L/hd"))
		})
	}
	s.killAgent(f)
}

func (s *sim) slowAgent(f *injection) {
	f.agent.slow = true
	f.agent.slow = !s.awaitEnd(f)
}

// stallAgent always stops stalling. To mend the fault is to remember the lines that it left waiting.
func (s *sim) stallAgent(f *injection) {
	f.agent.stallRate = 1 / float64(s.count(7, 14))
	mended := s.awaitEnd(f)
	f.agent.stallRate = 0
	if !mended {
		return
	}
	s.sleep(s.seconds(35, 45)) // so that even the last line has waited long enough to be called stalled
	for _, g := range f.gateways {
		for _, e := range g.endpoints {
			e.stuck = false
		}
	}
}

func (s *sim) cutLink(f *injection) { s.impair(f, func(g *gateway, broken bool) { g.cutOff = broken }) }
func (s *sim) deafen(f *injection)  { s.impair(f, func(g *gateway, broken bool) { g.deaf = broken }) }

func (s *sim) losePackets(f *injection) {
	loss := oneOf(s.dice, 0.15, 0.2, 0.2, 0.25)
	s.impair(f, func(g *gateway, broken bool) {
		g.loss = 0
		if broken {
			g.loss = loss
		}
	})
}

func (s *sim) cutPower(f *injection) {
	s.impair(f, func(g *gateway, broken bool) {
		if !broken {
			s.spawn(func() { s.boot(g) })
			return
		}
		g.off = true
		for _, e := range g.endpoints {
			s.wipe(e)
		}
	})
}

func (s *sim) boot(g *gateway) {
	s.sleep(s.seconds(0, 20))
	g.off, g.disconnected, g.agent = false, true, g.primary
	g.lastTransaction = s.firstTransaction()
	for _, e := range g.endpoints {
		e.requestID, e.lockstep = "0", false
	}
	s.register(g, "restart", g.agentsInTurn())
}

func (s *sim) refuseConnections(f *injection) {
	s.spawn(func() { s.keepCalling(f.gateways[0], voice) })
	s.impair(f, func(g *gateway, broken bool) { g.refusing = broken })
}

func (s *sim) breakFax(f *injection) {
	s.spawn(func() { s.keepCalling(f.gateways[0], fax, modem) })
	s.impair(f, func(g *gateway, broken bool) { g.faxBroken = broken })
}

// keepCalling adds calls to and from a gateway whose fault, and whose recovery, only such calls can show.
func (s *sim) keepCalling(g *gateway, media ...*medium) {
	for s.sleep(s.seconds(5, 30)); s.capturing(); s.sleep(s.seconds(10, 30)) {
		if g.makesCalls() && s.chance(0.5) {
			s.dial(g, s.someCallee(g), oneOf(s.dice, media...))
		} else {
			s.dial(s.someCaller(g), g, oneOf(s.dice, media...))
		}
	}
}

func (s *sim) failSpan(f *injection) {
	if s.setSpan(f, true).captured > 0 {
		s.noteSign(f, f.gateways[0])
	}
	if s.awaitEnd(f) {
		s.setSpan(f, false)
	}
}

// flapSpan leaves a sign only by dropping a call, since an idle span that is soon back has harmed nobody.
func (s *sim) flapSpan(f *injection) {
	const longestCycle = time.Minute
	s.setSpan(f, true)
	if f.dropped > 0 {
		s.noteSign(f, f.gateways[0])
	}
	for s.now+longestCycle < f.end {
		s.sleep(s.seconds(8, 25))
		s.setSpan(f, false)
		s.sleep(s.seconds(12, 35))
		s.setSpan(f, true)
	}
	if s.awaitEnd(f) {
		s.setSpan(f, false)
	}
}

func (s *sim) setSpan(f *injection, down bool) outcome {
	g, method := f.gateways[0], "restart"
	if down {
		method = "forced"
	}
	for _, e := range g.endpoints {
		if e.span != f.span {
			continue
		}
		if e.forcedDown = down; down {
			s.wipe(e)
		}
	}
	return s.report(g, restartCommand(spanName(g, f.span), method), g.agent)
}
