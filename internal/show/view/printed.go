package view

import "github.com/mgcpdump/mgcpdump/internal/store"

// printedFindings has the whole summary, which the interactive view shows apart.
var printedFindings = Layout{
	{name: "id"}, {name: "incident_id", title: "INC"}, {name: "severity"}, {name: "rule"}, {name: "gateway"}, {name: "start", spare: 1},
	{name: "summary", spare: 2, beneath: true},
}

// Printed returns the layout of a stored list as a command prints it.
func Printed(list *store.List) Layout {
	if list == store.Findings {
		return printedFindings
	}
	return LayoutOf(list)
}
