package analyze

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// group is the occurrences that make one finding.
type group struct {
	analyzer    *analyzer
	gateway     *correlate.Gateway // nil for the capture as a whole
	gatewayAddr netip.Addr
	code        int16
	occurrences []*occurrence
	lastActive  correlate.Time
	foldAt      int

	active    bool // it is in Runner.active
	abandoned bool // it was closed early, to bound memory
	resumed   bool // an earlier run began it
	openAtEnd bool // it still lasted when the input ended

	// What remains of occurrences that were folded away.
	folded          int
	foldedEndpoints map[string]struct{}

	delivery
	fact
	unsettled bool // it is in witness.symptoms
}

const (
	mostEvidence = 1000
	keptWhole    = 250 // occurrences, at each end of a long run
)

func (g *group) lasts() bool {
	for _, oc := range slices.Backward(g.occurrences) {
		if oc.lasts {
			return true
		}
	}
	return false
}

func (g *group) append(added *occurrence) {
	if !g.gatewayAddr.IsValid() && g.gateway != nil && len(g.gateway.Addrs) > 0 {
		g.gatewayAddr = g.gateway.Addrs[0]
	}
	g.occurrences = append(g.occurrences, added)
	if len(g.occurrences) >= max(g.foldAt, 4*keptWhole) {
		g.fold()
	}
}

// fold bounds a finding that goes on for months: of the occurrences in its
// middle, only their number and their endpoints remain.
func (g *group) fold() {
	const mostFolded = 100_000 // endpoints
	if g.foldedEndpoints == nil {
		g.foldedEndpoints = map[string]struct{}{}
	}
	worst, at := Info, -1
	for _, oc := range g.occurrences {
		if oc.stands() {
			worst = max(worst, oc.severity)
		}
	}
	g.occurrences = slices.DeleteFunc(g.occurrences, func(oc *occurrence) bool {
		at++
		early, late := at < keptWhole, at >= len(g.occurrences)-keptWhole
		setsSeverity := oc.severity == worst && worst > g.occurrences[0].severity
		telling := early || setsSeverity
		if oc.lasts || late {
			return false
		}
		if oc.stands() && telling {
			return false
		}
		if oc.stands() {
			g.folded++
			for _, name := range oc.endpoints[:min(len(oc.endpoints), max(0, mostFolded-len(g.foldedEndpoints)))] {
				g.foldedEndpoints[name] = struct{}{}
			}
		}
		return true
	})
	g.foldAt = 2 * len(g.occurrences)
}

func (g *group) finding() Finding {
	f := Finding{Rule: g.analyzer.name, State: Closed, Occurrences: g.folded, Inferred: true, Endpoints: []string{}}
	if g.gateway != nil {
		f.Gateway, f.GatewayID, f.GatewayAddr = g.gateway.Name, g.gateway.ID, g.gatewayAddr
	}
	var lead *occurrence // the first of the worst
	var start, end correlate.Time
	for _, oc := range g.occurrences {
		if !oc.stands() {
			continue
		}
		if lead == nil {
			start = oc.start
		}
		if lead == nil || oc.severity > lead.severity {
			lead = oc
		}
		if oc.lasts || !oc.finished {
			f.State = Open
		}
		f.Occurrences++
		start = min(start, oc.start)
		end = max(end, oc.end)
		f.Inferred = f.Inferred && oc.inferred
		f.Endpoints = append(f.Endpoints, oc.endpoints...)
		f.Connections = append(f.Connections, oc.connections...)
	}
	if lead == nil {
		f.State = Withdrawn
		return f
	}
	for name := range g.foldedEndpoints {
		f.Endpoints = append(f.Endpoints, name)
	}
	f.Evidence = g.evidence(lead)
	f.tidy()
	f.Severity, f.Start, f.End = lead.severity, start.UTC(), end.UTC()
	f.Blame, f.Cause = lead.blame, lead.blame.String()
	f.Summary, f.Advice = lead.tell(f.Occurrences, len(f.Endpoints)), cmp.Or(lead.advice, oneLine(g.analyzer.next))
	return f
}

// evidence begins with that of the lead, so that the bound never takes it.
func (g *group) evidence(lead *occurrence) (list []Evidence) {
	number := 0
	add := func(oc *occurrence) {
		for _, c := range oc.evidence[:min(len(oc.evidence), mostEvidence-len(list))] {
			list = append(list, c.evidence(number))
		}
		number++
	}
	add(lead)
	for _, oc := range g.occurrences {
		if oc != lead && oc.stands() {
			add(oc)
		}
	}
	return list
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

func (oc *occurrence) tell(occurrences, endpoints int) string {
	story := oc.summary
	if oc.ending != "" {
		story += " " + oc.ending
	}
	switch {
	case occurrences <= max(oc.tellsOf, 1):
		return story
	case oc.tellsOf > 1:
		return fmt.Sprintf("%s By now it has happened %s.", story, words.Times(occurrences))
	case oc.analyzer.many != nil:
		return strings.TrimSpace(oc.analyzer.many(occurrences, endpoints) + " " + story)
	case endpoints > len(oc.endpoints):
		return fmt.Sprintf("%s This happened %s, on %d endpoints.", story, words.Times(occurrences), endpoints)
	}
	return fmt.Sprintf("%s This happened %s.", story, words.Times(occurrences))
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
