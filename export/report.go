package export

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
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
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
	Chart     *chart
	Findings  []finding
	Brief     []finding
	Selected  *proof // of a filter that is not about findings
	Facts     []fact
	Settings  table
	LeftOut   []string
	Program   string

	gateways, agents, faxes table

	overview *model.Overview
	all      []analyze.Finding
	style    view.Style
	budget   int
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
	Examples                                      string // the endpoints that the ladder keeps to, if it does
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

func buildReport(ctx context.Context, s *source) (*report, error) {
	r := &report{style: view.Style{Zone: s.Zone}, budget: messageBudget}
	selection, err := s.choose(ctx, s.filter)
	if err != nil {
		return nil, err
	}
	if r.overview, err = s.Overview(ctx); err != nil {
		return nil, err
	}
	if r.all, err = s.Findings(ctx, selection); err != nil {
		return nil, err
	}
	// The background to a finding is all the traffic, not only its evidence.
	wider := s.filter
	wider.Findings, wider.Rules = nil, nil
	background, err := s.choose(ctx, wider)
	if err != nil {
		return nil, err
	}
	stories := view.Stories(r.all)
	r.describeCapture()
	return r, errors.Join(r.summarise(ctx, s, stories), r.addChart(ctx, s, background, stories),
		r.addFindings(ctx, s, selection, stories), r.addTables(ctx, s, background))
}

func (r *report) period(start, end time.Time) string {
	if start.UnixNano() == 0 {
		return "the log gives no time"
	}
	return r.style.Period(start.UnixNano(), end.UnixNano())
}

func (r *report) addTables(ctx context.Context, s *source, selection *store.Selection) error {
	gateways := table{Title: "Gateways", columns: store.Gateways.Columns(), Fields: view.LayoutOf("gateways", store.Gateways.Columns())}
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
	agents := table{Title: "Agents", columns: store.StatsColumns, Fields: view.LayoutOf("stats", store.StatsColumns)[1:]}
	agents.rows = slices.DeleteFunc(stats, func(row model.Row) bool { return row.Cells[0].Text != "agent" })
	faxes := table{Title: "Fax and modem calls", columns: store.Calls.Columns(), Fields: view.LayoutOf("fax calls", store.Calls.Columns())}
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
	add("Holds", view.Count(o.Frames, "frame")+", with "+view.Contents(o))
	add("Quality", view.Quality(o, r.all))
	for _, note := range slices.Concat(o.Notes, view.ClockNotes(o)) {
		add("Note", note)
	}
	inputs := view.Inputs(o)
	for _, in := range inputs[:min(len(inputs), mostRows)] {
		add("Input", fmt.Sprintf("%s (%s, %s), SHA-256 %s", in.Path, in.Format, view.Count(in.Size, "byte"), cmp.Or(in.SHA256, "not recorded")))
	}
	if len(inputs) > mostRows {
		r.LeftOut = append(r.LeftOut, fmt.Sprintf("Of %d inputs, the first %d are listed.", len(inputs), mostRows))
	}
	if o.Settings.Disabled != "" {
		add("Rules off", o.Settings.Disabled)
	}
	r.Program = escape.Text("mgcpdump " + o.Settings.Program)
	add("Analysed by", r.Program)
	r.Settings = table{Title: "Thresholds", Fields: view.LayoutOf("", []model.Column{{Name: "name"}, {Name: "value"}})}
	for line := range strings.Lines(o.Settings.Thresholds) {
		name, value, _ := strings.Cut(escape.Text(strings.TrimSpace(line)), "=")
		r.Settings.Rows = append(r.Settings.Rows, []string{name, value})
	}
}
