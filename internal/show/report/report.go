package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Bounds that keep a report readable, and small enough to mail.
const (
	mostInFull      = 100 // findings with a ladder
	mostPerStory    = 5   // of those, with one cause
	mostInBrief     = 5000
	mostRungs       = 40 // transactions in a ladder
	mostRows        = 500
	mostStories     = 12      // in the summary
	messageBudget   = 1 << 20 // bytes of raw messages in all
	longestMessage  = 4 << 10
	longestSentence = 2000
)

// report is what every format says. Its text has been through escape.Text.
type report struct {
	Headline  string
	Severity  string // the worst, or "none"
	Lead      string
	Incidents []incident
	Findings  []finding
	Brief     []finding
	Selected  *proof // of a filter that is not about findings
	Facts     []fact
	Settings  table
	LeftOut   []string
	Program   string

	gateways, agents, faxes table

	history   *history // nil if the input has no times
	overview  *model.Overview
	all       []analyze.Finding
	diagnosed []analyze.Incident
	style     view.Style
	format    Format
	budget    int
}

// incident is a story as a manager reads it.
type incident struct {
	ID                                   int64
	Severity, What, Where, When, HowLong string
	Calls, Findings                      int
	reach                                view.Reach
}

// Lines is the number of endpoints, with a plus if a wildcard may stand for more.
func (in incident) Lines() string {
	if in.reach.Open {
		return fmt.Sprint(in.reach.Endpoints, "+")
	}
	return fmt.Sprint(in.reach.Endpoints)
}

type finding struct {
	ID                                            int64
	Rule, Title, Severity, Gateway, When, Summary string
	Endpoints, Frames, Basis, Advice, RFC         string
	Examples                                      string // says so, if the ladder keeps to a few occurrences
	*proof
}

type proof struct {
	ladder   *view.Ladder
	Messages []rawMessage
	More     bool
}

type rawMessage struct {
	Heading string
	Lines   []string
}

type table struct {
	Title   string
	Fields  []view.Field
	Rows    [][]string
	columns []model.Column
	rows    []model.Row
}

type fact struct{ Name, Value string }

func build(ctx context.Context, s *session.Analysis, format Format, style view.Style) (_ *report, err error) {
	r := &report{format: format, style: style, budget: messageBudget, overview: s.Overview}
	if r.all, err = s.Findings(ctx, s.Selection); err != nil {
		return nil, err
	}
	if r.diagnosed, err = s.Incidents(ctx, s.Selection); err != nil {
		return nil, err
	}
	// The background to a finding is all the traffic, not only its evidence.
	wider := s.Filter
	wider.Findings, wider.Rules = nil, nil
	background, err := s.Choose(ctx, wider)
	if err != nil {
		return nil, err
	}
	stories := view.Stories(r.all)
	r.describeCapture()
	return r, errors.Join(r.summarise(ctx, s, stories), r.addHistory(ctx, s, background, stories),
		r.addFindings(ctx, s, stories), r.addTables(ctx, s, background))
}

func (r *report) period(start, end time.Time) string {
	if start.UnixNano() == 0 {
		return "the log gives no time"
	}
	return r.style.Period(start.UnixNano(), end.UnixNano())
}

func (r *report) addTables(ctx context.Context, s *session.Analysis, selection *store.Selection) error {
	gateways := newTable("Gateways", view.LayoutOf(store.Gateways), store.Gateways.Columns())
	err := s.Rows(ctx, store.Gateways, selection, gateways.add)
	troubled := map[string]bool{}
	for i := range r.all {
		troubled[r.all[i].Gateway] = true
	}
	rank := func(row model.Row) int {
		if troubled[row.Cells[0].Text] {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(gateways.rows, func(a, b model.Row) int {
		return cmp.Or(rank(a)-rank(b), analyze.CompareNames(a.Cells[0].Text, b.Cells[0].Text))
	})
	stats, errStats := s.Stats(ctx, selection)
	agents := newTable("Agents", view.StatsLayout[1:], store.StatsColumns) // without the column that says "agent"
	agents.rows = slices.DeleteFunc(stats, func(row model.Row) bool { return row.Cells[0].Text != "agent" })
	faxes := newTable("Fax and modem calls", view.FaxLayout, store.Calls.Columns())
	errFaxes := s.DataCalls(ctx, selection, faxes.add)
	r.gateways, r.agents, r.faxes = r.filled(gateways), r.filled(agents), r.filled(faxes)
	return errors.Join(err, errStats, errFaxes)
}

// Tables returns the tables of the network, without that of faxes if there were none.
func (r *report) Tables() []table {
	if len(r.faxes.rows) == 0 {
		return []table{r.gateways, r.agents}
	}
	return []table{r.faxes, r.gateways, r.agents}
}

func newTable(title string, layout view.Layout, columns []model.Column) table {
	return table{Title: title, Fields: layout.Fields(columns), columns: columns}
}

func (t *table) add(row model.Row) error {
	t.rows = append(t.rows, model.Row{Cells: slices.Clone(row.Cells)})
	return nil
}

func (r *report) filled(t table) table {
	if len(t.rows) > mostRows {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf("Of %d %s, the first %d are listed.", len(t.rows), strings.ToLower(t.Title), mostRows))
	}
	for _, row := range t.rows[:min(len(t.rows), mostRows)] {
		var cells []string
		for _, f := range t.Fields {
			cells = append(cells, view.Shorten(strings.Join(r.style.Lines(row.Cells[f.Index], false), ", "), 200))
		}
		t.Rows = append(t.Rows, cells)
	}
	return t
}

func (r *report) describeCapture() {
	o := r.overview
	add := func(name, value string) { r.Facts = append(r.Facts, fact{name, escape.Text(value)}) }
	add("Period", r.period(o.First.UTC(), o.Last.UTC()))
	add("Holds", words.Count(o.Frames, "frame")+", with "+view.Contents(o))
	add("Quality", view.Quality(o, r.all))
	for _, note := range session.Notes(o) {
		add("Note", note)
	}
	inputs := view.Inputs(o)
	for _, in := range inputs[:min(len(inputs), mostRows)] {
		hash := cmp.Or(in.SHA256, "not recorded")
		add("Input", fmt.Sprintf("%s (%s, %s), SHA-256 %s", in.Path, in.Format, words.Count(in.Size, "byte"), hash))
	}
	if len(inputs) > mostRows {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf("Of %d inputs, the first %d are listed.", len(inputs), mostRows))
	}
	if o.Settings.Disabled != "" {
		add("Rules off", o.Settings.Disabled)
	}
	r.Program = escape.Text("mgcpdump " + o.Settings.Program)
	add("Analysed by", r.Program)
	r.Settings = newTable("Thresholds", view.AllColumns, view.TextColumns("name", "value"))
	for line := range strings.Lines(o.Settings.Thresholds) {
		name, value, _ := strings.Cut(escape.Text(strings.TrimSpace(line)), "=")
		r.Settings.Rows = append(r.Settings.Rows, []string{name, value})
	}
}
