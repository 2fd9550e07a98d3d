package report

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The fax and modem calls. Without their media most have no known outcome, and a row for each of those would say nothing.

const faxTitle = "Fax and modem calls"

var faxHeads = []head{
	{"id", "Call"}, {"start", "Began"}, {"legs", "Endpoints"}, {"duration_s", "Length (s)"}, {"fax_method", "Method"},
	{"fax_outcome", "Outcome"}, {"fax_result", "Result"},
}

func (r *report) addFaxes(ctx context.Context, s *session.Analysis, selection *store.Selection) error {
	r.faxes = newTable(faxTitle, store.Calls.Columns(), faxHeads)
	err := s.DataCalls(ctx, selection, r.faxes.add)
	outcome, incident := store.Calls.Index("fax_outcome"), store.Calls.Index("incident_id")
	standing := map[string]int{correlate.FaxFailed.String(): -2, correlate.FaxOK.String(): -1} // before those whose outcome is not known
	slices.SortStableFunc(r.faxes.rows, func(a, b model.Row) int { return standing[a.Cells[outcome].Text] - standing[b.Cells[outcome].Text] })
	if r.format != JSON { // which lists them all
		var known, unknown []model.Row
		for _, row := range r.faxes.rows {
			switch {
			case standing[row.Cells[outcome].Text] < 0:
				known = append(known, row)
			case !row.Cells[incident].Null:
				known = append(known, asHarmed(row))
			default:
				unknown = append(unknown, row)
			}
		}
		r.faxes.rows = known
		r.sumUpFaxes(unknown)
	}
	r.fill(&r.faxes)
	return err
}

// asHarmed gives a call the outcome that its incident counts it under, where the media show none.
func asHarmed(call model.Row) model.Row {
	cell := func(name string) *model.Value { return &call.Cells[store.Calls.Index(name)] }
	outcome := correlate.FaxFailed.String()
	if cell("outcome").Text == correlate.Dropped.String() {
		outcome = correlate.Dropped.String()
	}
	*cell("fax_outcome") = model.Value{Text: outcome}
	*cell("fax_result") = model.Value{Text: fmt.Sprint("see incident ", cell("incident_id").Integer)}
	return call
}

// sumUpFaxes counts the calls that are alike, the most common first.
func (r *report) sumUpFaxes(calls []model.Row) {
	type kind struct{ method, result string }
	method, result := store.Calls.Index("fax_method"), store.Calls.Index("fax_result")
	counts := map[kind]int{}
	for _, call := range calls {
		counts[kind{r.cell(call.Cells[method]), r.cell(call.Cells[result])}]++
	}
	t, noun := textTable("Calls", "Method", "Result"), "further call"
	if len(r.faxes.rows) == 0 {
		t.Title, noun = faxTitle, "call"
	}
	t.Remark = fmt.Sprintf(`The %s does not show whether %s succeeded. "mgcpdump faxes" has the full list.`,
		r.Source(), words.Count(len(calls), noun))
	inOrder := func(a, b kind) int {
		return cmp.Or(counts[b]-counts[a], cmp.Compare(a.method, b.method), cmp.Compare(a.result, b.result))
	}
	for _, k := range slices.SortedFunc(maps.Keys(counts), inOrder) {
		t.Rows = append(t.Rows, []string{words.Number(counts[k]), k.method, k.result})
	}
	r.unknownFaxes = t
}
