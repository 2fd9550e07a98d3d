package analyze

import (
	"slices"
	"strconv"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// A finding or an incident without facts, as format 1 has them, is resumed from its own fields.

// inferGroup makes one occurrence that tells of all. If several endpoints each had their own, those that are still down get one each.
func (s *restorer) inferGroup(f *Finding, a *analyzer, g *correlate.Gateway) savedGroup {
	isOpen := f.State == Open
	whole := savedOccurrence{
		Severity: f.Severity, Start: timeOf(f.Start), End: timeOf(f.End), Blame: f.Blame, Endpoints: f.Endpoints, Connections: f.Connections,
		Summary: f.Summary, Advice: f.Advice, TellsOf: max(f.Occurrences, 1), Lasts: isOpen, Inferred: f.Inferred,
	}
	saved := savedGroup{LastActive: whole.End}
	if code, err := strconv.ParseInt(f.Blame.Culprit, 10, 16); err == nil && a.isSignOf(refusing) {
		saved.Code = int16(code)
	}
	var parts []savedOccurrence
	for i := 0; isOpen && f.Occurrences > 1 && g != nil && i < len(f.Endpoints); i++ {
		if part := whole; s.wasDown(a, g, f.Endpoints[i]) {
			part.Endpoints, part.Connections, part.Summary, part.TellsOf = f.Endpoints[i:i+1], nil, "", 0
			parts = append(parts, part)
		}
	}
	if len(parts) > 0 {
		whole.Lasts, whole.Finished = false, true
	}
	saved.Occurrences = append([]savedOccurrence{whole}, parts...)
	saved.Folded = whole.TellsOf - len(saved.Occurrences)
	return saved
}

// wasDown reports whether an endpoint, or any of a wildcard's, last stood as a rule about single endpoints finds them.
func (s *restorer) wasDown(a *analyzer, g *correlate.Gateway, name string) bool {
	e := g.Find(localName(name))
	switch {
	case a.family == lockstepFamily:
		return e != nil && s.states[e.ID].Notification == correlate.Lockstep
	case a.isSignOf(forcedOut):
		return !isBackInService(g, localName(name)) && (e == nil || e.Service == correlate.OutOfService)
	}
	return false
}

// inferTroubles gives an incident the troubles that its lasting findings report, where the witness lacks them.
func (s *restorer) inferTroubles(h *heritage) {
	for _, group := range h.groups {
		for _, oc := range group.occurrences {
			if !oc.lasts || oc.gateway == nil || oc.outage != nil {
				continue
			}
			if t := s.inferTrouble(oc, s.watchOf(oc.gateway)); t != nil {
				h.troubles = append(h.troubles, t)
			}
		}
	}
}

func (s *restorer) inferTrouble(oc *occurrence, g *gatewayWatch) *trouble {
	a, first, named := oc.analyzer, oc.firstMark(), len(oc.endpoints) > 0
	switch {
	case a.leavesDown != "" && named:
		s.leftDown(oc)
		return oc.outage
	case a.isSignOf(forcedOut) && named && g.openPart(forcedOut, oc.endpoints[0]) == nil:
		t := s.addPart(forcedOut, g, oc.endpoints[0], first)
		g.awaitService(t)
		return t
	}
	kind := slices.IndexFunc([]troubleKind{orphaned, unreached}, a.isSignOf)
	if kind < 0 || g.open(troubleKind(kind)) != nil || oc.severity == Info {
		return nil
	}
	t := s.addTrouble(troubleKind(kind), g, s.agentAt(g, oc.blame.agent()), first)
	g.serveBy(t.agent)
	t.latest, t.unanswered = correlate.Mark{Time: oc.end}, 1
	s.follow(t, true)
	return t
}
