package outage

import (
	"slices"
	"time"
)

// injection is one fault in one network.
type injection struct {
	*plan
	culprit  string
	agent    *agent     // if it is the culprit
	gateways []*gateway // that it touches
	span     int

	start, end time.Duration
	mended     bool // at end; if not, it lasts beyond the capture

	signs     map[*gateway]int
	firstSign time.Duration
	failed    Bounds
	dropped   int
}

// assign gives each fault its victims and its times, and says whether the network has fit victims for all.
func (s *sim) assign(faults []Fault) bool {
	for _, fault := range faults {
		if plans[fault].victim == noVictim {
			continue
		}
		f := &injection{plan: &plans[fault], signs: map[*gateway]int{}}
		s.faults = append(s.faults, f)
		if !s.chooseVictim(f) {
			return false
		}
	}
	if s.soundAgent(0, nil) == nil {
		return false
	}
	s.home()
	for _, f := range s.faults {
		if f.agent != nil && !s.claimGatewaysOfAgent(f) {
			return false
		}
	}
	s.chooseTimes(slices.Contains(faults, MirrorPauses))
	return true
}

func (s *sim) chooseVictim(f *injection) bool {
	switch f.victim {
	case anAgent:
		if f.agent = pick(s.dice, s.agents, func(a *agent) bool { return a.fault == nil }); f.agent == nil {
			return false
		}
		f.agent.fault, f.culprit = f, f.agent.addr.Addr().String()
	case aSite:
		place := pick(s.dice, s.sites, func(p *site) bool { return !p.claimed && p.isBusy() })
		if place == nil {
			return false
		}
		place.claimed, f.culprit = true, place.prefix.String()
		f.claim(place.gateways...)
	default:
		g := pick(s.dice, s.gateways, f.victim.fits)
		if g == nil {
			return false
		}
		g.site.claimed, f.culprit = true, g.name
		f.claim(g)
		if f.victim == trunkGateway {
			f.span = s.count(1, g.spans)
			f.culprit = spanName(g, f.span)
		}
	}
	return true
}

func (f *injection) claim(gateways ...*gateway) {
	for _, g := range gateways {
		g.fault = f
		f.gateways = append(f.gateways, g)
	}
}

func (p *site) isBusy() bool {
	busy := slices.DeleteFunc(slices.Clone(p.gateways), func(g *gateway) bool { return g.idle })
	return len(busy) >= 2 && slices.ContainsFunc(busy, (*gateway).makesCalls)
}

func (kind scope) fits(g *gateway) bool {
	switch {
	case g.idle || g.site.claimed:
		return false
	case kind == aNeighbour:
		return g.makesCalls() && g.site.isBusy()
	case kind == trunkGateway:
		return g.spans > 0
	}
	return true
}

// claimGatewaysOfAgent says whether the agent serves enough lines, at enough sites, to be told from a site or a gateway.
func (s *sim) claimGatewaysOfAgent(f *injection) bool {
	const leastSites = 3
	sites := map[*site]bool{}
	for _, g := range s.gateways {
		if g.primary != f.agent {
			continue
		}
		f.claim(g)
		if f.stepMode {
			g.style = listStyle
		}
		if g.makesCalls() {
			sites[g.site] = true
		}
	}
	return len(sites) >= leastSites
}

// chooseTimes starts the faults within 40 s of each other, and mends them early enough for all to recover.
// A pause of the mirror falls inside them, and hides neither an onset nor a recovery.
func (s *sim) chooseTimes(mirrorPauses bool) {
	first := s.seconds(150, 220)
	if mirrorPauses {
		s.pauseFrom = first + s.seconds(100, 110)
		s.pauseUntil = s.pauseFrom + s.seconds(20, 50)
	}
	for _, f := range s.faults {
		f.start, f.mended = first+s.seconds(0, 40), s.chance(f.mends)
		switch {
		case mirrorPauses:
			f.end = s.pauseUntil + s.seconds(25, 70)
		case f.brief:
			f.end = f.start + s.seconds(50, 200)
		default:
			f.end = f.start + s.seconds(120, 200)
		}
	}
}

func (s *sim) schedule() {
	for _, f := range s.faults {
		s.spawn(func() {
			s.sleep(f.start - s.now)
			f.inject(s, f)
		})
	}
}
