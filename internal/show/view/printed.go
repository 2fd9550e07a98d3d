package view

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// printedFindings gives up the summary on a narrow screen, where it would take a dozen lines.
var printedFindings = Layout{
	{name: "id"}, {name: "incident_id", title: "INC"}, {name: "severity"}, {name: "rule"}, {name: "gateway"}, {name: "start", spare: 1},
	{name: "summary", spare: 2},
}

// Printed returns the layout of a stored list as a command prints it, and what to make of each row first.
func Printed(list *store.List, style Style) (layout Layout, prepare func(model.Row) model.Row) {
	const roomForReasons = 132
	layout, prepare = LayoutOf(list), func(row model.Row) model.Row { return row }
	switch {
	case list == store.Findings:
		layout = printedFindings
	case list == store.Calls && style.Format == Table && style.Width > 0 && style.Width < roomForReasons:
		layout = slices.DeleteFunc(slices.Clone(layout), func(c layoutColumn) bool { return c.name == "reason" || c.name == "incident_id" })
		prepare = reasonUnderLegs(list.Columns())
	}
	return layout, prepare
}

// reasonUnderLegs moves why a call failed, and its incident, to a line beneath its legs.
func reasonUnderLegs(columns []model.Column) func(model.Row) model.Row {
	fields := Layout{{name: "legs"}, {name: "reason"}, {name: "incident_id"}}.Fields(columns)
	return func(row model.Row) model.Row {
		legs, reason, incident := fields[0].Index, row.Cells[fields[1].Index], row.Cells[fields[2].Index]
		if reason.Null {
			return row
		}
		text := "! " + reason.Text
		if !incident.Null {
			text += fmt.Sprintf(" (incident %d)", incident.Integer)
		}
		row.Cells = slices.Clone(row.Cells)
		lines, _ := json.Marshal(append(Items(row.Cells[legs]), text)) // strings cannot fail
		row.Cells[legs] = model.Value{Kind: model.TextList, Text: string(lines)}
		return row
	}
}
