package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// restorer turns a Checkpoint back into groups, troubles and heritages.
type restorer struct {
	*witness
	states    map[int64]correlate.State
	gateways  map[int64]*correlate.Gateway
	legs      map[int64]*correlate.Connection
	legOfCall map[int64]*correlate.Connection
	hushes    map[hushKey]*hush
	groups    []*group
	troubles  []*trouble
	outages   map[savedLine]*trouble
}

// Resume goes on with the findings and incidents of an earlier run, under their IDs. Changes returns each
// only when it changes. Call it before any event, once the Correlator has resumed the same records.
func (r *Runner) Resume(saved *Checkpoint, records *correlate.Earlier) {
	s := &restorer{
		witness: r.witness, states: records.States, gateways: map[int64]*correlate.Gateway{}, legs: map[int64]*correlate.Connection{},
		legOfCall: map[int64]*correlate.Connection{}, hushes: map[hushKey]*hush{}, outages: map[savedLine]*trouble{},
	}
	for _, g := range records.Gateways {
		s.gateways[g.ID] = g
	}
	s.resumedCalls = map[*correlate.Call]bool{}
	for _, call := range records.Calls {
		s.resumedCalls[call] = true
		for _, leg := range call.Legs {
			s.legs[leg.ID], s.legOfCall[call.ID] = leg, leg
		}
	}
	ofIncident := map[int64][]*group{}
	for i := range saved.Findings {
		f := &saved.Findings[i]
		if g := s.restoreGroup(f, saved.FindingFacts[f.ID]); g != nil {
			s.groups, ofIncident[f.Incident] = append(s.groups, g), append(ofIncident[f.Incident], g)
		}
	}
	r.told = map[int64]Incident{}
	for _, in := range saved.Incidents {
		r.told[in.ID] = in
		s.restoreIncident(in, saved.IncidentFacts[in.ID], ofIncident[in.ID])
	}
	s.enterTroubles()
	r.startAnalyzers()
	s.endUnadopted()
	for _, h := range s.heritages {
		if h.undiagnosed {
			s.inferTroubles(h)
		}
	}
	stopped := s.Now()
	s.Correlator.After(0, func() { s.wake(stopped) })
}

// restoreGroup returns nil for the finding of a rule that this release lacks.
func (s *restorer) restoreGroup(f *Finding, facts string) *group {
	a := analyzerNamed(f.Rule)
	if a == nil {
		return nil
	}
	r, gateway := s.runner, s.gateways[f.GatewayID]
	saved, ok := decodeFacts[savedGroup](facts)
	if !ok || len(saved.Occurrences) == 0 {
		saved = s.inferGroup(f, a, gateway)
	}
	g := &group{analyzer: a, gateway: gateway, gatewayAddr: f.GatewayAddr, code: saved.Code, folded: saved.Folded, resumed: true}
	g.id, g.toldID, g.shown, g.expired = f.ID, f.Incident, *f, f.State == Closed
	for i := range saved.Occurrences {
		g.occurrences = append(g.occurrences, s.restoreOccurrence(g, &saved.Occurrences[i]))
	}
	g.restoreEvidence(f)
	if g.folded != 0 {
		g.foldedEndpoints = map[string]struct{}{}
		for _, name := range f.Endpoints {
			g.foldedEndpoints[name] = struct{}{}
		}
	}
	r.changed(g)
	r.activate(g)
	s.addSymptom(g)
	g.lastActive, r.byGateway[gateway] = saved.LastActive, append(r.byGateway[gateway], g)
	return g
}

