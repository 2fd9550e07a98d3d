package analyze

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// results is the state of Findings and Changes. No rule and no merge reads it.
type results struct {
	groups   []*group // in the order of their first occurrence
	dirty    []*group // changed since the last call of Changes
	lastID   int64
	reviewed correlate.Time // when Changes last looked for findings to close
}

// delivery is what Changes has told of one group.
type delivery struct {
	id      int64 // 0 until it has been shown
	shown   Finding
	listed  bool // it is in Runner.groups
	dirty   bool // it is in Runner.dirty
	expired bool // its merge window was seen to run out
	// settledIn is its incident as it was last told, once that is no longer diagnosed.
	settledIn *Incident
}

// changed has Changes look at a group again, even one that it had forgotten.
func (r *Runner) changed(g *group) {
	if !g.listed {
		g.listed, r.groups = true, append(r.groups, g)
	}
	if !g.dirty {
		g.dirty, r.dirty = true, append(r.dirty, g)
	}
}

// current returns a group's finding as it stands now, without an id.
func (r *Runner) current(g *group) Finding {
	f := g.finding()
	if r.passagesOf != nil && g.gateway != nil {
		p := placeFinding(g, r.passagesOf(g.gateway))
		f.Summary, f.Advice = strings.TrimSpace(f.Summary+" "+p.where), cmp.Or(p.advice, f.Advice)
	}
	switch {
	case f.State == Withdrawn:
	case g.openAtEnd:
		f.State = Open
	case r.ended || !r.mayGrow(g):
		f.State = Closed
	}
	return f
}

// Findings returns all findings so far, worst first, numbered in that order. It
// is for the end of a file; a live run uses Changes instead. In a long run it
// lacks the closed findings that Changes has forgotten.
func (r *Runner) Findings() []Finding { return slices.Clone(r.judge().findings) }

// numberFindings also returns where each group's finding stands.
func (r *Runner) numberFindings() (findings []Finding, at map[*group]int) {
	type standing struct {
		Finding
		group *group
	}
	var all []*standing
	for _, g := range r.groups {
		if f := r.current(g); f.State != Withdrawn {
			all = append(all, &standing{f, g})
		}
	}
	slices.SortStableFunc(all, func(a, b *standing) int {
		return cmp.Or(cmp.Compare(b.Severity, a.Severity), a.Start.Compare(b.Start))
	})
	at = make(map[*group]int, len(all))
	for i, each := range all {
		each.ID, each.Incident, at[each.group] = int64(i+1), 0, i
		findings = append(findings, each.Finding)
	}
	return findings, at
}

// ContinueAfter makes Changes number its findings from id+1.
func (r *Runner) ContinueAfter(id int64) { r.lastID = id }

// Changes returns the findings that have opened, changed, closed or been
// withdrawn since the last call. A closed one may still be corrected under its
// id, and opens again if its fault goes on. To bound memory, Changes forgets all
// but the latest closed findings.
func (r *Runner) Changes() []Finding {
	if r.ended || r.distance(r.reviewed) >= time.Second {
		r.reviewed = r.correlator.Now()
		r.expire()
		r.forgetExpired()
	}
	r.latest = newLatestNews()
	r.reviewIncidents()
	var changes []Finding
	for _, g := range r.dirty {
		g.dirty = false
		if f, isNews := r.change(g); isNews {
			g.shown, r.latest.groups[f.ID], changes = f, g, append(changes, f)
			r.correctSettled(g.settledIn, &f)
		}
	}
	clear(r.dirty)
	r.dirty, r.latest.findings, r.latest.incidents = r.dirty[:0], changes, r.incidentNews
	return changes
}

// change returns a group's finding, and whether that differs from what was last shown.
func (r *Runner) change(g *group) (f Finding, isNews bool) {
	f = r.current(g)
	if f.State == Withdrawn {
		f = g.shown
		f.State = Withdrawn
		return f, g.id != 0 && g.shown.State != Withdrawn
	}
	// A late correction, such as the fate of a call after a failover, must not raise the alarm again.
	wentOn := f.End.After(g.shown.End) || f.Occurrences > g.shown.Occurrences || g.lasts()
	if wentOn {
		g.expired = false
	} else if g.expired && !g.openAtEnd {
		f.State = Closed
	}
	r.number(g)
	f.ID, f.Incident = g.id, g.toldID
	return f, !reflect.DeepEqual(f, g.shown)
}

func (r *Runner) number(g *group) {
	if g.id == 0 {
		r.lastID++
		g.id = r.lastID
	}
}

// expire notes the groups that time alone has closed.
func (r *Runner) expire() {
	for _, g := range r.groups {
		over := r.ended || !r.mayGrow(g)
		if over && !g.expired {
			g.expired = true
			r.changed(g)
		}
	}
}

// forgetExpired drops the oldest of the groups whose end has been told.
func (r *Runner) forgetExpired() {
	const mostKept = 4096 // occurrences in such groups
	kept := 0
	for _, g := range slices.Backward(r.groups) {
		if g.expired && !g.dirty {
			kept += len(g.occurrences)
			g.listed = kept <= mostKept
		}
	}
	r.groups = slices.DeleteFunc(r.groups, func(g *group) bool { return !g.listed })
}
