package analyze

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// verdict is all findings and incidents, numbered as for a file.
type verdict struct {
	findings  []Finding
	incidents []Incident
}

// worded is a draft with its incident.
type worded struct {
	*draft
	Incident
}

// wordAll returns the settled incidents that are still held, and then the others.
func (r *Runner) wordAll() (list []worded) {
	for _, dr := range r.witness.settledList {
		list = append(list, worded{dr, *dr.frozen})
	}
	d := r.witness.diagnose()
	for _, dr := range d.drafts {
		list = append(list, worded{dr, d.incident(dr)})
	}
	return list
}

func (dr *draft) groups() (groups []*group) {
	for _, s := range dr.symptoms {
		groups = append(groups, s.group)
	}
	for _, f := range dr.facts() {
		if f.dossier != nil {
			groups = append(groups, f.dossier.groups...)
		}
	}
	return groups
}

func (r *Runner) judge() *verdict {
	if r.final != nil {
		return r.final
	}
	findings, at := r.numberFindings()
	v := &verdict{findings: findings}
	r.latest = newLatestNews()
	for g, index := range at {
		r.latest.groups[findings[index].ID] = g
	}
	all := r.wordAll()
	for i := range all { // a finding may have worsened since its incident was settled
		for _, g := range all[i].groups() {
			if index, stands := at[g]; stands {
				all[i].Severity = max(all[i].Severity, findings[index].Severity)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b worded) int { return compareIncidents(&a.Incident, &b.Incident) })
	for i, each := range all {
		each.ID = int64(i + 1)
		for _, g := range each.groups() {
			if index, stands := at[g]; stands {
				v.findings[index].Incident, each.Findings = each.ID, append(each.Findings, v.findings[index].ID)
			}
		}
		slices.Sort(each.Findings)
		v.incidents, r.latest.drafts[each.ID] = append(v.incidents, each.Incident), each.draft
	}
	r.latest.findings, r.latest.incidents = v.findings, v.incidents
	if r.ended {
		r.final = v
	}
	return v
}

// Incidents returns all incidents so far: the open ones first and then by harm, numbered
// in that order, with the ids that Findings gives. It is for the end of a file; a live
// run uses IncidentChanges instead. It lacks the old ones that Changes has forgotten.
func (r *Runner) Incidents() []Incident {
	return slices.Clone(r.judge().incidents)
}

// incidentDelivery is what Changes has told of the incidents.
type incidentDelivery struct {
	told           map[int64]Incident // those that may still change
	incidentNews   []Incident
	lastIncidentID int64
	diagnosed      correlate.Time
	final          *verdict // once the input has ended
}

// ContinueIncidentsAfter makes Changes number its incidents from id+1.
func (r *Runner) ContinueIncidentsAfter(id int64) { r.lastIncidentID = id }

// IncidentChanges returns the incidents that opened, changed, closed or were withdrawn in the
// latest call of Changes. As evidence arrives an incident may get another cause or culprit
// under its id, or be merged into another. A closed one opens again if its fault returns soon.
func (r *Runner) IncidentChanges() []Incident { return r.incidentNews }

// reviewIncidents comes before the findings' changes are made, since each side names the other's ids.
func (r *Runner) reviewIncidents() {
	const factsPerSecond = 5000 // so that a vast outage is diagnosed less often, and not at the cost of packets
	r.incidentNews = nil
	w, pause := r.witness, r.distance(r.diagnosed)
	due := pause >= time.Second || len(r.dirty) > 0
	affordable := pause >= time.Duration(w.factCount()/factsPerSecond)*time.Second
	if !r.ended && (!due || !affordable) {
		return
	}
	r.diagnosed = r.correlator.Now()
	for _, g := range r.dirty {
		if slices.ContainsFunc(g.occurrences, (*occurrence).stands) {
			r.number(g)
		}
	}
	all, heirs := r.wordAll(), map[int64]int64{}
	r.identify(all, heirs)
	before := r.told
	r.told, w.settledList = map[int64]Incident{}, nil
	for _, each := range all {
		r.tell(each, before)
		delete(before, each.ID)
	}
	for _, id := range slices.Sorted(maps.Keys(before)) {
		gone := before[id]
		gone.State, gone.MergedInto, gone.Findings, gone.Calls = Withdrawn, heirs[id], nil, nil
		r.incidentNews = append(r.incidentNews, gone)
	}
}

// identify gives each incident the oldest id that its facts were told under, and notes which takes over each other id.
func (r *Runner) identify(all []worded, heirs map[int64]int64) {
	taken := map[int64]bool{}
	choose := func(each *worded, fits func(old Incident) bool) {
		if each.ID != 0 {
			return
		}
		for _, f := range each.facts() {
			old, known := r.told[f.toldID]
			if known && !taken[old.ID] && fits(old) && (each.ID == 0 || old.ID < each.ID) {
				each.ID = old.ID
			}
		}
		taken[each.ID] = true
	}
	for i := range all { // one that is as it was keeps its id, should another have split from it
		choose(&all[i], func(old Incident) bool { return old.Cause == all[i].Cause && old.Culprit == all[i].Culprit })
	}
	for i := range all {
		each := &all[i]
		if choose(each, func(Incident) bool { return true }); each.ID == 0 {
			r.lastIncidentID++
			each.ID = r.lastIncidentID
		}
		for _, f := range each.facts() {
			heirs[f.toldID] = cmp.Or(heirs[f.toldID], each.ID)
		}
	}
}

func (r *Runner) tell(each worded, before map[int64]Incident) {
	const mostListed = 10_000 // old findings of one incident
	in := each.Incident
	for _, s := range each.symptoms {
		if s.toldID != in.ID {
			r.changed(s.group)
		}
		r.number(s.group)
		in.Findings = append(in.Findings, s.id)
	}
	for _, f := range each.facts() {
		if f.toldID = in.ID; f.dossier == nil {
			continue
		}
		for _, g := range f.dossier.groups {
			f.dossier.findingIDs = append(f.dossier.findingIDs[max(0, len(f.dossier.findingIDs)-mostListed):], g.id)
		}
		f.dossier.groups, in.Findings = nil, append(in.Findings, f.dossier.findingIDs...)
	}
	slices.Sort(in.Findings)
	if old := before[in.ID]; old.State == Closed && each.isAsItClosed(&in) {
		in = old
	}
	if each.frozen == nil {
		r.told[in.ID] = in
	} else {
		settled := new(in)
		for _, s := range each.symptoms {
			s.settledIn = settled
		}
	}
	old, known := before[in.ID]
	if known && reflect.DeepEqual(old, in) {
		return
	}
	if renamed := old.Cause != in.Cause || old.Culprit != in.Culprit; known && renamed {
		in.FormerTitle = old.Title
	}
	r.incidentNews, r.latest.drafts[in.ID] = append(r.incidentNews, in), each.draft
}

// correctSettled keeps a settled incident true when one of its findings worsens late, is withdrawn, or stands again.
func (r *Runner) correctSettled(in *Incident, f *Finding) {
	if in == nil {
		return
	}
	at, listed := slices.BinarySearch(in.Findings, f.ID)
	switch stands := f.State != Withdrawn && f.Incident == in.ID; {
	case listed && !stands:
		in.Findings = slices.Delete(slices.Clone(in.Findings), at, at+1)
	case !listed && stands:
		in.Findings, in.Severity = slices.Insert(slices.Clone(in.Findings), at, f.ID), max(in.Severity, f.Severity)
	case stands && f.Severity > in.Severity:
		in.Severity = f.Severity
	default:
		return
	}
	r.incidentNews = append(r.incidentNews, *in)
}
