package report

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// chart is a history in SVG's units.
type chart struct {
	Height                   float64
	Slice                    string
	Bars                     []box
	Lanes                    []lane
	Ticks                    []label
	MostTraffic, MostLatency string

	*history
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

// Chart lays the history out for the page, or returns nil if there is none.
func (r *report) Chart() *chart {
	if r.history == nil {
		return nil
	}
	c := &chart{history: r.history, Slice: r.history.sliceText()}
	c.addBars(r.style)
	span := c.span()
	step, layout := sliceFor(span, 8), "15:04:05"
	if span > int64(24*time.Hour) {
		layout = "Jan 2 15:04"
	}
	for at := (c.start + step - 1) / step * step; at <= c.start+span; at += step {
		c.Ticks = append(c.Ticks, label{X: c.x(at), Text: r.style.Local(at).Format(layout)})
	}
	for _, story := range c.stories {
		c.addLane(story)
	}
	c.Height = firstLane + laneHeight*float64(len(c.Lanes))
	return c
}

func tenths(value float64) float64 { return math.Round(value*10) / 10 }

func (c *chart) x(at int64) float64 {
	share := float64(at-c.start) / float64(c.slice) / float64(len(c.buckets))
	return tenths(chartLeft + chartWidth*min(max(share, 0), 1))
}

func (c *chart) addBars(style view.Style) {
	traffic, latency := int64(1), 1.0
	for _, b := range c.buckets {
		traffic = max(traffic, b.Transactions)
		latency = max(latency, b.LatencyMs)
	}
	c.MostTraffic, c.MostLatency = strconv.FormatInt(traffic, 10), words.Duration(time.Duration(latency*1e6))
	barWidth := tenths(min(0.85*chartWidth/float64(len(c.buckets)), 40))
	for i, b := range c.buckets {
		at := c.start + int64(i)*c.slice
		commands := words.Count(b.Transactions, "command")
		tip := fmt.Sprintf("%s: %s, %d refused, %d unanswered, p95 %g ms", style.Clock(at), commands, b.Errors, b.Unanswered, b.LatencyMs)
		stack := func(base, height float64, class string) float64 {
			if height > 0 {
				height = max(height, 1.5) // one error in thousands must still show
				c.Bars = append(c.Bars, box{c.x(at), tenths(base - height), barWidth, tenths(height), class, tip})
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
	width := tenths(max(c.x(story.End.UnixNano())-left, shortestShare*chartWidth))
	text := label{X: left + width + 6, Y: y + 11, Text: caption(story), Anchor: "start"}
	if room := chartLeft + chartWidth - text.X; room < 190 && left > 190 {
		text.X, text.Anchor = left-6, "end"
	} else if room < 190 {
		text.X, text.Class = left+6, "inside"
	}
	c.Lanes = append(c.Lanes, lane{box{left, y, width, 14, f.Severity.String(), view.Shorten(escape.Text(f.Summary), 300)}, f.ID, text})
}
