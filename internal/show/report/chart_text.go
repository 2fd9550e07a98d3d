package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The charts as text, with a character for each slice of time.

func sparkline[Bucket any](buckets []Bucket, value func(Bucket) float64, most float64) string {
	var text []rune
	for _, b := range buckets {
		text = append(text, view.Bar(value(b), most))
	}
	return string(text)
}

func highest[Bucket any](buckets []Bucket, value func(Bucket) float64) float64 {
	return value(slices.MaxFunc(buckets, func(a, b Bucket) int { return cmp.Compare(value(a), value(b)) }))
}

func (h *history) heading(style view.Style) string {
	return fmt.Sprintf("%s; each column is %s", style.Period(h.start, h.end), h.sliceText())
}

// callsAsText draws all kinds of call to one scale. An incident that goes on ends in an arrow, and not at the frame.
func (h *history) callsAsText(style view.Style) []string {
	lines, series, most := []string{h.heading(style)}, h.series(), 0.0
	for _, s := range series {
		most = max(most, highest(h.calls, s.height))
	}
	for _, s := range series {
		lines = append(lines, fmt.Sprintf("|%s| %s %s", sparkline(h.calls, s.height, most), words.Number(s.Total), s.Name))
	}
	if len(series) == 0 {
		lines = append(lines, "No call to show.")
	}
	for _, in := range h.incidents {
		from, to, goesOn := h.extent(in.source)
		first, last := h.bucketAt(from), h.bucketAt(to)
		bar := strings.Repeat(" ", first) + strings.Repeat("=", last-first+1)
		if goesOn {
			bar += ">"
		}
		bar = fmt.Sprintf("%-*s|", len(h.calls), bar)[:len(h.calls)+1]
		lines = append(lines, "|"+bar+" "+caption(in))
	}
	return lines
}

func (s callSeries) height(b model.CallBucket) float64 { return float64(s.of(b)) }

func (h *history) commandsAsText(style view.Style) []string {
	row := func(name string, value func(model.Bucket) float64) string {
		most := highest(h.commands, value)
		return fmt.Sprintf("%-12s|%s| highest: %g", name, sparkline(h.commands, value, most), most)
	}
	lines := []string{
		h.heading(style),
		row("commands", func(b model.Bucket) float64 { return float64(b.Transactions) }),
		row("refused", func(b model.Bucket) float64 { return float64(b.Errors) }),
		row("unanswered", func(b model.Bucket) float64 { return float64(b.Unanswered) }),
	}
	if latency := func(b model.Bucket) float64 { return b.LatencyMs }; highest(h.commands, latency) > 0 {
		lines = append(lines, row("answer time", latency)+" ms (95th percentile)")
	}
	return lines
}
