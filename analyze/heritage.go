package analyze

import (
	"cmp"
	"slices"
)

// heritage is an incident that an earlier run has told. This run lacks much of what that one reasoned
// from, so a diagnosis keeps its facts together under its cause, unless a better cause claims them.
type heritage struct {
	fact     // its dossier has the harm so far
	told     Incident
	cause    *cause // nil for a rule's name
	culprit  culprit
	troubles []*trouble
	groups   []*group
	// undiagnosed says that it came without facts. What is inferred from its findings cannot tell a gateway's fault from its site's.
	undiagnosed bool
}

// keepHeritages follows each cause's own search.
func (d *diagnosis) keepHeritages(c *cause) {
	for _, h := range d.heritages {
		if h.cause == c {
			d.keepCause(h)
		} else if h.undiagnosed && c.rank == agentDownRank {
			d.keepRule(h)
		}
	}
}

// keepRules comes once the causes have their consequences.
func (d *diagnosis) keepRules() {
	for _, h := range d.heritages {
		if h.cause == nil {
			d.keepRule(h)
		}
	}
}

func (d *diagnosis) keepCause(h *heritage) {
	troubles := filter(h.troubles, (*trouble).counts)
	hasOtherCause := func(t *trouble) bool { return d.isExplained(t) && d.owner[t].cause != h.cause }
	if len(troubles) == 0 || slices.ContainsFunc(troubles, hasOtherCause) {
		return
	}
	var heir *draft
	for _, t := range filter(troubles, d.isExplained) {
		if heir = d.owner[t]; h.culprit.kind != GatewayCulprit { // a site's trouble may now look like each gateway's own
			heir.culprit = h.culprit
		}
	}
	if heir == nil {
		heir = d.addDraft(incidentKey{cause: h.cause, culprit: h.culprit})
		if h.cause.rank == agentStallingRank {
			d.stalling = append(d.stalling, heir)
		}
	}
	d.inherit(heir, h)
}

func (d *diagnosis) keepRule(h *heritage) {
	if at := slices.IndexFunc(h.troubles, d.isExplained); at >= 0 {
		if h.undiagnosed {
			d.inherit(d.owner[h.troubles[at]], h)
		}
		return
	}
	left := d.unowned(h)
	at := slices.IndexFunc(left, func(s *symptom) bool { return d.keyOf(s).rule.name == h.told.Cause })
	if len(left) == 0 || at < 0 && !h.undiagnosed {
		return
	}
	key := d.keyOf(left[max(at, 0)])
	if key.blame.Kind == NoBlame && h.culprit.kind == NoCulprit {
		key.culprit = culprit{}
	}
	d.inherit(d.addDraft(key), h)
}

// unowned returns those of a heritage's findings that stand and have no draft, the worst first.
func (d *diagnosis) unowned(h *heritage) (left []*symptom) {
	for _, g := range h.groups {
		if s := d.resumedSymptoms[g]; s != nil && s.owner == nil {
			left = append(left, s)
		}
	}
	slices.SortStableFunc(left, func(a, b *symptom) int { return cmp.Compare(b.lead.severity, a.lead.severity) })
	return left
}

func (d *diagnosis) inherit(dr *draft, h *heritage) {
	d.claim(dr, filter(h.troubles, (*trouble).counts)...)
	for _, s := range d.unowned(h) {
		d.take(dr, s)
	}
}

// findHeirs gives each heritage to the draft that has ended up with its facts.
func (d *diagnosis) findHeirs() {
	for _, h := range d.heritages {
		if heir := d.heirOf(h); heir != nil {
			heir.inherits = append(heir.inherits, h)
		}
	}
}

func (d *diagnosis) heirOf(h *heritage) *draft {
	if at := slices.IndexFunc(h.troubles, d.isExplained); at >= 0 {
		return d.owner[h.troubles[at]]
	}
	for _, g := range h.groups {
		if s := d.resumedSymptoms[g]; s != nil {
			return s.owner
		}
	}
	return nil
}

// keepEarlierWord keeps what the earlier run knew better: its reasons, and a start whose findings have been pruned.
func (dr *draft) keepEarlierWord(in *Incident) {
	for _, h := range dr.inherits {
		switch told := &h.told; {
		case told.Cause != in.Cause || told.Culprit != in.Culprit:
		case dr.cause == nil && told.Start.Before(in.Start):
			in.Start = told.Start
		case dr.cause != nil && told.Confidence > in.Confidence:
			in.Confidence, in.Reasoning = told.Confidence, told.Reasoning
		}
	}
}

// isAsItClosed reports whether an incident that an earlier run closed has only been worded again, from fewer facts.
func (dr *draft) isAsItClosed(in *Incident) bool {
	if len(dr.inherits) != 1 {
		return false
	}
	told := &dr.inherits[0].told
	sameEnd := told.State == Closed && in.State == Closed && (told.End.Equal(in.End) || dr.inherits[0].undiagnosed)
	sameName := told.ID == in.ID && (told.Cause == in.Cause && told.Culprit == in.Culprit || dr.inherits[0].undiagnosed)
	return sameEnd && sameName && slices.Equal(told.Findings, in.Findings) && slices.Equal(told.Calls, in.Calls)
}
