package tui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// text is a page that only scrolls.
type text struct {
	kind   scope
	title  string
	lines  func(width int) []line
	onKey  func(action)
	offset int
	height int
}

func (t *text) scope() scope { return t.kind }
func (*text) load()          {}

func (t *text) draw(to area) {
	to = to.rule(t.title)
	t.height = to.height
	to.show(t.lines(to.width), &t.offset)
}

func (t *text) act(what action) {
	const longest = 1 << 30 // drawing brings it back in range
	c := cursor{at: t.offset, height: t.height}
	c.move(what, longest)
	t.offset = c.at
	if t.onKey != nil {
		t.onKey(what)
	}
}

// messageLines shows a message raw or explained.
func (a *app) messageLines(m *model.Message, width int) (lines []line) {
	texts := escape.Lines(m.Text)
	if !a.raw && m.IsMGCP() {
		texts = view.Explained(parsed(m))
	}
	for _, text := range texts {
		lines = append(lines, paragraph(text, width, plain)...)
	}
	return lines
}

func parsed(m *model.Message) *decode.Message {
	message := new(decode.Message)
	message.Parse(m.Text, m.Cut)
	return message
}

// newComparison sets two messages side by side, and stars the lines that only one has.
func newComparison(a *app, pair [2]*model.Message) *text {
	sdpOnly := false
	t := &text{kind: inComparison, title: "Two messages; * marks a line that the other lacks"}
	t.onKey = func(what action) { sdpOnly = sdpOnly != (what == toggleSDP) }
	t.lines = func(width int) (lines []line) {
		var sides [2][]string
		for i, m := range pair {
			sides[i] = escape.Lines(m.Text)
			if sdpOnly {
				sides[i] = escape.Lines(cmp.Or(parsed(m).Body, "(no SDP)"))
			}
		}
		half := max((width-3)/2, 8)
		lines = besides(half, view.Heading(a.overview, a.style, pair[0]), view.Heading(a.overview, a.style, pair[1]), bold)
		for _, row := range align(sides[0], sides[1]) {
			if row[0] == row[1] {
				lines = append(lines, besides(half, row[0], row[1], plain)...)
			} else {
				lines = append(lines, besides(half, starred(row[0]), starred(row[1]), yellow)...)
			}
		}
		return lines
	}
	return t
}

func starred(text string) string {
	if text == "" {
		return ""
	}
	return "* " + text
}

func besides(width int, first, second string, style tcell.Style) (lines []line) {
	before, after := view.Wrap(first, width), view.Wrap(second, width)
	for i := range max(len(before), len(after)) {
		before, after = append(before, ""), append(after, "")
		lines = append(lines, line{before[i] + strings.Repeat(" ", max(width-view.Width(before[i]), 0)) + " | " + after[i], style})
	}
	return lines
}

// align pairs equal lines, looking a few ahead, and sets the others beside each other.
func align(first, second []string) (rows [][2]string) {
	const ahead = 32
	comes := func(text string, in []string) bool { return slices.Contains(in[:min(len(in), ahead)], text) }
	for len(first)+len(second) > 0 {
		var row [2]string
		takeFirst, takeSecond := len(first) > 0, len(second) > 0
		if takeFirst && takeSecond && first[0] != second[0] {
			takeSecond = !comes(second[0], first)
			takeFirst = !takeSecond || !comes(first[0], second)
		}
		if takeFirst {
			row[0], first = first[0], first[1:]
		}
		if takeSecond {
			row[1], second = second[0], second[1:]
		}
		rows = append(rows, row)
	}
	return rows
}
