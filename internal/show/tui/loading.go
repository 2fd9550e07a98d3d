package tui

import (
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Glimpse is what has been found in the part that is read so far.
type Glimpse struct {
	Overview  *model.Overview
	Incidents []analyze.Incident
}

// loading stands in for the tabs while the input is read.
type loading struct{ *app }

func (loading) scope() scope { return inLoading }
func (loading) load()        {}

func (l loading) act(what action) {
	if what == enter {
		l.StopReading()
	}
}

func (l loading) draw(to area) {
	lines := []line{{}, {" Reading " + escape.Text(l.Title), bold}, {" " + l.Progress(), plain}}
	if l.SoFar != nil {
		lines = append(lines, l.SoFar().lines(l.style, to)...)
	}
	to.show(lines, new(int))
}

// lines gives no all-clear, and calls nothing final: the rest of the input may change every word.
func (g *Glimpse) lines(style view.Style, to area) (lines []line) {
	if g == nil {
		return nil
	}
	const toldInFull = 2
	faults := 0
	for i := range g.Incidents {
		in := &g.Incidents[i]
		if in.Severity <= analyze.Info {
			continue
		}
		if faults++; len(lines) >= to.height {
			continue
		}
		title := " " + view.TitleOf(g.Overview, in)
		if in.State == analyze.Open {
			title += " (not over so far)"
		}
		lines = append(lines, paragraph(escape.Text(title), to.width, severityStyle(in.Severity))...)
		if faults <= toldInFull {
			lines = append(append(lines, paragraph(escape.Text("   "+in.Summary), to.width, plain)...), line{})
		}
	}
	found := words.Count(faults, "incident")
	if faults == 0 {
		found = "no incident yet"
	}
	soFar := fmt.Sprintf(" So far: %s, in %s", found, words.Count(g.Overview.Messages, "message"))
	if g.Overview.Untimed < g.Overview.Messages {
		soFar += " up to " + style.Clock(g.Overview.Clock)
	}
	heading := paragraph(soFar+". The rest of the input may change this.", to.width, plain)
	return slices.Concat([]line{{}}, heading, []line{{}}, lines)
}
