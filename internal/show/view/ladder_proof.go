package view

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// What a ladder proves. Each frame that is cited gets a line of its own, whatever else gives way.

// Mark says that a finding, or else an incident, rests on a rung.
type Mark struct {
	Finding  *analyze.Finding
	Incident *analyze.Incident
	Note     string
	routine  bool
}

// Text words a mark.
func (m Mark) Text() string {
	if m.Finding == nil {
		return escape.Text(fmt.Sprintf("incident %d: %s", m.Incident.ID, m.Note))
	}
	return escape.Text(fmt.Sprintf("#%d %s: %s", m.Finding.ID, m.Finding.Rule, m.Note))
}

// Severity is that of its finding or incident.
func (m Mark) Severity() analyze.Severity {
	if m.Finding == nil {
		return m.Incident.Severity
	}
	return m.Finding.Severity
}

// addMarks keeps one mark for each finding or incident, with the notes that say something.
func (r *Rung) addMarks(marks []Mark) {
	for _, mark := range marks {
		at := slices.IndexFunc(r.Marks, func(have Mark) bool { return have.Finding == mark.Finding && have.Incident == mark.Incident })
		switch {
		case at < 0:
			r.Marks = append(r.Marks, mark)
		case r.Marks[at].routine:
			r.Marks[at] = mark
		case !mark.routine && mark.Note != r.Marks[at].Note:
			r.Marks[at].Note += "; " + mark.Note
		}
	}
}

type frameKey struct {
	input      int
	frame, txn int64
}

func keyOf(e analyze.Evidence) frameKey { return frameKey{e.Input, e.Frame, e.Transaction} }

// Ladders builds ladders from one database.
type Ladders struct {
	reader  *store.Reader
	names   map[string]string
	marks   map[frameKey][]Mark
	points  pointFacts
	citedIn string
}

// NewLadders prepares to draw ladders with these findings marked on them.
func NewLadders(ctx context.Context, reader *store.Reader, findings []analyze.Finding) (*Ladders, error) {
	o, err := reader.Overview(ctx)
	if err != nil {
		return nil, err
	}
	names, err := reader.HostNames(ctx)
	points, errPoints := readPointFacts(ctx, reader, o)
	l := &Ladders{reader, names, map[frameKey][]Mark{}, points, CitedIn(o)}
	for i := range findings {
		for _, e := range findings[i].Evidence {
			l.marks[keyOf(e)] = append(l.marks[keyOf(e)], Mark{Finding: &findings[i], Note: e.Note, routine: e.Routine})
		}
	}
	return l, cmp.Or(err, errPoints)
}

// Build lays out up to limit transactions of a selection. If that names findings or incidents, it is their proof.
func (l *Ladders) Build(ctx context.Context, s *store.Selection, limit int) (*Ladder, error) {
	var cited []analyze.Evidence
	var err error
	switch {
	case s.NamesFindings():
		var findings []analyze.Finding
		findings, err = l.reader.Findings(ctx, s)
		for i := range findings {
			cited = append(cited, findings[i].Evidence...)
		}
	case s.NamesIncidents():
		var incidents []analyze.Incident
		incidents, err = l.reader.Incidents(ctx, s)
		l, cited = l.markingOnly(incidents)
	}
	ladder, errBuild := l.build(ctx, s, cited, limit)
	if s.NamesIncidents() {
		ladder.shareGatewayColumn()
	}
	return ladder, cmp.Or(err, errBuild)
}

// Prove draws all the cited frames, and fills up to limit transactions with the rest of the selection.
func (l *Ladders) Prove(ctx context.Context, s *store.Selection, cited []analyze.Evidence, limit int) (*Ladder, error) {
	transactions := map[int64]bool{0: true}
	for _, e := range cited {
		transactions[e.Transaction] = true
	}
	return l.build(ctx, s, cited, max(limit, len(transactions)-1))
}

