package analyze

import (
	"maps"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// How facts are forgotten. It happens on packet time, at the same packets in a live run as in a file.

// fact is what a trouble and a finding have in common as parts of an incident.
type fact struct {
	toldID  int64    // of its incident, as Changes last told it
	dossier *dossier // on the first fact of an incident, once that has lasted long
	settled bool     // it is no longer diagnosed
}

// dossier is what remains of the facts that a long incident has shed.
type dossier struct {
	failed, dropped int
	calls           []HarmedCall
	groups          []*group // Changes turns these into findingIDs
	findingIDs      []int64
	worst           Severity
	until           correlate.Time
}

func (dr *draft) facts() []*fact {
	facts := make([]*fact, 0, len(dr.troubles)+len(dr.symptoms))
	for _, t := range dr.troubles {
		facts = append(facts, &t.fact)
	}
	for _, s := range dr.symptoms {
		facts = append(facts, &s.fact)
	}
	for _, h := range dr.inherits {
		facts = append(facts, &h.fact)
	}
	return facts
}

// settling is when facts were last settled, and the incidents that have been.
type settling struct {
	settledAt   correlate.Time
	factsLeft   int
	settledList []*draft
	// counted has the calls that a settled incident has counted, while they may still come to more harm.
	counted map[int64]*correlate.Connection
	// countedOnPRI is when PRI calls were counted for good. Their rule may tell of them much later, once it has enough.
	countedOnPRI map[int64]correlate.Time
}

const (
	settleInterval = 5 * time.Minute
	// mostFacts is far above the facts of any real outage. Past it they are settled as soon as they are over.
	mostFacts = 500_000
	// keptOfLong is how many facts of a long incident are kept beside the recent ones.
	keptOfLong = 1000
)

func (w *witness) factCount() int { return len(w.troubles) + len(w.symptoms) + len(w.harms) }

func (w *witness) maySettle() {
	if w.runner.distance(w.settledAt) >= settleInterval || w.factCount() > max(mostFacts, 2*w.factsLeft) {
		w.settle()
	}
}

func (w *witness) settle() {
	d := w.diagnose()
	wait := w.duration(wellTime)
	if w.factCount() > mostFacts {
		wait = 0
	}
	isOld := func(t correlate.Time) bool { return w.runner.distance(t) > wait }
	spent := map[int64]bool{} // calls that have been counted for good
	for _, dr := range d.drafts {
		if d.isOver(dr, isOld) {
			d.freeze(dr, spent)
		} else {
			d.shed(dr, isOld, spent)
		}
	}
	w.harms = slices.DeleteFunc(w.harms, func(h *harm) bool {
		if spent[h.id()] && h.leg != nil {
			w.counted[h.id()] = h.leg
		}
		if spent[h.id()] && h.isOnPRI() {
			w.countedOnPRI[h.id()] = d.now
		}
		awaited := h.risk != nil && !h.risk.settled && h.fate(d.now, false) == undecided
		forgotten := isOld(h.at) && !awaited
		return spent[h.id()] || w.counted[h.id()] != nil || forgotten
	})
	maps.DeleteFunc(w.counted, func(_ int64, leg *correlate.Connection) bool {
		ended := leg.Call.End != 0 && isOld(leg.Call.End)
		return ended || w.runner.distance(leg.Call.Start) > longMemory
	})
	maps.DeleteFunc(w.countedOnPRI, func(_ int64, at correlate.Time) bool { return w.runner.distance(at) > longMemory })
	w.symptoms = slices.DeleteFunc(w.symptoms, func(g *group) bool {
		withdrawn := !slices.ContainsFunc(g.occurrences, (*occurrence).stands) && !w.runner.mayGrow(g)
		g.unsettled = !g.settled && !withdrawn
		return !g.unsettled
	})
	w.heritages = slices.DeleteFunc(w.heritages, func(h *heritage) bool { return h.settled || d.heirOf(h) == nil })
	d.dropTroubles(isOld)
	w.forgetWatches()
	w.settledAt, w.factsLeft = d.now, w.factCount()
}

func (d *diagnosis) isOver(dr *draft, isOld func(correlate.Time) bool) bool {
	p := d.periodOf(dr)
	abandoned := func(t *trouble) bool {
		return t.over || t.gateway.gateway.Forgotten() || mayHaveMoved(t) && d.isStale(t)
	}
	if p.open && (len(dr.troubles) == 0 || count(dr.troubles, abandoned) < len(dr.troubles)) {
		return false
	}
	growing := slices.ContainsFunc(dr.symptoms, func(s *symptom) bool { return !p.open && d.runner.mayGrow(s.group) && !s.goesOn })
	return !growing && (p.open || isOld(p.end))
}

func (d *diagnosis) isStale(t *trouble) bool { return d.runner.distance(t.latest.Time) > longMemory }

func (d *diagnosis) freeze(dr *draft, spent map[int64]bool) {
	dr.frozen = new(d.incident(dr))
	for _, f := range dr.facts() {
		f.settled = true
	}
	for _, h := range dr.harms {
		spent[h.id()] = true
	}
	dr.harms, d.settledList = nil, append(d.settledList, dr)
}

// shed bounds an incident that goes on for months. Of its old facts only the first, and one for each gateway, remain.
func (d *diagnosis) shed(dr *draft, isOld func(correlate.Time) bool, spent map[int64]bool) {
	first := dr.facts()[0]
	file := func() *dossier {
		if first.dossier == nil {
			first.dossier = new(dossier)
		}
		return first.dossier
	}
	for _, h := range dr.harms {
		if isOld(h.at) {
			spent[h.id()] = true
			file().add(HarmedCall{ID: h.id(), Dropped: h.fate(d.now, false) == dropped})
		}
	}
	seen := map[*gatewayWatch]bool{}
	for i, t := range dr.troubles {
		if until, open := d.endOf(t); i >= keptOfLong && seen[t.gateway] && !open && isOld(until) && t.dossier == nil {
			t.settled, file().until = true, max(file().until, until)
		}
		seen[t.gateway] = true
	}
	for _, s := range dr.symptoms[min(len(dr.symptoms), keptOfLong):] {
		if isOld(s.end) && !d.runner.mayGrow(s.group) && s.dossier == nil {
			f := file()
			s.settled, f.groups, f.worst = true, append(f.groups, s.group), max(f.worst, s.lead.severity)
			if dr.cause == nil {
				f.until = max(f.until, s.end)
			}
		}
	}
}

func (f *dossier) add(call HarmedCall) {
	if call.Dropped {
		f.dropped++
	} else {
		f.failed++
	}
	if len(f.calls) < mostHarmedCalls {
		f.calls = append(f.calls, call)
	}
}

// dropTroubles lets go of those that are settled, and of old ones that nothing came of.
func (d *diagnosis) dropTroubles(isOld func(correlate.Time) bool) {
	touched := map[*gatewayWatch]bool{}
	d.troubles = slices.DeleteFunc(d.troubles, func(t *trouble) bool {
		// Faxes may be hours apart, and a rule may take its time over a span that stays out.
		slow := !t.over && (t.kind == faxFailing || t.kind == forcedOut || t.kind == refusing)
		forgotten := !d.isExplained(t) && isOld(max(t.latest.Time, t.recovery.at.Time)) && (!slow || d.isStale(t))
		if t.settled = t.settled || forgotten; t.settled {
			t.finish(recovery{at: t.latest})
			touched[t.gateway] = true
		}
		return t.settled
	})
	for g := range touched {
		g.forgetSettled()
	}
}

func (g *gatewayWatch) forgetSettled() {
	isSettled := func(t *trouble) bool { return t != nil && t.settled }
	g.troubles = slices.DeleteFunc(g.troubles, isSettled)
	for kind, t := range g.current {
		if isSettled(t) {
			g.current[kind] = nil
		}
	}
	if p := g.parts; p != nil {
		p.wide = slices.DeleteFunc(p.wide, isSettled)
		for key, t := range p.single {
			if t.settled {
				delete(p.single, key)
			}
		}
	}
}
