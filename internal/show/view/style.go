// Package view lays out what users read: tables, the verdict and ladders, for a
// terminal, JSON or CSV. All captured text passes through package escape here.
package view

import (
	"strings"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/mgcpdump/mgcpdump/analyze"
)

// Format is how results are printed.
type Format string

// The formats.
const (
	Table Format = "table"
	JSON  Format = "json"
	CSV   Format = "csv"
)

// Style is what the output's destination can show.
type Style struct {
	Format   Format
	Width    int // of the terminal, or 0 if lines may be any length
	Color    bool
	Redacted bool           // the output says so
	OfLogs   bool           // what is cited are lines, and not frames
	Zone     *time.Location // for people; JSON and CSV are always in UTC
}

// The SGR codes that are used.
const (
	bold   = "1"
	faint  = "2"
	red    = "1;31"
	yellow = "1;33"
	green  = "1;32"
	cyan   = "36"
)

func (s Style) paint(code, text string) string {
	if !s.Color || code == "" {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

func severityColor(severity analyze.Severity) string {
	return [...]string{analyze.Info: cyan, analyze.Warning: yellow, analyze.Error: red}[severity]
}

// Local returns a time in the style's zone.
func (s Style) Local(nanoseconds int64) time.Time {
	if s.Zone == nil {
		return time.Unix(0, nanoseconds).UTC()
	}
	return time.Unix(0, nanoseconds).In(s.Zone)
}

// Clock returns the time of day, to the millisecond.
func (s Style) Clock(nanoseconds int64) string { return s.Local(nanoseconds).Format("15:04:05.000") }

// Stamp is how JSON and CSV give a time.
func Stamp(nanoseconds int64) string {
	return time.Unix(0, nanoseconds).UTC().Format("2006-01-02T15:04:05.000000Z")
}

// Period words a span of time with its date and zone.
func (s Style) Period(first, last int64) string {
	from, to := s.Local(first), s.Local(last)
	switch {
	case from.Unix() == to.Unix():
		return from.Format("2006-01-02 15:04:05 MST")
	case from.YearDay() == to.YearDay() && from.Year() == to.Year():
		return from.Format("2006-01-02 15:04:05") + " to " + to.Format("15:04:05 MST")
	}
	return from.Format("2006-01-02 15:04:05") + " to " + to.Format("2006-01-02 15:04:05 MST")
}

// widths does not depend on the locale, so that output is the same everywhere.
var widths = &runewidth.Condition{StrictEmojiNeutral: true}

// Width returns the columns that escaped text takes.
func Width(text string) int {
	for i := range len(text) {
		if text[i] >= 0x80 {
			return widths.StringWidth(text)
		}
	}
	return len(text)
}

// Shorten cuts text to a width, and shows that it has.
func Shorten(text string, width int) string {
	if Width(text) <= width {
		return text
	}
	return widths.Truncate(text, max(width, 2), "..")
}

func pad(text string, width int) string { return text + strings.Repeat(" ", max(width-Width(text), 0)) }

// Wrap breaks escaped text into lines, between words where it can.
func Wrap(text string, width int) (lines []string) {
	for width = max(width, 4); Width(text) > width; {
		head := widths.Truncate(text[:min(len(text), 4*width+4)], width+1, "")
		cut := strings.LastIndexByte(head, ' ')
		if cut <= 0 {
			cut = len(widths.Truncate(head, width, ""))
		}
		lines, text = append(lines, strings.TrimRight(text[:cut], " ")), strings.TrimLeft(text[cut:], " ")
	}
	return append(lines, text)
}
