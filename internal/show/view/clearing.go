package view

import (
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// WithClearing returns a row of the list of calls as people see it. A call is "in progress" until its last connection
// is deleted, which is never if its agent has died. People read that as a conversation, so once somebody has hung up, it is "clearing".
func WithClearing(columns []model.Column, row model.Row) model.Row {
	outcome, clearer := model.ColumnIndex(columns, "outcome"), model.ColumnIndex(columns, "cleared_by")
	if min(outcome, clearer) >= 0 && row.Cells[outcome].Text == correlate.InProgress.String() && row.Cells[clearer].Text != "" {
		row.Cells = slices.Clone(row.Cells)
		row.Cells[outcome].Text = "clearing"
	}
	return row
}
