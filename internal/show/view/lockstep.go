package view

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Every healthy line is in lockstep for a moment after each Notify, but people read the word as a fault.
// So a table keeps it for the stalls, and says this instead. Programs always get "lockstep".
const healthyLockstep = "waiting for a request"

var lockstep = correlate.State{Notification: correlate.Lockstep}.String()

// Stalls holds the findings of lockstep-stall by their endpoints.
type Stalls map[string][]*analyze.Finding

// StallsOf picks the stalls from some findings.
func StallsOf(findings []analyze.Finding) Stalls {
	stalls := Stalls{}
	for i := range findings {
		if f := &findings[i]; f.Rule == "lockstep-stall" {
			for _, name := range f.Endpoints {
				stalls[name] = append(stalls[name], f)
			}
		}
	}
	return stalls
}

// Shown returns a row of a timeline, or of the list of endpoints, as people see it. Other rows stay as they are.
func (s Stalls) Shown(columns []model.Column, row model.Row) model.Row {
	state, endpoint := model.ColumnIndex(columns, "state"), model.ColumnIndex(columns, "endpoint")
	at := model.ColumnIndex(columns, "time", "last_seen")
	if min(state, endpoint, at) < 0 {
		return row
	}
	rest, isWaiting := strings.CutSuffix(row.Cells[state].Text, lockstep)
	isDuring := func(f *analyze.Finding) bool { return row.Cells[at].Null || covers(f, row.Cells[at].Integer) }
	if isWaiting && !slices.ContainsFunc(s[row.Cells[endpoint].Text], isDuring) {
		row.Cells = slices.Clone(row.Cells)
		row.Cells[state].Text = rest + healthyLockstep
	}
	return row
}

// ShownAt does the same for an endpoint's state at one moment.
func (s Stalls) ShownAt(state model.EndpointState, at int64) model.EndpointState {
	isDuring := func(f *analyze.Finding) bool { return covers(f, at) }
	if state.Facts.Notification == correlate.Lockstep && !slices.ContainsFunc(s[state.Name], isDuring) {
		state.Facts.Notification, state.State = correlate.Processing, strings.Replace(state.State, lockstep, healthyLockstep, 1)
	}
	return state
}

// covers begins with the evidence, since a step has the time of its Notify, and a stall starts with the answer.
func covers(f *analyze.Finding, at int64) bool {
	hasBegun := at >= f.Start.UnixNano() || len(f.Evidence) > 0 && at >= f.Evidence[0].Time.UnixNano()
	return hasBegun && (f.State == analyze.Open || at <= f.End.UnixNano())
}
