package export

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// chart is traffic, errors and latency over time, with the findings on it. Its
// numbers are SVG's units.
type chart struct {
	Height                   float64
	Slice                    string
	Bars                     []box
	Lanes                    []lane
	Ticks                    []label
	MostTraffic, MostLatency string

	start, width int64
	buckets      []model.Bucket
}

type box struct {
	X, Y, Width, Height float64
	Class, Tip          string
}

type label struct {
	X, Y                float64
	Text, Class, Anchor string
}

type lane struct {
	box
	ID    int64
	Label label
}

// The chart's frame. page.html draws its axes at the same places.
const (
	chartLeft, chartWidth      = 70.0, 860.0
	trafficBase, trafficHeight = 130.0, 105.0
	latencyBase, latencyHeight = 225.0, 65.0
	firstLane, laneHeight      = 255.0, 20.0
)

// sliceFor returns a round length that divides a span into at most so many parts.
func sliceFor(span, parts int64) int64 {
	for _, seconds := range []int64{1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200} {
		if span/(seconds*1e9) < parts {
			return seconds * 1e9
		}
	}
	const day = int64(24 * time.Hour)
	return (span/parts/day + 1) * day
}

func (r *report) addChart(ctx context.Context, s *source, selection *store.Selection, stories []*view.Story) (err error) {
	first := max(int64(r.overview.First), s.filter.Since)
	last := max(int64(r.overview.Last), r.overview.Clock)
	last = min(last, cmp.Or(s.filter.Until, last))
	if r.overview.First == 0 || last < first {
		return nil
	}
	c := &chart{width: sliceFor(last-first, 120)}
	c.start, c.Slice = first/c.width*c.width, view.Duration(time.Duration(c.width))
	if c.buckets, err = s.Buckets(ctx, selection, c.start, c.width, int((last-c.start)/c.width)+1); err != nil {
		return err
	}
	c.addBars(r.style)
	span := c.width * int64(len(c.buckets))
	step, layout := sliceFor(span, 8), "15:04:05"
	if span > int64(24*time.Hour) {
		layout = "Jan 2 15:04"
	}
	for at := (c.start + step - 1) / step * step; at <= c.start+span; at += step {
		c.Ticks = append(c.Ticks, label{X: c.x(at), Text: r.style.Local(at).Format(layout)})
	}
	for _, story := range stories[:min(len(stories), mostStories)] {
		c.addLane(story)
	}
	c.Height, r.Chart = firstLane+laneHeight*float64(len(c.Lanes)), c
	return nil
}

func tenths(value float64) float64 { return math.Round(value*10) / 10 }

func (c *chart) x(at int64) float64 {
	share := float64(at-c.start) / float64(c.width) / float64(len(c.buckets))
	return tenths(chartLeft + chartWidth*min(max(share, 0), 1))
}

func (c *chart) addBars(style view.Style) {
	traffic, latency := int64(1), 1.0
	for _, b := range c.buckets {
		traffic = max(traffic, b.Transactions)
		latency = max(latency, b.LatencyMs)
	}
	c.MostTraffic, c.MostLatency = strconv.FormatInt(traffic, 10), view.Duration(time.Duration(latency*1e6))
	for i, b := range c.buckets {
		at := c.start + int64(i)*c.width
		tip := fmt.Sprintf("%s: %s, %d refused, %d unanswered, p95 %g ms", style.Clock(at), view.Count(b.Transactions, "command"), b.Errors, b.Unanswered, b.LatencyMs)
		stack := func(base, height float64, class string) float64 {
			if height > 0 {
				height = max(height, 1.5) // one error in thousands must still show
				c.Bars = append(c.Bars, box{c.x(at), tenths(base - height), tenths(min(0.85*chartWidth/float64(len(c.buckets)), 40)), tenths(height), class, tip})
			}
			return base - height
		}
		scale := trafficHeight / float64(traffic)
		top := stack(trafficBase, float64(b.Errors)*scale, "error")
		top = stack(top, float64(b.Unanswered)*scale, "warning")
		stack(top, float64(b.Transactions-b.Errors-b.Unanswered)*scale, "traffic")
		stack(latencyBase, b.LatencyMs/latency*latencyHeight, "latency")
	}
}

func (c *chart) addLane(story *view.Story) {
	f := story.Lead()
	left := c.x(story.Start.UnixNano())
	y := firstLane + laneHeight*float64(len(c.Lanes))
	width := tenths(max(c.x(story.End.UnixNano())-left, 4))
	text := label{X: left + width + 6, Y: y + 11, Text: fmt.Sprintf("#%d %s", f.ID, f.Rule), Anchor: "start"}
	if room := chartLeft + chartWidth - text.X; room < 190 && left > 190 {
		text.X, text.Anchor = left-6, "end"
	} else if room < 190 {
		text.X, text.Class = left+6, "inside"
	}
	c.Lanes = append(c.Lanes, lane{box{left, y, width, 14, f.Severity.String(), view.Shorten(escape.Text(f.Summary), 300)}, f.ID, text})
}
