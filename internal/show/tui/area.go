package tui

import (
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// No meaning rests on colour alone, and all that we draw ourselves is ASCII.
var (
	plain    = tcell.StyleDefault
	bold     = plain.Bold(true)
	faint    = plain.Dim(true)
	selected = plain.Reverse(true)
	red      = bold.Foreground(tcell.ColorMaroon)
	yellow   = bold.Foreground(tcell.ColorOlive)
	green    = bold.Foreground(tcell.ColorGreen)
	cyan     = plain.Foreground(tcell.ColorTeal)
)

func severityStyle(severity analyze.Severity) tcell.Style {
	return [...]tcell.Style{plain, cyan, yellow, red}[severity]
}

// line is escaped text in one style.
type line struct {
	text  string
	style tcell.Style
}

// paragraph wraps escaped text, and keeps its indent.
func paragraph(text string, width int, style tcell.Style) (lines []line) {
	rest := strings.TrimLeft(text, " ")
	indent := text[:min(len(text)-len(rest), max(width/2, 0))]
	for _, part := range view.Wrap(rest, width-len(indent)) {
		lines = append(lines, line{indent + part, style})
	}
	return lines
}

// area is a part of the screen. What does not fit in it is not drawn.
type area struct {
	screen              tcell.Screen
	x, y, width, height int
}

func (a area) splitAtRow(row int) (above, below area) {
	above, below, row = a, a, min(max(row, 0), a.height)
	above.height, below.y, below.height = row, a.y+row, a.height-row
	return above, below
}

func (a area) splitAtColumn(column int) (before, after area) {
	before, after, column = a, a, min(max(column, 0), a.width)
	before.width, after.x, after.width = column, a.x+column, a.width-column
	return before, after
}

// put draws text as it is: there is no markup. It returns the column after it.
func (a area) put(x, y int, text string, style tcell.Style) int {
	for _, r := range text {
		width := view.Width(string(r))
		if x+width > a.width || y < 0 || y >= a.height {
			break
		}
		if width > 0 {
			a.screen.SetContent(a.x+x, a.y+y, r, nil, style)
		}
		x += width
	}
	return x
}

func (a area) fill(y int, text string, style tcell.Style) {
	a.put(0, y, strings.Repeat(text, a.width), style)
}

// rule draws a titled line at the top, and returns what is below it.
func (a area) rule(title string) area {
	a.fill(0, "-", faint)
	if title != "" {
		a.put(1, 0, " "+view.Shorten(title, a.width-3)+" ", bold)
	}
	_, below := a.splitAtRow(1)
	return below
}

// show draws lines from an offset on, which it keeps in range, and says if there are more.
func (a area) show(lines []line, offset *int) {
	*offset = max(min(*offset, len(lines)-a.height), 0)
	more := ""
	if rest := len(lines) - *offset - a.height; rest > 0 {
		more = " +" + words.Plural(rest, "line")
	}
	for y, l := range lines[*offset:min(len(lines), *offset+a.height)] {
		if more != "" && y == a.height-1 {
			l.text = view.Shorten(l.text, a.width-len(more))
		}
		a.put(0, y, l.text, l.style)
	}
	a.put(max(a.width-len(more), 0), a.height-1, more, selected)
}

// cursor is a position among rows, and the first row that is shown.
type cursor struct{ at, first, height int }

func (c *cursor) move(what action, count int) {
	c.at += map[action]int{up: -1, down: 1, pageUp: -max(c.height-1, 1), pageDown: max(c.height-1, 1), home: -count, end: count}[what]
	c.at = max(min(c.at, count-1), 0)
}

// reveal scrolls so that the rows from..to are among height rows shown.
func (c *cursor) reveal(from, to, count, height int) {
	c.height = height
	c.first = max(min(max(c.first, to-height+1), from, count-height), 0)
}
