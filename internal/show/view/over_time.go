package view

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// AgentsLayout is that of store.AgentColumns.
var AgentsLayout = Layout{
	{name: "agent"}, {name: "gateway_count", title: "GWS"}, {name: "sent", spare: 4}, {name: "received", spare: 4},
	{name: "per_s", title: "CMD/S", spare: 3}, {name: "peak_per_s", title: "PEAK", spare: 2}, {name: "peak_at", spare: 8},
	{name: "p50_ms", title: "P50(MS)", spare: 5}, {name: "p95_ms", title: "P95(MS)"}, {name: "max_ms", title: "MAX", spare: 7},
	{name: "refusals", title: "REFUSED"}, {name: "refusal_codes", title: "CODES", spare: 6}, {name: "unanswered"},
	{name: "silences"}, {name: "longest_silence_s", title: "LONGEST(S)", spare: 3}, {name: "silent_since", spare: 1},
}

// OverTimeLayout returns that of store.OverTimeColumns.
func OverTimeLayout(by store.Grouping) Layout {
	layout := Layout{
		{name: "time"}, {name: "name", title: strings.ToUpper(string(by))}, {name: "calls"}, {name: "answered", spare: 7},
		{name: "answer_rate", title: "ANSWER%"}, {name: "failed"}, {name: "dropped", spare: 3}, {name: "transactions", title: "TXNS", spare: 4},
		{name: "errors"}, {name: "unanswered"}, {name: "retransmissions", title: "REPEATS", spare: 5},
		{name: "p50_ms", title: "P50(MS)", spare: 6}, {name: "p95_ms", title: "P95(MS)", spare: 1}, {name: "max_ms", title: "MAX", spare: 8},
	}
	if by == store.InAll {
		return slices.Delete(layout, 1, 2)
	}
	return layout
}

// ChartBars are the heights of a chart's columns, from none to the highest.
const ChartBars = " ▁▂▃▄▅▆▇█"

// Bar returns the column for a value. Anything above zero shows.
func Bar(value, most float64) rune {
	bars := []rune(ChartBars)
	return bars[int(math.Ceil(value/cmp.Or(most, 1)*float64(len(bars)-1)))]
}

// SliceFor returns a round length that divides a span into at most so many parts.
func SliceFor(span, parts int64) int64 {
	for _, seconds := range []int64{1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200} {
		if span/(seconds*1e9) < parts {
			return seconds * 1e9
		}
	}
	const day = int64(24 * time.Hour)
	return (span/parts/day + 1) * day
}

// measure is one line of a chart.
type measure struct {
	name, unit string
	of         func(*store.TimeSlice) (value float64, known bool)
	lowIsBad   bool // it is a percentage, drawn to a scale of 100
}

func counting(name string, count func(*store.TimeSlice) int64) measure {
	return measure{name: name, of: func(s *store.TimeSlice) (float64, bool) { return float64(count(s)), true }}
}

var measures = []measure{
	counting("calls", func(s *store.TimeSlice) int64 { return s.Calls }),
	{name: "answer rate", unit: "%", of: (*store.TimeSlice).AnswerRate, lowIsBad: true},
	counting("failed, dropped", func(s *store.TimeSlice) int64 { return s.Failed + s.Dropped }),
	counting("errors", (*store.TimeSlice).Errors),
	counting("unanswered", (*store.TimeSlice).Unanswered),
	{name: "latency, p95", unit: " ms", of: (*store.TimeSlice).Latency},
}

func (m *measure) extreme() string {
	if m.lowIsBad {
		return "lowest"
	}
	return "highest"
}

// worst returns the highest value of some slices, or the lowest of a rate.
func (m *measure) worst(of []store.TimeSlice) (worst float64, known bool) {
	for i := range of {
		if value, ok := m.of(&of[i]); ok && (!known || value < worst == m.lowIsBad) {
			worst, known = value, true
		}
	}
	return worst, known
}

// timeChart has a column for some slices, or some columns for a slice.
type timeChart struct {
	*store.OverTime
	style                  Style
	labelWidth             int
	slicesEach, columnsFor int
}

