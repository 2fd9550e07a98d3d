package analyze

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// Runner runs all rules over the events of one Correlator.
type Runner struct {
	config     Config
	correlator *correlate.Correlator
	handlers   [correlate.Kinds][decode.OtherVerb + 1][]func(*correlate.Event) // by the verb of the event's transaction
	inHand     *correlate.Transaction                                          // of the event that the rules are shown

	groups    []*group
	byGateway map[string][]*group // those that may still grow
	byCall    map[*correlate.Call][]*incident
	dirty     []*group
	lastID    int64
	swept     correlate.Time
	ended     bool
}

// New returns a Runner. Pass every event of c to its Handle.
func New(config Config, c *correlate.Correlator) *Runner {
	r := &Runner{config: config, correlator: c, byGateway: map[string][]*group{}, byCall: map[*correlate.Call][]*incident{}}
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
		for _, in := range g.incidents {
			if in.lasts && !in.quiet {
				in.finishf(nil, "%s, %s after it began.", ending, span(r.correlator.Now().Sub(in.start)))
				g.openAtEnd = g.openAtEnd || staysOpen && in.stands()
			}
		}
	}
}

func (r *Runner) window() time.Duration { return time.Duration(r.config.value(mergeWindow.threshold)) }

// mayGrow reports whether a new incident would still extend the group.
func (r *Runner) mayGrow(g *group) bool {
	return r.correlator.Now().Sub(g.lastActive).Abs() <= r.window() || g.lasts()
}

func (r *Runner) add(in *incident) {
	if in.start == 0 {
		in.start = r.correlator.Now()
	}
	in.end = max(in.end, in.start)
	in.withdrawn = in.analyzer.timed && in.isUntimed()
	in.lasts = in.lasts && !in.withdrawn
	in.group = r.groupFor(in)
	in.group.append(in)
	if in.call != nil {
		const mostInCall = 64
		if list := r.byCall[in.call]; len(list) < mostInCall {
			r.byCall[in.call] = append(list, in)
		}
	}
	r.absorb(in)
}

func (r *Runner) groupFor(in *incident) *group {
	for _, other := range r.byCall[in.call] { // a fault between two legs is one finding
		if other.analyzer == in.analyzer && other.split == in.split && r.mayGrow(other.group) {
			return other.group
		}
	}
	list := slices.DeleteFunc(r.byGateway[in.gateway], func(g *group) bool { return !r.mayGrow(g) })
	at := slices.IndexFunc(list, func(g *group) bool { return g.analyzer == in.analyzer && g.split == in.split })
	if at < 0 {
		at = len(list)
		list = append(list, &group{analyzer: in.analyzer, gateway: in.gateway, split: in.split})
		r.groups = append(r.groups, list[at])
	}
	r.byGateway[in.gateway] = list
	return list[at]
}

// absorb lets an incident take in those that it explains, and be taken in.
func (r *Runner) absorb(in *incident) {
	const mostCompared = 256
	for _, other := range r.byCall[in.call] {
		r.absorbIf(slices.Contains(in.analyzer.explainsInCall, other.analyzer.name), in, other)
		r.absorbIf(slices.Contains(other.analyzer.explainsInCall, in.analyzer.name), other, in)
	}
	for _, g := range r.byGateway[in.gateway] {
		explains, explained := slices.Contains(in.analyzer.explains, g.analyzer.name), slices.Contains(g.analyzer.explains, in.analyzer.name)
		if !explains && !explained {
			continue
		}
		others := g.incidents
		if !explains {
			others = others[max(0, len(others)-mostCompared):]
		}
		for _, other := range others {
			r.absorbIf(explains && r.coincide(in, other), in, other)
			r.absorbIf(explained && r.coincide(other, in), other, in)
		}
	}
}

// coincide allows for the aftermath: a disconnected endpoint, for one, speaks
// up a minute or more after its agent fell silent.
func (r *Runner) coincide(story, part *incident) bool {
	const lead = 5 * time.Second
	return (part.lasts || part.end >= story.start.Add(-lead)) && (story.lasts || part.start <= story.end.Add(r.window()/2))
}

func (r *Runner) absorbIf(belongs bool, story, part *incident) {
	// A mere remark explains a fault only if it is its rule's usual severity.
	if belongs && !story.withdrawn && part.stands() && (story.severity > Info || story.analyzer.severity == Info) {
		part.absorbedBy = story
		r.changed(part.group, nil)
	}
}

func (r *Runner) changed(g *group, by *incident) {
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
		if call.End != 0 && r.swept.Sub(call.End) > r.window() || !slices.ContainsFunc(list, func(in *incident) bool { return !in.group.final }) {
			delete(r.byCall, call)
		}
	}
}
