package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
)

// A ladder on the page is a table, so that the browser wraps its labels, breaks it across pages and repeats its head.

// mostHosts is how many columns can be read on a phone. A ladder with more goes on in another table.
const mostHosts = 4

type ladderTable struct {
	Hosts   []view.Host
	Rows    []ladderRow
	CitedIn string
	Zone    string // empty if the log gives no time
}

// ladderRow is a message, with what is said beneath it.
type ladderRow struct {
	Anchor       string // if a link leads here
	Time, Frames string
	Label, Class string
	// Left is the first of the columns that the arrow joins, and Lanes how many further ones it reaches.
	Left, Lanes int
	Way         string // "right", "left", or "" without an arrow
	Lost        bool   // the arrow stops short of its host
	Notes       []ladderNote
}

type ladderNote struct{ Text, Class string }

// tables lays the ladder out.
func (p *proof) tables(style view.Style) (tables []ladderTable) {
	for _, part := range p.ladder.Parts(mostHosts) {
		t := tableBuilder{proof: p, style: style, columns: part.Columns}
		t.CitedIn = p.ladder.CitedIn
		for _, column := range part.Columns {
			t.Hosts = append(t.Hosts, p.ladder.Hosts[column])
		}
		for _, r := range part.Rungs {
			t.addRung(r)
		}
		tables = append(tables, t.ladderTable)
	}
	return tables
}

type tableBuilder struct {
	ladderTable
	proof   *proof
	style   view.Style
	columns []int
}

func classesOf(r *view.Rung) (command, answer string) {
	switch {
	case r.Message.Media:
		return "media", "answer"
	case r.Failed && r.Answer == nil:
		return "failed", "answer"
	case r.Message.Step == model.Backhauled:
		return "q931", "answer"
	case r.Failed:
		return "", "answer failed"
	}
	return "", "answer"
}

func (t *tableBuilder) addRung(r *view.Rung) {
	const mostMarks = 3
	class, answerClass := classesOf(r)
	if r.Bare {
		t.addRow(&r.Message, new(view.Trace), ladderRow{Label: r.Label, Class: "faint", Lanes: max(len(t.columns)-1, 0)})
	} else {
		t.addRow(&r.Message, &r.Sent, t.arrow(r.From, r.To, r.Caption(), class))
	}
	if r.Answer != nil {
		t.addRow(r.Answer, &r.Answered, t.arrow(r.To, r.From, r.Reply, answerClass))
	} else if r.Outcome() != "" {
		t.addNote(r.Outcome(), "label faint")
	}
	for _, mark := range r.Marks[:min(len(r.Marks), mostMarks)] {
		t.addNote(mark.Text(), fmt.Sprint("mark ", mark.Severity()))
	}
}

func (t *tableBuilder) arrow(fromHost, toHost int, label, class string) ladderRow {
	from, to := slices.Index(t.columns, fromHost), slices.Index(t.columns, toHost)
	row := ladderRow{Label: label, Class: class, Left: min(from, to), Lanes: max(from, to) - min(from, to)}
	if from < to {
		row.Way = "right"
	} else if from > to {
		row.Way = "left"
	}
	return row
}

func (t *tableBuilder) addRow(m *model.Message, trace *view.Trace, row ladderRow) {
	if m.Timing != correlate.Untimed {
		row.Time, t.Zone = t.style.Clock(m.Time), cmp.Or(t.Zone, t.style.Local(m.Time).Format("MST"))
	}
	row.Anchor = t.proof.anchors[m]
	row.Frames, row.Lost = t.proof.ladder.Frames(m, trace.Again), trace.NeverArrived()
	t.Rows = append(t.Rows, row)
	if trace.Lost > 0 {
		t.addNote(trace.Loss(), "label failed")
	}
}

func (t *tableBuilder) addNote(text, class string) {
	last := &t.Rows[len(t.Rows)-1]
	last.Notes = append(last.Notes, ladderNote{text, class})
}