// shareGatewayColumn keeps an incident's proof on one screen: it calls a different gateway as witness on nearly every rung.
func (l *Ladder) shareGatewayColumn() {
	const mostHosts = 3
	agents := slices.DeleteFunc(slices.Clone(l.Hosts), func(h Host) bool { return !h.IsAgent })
	lacksAnAgent := func(r *Rung) bool { return !r.Bare && l.Hosts[r.From].IsAgent == l.Hosts[r.To].IsAgent }
	if len(l.Hosts) <= mostHosts || len(l.Hosts)-len(agents) < 2 || slices.ContainsFunc(l.Rungs, lacksAnAgent) {
		return
	}
	// Between the first two agents, most arrows join neighbours.
	shared := min(len(agents)-1, 1)
	columns := slices.Insert(agents, shared, Host{Name: "gateways"})
	for _, r := range l.Rungs {
		if r.Bare {
			continue
		}
		for _, end := range []*int{&r.From, &r.To} {
			if host := l.Hosts[*end]; host.IsAgent {
				*end = slices.Index(columns, host)
			} else {
				*end, r.Gateway = shared, l.briefName(host)
			}
		}
	}
	l.Hosts = columns
}

// briefName is the first part of a gateway's name, or its address if that would not tell it from the others.
func (l *Ladder) briefName(host Host) string {
	first := func(h Host) string { return strings.Split(h.Name, ".")[0] }
	isAlike := func(other Host) bool { return other != host && first(other) == first(host) }
	if strings.HasPrefix(host.Name, "[") || slices.ContainsFunc(l.Hosts, isAlike) {
		return cmp.Or(host.Addr, host.Name)
	}
	return first(host)
}

// markingOnly leaves the findings' marks out, since they would bury the few of an incident.
func (l *Ladders) markingOnly(incidents []analyze.Incident) (_ *Ladders, cited []analyze.Evidence) {
	marks := map[frameKey][]Mark{}
	for i := range incidents {
		for _, e := range incidents[i].Evidence {
			marks[keyOf(e)] = append(marks[keyOf(e)], Mark{Incident: &incidents[i], Note: e.Note, routine: e.Routine})
			cited = append(cited, e)
		}
	}
	return &Ladders{l.reader, l.names, marks, l.points, l.citedIn}, cited
}

func (l *Ladders) build(ctx context.Context, s *store.Selection, cited []analyze.Evidence, limit int) (*Ladder, error) {
	flow, more, err := l.reader.Flow(ctx, s, cited, limit)
	b := builder{
		names: l.names, marks: l.marks, undrawn: map[frameKey]analyze.Evidence{}, vanished: l.points.vanished,
		ladder: &Ladder{More: more, CitedIn: l.citedIn, overview: l.points.overview}, byTxn: map[int64][]*Rung{}, columns: map[string]int{},
	}
	for _, e := range cited {
		b.undrawn[keyOf(e)] = e
	}
	borrowAddresses(flow)
	for i := range flow {
		b.add(&flow[i])
	}
	b.foldKeepAlives()
	b.arrange()
	b.addBareFrames(s)
	return b.ladder, err
}

// addBareFrames gives a line to each cited frame that is no stored message, unless a filter has left out its command or its time.
func (b *builder) addBareFrames(s *store.Selection) {
	inOrder := func(x, y analyze.Evidence) int {
		return cmp.Or(x.Time.Compare(y.Time), cmp.Compare(x.Input, y.Input), cmp.Compare(x.Frame, y.Frame))
	}
	rest := b.ladder.Rungs
	b.ladder.Rungs = nil
	for _, e := range slices.SortedFunc(maps.Values(b.undrawn), inOrder) {
		m := model.Message{Transaction: e.Transaction, Time: e.Time.UnixNano(), Input: e.Input, Frame: e.Frame}
		if isDrawn := e.Transaction == 0 || b.byTxn[e.Transaction] != nil; !isDrawn || !s.Covers(m.Time) {
			continue
		}
		if m.Time == 0 {
			m.Timing = correlate.Untimed
		}
		for len(rest) > 0 && rest[0].Message.Time <= m.Time {
			b.ladder.Rungs, rest = append(b.ladder.Rungs, rest[0]), rest[1:]
		}
		rung := &Rung{Message: m, Label: "a packet that is not MGCP", Copies: 1, Bare: true}
		rung.addMarks(b.marks[keyOf(e)])
		b.ladder.Rungs = append(b.ladder.Rungs, rung)
	}
	b.ladder.Rungs = append(b.ladder.Rungs, rest...)
}
