package analyze

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The findings that no cause explains make incidents under their rules' names.

func (d *diagnosis) nameByRules() {
	rest := filter(d.standing, func(s *symptom) bool { return s.owner == nil })
	slices.SortStableFunc(rest, func(a, b *symptom) int {
		return cmp.Or(cmp.Compare(b.lead.severity, a.lead.severity), cmp.Compare(a.start, b.start))
	})
	// A finding with a trouble behind it comes first, since others may be that trouble's consequences.
	for _, s := range rest {
		if troubles := d.troublesBehind(s); len(troubles) > 0 {
			dr := d.addDraft(d.keyOf(s))
			d.claim(dr, troubles...)
			d.take(dr, s)
		}
	}
	d.joinConsequences()
	for _, s := range rest {
		if s.owner == nil && s.lead.outage != nil && s.lead.severity > Info {
			d.take(d.addDraft(d.keyOf(s)), s)
		}
	}
	d.joinConsequences()
	ofCall := map[*correlate.Call]*draft{}
	for _, s := range rest {
		if s.owner != nil {
			continue
		}
		// Faults of one fax or modem call follow from each other.
		dr := ofCall[s.lead.call]
		if dr == nil || !s.analyzer.isAboutData() || len(s.standing) > 1 {
			dr = d.addDraft(d.keyOf(s))
		}
		d.take(dr, s)
		if s.lead.call != nil && s.analyzer.isAboutData() {
			ofCall[s.lead.call] = dr
		}
	}
}

func (d *diagnosis) troublesBehind(s *symptom) (troubles []*trouble) {
	unexplained := func(t *trouble) bool {
		return !d.isExplained(t) && t.shown && t.kind.cutsOff() && !slices.Contains(troubles, t)
	}
	for _, oc := range sample(s.standing) {
		if t, how := d.troubleOf(oc, unexplained); how == itsSign {
			troubles = append(troubles, t)
		}
	}
	for _, oc := range s.standing {
		for _, name := range oc.endpoints {
			troubles = append(troubles, filter(d.singles[lineKey{d.gateways[s.gateway], name}], func(t *trouble) bool {
				return t.kind == forcedOut && !d.isExplained(t) && t.explains(oc) == itsSign
			})...)
		}
	}
	return troubles
}

func (d *diagnosis) keyOf(s *symptom) incidentKey {
	key := incidentKey{rule: s.analyzer, culprit: d.culpritOf(s.gateway)}
	if fault := s.analyzer.recoversFrom; fault != "" {
		key.rule = analyzerNamed(fault)
	}
	if kind := s.lead.blame.Kind; kind != NoBlame && kind != CommandsRefused { // equal codes alone join nothing
		key.culprit, key.blame = culprit{}, s.lead.blame
	}
	return key
}

func (d *diagnosis) culpritOf(g *correlate.Gateway) culprit {
	if g == nil {
		return culprit{}
	}
	return culprit{GatewayCulprit, g.Name, g.ID}
}

func (dr *draft) leadSymptom() *symptom {
	return dr.symptoms[max(0, slices.IndexFunc(dr.symptoms, func(s *symptom) bool { return s.analyzer == dr.rule }))]
}

// tellByRule lets the worst finding of the draft's own rule speak for it.
func (d *diagnosis) tellByRule(dr *draft) account {
	lead := dr.leadSymptom()
	f := lead.finding()
	a := account{title: sentence(dr.rule.title), story: f.Summary, advice: f.Advice, confidence: Proved}
	a.reasoning = "The messages show the fault directly, and the capture shows no other cause."
	if f.Inferred {
		a.confidence, a.reasoning = Likely, "An expected message did not come, and the capture shows no other cause."
	}
	if lead.lead.severity == Info && dr.rule.severity > Info {
		a.confidence = Possible
	}
	switch {
	case dr.culprit.kind != NoCulprit:
		a.title = fmt.Sprintf("%s: %s", dr.culprit.name, dr.rule.title)
	case dr.blame.Kind != NoBlame:
		gateways := map[*correlate.Gateway]bool{}
		for _, s := range dr.symptoms {
			gateways[s.gateway] = true
		}
		a.title = fmt.Sprintf("On %s, %s", words.Plural(len(gateways), "gateway"), dr.blame)
		a.story = fmt.Sprintf("%s. The worst: %s", a.title, f.Summary)
	}
	for _, c := range lead.lead.evidence[:min(len(lead.lead.evidence), mostProof)] {
		a.addCitation(c)
	}
	return a
}
