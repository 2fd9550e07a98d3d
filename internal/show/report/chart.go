package report

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// chart is a history, laid out for a page of any width: across in percent of it, and down in pixels.
type chart struct {
	Slice string
	Bars  []box
	Ticks []label
	Most  string // at the top of the bars' scale

	// Of calls.
	Legend []callSeries
	Lanes  []lane
	End    label
	// Of commands.
	MostLatency string // empty if no answer was timed

	*history
}

type box struct {
	X, Y, Width, Height float64
	Class, Tip          string
}

type label struct {
	X    float64
	Text string
}

// lane is an incident's span.
type lane struct {
	*incident
	X, Width float64
	Caption  string
	// Indent is the room before the caption or, if it is set against the right end of the span, after it.
	Indent  float64
	ToRight bool
	GoesOn  bool // it ends in an arrow
}

// The charts' frame. page.html draws its axes at the same places.
const (
	chartWidth, widestBar      = 100.0, 4.5
	barBase, barHeight         = 130.0, 105.0
	latencyBase, latencyHeight = 225.0, 65.0
)

func (r *report) newChart() *chart {
	c := &chart{history: r.history, Slice: r.history.sliceText()}
	span := c.span()
	step, layout := view.SliceFor(span, 8), "15:04:05"
	if span > int64(24*time.Hour) {
		layout = "Jan 2 15:04"
	}
	for at := (c.start + step - 1) / step * step; at <= c.start+span; at += step {
		c.Ticks = append(c.Ticks, label{X: c.x(at), Text: r.style.Local(at).Format(layout)})
	}
	return c
}

// CallChart lays out the calls and the incidents' spans, or returns nil if the input has no times.
func (r *report) CallChart() *chart {
	if r.history == nil {
		return nil
	}
	c := r.newChart()
	c.Legend, c.End = c.series(), label{c.x(c.end), "the " + r.Source() + " ends"}
	if c.isCutShort {
		c.End.Text = "the chosen period ends"
	}
	c.addCalls(r.style)
	for _, in := range c.incidents {
		c.addLane(in)
	}
	return c
}

// CommandChart lays out the commands and their latency, or returns nil if the input has no times.
func (r *report) CommandChart() *chart {
	if r.history == nil {
		return nil
	}
	c := r.newChart()
	c.addCommands(r.style)
	return c
}

func rounded(value float64) float64 { return math.Round(value*100) / 100 }

func (c *chart) x(at int64) float64 {
	return rounded(chartWidth * min(max(float64(at-c.start)/float64(c.span()), 0), 1))
}

// stack puts a part on the bar of the slice that starts at a time, and returns its top.
func (c *chart) stack(at int64, base, height float64, class, tip string) float64 {
	if height > 0 {
		height = max(height, 1.5) // one failure in thousands must still show
		width := rounded(min(0.85*chartWidth/float64(len(c.calls)), widestBar))
		c.Bars = append(c.Bars, box{c.x(at), rounded(base - height), width, rounded(height), class, tip})
	}
	return base - height
}

func (c *chart) addCalls(style view.Style) {
	most := int64(1)
	for _, b := range c.calls {
		most = max(most, b.Worked+b.Failed+b.Dropped+b.FaxFailed+b.Unrelated+b.Other)
	}
	c.Most = words.Number(most)
	for i, b := range c.calls {
		var counts []string
		for _, s := range c.Legend {
			if s.of(b) > 0 {
				counts = append(counts, words.Number(s.of(b))+" "+s.Name)
			}
		}
		at, top := c.start+int64(i)*c.slice, barBase
		for _, s := range c.Legend {
			top = c.stack(at, top, float64(s.of(b))*barHeight/float64(most), s.Class, style.Clock(at)+": "+strings.Join(counts, "; "))
		}
	}
}

func (c *chart) addCommands(style view.Style) {
	most, latency := int64(1), 0.0
	for _, b := range c.commands {
		most, latency = max(most, b.Transactions), max(latency, b.LatencyMs)
	}
	c.Most = words.Number(most)
	if latency > 0 {
		latency = max(latency, 1)
		c.MostLatency = words.Duration(time.Duration(latency * 1e6))
	}
	scale := barHeight / float64(most)
	for i, b := range c.commands {
		at := c.start + int64(i)*c.slice
		commands := words.Count(b.Transactions, "command")
		tip := fmt.Sprintf("%s: %s, %d refused, %d unanswered", style.Clock(at), commands, b.Errors, b.Unanswered)
		if b.LatencyMs > 0 {
			tip += fmt.Sprintf("; 95%% of the answers within %g ms", b.LatencyMs)
			c.stack(at, latencyBase, b.LatencyMs/latency*latencyHeight, "latency", tip)
		}
		top := c.stack(at, barBase, float64(b.Errors)*scale, "error", tip)
		top = c.stack(at, top, float64(b.Unanswered)*scale, "warning", tip)
		c.stack(at, top, float64(b.Transactions-b.Errors-b.Unanswered)*scale, "traffic", tip)
	}
}

// addLane writes an incident's name above its span, towards the side that has more room.
func (c *chart) addLane(in *incident) {
	const narrowest = 0.5
	from, to, goesOn := c.extent(in.source)
	left, right := c.x(from), max(c.x(to), c.x(from)+narrowest)
	l := lane{incident: in, X: left, Width: rounded(right - left), Caption: caption(in), Indent: left, GoesOn: goesOn}
	if after := max(chartWidth-right, 0); after < left {
		l.Indent, l.ToRight = rounded(after), true
	}
	c.Lanes = append(c.Lanes, l)
}
