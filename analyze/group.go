package analyze

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// group is the incidents that make one finding.
type group struct {
	analyzer       *analyzer
	gateway, split string
	incidents      []*incident
	lastActive     correlate.Time
	foldAt         int

	// What remains of incidents that were folded away.
	folded          int
	foldedEndpoints map[string]struct{}

	id                      int64
	shown                   Finding
	dirty, final, openAtEnd bool
}

const (
	mostEvidence = 1000
	keptWhole    = 250 // incidents, at each end of a long run
)

func (g *group) lasts() bool {
	for _, in := range slices.Backward(g.incidents) {
		if in.lasts {
			return true
		}
	}
	return false
}

// lastState is that of a finding which can change no more.
func (g *group) lastState() State {
	if g.openAtEnd {
		return Open
	}
	return Closed
}

// append keeps a finding that goes on for months to a count and its endpoints.
func (g *group) append(added *incident) {
	g.incidents = append(g.incidents, added)
	if len(g.incidents) < max(g.foldAt, 4*keptWhole) {
		return
	}
	if g.foldedEndpoints == nil {
		g.foldedEndpoints = map[string]struct{}{}
	}
	worst, at := Info, -1
	for _, in := range g.incidents {
		if in.stands() {
			worst = max(worst, in.severity)
		}
	}
	g.incidents = slices.DeleteFunc(g.incidents, func(in *incident) bool {
		at++
		early, late := at < keptWhole, at >= len(g.incidents)-keptWhole
		setsSeverity := in.severity == worst && worst > g.incidents[0].severity
		if in.lasts || late || in.stands() && (early || setsSeverity) {
			return false
		}
		if in.stands() {
			const mostFolded = 100_000
			g.folded++
			for _, name := range in.endpoints[:min(len(in.endpoints), max(0, mostFolded-len(g.foldedEndpoints)))] {
				g.foldedEndpoints[name] = struct{}{}
			}
		}
		return true
	})
	g.foldAt = 2 * len(g.incidents)
}

func (g *group) finding() Finding {
	f := Finding{Rule: g.analyzer.name, Gateway: g.gateway, State: Closed, Occurrences: g.folded, Inferred: true, Endpoints: []string{}}
	var lead *incident // the first of the worst
	var start, end correlate.Time
	for _, in := range g.incidents {
		if !in.stands() {
			continue
		}
		if lead == nil {
			start = in.start
		}
		if lead == nil || in.severity > lead.severity {
			lead = in
		}
		if in.lasts || in.ending == "" {
			f.State = Open
		}
		f.Occurrences++
		start = min(start, in.start)
		end = max(end, in.end)
		f.Inferred = f.Inferred && in.inferred
		f.Endpoints = append(f.Endpoints, in.endpoints...)
		f.Connections = append(f.Connections, in.connections...)
		for _, c := range in.evidence[:min(len(in.evidence), mostEvidence-len(f.Evidence))] {
			f.Evidence = append(f.Evidence, Evidence{int(c.Input), c.Frame, c.Time.UTC(), c.Transaction, c.note})
		}
	}
	if lead == nil {
		f.State = Withdrawn
		return f
	}
	for name := range g.foldedEndpoints {
		f.Endpoints = append(f.Endpoints, name)
	}
	f.tidy()
	f.Severity, f.Cause, f.Start, f.End = lead.severity, lead.cause, start.UTC(), end.UTC()
	f.Summary, f.Advice = lead.tell(f.Occurrences, len(f.Endpoints)), cmp.Or(lead.advice, oneLine(g.analyzer.next))
	return f
}

func (f *Finding) tidy() {
	slices.SortFunc(f.Endpoints, CompareNames)
	slices.Sort(f.Connections)
	slices.SortStableFunc(f.Evidence, func(a, b Evidence) int {
		return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Input, b.Input), cmp.Compare(a.Frame, b.Frame))
	})
	f.Endpoints, f.Connections = slices.Compact(f.Endpoints), slices.Compact(f.Connections)
	f.Evidence = slices.CompactFunc(f.Evidence, func(a, b Evidence) bool {
		return a.Input == b.Input && a.Frame == b.Frame && a.Transaction == b.Transaction
	})
}

func (in *incident) tell(incidents, endpoints int) string {
	story := in.summary
	if in.ending != "" {
		story += " " + in.ending
	}
	switch {
	case incidents == 1:
		return story
	case in.many != nil:
		return in.many(incidents, endpoints) + " " + story
	case endpoints > len(in.endpoints):
		return fmt.Sprintf("%s This happened %s, on %d endpoints.", story, times(incidents), endpoints)
	}
	return fmt.Sprintf("%s This happened %s.", story, times(incidents))
}

// CompareNames orders endpoint names as people do, with aaln/2 before aaln/10.
func CompareNames(a, b string) int {
	for a != "" && b != "" {
		digitsA, digitsB := leadingDigits(a), leadingDigits(b)
		size := 1
		if digitsA > 0 && digitsB > 0 {
			size = digitsA
			if digitsA != digitsB {
				return cmp.Compare(digitsA, digitsB)
			}
		}
		if order := cmp.Compare(a[:size], b[:size]); order != 0 {
			return order
		}
		a, b = a[size:], b[size:]
	}
	return cmp.Compare(len(a), len(b))
}

func leadingDigits(s string) (n int) {
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return n
}
