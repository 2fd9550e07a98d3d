package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/filter"
)

// helpSections say where the keys work that the present page lacks.
var helpSections = []struct {
	scope   scope
	heading string
}{
	{inList, "In a list"},
	{inCalls, "In the list of calls"},
	{inCounts, "In Gateways, Stats and Agents"},
	{inOverTime, "Over time"},
	{inLadder, "In a ladder"},
	{inComparison, "When two messages are compared"},
	{inGrid, "In the grid"},
	{inLoading, "While the input is read"},
}

func newHelp(a *app) *text {
	here := a.top().scope()
	return &text{kind: inHelp, title: "Keys", lines: func(width int) (lines []line) {
		left := slices.Clone(bindings)
		add := func(in scope, heading string) {
			applies := func(b binding) bool { return b.scope&in != 0 }
			if slices.ContainsFunc(left, applies) {
				lines = append(lines, line{heading, bold})
			}
			for _, b := range left {
				if applies(b) {
					keys := strings.Replace(b.keys, "Backtab", "Shift-Tab", 1) // as it is on a keyboard
					lines = append(lines, line{fmt.Sprintf(" %-18s %s", keys, b.help), plain})
				}
			}
			left = slices.DeleteFunc(left, applies)
		}
		add(here, "On this page")
		for _, section := range helpSections {
			add(section.scope, section.heading)
		}
		return append(lines, filterHelp(width)...)
	}}
}

func filterHelp(width int) []line {
	lines := []line{
		{"After /, type some text to find, or filters, or both", bold},
		{" /gw7 code:5xx verb:crcx around:2:20pm", plain},
	}
	for _, kind := range filter.Kinds {
		lines = append(lines, paragraph(fmt.Sprintf(" %-9s %s", kind.Name+":", strings.ReplaceAll(kind.Usage, "`", "")), width, plain)...)
	}
	return lines
}