func (s *restorer) restoreOccurrence(g *group, saved *savedOccurrence) *occurrence {
	oc := &occurrence{
		runner: s.runner, analyzer: g.analyzer, group: g, gateway: g.gateway, code: g.code, resumed: new(resumption),
		severity: saved.Severity, start: saved.Start, end: saved.End, recovered: saved.Recovered, blame: saved.Blame,
		endpoints: saved.Endpoints, connections: saved.Connections, summary: saved.Summary, advice: saved.Advice, ending: saved.Ending,
		tellsOf: saved.TellsOf, lasts: saved.Lasts, finished: saved.Finished, inferred: saved.Inferred,
	}
	for _, id := range oc.connections {
		if leg := s.legs[id]; leg != nil {
			oc.resumed.legs = append(oc.resumed.legs, leg)
		}
	}
	if legs := oc.resumed.legs; len(legs) > 0 && g.analyzer.leavesDown == "" {
		oc.call = legs[0].Call
		s.runner.byCall[oc.call] = append(s.runner.byCall[oc.call], oc)
	}
	if oc.outage = s.restoreTrouble(saved.Outage); oc.outage != nil {
		oc.outage.occurrence, s.outages[lineOf(oc.outage)] = oc, oc.outage
	}
	if oc.lasts {
		s.runner.resumed[g.analyzer] = append(s.runner.resumed[g.analyzer], oc)
	}
	return oc
}

// restoreEvidence undoes group.evidence.
func (g *group) restoreEvidence(f *Finding) {
	lead := symptomOf(g).lead
	inOrder := append([]*occurrence{lead}, filter(g.occurrences, func(oc *occurrence) bool { return oc != lead })...)
	for _, e := range f.Evidence {
		oc := inOrder[min(max(e.Occurrence, 0), len(inOrder)-1)]
		at := correlate.Mark{Time: timeOf(e.Time), Frame: e.Frame, Transaction: e.Transaction, Input: int32(e.Input)}
		oc.evidence = append(oc.evidence, citation{at, e.Note, e.Routine})
	}
}

func timeOf(t time.Time) correlate.Time { return correlate.Time(t.UnixNano()) }

func (s *restorer) restoreIncident(in Incident, facts string, groups []*group) {
	saved, ok := decodeFacts[savedDraft](facts)
	h := &heritage{told: in, groups: groups, undiagnosed: !ok || saved.Undiagnosed}
	h.culprit, h.toldID = culprit{in.CulpritKind, in.Culprit, saved.CulpritGateway}, in.ID
	if at := slices.IndexFunc(causes, func(c *cause) bool { return c.name == in.Cause }); at >= 0 && ok {
		h.cause = causes[at]
	}
	atRisk := map[int64]bool{}
	for i := range saved.Troubles {
		t := s.restoreTrouble(&saved.Troubles[i])
		if t == nil {
			h.cause = nil // it could not be told
			continue
		}
		h.troubles = append(h.troubles, t)
		for _, id := range saved.Troubles[i].LegsAtRisk {
			if leg := s.legs[id]; leg != nil {
				s.harms, atRisk[leg.Call.ID] = append(s.harms, &harm{at: s.Now(), leg: leg, risk: t}), true
			}
		}
	}
	for _, served := range saved.Served {
		s.outages[served.Line].finish(served.Recovery.load())
	}
	for _, g := range groups {
		for _, oc := range g.occurrences {
			if oc.outage != nil {
				h.troubles = append(h.troubles, oc.outage)
			}
		}
	}
	h.dossier = s.restoreHarm(&in, atRisk)
	s.heritages = append(s.heritages, h)
}

// restoreHarm leaves out the calls that were still being set up: they counted as failed only because nothing more was seen.
func (s *restorer) restoreHarm(in *Incident, atRisk map[int64]bool) *dossier {
	d := &dossier{failed: in.CallsFailed, dropped: in.CallsDropped}
	for _, call := range in.Calls {
		if atRisk[call.ID] && !call.Dropped && !call.DataOnly {
			d.failed--
			continue
		}
		if d.calls = append(d.calls, call); s.legOfCall[call.ID] != nil && !call.DataOnly {
			s.counted[call.ID] = s.legOfCall[call.ID]
		}
	}
	return d
}

// wake comes with the first time that this run sees. Time away counts toward no end that time alone brings.
func (s *restorer) wake(stopped correlate.Time) {
	r, now := s.runner, s.Now()
	for _, g := range s.groups {
		if stopped.Sub(g.lastActive) <= r.window() && r.distance(stopped) <= s.duration(wellTime) {
			g.lastActive = now
		}
	}
	for _, t := range s.troubles {
		if t.runsAt(stopped) {
			t.watchedFrom = now
		}
	}
	r.startAnalyzers() // what a rule remembers ages from now
}
