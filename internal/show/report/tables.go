package report

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The tables of the network. Their heads are whole words, since the reader of a report cannot ask "mgcpdump explain".

type table struct {
	Title   string // empty if it goes on from the one before
	Remark  string
	Fields  []view.Field
	Rows    [][]string
	columns []model.Column
	rows    []model.Row
}

// head chooses a column by its name.
type head struct{ name, title string }

var (
	gatewayHeads = []head{
		{"gateway", "Gateway"}, {"addresses", "Addresses"}, {"agents", "Agents"}, {"endpoints", "Endpoints"}, {"transactions", "Commands"},
		{"errors", "Refused"}, {"unanswered", "Unanswered"}, {"retransmissions", "Repeats"}, {"last_seen", "Last seen"},
	}
	agentHeads = []head{
		{"name", "Agent"}, {"transactions", "Commands"}, {"errors", "Refused"}, {"unanswered", "Unanswered"}, {"retransmissions", "Repeats"},
		{"p50_ms", "Median (ms)"}, {"p95_ms", "95% within (ms)"}, {"max_ms", "Slowest (ms)"}, {"error_codes", "Refusals (code:count)"},
	}
)

func newTable(title string, columns []model.Column, heads []head) table {
	t := table{Title: title, columns: columns}
	for _, h := range heads {
		at := model.ColumnIndex(columns, h.name)
		t.Fields = append(t.Fields, view.Field{Column: columns[at], Title: h.title, Index: at})
	}
	return t
}

func textTable(titles ...string) table {
	return table{Fields: view.AllColumns.Fields(view.TextColumns(titles...))}
}

func (t *table) add(row model.Row) error {
	t.rows = append(t.rows, model.Row{Cells: slices.Clone(row.Cells)})
	return nil
}

func (r *report) addTables(ctx context.Context, s *session.Analysis, selection *store.Selection) error {
	return errors.Join(r.addGateways(ctx, s, selection), r.addAgents(ctx, s, selection), r.addFaxes(ctx, s, selection))
}

func (r *report) addGateways(ctx context.Context, s *session.Analysis, selection *store.Selection) error {
	r.gateways = newTable("Gateways", store.Gateways.Columns(), gatewayHeads)
	r.gateways.Remark = "The commands to and from each gateway."
	err := s.Rows(ctx, store.Gateways, selection, r.gateways.add)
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
	slices.SortStableFunc(r.gateways.rows, func(a, b model.Row) int {
		return cmp.Or(rank(a)-rank(b), analyze.CompareNames(a.Cells[0].Text, b.Cells[0].Text))
	})
	r.fill(&r.gateways)
	return err
}

func (r *report) addAgents(ctx context.Context, s *session.Analysis, selection *store.Selection) (err error) {
	r.agents = newTable("Agents", store.StatsColumns, agentHeads)
	r.agents.Remark = "The commands that were sent to each call agent, and how soon it answered."
	r.agents.rows, err = s.AgentStats(ctx, selection)
	r.fill(&r.agents)
	return err
}

// Tables returns the tables of the network that have rows.
func (r *report) Tables() []table {
	return slices.DeleteFunc([]table{r.gateways, r.agents, r.faxes, r.unknownFaxes}, func(t table) bool { return len(t.Rows) == 0 })
}

// fill words the rows, and leaves out the columns that are empty in all of them.
func (r *report) fill(t *table) {
	if len(t.rows) > mostRows {
		r.leaveOut("Of %s %s, the first %d are listed.", words.Number(len(t.rows)), strings.ToLower(t.Title), mostRows)
	}
	shown := t.rows[:min(len(t.rows), mostRows)]
	t.Fields = slices.DeleteFunc(t.Fields, func(f view.Field) bool {
		return !slices.ContainsFunc(shown, func(row model.Row) bool { return r.cell(row.Cells[f.Index]) != "" })
	})
	for _, row := range shown {
		var cells []string
		for _, f := range t.Fields {
			cells = append(cells, r.cell(row.Cells[f.Index]))
		}
		t.Rows = append(t.Rows, cells)
	}
}

func (r *report) cell(value model.Value) string {
	if value.Kind == model.Time && !value.Null {
		return r.moment(time.Unix(0, value.Integer))
	}
	return view.Shorten(strings.Join(r.style.Lines(value, false), ", "), 200)
}
