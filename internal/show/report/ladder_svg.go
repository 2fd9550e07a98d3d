package report

import (
	"math"
	"strconv"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
)

// drawing is a ladder in SVG's units.
type drawing struct {
	Width, Height float64
	Posts         []float64
	Arrows        []arrow
	Labels        []label
}

type arrow struct {
	From, To, Y, Back float64 // Back is where its head starts
	Class             string
}

const (
	firstPost, rightMargin = 215.0, 75.0
	letterWidth            = 6.7 // of the page's monospace font
	rungHeight             = 24.0
)

// drawing lays the ladder out, or returns nil if it is empty.
func (p *proof) drawing(style view.Style) *drawing {
	hosts := p.ladder.Hosts
	if len(p.ladder.Rungs) == 0 {
		return nil
	}
	gaps := float64(max(len(hosts)-1, 1))
	gap := math.Round(max(660/gaps, 190))
	d := &drawing{Width: firstPost + gap*gaps + rightMargin, Height: 44}
	for i, host := range hosts {
		x := firstPost + gap*float64(i)
		d.Posts = append(d.Posts, x)
		name, addr := view.Shorten(host.Name, 22), view.Shorten(host.Addr, 22)
		d.Labels = append(d.Labels, label{x, 14, name, "host", "middle"}, label{x, 29, addr, "faint", "middle"})
	}
	for _, r := range p.ladder.Rungs {
		class, answerClass := "", "answer"
		switch {
		case r.Message.Media:
			class = "media"
		case r.Failed && r.Answer == nil:
			class = "failed"
		case r.Message.Step == model.Backhauled:
			class = "q931"
		case r.Failed:
			answerClass = "answer failed"
		}
		x := firstPost + 8
		if r.Bare {
			d.addFrame(style, &r.Message)
			d.Labels = append(d.Labels, label{x, d.Height, r.Label, "faint", "start"})
		} else {
			x = min(d.Posts[r.From], d.Posts[r.To]) + 8
			d.addArrow(style, &r.Message, r.From, r.To, r.Caption(), class)
		}
		if r.Answer != nil {
			d.addArrow(style, r.Answer, r.To, r.From, r.Reply, answerClass)
		} else if r.Outcome() != "" {
			d.addNote((d.Posts[r.From]+d.Posts[r.To])/2, r.Outcome(), "faint", "middle")
		}
		for _, mark := range r.Marks[:min(len(r.Marks), 3)] {
			d.addNote(x, view.Shorten(mark.Text(), int((d.Width-x)/letterWidth)), "mark "+mark.Severity().String(), "start")
		}
		d.Height += 4
	}
	d.Height += 12
	return d
}

// addFrame starts a line with a message's time and frame.
func (d *drawing) addFrame(style view.Style, m *model.Message) {
	d.Height += rungHeight
	if m.Timing != correlate.Untimed {
		d.Labels = append(d.Labels, label{0, d.Height, style.Clock(m.Time), "faint", "start"})
	}
	d.Labels = append(d.Labels, label{150, d.Height, strconv.FormatInt(m.Frame, 10), "faint", "end"})
}

func (d *drawing) addArrow(style view.Style, m *model.Message, fromHost, toHost int, text, class string) {
	d.addFrame(style, m)
	from, to := d.Posts[fromHost], d.Posts[toHost]
	if from == to {
		to += rightMargin - 5
	}
	d.Arrows = append(d.Arrows, arrow{from, to, d.Height, to - math.Copysign(8, to-from), class})
	text = view.Shorten(text, int(max(math.Abs(to-from)-10, 140)/letterWidth))
	d.Labels = append(d.Labels, label{(from + to) / 2, d.Height - 5, text, class, "middle"})
}

func (d *drawing) addNote(x float64, text, class, anchor string) {
	d.Height += 16
	d.Labels = append(d.Labels, label{x, d.Height, text, class, anchor})
}
