package analyze

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Runner runs all rules over the events of one Correlator.
type Runner struct {
	config     Config
	correlator *correlate.Correlator
	handlers   [correlate.Kinds][decode.OtherVerb + 1][]func(*correlate.Event) // by the verb of the event's transaction
	inHand     *correlate.Transaction                                          // of the event that the rules are shown

	groups    []*group
	byGateway map[string][]*group // those that may still grow
	byCall    map[*correlate.Call][]*occurrence
	dirty     []*group
	lastID    int64
	swept     correlate.Time
	ended     bool
}

// New returns a Runner. Pass every event of c to its Handle.
func New(config Config, c *correlate.Correlator) *Runner {
	r := &Runner{config: config, correlator: c, byGateway: map[string][]*group{}, byCall: map[*correlate.Call][]*occurrence{}}
	r.startAnalyzers()
	return r
}

func (r *Runner) startAnalyzers() {
	clear(r.handlers[:])
	for _, a := range analyzers {
		if !slices.Contains(r.config.disabled, a.name) {
			a.start(&pass{r.correlator, a, r})
		}
	}
}

// Handle shows an event to the rules that want it.
func (r *Runner) Handle(ev *correlate.Event) {
	verb := decode.NoVerb
	if ev.Transaction != nil {
		verb = ev.Transaction.Verb
	}
	r.inHand = ev.Transaction
	for _, handle := range r.handlers[ev.Kind][verb] {
		handle(ev)
	}
	r.inHand = nil
	switch ev.Kind {
	case correlate.Interrupted:
		r.finishAll("It was still so when the capture broke off", false)
		r.startAnalyzers()
	case correlate.InputEnded:
		r.finishAll("It was still so when the capture ended", true)
		r.ended = true
	}
}

func (r *Runner) finishAll(ending string, staysOpen bool) {
	for _, g := range r.groups {
		for _, oc := range g.occurrences {
			if oc.lasts && !oc.quiet {
				oc.finishf(nil, "%s, %s after it began.", ending, words.Span(r.correlator.Now().Sub(oc.start)))
				g.openAtEnd = g.openAtEnd || staysOpen && oc.stands()
			}
		}
	}
}

func (r *Runner) window() time.Duration { return time.Duration(r.config.value(mergeWindow.threshold)) }

// mayGrow reports whether a new occurrence would still extend the group.
func (r *Runner) mayGrow(g *group) bool {
	return r.correlator.Now().Sub(g.lastActive).Abs() <= r.window() || g.lasts()
}

func (r *Runner) add(oc *occurrence) {
	if oc.start == 0 {
		oc.start = r.correlator.Now()
	}
	oc.end = max(oc.end, oc.start)
	oc.withdrawn = oc.analyzer.timed && oc.isUntimed()
	oc.lasts = oc.lasts && !oc.withdrawn
	oc.group = r.groupFor(oc)
	oc.group.append(oc)
	if oc.call != nil {
		const mostInCall = 64
		if list := r.byCall[oc.call]; len(list) < mostInCall {
			r.byCall[oc.call] = append(list, oc)
		}
	}
	r.absorb(oc)
}

func (r *Runner) groupFor(oc *occurrence) *group {
	for _, other := range r.byCall[oc.call] { // a fault between two legs is one finding
		if other.analyzer == oc.analyzer && other.split == oc.split && r.mayGrow(other.group) {
			return other.group
		}
	}
	list := slices.DeleteFunc(r.byGateway[oc.gateway], func(g *group) bool { return !r.mayGrow(g) })
	at := slices.IndexFunc(list, func(g *group) bool { return g.analyzer == oc.analyzer && g.split == oc.split })
	if at < 0 {
		at = len(list)
		list = append(list, &group{analyzer: oc.analyzer, gateway: oc.gateway, split: oc.split})
		r.groups = append(r.groups, list[at])
	}
	r.byGateway[oc.gateway] = list
	return list[at]
}

