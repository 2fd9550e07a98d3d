package report

import (
	"math"
	"strings"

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
	ladder        *view.Ladder
	left          float64 // where the first post stands
}

type arrow struct {
	From, To, Y, Back float64 // Back is where its head starts
	Class             string
}

const (
	firstPost, rightMargin = 215.0, 75.0
	letterWidth            = 6.7  // of the page's monospace font
	postMargin             = 65.0 // between the frames and the first post
	lostShortBy            = 30.0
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
	left := firstPost + p.frameOverflow()
	d := &drawing{Width: left + gap*gaps + rightMargin, Height: 44, ladder: p.ladder, left: left}
	for i, host := range hosts {
		x := left + gap*float64(i)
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
		x := left + 8
		if r.Bare {
			d.addFrame(style, &r.Message, new(view.Trace))
			d.Labels = append(d.Labels, label{x, d.Height, r.Label, "faint", "start"})
		} else {
			x = min(d.Posts[r.From], d.Posts[r.To]) + 8
			d.addArrow(style, &r.Message, &r.Sent, r.From, r.To, r.Caption(), class)
		}
		if r.Answer != nil {
			d.addArrow(style, r.Answer, &r.Answered, r.To, r.From, r.Reply, answerClass)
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

// frameOverflow is the further room that the frames of several capture points need.
func (p *proof) frameOverflow() float64 {
	const usualLetters = 9
	letters := usualLetters
	for _, r := range p.ladder.Rungs {
		letters = max(letters, len(p.ladder.Frames(&r.Message, r.Sent.Again))+1)
	}
	return math.Round(float64(letters-usualLetters) * letterWidth)
}

// addFrame starts a line with a message's time and frame.
func (d *drawing) addFrame(style view.Style, m *model.Message, t *view.Trace) {
	d.Height += rungHeight
	if m.Timing != correlate.Untimed {
		d.Labels = append(d.Labels, label{0, d.Height, style.Clock(m.Time), "faint", "start"})
	}
	d.Labels = append(d.Labels, label{d.left - postMargin, d.Height, d.ladder.Frames(m, t.Again), "faint", "end"})
}

func (d *drawing) addArrow(style view.Style, m *model.Message, t *view.Trace, fromHost, toHost int, text, class string) {
	d.addFrame(style, m, t)
	from, to := d.Posts[fromHost], d.Posts[toHost]
	if from == to {
		to += rightMargin - 5
	}
	tip := to
	if t.NeverArrived() { // it stops short of its host
		tip, class = to-math.Copysign(lostShortBy, to-from), strings.TrimSpace(class+" failed")
		d.Labels = append(d.Labels, label{tip + math.Copysign(8, to-from), d.Height + 4, "x", "failed", "middle"})
	}
	d.Arrows = append(d.Arrows, arrow{from, tip, d.Height, tip - math.Copysign(8, to-from), class})
	text = view.Shorten(text, int(max(math.Abs(to-from)-10, 140)/letterWidth))
	d.Labels = append(d.Labels, label{(from + to) / 2, d.Height - 5, text, class, "middle"})
	if t.Lost > 0 {
		d.addNote((from+to)/2, t.Loss(), "failed", "middle")
	}
}

func (d *drawing) addNote(x float64, text, class, anchor string) {
	d.Height += 16
	d.Labels = append(d.Labels, label{x, d.Height, text, class, anchor})
}