// ChartOverTime draws the groups of o as escaped lines. Several groups are set against each other, the worst few in each measure.
func ChartOverTime(o *store.OverTime, groups []*store.TimeGroup, style Style, width int) []string {
	const longestLabel, remarkWidth, widestSlice = 26, len("|| highest 1,234.5 ms"), 4
	if len(groups) == 0 {
		return nil
	}
	c := timeChart{OverTime: o, style: style, labelWidth: len("failed, dropped ")}
	for _, g := range groups {
		if len(groups) > 1 {
			c.labelWidth = min(max(c.labelWidth, Width(escape.Text(g.Label))+3), longestLabel)
		}
	}
	count, room := len(groups[0].Slices), max(width-c.labelWidth-remarkWidth, 10)
	c.slicesEach, c.columnsFor = (count+room-1)/room, min(max(room/count, 1), widestSlice)
	lines := Wrap(c.heading(groups), width)
	for _, m := range measures {
		if len(groups) == 1 {
			most, _ := m.worst(groups[0].Slices)
			lines = append(lines, c.line(m.name, &m, groups[0], most))
		} else {
			lines = append(lines, c.comparison(&m, groups)...)
		}
	}
	return append(lines, c.axis(count))
}

func (c *timeChart) heading(groups []*store.TimeGroup) string {
	text := c.style.Period(c.First, c.Last) + ", in slices of " + words.Duration(c.Every)
	if len(groups) == 1 && c.By != store.InAll {
		text = escape.Text(groups[0].Label) + ", " + text
	}
	if c.slicesEach > 1 {
		text += fmt.Sprintf("; a column has %d slices, and shows the highest (of the rate, the lowest)", c.slicesEach)
	}
	return text
}

func (c *timeChart) comparison(m *measure, groups []*store.TimeGroup) []string {
	const mostGroups = 3
	worst := map[*store.TimeGroup]float64{}
	var ranked []*store.TimeGroup
	for _, g := range groups {
		if value, known := m.worst(g.Slices); known && (value > 0 || m.lowIsBad) {
			worst[g], ranked = value, append(ranked, g)
		}
	}
	if len(ranked) == 0 {
		return []string{m.name + ": none"}
	}
	if m.lowIsBad { // one slice with one call says little
		for _, g := range ranked {
			worst[g] = shortfall(g)
		}
	}
	slices.SortStableFunc(ranked, func(a, b *store.TimeGroup) int { return cmp.Compare(worst[b], worst[a]) })
	lines := []string{m.name}
	if len(ranked) > mostGroups {
		lines[0] += fmt.Sprintf(": the %s %d of %d", m.extreme(), mostGroups, len(groups))
	}
	for _, g := range ranked[:min(len(ranked), mostGroups)] {
		lines = append(lines, c.line("  "+escape.Text(g.Label), m, g, worst[ranked[0]]))
	}
	return lines
}

// shortfall is the share of a group's calls that are not seen to be answered.
func shortfall(g *store.TimeGroup) float64 {
	var calls, answered int64
	for i := range g.Slices {
		calls, answered = calls+g.Slices[i].Calls, answered+g.Slices[i].Answered
	}
	return 1 - float64(answered)/float64(calls)
}

// line has a dot where there was nothing to measure.
func (c *timeChart) line(label string, m *measure, g *store.TimeGroup, scale float64) string {
	if m.lowIsBad {
		scale = 100
	}
	var bars strings.Builder
	for part := range slices.Chunk(g.Slices, c.slicesEach) {
		bar := '.'
		if value, known := m.worst(part); known {
			bar = Bar(value, scale)
		}
		bars.WriteString(strings.Repeat(string(bar), c.columnsFor))
	}
	remark := "none"
	if value, known := m.worst(g.Slices); known && (value > 0 || m.unit != "") {
		remark = fmt.Sprintf("%s %s%s", m.extreme(), strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0"), m.unit)
	}
	return pad(Shorten(label, c.labelWidth-1), c.labelWidth) + "|" + bars.String() + "| " + remark
}

// axis writes the start of a column beneath it, as often as there is room.
func (c *timeChart) axis(count int) string {
	layout := "15:04"
	switch {
	case c.Last-c.First > int64(24*time.Hour):
		layout = "Jan 2 15:04"
	case c.Every%time.Minute != 0:
		layout = time.TimeOnly
	}
	text := ""
	for slice := 0; slice < count; slice += c.slicesEach {
		if column := c.labelWidth + 1 + slice/c.slicesEach*c.columnsFor; column > len(text)+1 {
			text = pad(text, column) + c.style.Local(c.Start+int64(slice)*int64(c.Every)).Format(layout)
		}
	}
	return text
}

// PrintChart draws all groups beneath their table.
func PrintChart(out *bufio.Writer, style Style, o *store.OverTime) {
	for i, line := range ChartOverTime(o, o.Groups, style, cmp.Or(style.Width, 100)) {
		if i == 0 {
			fmt.Fprintln(out)
		}
		fmt.Fprintln(out, line)
	}
}