// absorb lets an occurrence take in those that it explains, and be taken in.
func (r *Runner) absorb(oc *occurrence) {
	const mostCompared = 256
	for _, other := range r.byCall[oc.call] {
		r.absorbIf(slices.Contains(oc.analyzer.explainsInCall, other.analyzer.name), oc, other)
		r.absorbIf(slices.Contains(other.analyzer.explainsInCall, oc.analyzer.name), other, oc)
	}
	for _, g := range r.byGateway[oc.gateway] {
		explains, explained := slices.Contains(oc.analyzer.explains, g.analyzer.name), slices.Contains(g.analyzer.explains, oc.analyzer.name)
		if !explains && !explained {
			continue
		}
		others := g.occurrences
		if !explains {
			others = others[max(0, len(others)-mostCompared):]
		}
		for _, other := range others {
			r.absorbIf(explains && r.coincide(oc, other), oc, other)
			r.absorbIf(explained && r.coincide(other, oc), other, oc)
		}
	}
}

// coincide allows for the aftermath: a disconnected endpoint, for one, speaks
// up a minute or more after its agent fell silent.
func (r *Runner) coincide(story, part *occurrence) bool {
	const lead = 5 * time.Second
	return (part.lasts || part.end >= story.start.Add(-lead)) && (story.lasts || part.start <= story.end.Add(r.window()/2))
}

func (r *Runner) absorbIf(belongs bool, story, part *occurrence) {
	// A mere remark explains a fault only if it is its rule's usual severity.
	if belongs && !story.withdrawn && part.stands() && (story.severity > Info || story.analyzer.severity == Info) {
		part.absorbedBy = story
		r.changed(part.group, nil)
	}
}

func (r *Runner) changed(g *group, by *occurrence) {
	if by != nil && !by.withdrawn {
		g.lastActive = r.correlator.Now()
	}
	if !g.dirty {
		g.dirty, r.dirty = true, append(r.dirty, g)
	}
}

// Findings returns all findings, worst first, numbered in that order. It is for
// the end of a file; a live run uses Changes instead.
func (r *Runner) Findings() []Finding {
	var findings []Finding
	for _, g := range r.groups {
		if f := g.finding(); f.State != Withdrawn {
			f.State = g.lastState()
			findings = append(findings, f)
		}
	}
	slices.SortStableFunc(findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(b.Severity, a.Severity), a.Start.Compare(b.Start))
	})
	for i := range findings {
		findings[i].ID = int64(i + 1)
	}
	return findings
}

// ContinueAfter makes Changes number its findings from id+1.
func (r *Runner) ContinueAfter(id int64) { r.lastID = id }

// Changes returns the findings that have opened, changed, closed or been
// withdrawn since the last call, and then forgets those that can change no more.
func (r *Runner) Changes() []Finding {
	r.sweep()
	var changes []Finding
	for _, g := range r.dirty {
		g.dirty = false
		f := g.finding()
		if f.State == Withdrawn {
			f = g.shown
			if g.id == 0 || f.State == Withdrawn {
				continue
			}
			f.State = Withdrawn
		} else if g.final || g.openAtEnd {
			f.State = g.lastState()
		}
		if g.id == 0 {
			r.lastID++
			g.id = r.lastID
		}
		f.ID = g.id
		if !sameFinding(&f, &g.shown) {
			g.shown, changes = f, append(changes, f)
		}
	}
	clear(r.dirty)
	r.dirty = r.dirty[:0]
	return changes
}

func sameFinding(a, b *Finding) bool {
	return a.State == b.State && a.Severity == b.Severity && a.Summary == b.Summary && a.End.Equal(b.End) &&
		a.Occurrences == b.Occurrences && len(a.Evidence) == len(b.Evidence) && len(a.Endpoints) == len(b.Endpoints)
}

func (r *Runner) sweep() {
	const mostGroups = 200_000
	if r.correlator.Now().Sub(r.swept).Abs() < time.Second && !r.ended {
		return
	}
	r.swept = r.correlator.Now()
	surplus := len(r.groups) - mostGroups
	r.groups = slices.DeleteFunc(r.groups, func(g *group) bool {
		surplus--
		if r.mayGrow(g) && !r.ended && surplus < 0 {
			return false
		}
		g.final = true
		r.changed(g, nil)
		r.byGateway[g.gateway] = slices.DeleteFunc(r.byGateway[g.gateway], func(other *group) bool { return other == g })
		if len(r.byGateway[g.gateway]) == 0 {
			delete(r.byGateway, g.gateway)
		}
		return true
	})
	for call, list := range r.byCall {
		if call.End != 0 && r.swept.Sub(call.End) > r.window() || !slices.ContainsFunc(list, func(oc *occurrence) bool { return !oc.group.final }) {
			delete(r.byCall, call)
		}
	}
}
