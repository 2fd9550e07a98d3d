package outage

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// noteSign records that the capture shows a fault at a gateway.
func (s *sim) noteSign(f *injection, at *gateway) {
	if f == nil || s.now < f.start {
		return
	}
	if len(f.signs) == 0 {
		f.firstSign = s.now
	}
	f.signs[at]++
}

// noteRepeats records that the capture shows a repeated command to or from a gateway.
func (s *sim) noteRepeats(g *gateway) {
	if g.fault != nil && g.fault.needs.repeats {
		s.noteSign(g.fault, g)
	}
}

// shows says whether the fault left the evidence that its plan needs.
func (f *injection) shows() bool {
	gateways := 0
	for _, signs := range f.signs {
		if signs >= f.needs.signs {
			gateways++
		}
	}
	return gateways >= f.needs.gateways && f.firstSign-f.start <= f.needs.within
}

// truth reads the state of the network at the end of the capture, and says whether the capture shows every fault.
func (s *sim) truth() (truth []Incident, supported bool) {
	for _, f := range s.faults {
		if !f.shows() {
			return nil, false
		}
		broken, shown := s.stillBroken(f)
		degraded := f.endless && !f.mended
		truth = append(truth, Incident{
			Cause: f.cause, Culprit: f.culprit, Start: scenario.Start.Add(f.start), Within: f.needs.within,
			EndKnown: shown && !degraded, Open: len(broken) > 0 || degraded, StillBroken: broken,
			CallsFailed: f.failed, CallsDropped: f.dropped,
		})
	}
	return truth, true
}

// stillBroken lists who has no service, and says whether the capture shows that of them all. A span or a
// line says only once that it is down, so after a pause of the mirror it may be back for all that the capture knows.
func (s *sim) stillBroken(f *injection) (broken []string, shown bool) {
	shown = true
	for _, g := range f.gateways {
		if g.hasNoService() {
			broken = append(broken, g.wildcard())
			continue
		}
		for _, e := range g.endpoints {
			switch {
			case e.forcedDown:
				broken = append(broken, spanName(g, e.span))
				shown = shown && s.pauseUntil == 0
			case e.stuck:
				broken = append(broken, e.name)
				shown = shown && e.stuckAt > s.pauseUntil
			}
		}
	}
	slices.Sort(broken)
	return slices.Compact(broken), shown
}

func (g *gateway) hasNoService() bool {
	unreachable := g.off || g.cutOff || g.deaf
	orphaned := g.disconnected || g.agent.dead
	return unreachable || orphaned || g.refusing || g.faxBroken
}

func (s *sim) about() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d gateways at %d sites, with %d agents,", len(s.gateways), len(s.sites), len(s.agents))
	fmt.Fprintf(&text, " for %.0f s.", s.length.Seconds())
	for _, f := range s.faults {
		fmt.Fprintf(&text, " %s: %s, from %.0f s", f.name, f.culprit, f.start.Seconds())
		if f.mended {
			fmt.Fprintf(&text, " to %.0f s", f.end.Seconds())
		}
		text.WriteString(".")
	}
	if s.pauseUntil > 0 {
		fmt.Fprintf(&text, " The mirror pauses from %.0f s to %.0f s.", s.pauseFrom.Seconds(), s.pauseUntil.Seconds())
	}
	return text.String()
}
