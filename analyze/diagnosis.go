package analyze

import (
	"cmp"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// diagnosis explains the witness's facts as they stand. It changes none of them, so it may be
// made at any moment and as often as wanted: a live run and a file come to the same incidents.
type diagnosis struct {
	*witness
	now correlate.Time

	byKind   [troubleKinds][]*trouble // each in order of its first sign
	singles  map[lineKey][]*trouble
	standing []*symptom
	on       map[*correlate.Gateway][]*symptom
	owner    map[*trouble]*draft
	drafts   []*draft
	stalling []*draft       // those of agent-stalling
	charged  map[int64]bool // the calls that a draft counts

	// With several capture points.
	passagesOf map[*correlate.Gateway]passages
	breakOf    map[*trouble]*pathBreak

	resumedSymptoms map[*group]*symptom
}

type lineKey struct {
	gateway *gatewayWatch
	name    string
}

// symptom is a finding, as a diagnosis sees it.
type symptom struct {
	*group
	standing   []*occurrence
	lead       *occurrence // the first of the worst
	start, end correlate.Time
	goesOn     bool
	owner      *draft
}

// draft is the facts of one incident.
type draft struct {
	incidentKey
	troubles []*trouble
	symptoms []*symptom
	harms    []*harm
	inherits []*heritage
	frozen   *Incident // once it is settled
}

// incidentKey is the cause and the culprit. Either cause or rule is set.
type incidentKey struct {
	cause   *cause
	rule    *analyzer
	culprit culprit
	blame   Blame // for a rule's findings on several gateways
}

func (w *witness) diagnose() *diagnosis {
	d := &diagnosis{
		witness: w, now: w.Now(), singles: map[lineKey][]*trouble{}, on: map[*correlate.Gateway][]*symptom{}, owner: map[*trouble]*draft{},
		resumedSymptoms: map[*group]*symptom{},
	}
	d.gather()
	if w.runner.passagesOf != nil {
		d.findBreaks()
	}
	for _, c := range causes {
		if !slices.Contains(w.runner.config.disabled, c.name) {
			c.find(d, c)
			d.keepHeritages(c)
		}
	}
	d.joinConsequences()
	d.keepRules()
	d.nameByRules()
	d.mergeDrafts()
	d.findHeirs()
	d.chargeHarms()
	return d
}

func (d *diagnosis) gather() {
	for _, t := range d.troubles {
		if !t.counts() {
			continue
		}
		d.byKind[t.kind] = append(d.byKind[t.kind], t)
		if key := (lineKey{t.gateway, t.scope}); t.single {
			d.singles[key] = append(d.singles[key], t)
		}
	}
	for _, list := range d.byKind {
		sortTroubles(list)
	}
	for _, g := range d.symptoms {
		if s := symptomOf(g); s != nil {
			d.standing, d.on[g.gateway] = append(d.standing, s), append(d.on[g.gateway], s)
			if g.resumed {
				d.resumedSymptoms[g] = s
			}
		}
	}
}

func sortTroubles(list []*trouble) {
	slices.SortStableFunc(list, func(a, b *trouble) int { return cmp.Compare(a.first.Time, b.first.Time) })
}

// symptomOf returns nil for a finding that is withdrawn.
func symptomOf(g *group) *symptom {
	s := &symptom{group: g, standing: filter(g.occurrences, (*occurrence).stands), goesOn: g.openAtEnd}
	if len(s.standing) == 0 {
		return nil
	}
	s.lead, s.start = s.standing[0], s.standing[0].start
	for _, oc := range s.standing {
		if oc.severity > s.lead.severity {
			s.lead = oc
		}
		s.start, s.end, s.goesOn = min(s.start, oc.start), max(s.end, oc.end), s.goesOn || oc.lasts && !oc.quiet
	}
	return s
}

// left returns the troubles of a kind that no cause has explained yet, and that pass a test.
func (d *diagnosis) left(kind troubleKind, is func(*trouble) bool) []*trouble {
	return filter(d.byKind[kind], func(t *trouble) bool { return d.owner[t] == nil && is(t) })
}

func every(*trouble) bool     { return true }
func isShown(t *trouble) bool { return t.shown }

// raise opens a draft for some troubles if a rule has reported one of them, or if they are plain without.
func (d *diagnosis) raise(c *cause, who culprit, troubles []*trouble, plain bool) (raised bool) {
	plain = plain && !slices.Contains(d.runner.config.disabled, c.signs[0])
	if !plain && !slices.ContainsFunc(troubles, func(t *trouble) bool { return d.reported(t, c.signs) }) {
		return false
	}
	d.claim(d.addDraft(incidentKey{cause: c, culprit: who}), troubles...)
	return true
}

func (d *diagnosis) reported(t *trouble, rules []string) bool {
	if t.idle {
		return false
	}
	spans := func(oc *occurrence) bool { return t.spans(oc.start, oc.end, 0) && t.covers(oc.endpoints...) }
	return slices.ContainsFunc(d.on[t.gateway.gateway], func(s *symptom) bool {
		return slices.Contains(rules, s.analyzer.name) && (t.occurrence != nil || slices.ContainsFunc(s.standing, spans))
	})
}

func (d *diagnosis) addDraft(key incidentKey) *draft {
	added := &draft{incidentKey: key}
	d.drafts = append(d.drafts, added)
	return added
}

func (d *diagnosis) claim(dr *draft, troubles ...*trouble) {
	for _, t := range troubles {
		if d.owner[t] == nil {
			d.owner[t], dr.troubles = dr, append(dr.troubles, t)
		}
	}
}

// take gives a finding to a draft, with the lines that it has left down.
func (d *diagnosis) take(dr *draft, s *symptom) {
	s.owner, dr.symptoms = dr, append(dr.symptoms, s)
	for _, oc := range s.standing {
		if oc.outage != nil && oc.severity > Info && !oc.outage.settled {
			d.claim(dr, oc.outage)
		}
	}
}

// mergeDrafts makes one incident of one cause with one culprit, until that has been well for long enough.
func (d *diagnosis) mergeDrafts() {
	d.mergeByKey()
	for _, dr := range d.drafts {
		if dr.rule != nil && dr.blame.Kind != NoBlame && !dr.hasSeveralGateways() {
			dr.culprit, dr.blame = d.culpritOf(dr.symptoms[0].gateway), Blame{}
		}
	}
	d.mergeByKey()
	for _, dr := range d.drafts {
		sortTroubles(dr.troubles)
		slices.SortStableFunc(dr.symptoms, func(a, b *symptom) int {
			return cmp.Or(cmp.Compare(b.lead.severity, a.lead.severity), cmp.Compare(a.start, b.start))
		})
		for _, t := range dr.troubles {
			d.owner[t] = dr
		}
		for _, s := range dr.symptoms {
			s.owner = dr
		}
	}
}

func (dr *draft) hasSeveralGateways() bool {
	return slices.ContainsFunc(dr.symptoms, func(s *symptom) bool { return s.gateway != dr.symptoms[0].gateway })
}

func (d *diagnosis) mergeByKey() {
	type spell struct {
		*draft
		period
	}
	all := make([]spell, len(d.drafts))
	for i, dr := range d.drafts {
		all[i] = spell{dr, d.periodOf(dr)}
	}
	slices.SortStableFunc(all, func(a, b spell) int { return cmp.Compare(a.start, b.start) })
	latest := map[incidentKey]*spell{}
	d.drafts = d.drafts[:0]
	for i := range all {
		next, earlier := &all[i], latest[all[i].incidentKey]
		if earlier == nil || next.start.Sub(earlier.end) > d.duration(wellTime) {
			latest[next.incidentKey], d.drafts = next, append(d.drafts, next.draft)
			continue
		}
		earlier.troubles, earlier.symptoms = append(earlier.troubles, next.troubles...), append(earlier.symptoms, next.symptoms...)
		earlier.end = max(earlier.end, next.end)
	}
}

// period is when an incident's facts began and ended. One that is open ends now.
type period struct {
	start, end correlate.Time
	open       bool
}

// periodOf goes by the troubles where there are any: a finding may outlast its gateway's recovery.
func (d *diagnosis) periodOf(dr *draft) period {
	var p period
	first := true
	widen := func(start, end correlate.Time, open bool) {
		if first {
			p, first = period{start: start, end: end}, false
		}
		p.start, p.end, p.open = min(p.start, start), max(p.end, end), p.open || open
	}
	for _, t := range dr.troubles {
		until, open := d.endOf(t)
		widen(t.start(), until, open)
	}
	for _, s := range dr.symptoms {
		if dr.cause == nil {
			widen(s.start, s.end, s.goesOn && len(dr.troubles) == 0)
		}
	}
	for _, f := range dr.facts() {
		if f.dossier != nil {
			p.end = max(p.end, f.dossier.until)
		}
	}
	if p.open {
		p.end = max(p.end, d.now)
	}
	return p
}

// endOf returns when a trouble ended, or now if it lasts. A run ends with its last bad command, once no more come.
func (d *diagnosis) endOf(t *trouble) (until correlate.Time, open bool) {
	if (t.kind == repeating || t.kind == waiting) && !t.runsAt(d.now) {
		_, latest := t.core()
		return latest.Time, false
	}
	return t.until(d.now), !t.over
}
