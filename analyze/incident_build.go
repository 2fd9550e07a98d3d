package analyze

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// incident words a draft. The ids are left to the caller.
func (d *diagnosis) incident(dr *draft) Incident {
	var a account
	in := Incident{Culprit: dr.culprit.name, CulpritKind: dr.culprit.kind, Severity: Info}
	if c := dr.cause; c != nil {
		a = d.tell(dr)
		in.Cause, a.advice = c.name, cmp.Or(a.advice, oneLine(c.next))
	} else {
		a, in.Cause = d.tellByRule(dr), dr.rule.name
	}
	d.prove(&a, dr)
	in.Title, in.Reasoning, in.Advice, in.Confidence = a.title, a.reasoning, a.advice, a.confidence
	in.Victims = d.victims(dr)
	for _, v := range in.Victims {
		in.Gateways = append(in.Gateways, v.Gateway)
	}
	slices.SortFunc(in.Gateways, CompareNames)
	in.Gateways = slices.Compact(in.Gateways)

	var broken []*trouble
	if !a.mild {
		in.StillBroken, broken = d.stillBroken(dr)
		d.countHarm(&in, dr, &a)
	}
	in.Severity = severityOf(&in, dr, a.mild)
	in.Summary = a.story + tellHarm(&in, dr)
	// One finding says in its own words whether its one endpoint is still down.
	if dr.cause != nil || len(broken) > 1 {
		in.Summary = a.story + tellStillBroken(in.StillBroken, broken) + tellHarm(&in, dr)
	}
	d.setPeriod(&in, dr, &a)
	dr.keepEarlierWord(&in)
	slices.SortStableFunc(a.proof, func(a, b citation) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Frame, b.Frame)) })
	for _, c := range a.proof {
		in.Evidence = append(in.Evidence, c.evidence(0))
	}
	return in
}

func (d *diagnosis) setPeriod(in *Incident, dr *draft, a *account) {
	p := d.periodOf(dr)
	start := cmp.Or(a.began, p.start)
	in.Start = start.UTC()
	for i := range in.Victims {
		if v := &in.Victims[i]; v.From.Before(in.Start) { // its own last sign was older than the cause
			v.From = in.Start
		}
	}
	switch {
	case p.open && in.Severity > Info:
		return
	case p.open: // a note is never open: nothing is known to be broken
		p.end = start
		for _, s := range dr.symptoms {
			p.end = max(p.end, s.standing[len(s.standing)-1].start)
		}
	}
	in.State, in.End = Closed, max(p.end, start).UTC()
}

// mostHarmedCalls bounds Incident.Calls.
const mostHarmedCalls = 200_000

func (d *diagnosis) countHarm(in *Incident, dr *draft, a *account) {
	for _, f := range dr.facts() {
		if f.dossier != nil {
			in.CallsFailed, in.CallsDropped = in.CallsFailed+f.dossier.failed, in.CallsDropped+f.dossier.dropped
			in.Calls = append(in.Calls, f.dossier.calls...)
		}
	}
	cited := false
	for _, h := range dr.harms {
		wasDropped := h.fate(d.now, d.runner.ended) == dropped
		if in.Calls = append(in.Calls, HarmedCall{ID: h.id(), Dropped: wasDropped}); wasDropped {
			in.CallsDropped++
		} else {
			in.CallsFailed++
		}
		if f := h.failure(); !cited && f.At.IsSet() {
			cited = true
			a.cite(f.At, "a call that it affected: "+f.String())
		}
	}
	if a.spoilsData {
		in.Calls = append(in.Calls, d.spoiledDataCalls(dr)...)
	}
	slices.SortStableFunc(in.Calls, func(a, b HarmedCall) int { return cmp.Compare(a.ID, b.ID) })
	in.Calls = slices.CompactFunc(in.Calls, func(a, b HarmedCall) bool { return a.ID == b.ID })
	in.Calls = in.Calls[:min(len(in.Calls), mostHarmedCalls)]
}

// spoiledDataCalls leaves out those that some incident counts, since a call belongs to one.
func (d *diagnosis) spoiledDataCalls(dr *draft) (calls []HarmedCall) {
	for _, s := range dr.symptoms {
		for _, oc := range s.standing {
			spoiled := oc.call != nil && oc.severity > Info && s.analyzer.isAboutData() && !wentThrough(oc.call)
			if spoiled && !d.charged[oc.call.ID] && d.counted[oc.call.ID] == nil {
				calls = append(calls, HarmedCall{ID: oc.call.ID, DataOnly: true})
			}
		}
	}
	return calls
}

func severityOf(in *Incident, dr *draft, mild bool) Severity {
	if in.CallsFailed+in.CallsDropped+len(in.StillBroken) > 0 {
		return Error
	}
	worst := Info
	if dr.cause != nil && !mild {
		worst = Warning
	}
	for _, s := range dr.symptoms {
		worst = max(worst, s.lead.severity)
	}
	for _, f := range dr.facts() {
		if f.dossier != nil {
			worst = max(worst, f.dossier.worst)
		}
	}
	return worst
}

func tellHarm(in *Incident, dr *draft) string {
	atLeast, were := "", " were"
	if dr.hidesAttempts() {
		atLeast = "at least "
	}
	if in.CallsDropped == 1 {
		were = " was"
	}
	failures := atLeast + words.Plural(in.CallsFailed, "call attempt") + " failed"
	drops := words.Plural(in.CallsDropped, "call") + were + " dropped"
	switch {
	case in.CallsFailed > 0 && in.CallsDropped > 0:
		return fmt.Sprintf(" %s, and %s.", drops, failures)
	case in.CallsFailed > 0:
		return " " + sentence(failures) + "."
	case in.CallsDropped > 0:
		return " " + drops + "."
	case dr.cause != nil && dr.cause.dead && in.Severity > Info:
		return " No failed call is seen."
	}
	return ""
}

// hidesAttempts reports whether callers could have tried without the capture showing it.
func (dr *draft) hidesAttempts() bool {
	return slices.ContainsFunc(dr.troubles, func(t *trouble) bool { return t.kind.cutsOff() || t.kind == lineDown })
}

// compareIncidents puts the open ones first, and then goes by harm.
func compareIncidents(a, b *Incident) int {
	return cmp.Or(
		cmp.Compare(a.State, b.State), cmp.Compare(b.Severity, a.Severity),
		cmp.Compare(b.CallsFailed+b.CallsDropped, a.CallsFailed+a.CallsDropped),
		cmp.Compare(len(b.StillBroken), len(a.StillBroken)), cmp.Compare(len(b.Victims), len(a.Victims)), a.Start.Compare(b.Start))
}
