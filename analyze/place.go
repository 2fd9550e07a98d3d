package analyze

import (
	"cmp"
	"slices"
	"strings"
)

// What several capture points add to a finding, or to an incident that has another cause than the loss between them.

// placeFinding says on which side of which point the datagrams of a finding vanish.
func placeFinding(g *group, all passages) place {
	s := symptomOf(g)
	if s == nil || !slices.Contains(lossSigns, g.analyzer.name) {
		return place{}
	}
	during := all.between(s.start, s.end)
	if blame := s.lead.blame; blame.Kind == AgentSilent {
		during = filter(during, func(p Passage) bool { return agent(p.Agent).culprit() == blame.Culprit })
	}
	return during.place(g.gateway.Name)
}

// tell words a draft that has a cause.
func (d *diagnosis) tell(dr *draft) account {
	if a, isBreak := d.tellBreak(dr); isBreak {
		return a
	}
	return dr.cause.tell(d, dr)
}

// prove settles an account by the capture points, if they show where its packets vanish, and else leaves it its doubt.
func (d *diagnosis) prove(a *account, dr *draft) {
	var p place
	switch {
	case d.runner.passagesOf == nil || a.mild:
	case dr.cause == nil:
		if lead := dr.leadSymptom(); lead.gateway != nil {
			if p = placeFinding(lead.group, d.passages(lead.gateway)); p.where != "" {
				a.reasoning = ""
			}
		}
	case a.confidence != Proved:
		p = d.placeCause(dr)
	}
	if p.where == "" {
		a.reasoning += a.doubt
	} else {
		a.reasoning, a.advice, a.confidence = strings.TrimSpace(a.reasoning+" "+p.where), cmp.Or(p.advice, a.advice), Proved
	}
}

func (d *diagnosis) placeCause(dr *draft) place {
	during := func(kinds ...troubleKind) (all passages) {
		for _, t := range filter(dr.troubles, func(t *trouble) bool { return slices.Contains(kinds, t.kind) }) {
			all = append(all, filter(d.passages(t.gateway.gateway).between(t.first.Time, t.latest.Time), func(p Passage) bool {
				return t.kind != orphaned || p.Agent == t.agent.addr
			})...)
		}
		return all
	}
	switch who := placeName(dr.culprit); dr.cause.rank {
	case agentDownRank:
		return during(orphaned, unreached).place("its gateways")
	case siteDownRank, gatewayDownRank:
		return during(unreached).place(who)
	case pathOneWayRank:
		return during(orphaned, unreached).place(who)
	case pathLossyRank:
		return during(repeating).place(who)
	}
	return place{}
}
