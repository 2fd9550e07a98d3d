package view

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// LadderLine is one line of a ladder as text. It is plain ASCII but for labels,
// so that it survives any terminal, mail and ticket.
type LadderLine struct {
	Text     string
	Rung     *Rung          // nil in a header
	Message  *model.Message // the one that the line draws, if any
	Severity analyze.Severity
	Failed   bool
}

// usualWidth is for output that goes to no terminal.
const usualWidth = 132

// narrowestLane is the least room between two hosts that a label can be read in.
const narrowestLane = 22

// Text draws a ladder in a width. If its hosts do not all fit, it goes on under
// a new header whenever a rung needs others.
func (l *Ladder) Text(style Style, width int) (lines []LadderLine) {
	width = cmp.Or(width, usualWidth)
	frameWidth := len("frame")
	for _, r := range l.Rungs {
		frameWidth = max(frameWidth, len(fmt.Sprint(r.Message.Frame+1000))-1)
		if l.overview != nil {
			frameWidth = max(frameWidth, len(l.Frames(&r.Message, r.Sent.Again)), len(l.Frames(cmp.Or(r.Answer, &r.Message), r.Answered.Again)))
		}
	}
	page := &ladderPage{Ladder: l, style: style, frameWidth: frameWidth, room: max(width-frameWidth-15, narrowestLane+1)}
	most := max((page.room-1)/narrowestLane+1, 2)
	for rungs := l.Rungs; len(rungs) > 0; {
		var columns []int
		count := 0
		for ; count < len(rungs); count++ {
			if rungs[count].Bare {
				continue
			}
			grown := append(slices.Clone(columns), rungs[count].From, rungs[count].To)
			slices.Sort(grown)
			if len(slices.Compact(slices.Clone(grown))) > most {
				break
			}
			columns = slices.Compact(grown)
		}
		if len(lines) > 0 {
			lines = append(lines, LadderLine{})
		}
		lines = append(lines, page.draw(columns, rungs[:count])...)
		rungs = rungs[count:]
	}
	return lines
}

type ladderPage struct {
	*Ladder
	style            Style
	frameWidth, room int
	columns          []int
	lane             int
}

func (p *ladderPage) draw(columns []int, rungs []*Rung) []LadderLine {
	longest := 0
	for _, r := range rungs {
		longest = max(longest, Width(r.Caption()), Width(r.Outcome()))
	}
	p.columns, p.lane = columns, min((p.room-1)/max(len(columns)-1, 1), max(longest+8, 44))
	zone := p.style.Local(rungs[0].Message.Time).Format("MST")
	lines := []LadderLine{
		{Text: p.header("", "", func(h Host) string { return h.Name })},
		{Text: p.header("time ("+zone+")", "frame", func(h Host) string { return h.Addr })},
	}
	for _, r := range rungs {
		shaft := "-"
		if r.Message.Media {
			shaft = "~"
		} else if r.Message.Step == model.Backhauled {
			shaft = "="
		}
		command := p.margin(&r.Message, nil) + "| " + Shorten(r.Label, p.room-2)
		if !r.Bare {
			command = p.margin(&r.Message, &r.Sent) + p.arrow(r.From, r.To, r.Caption(), shaft, r.Sent.NeverArrived())
		}
		lines = append(lines, LadderLine{Text: command, Rung: r, Message: &r.Message, Failed: r.Failed && r.Answer == nil})
		lines = p.appendLoss(lines, r, &r.Sent)
		if r.Answer != nil {
			answer := p.margin(r.Answer, &r.Answered) + p.arrow(r.To, r.From, r.Reply, ".", r.Answered.NeverArrived())
			lines = append(lines, LadderLine{Text: answer, Rung: r, Message: r.Answer, Failed: r.Failed})
			lines = p.appendLoss(lines, r, &r.Answered)
		} else if r.Outcome() != "" {
			lines = append(lines, LadderLine{Text: p.margin(nil, nil) + p.arrow(r.To, r.From, r.Outcome(), " ", false), Rung: r, Failed: r.Failed})
		}
		for _, mark := range r.Marks {
			lead := "| ! "
			for _, text := range Wrap(mark.Text(), p.room-4) {
				lines = append(lines, LadderLine{Text: p.margin(nil, nil) + lead + text, Rung: r, Severity: mark.Severity()})
				lead = "|   "
			}
		}
	}
	return lines
}

func (p *ladderPage) appendLoss(lines []LadderLine, r *Rung, t *Trace) []LadderLine {
	if t.Lost == 0 {
		return lines
	}
	return append(lines, LadderLine{Text: p.margin(nil, nil) + "| x " + Shorten(t.Loss(), p.room-4), Rung: r, Failed: true})
}

// header centres each name over its column, but keeps the outer ones inside.
func (p *ladderPage) header(timeTitle, frameTitle string, name func(Host) string) string {
	text, last := "", len(p.columns)-1
	for i, column := range p.columns {
		share := p.lane * 2 / 3
		if last == 1 { // two names share one lane
			share = p.lane/2 - 1
		}
		label := Shorten(name(p.Hosts[column]), share)
		start := max(min(i*p.lane-Width(label)/2, last*p.lane+1-Width(label)), 0)
		if i > 0 {
			text += " "
		}
		text = pad(text, start) + label
	}
	return strings.TrimRight(fmt.Sprintf("%-12s %*s  %s", Shorten(timeTitle, 12), p.frameWidth, frameTitle, text), " ")
}

func (p *ladderPage) margin(m *model.Message, t *Trace) string {
	if m == nil {
		return pad("", p.frameWidth+15)
	}
	clock := ""
	if m.Timing != correlate.Untimed {
		clock = p.style.Clock(m.Time)
	}
	return fmt.Sprintf("%-12s %*s  ", clock, p.frameWidth, p.Frames(m, cmp.Or(t, new(Trace)).Again))
}

func (p *ladderPage) arrow(fromHost, toHost int, label, shaft string, lost bool) string {
	from := slices.Index(p.columns, fromHost)
	to := slices.Index(p.columns, toHost)
	left, right := min(from, to), max(from, to)
	empty := func(lanes int) string { return strings.Repeat("|"+pad("", p.lane-1), lanes) }
	if left == right {
		return empty(left) + "| " + Shorten(label, p.lane)
	}
	length := (right-left)*p.lane - 1
	label = " " + Shorten(label, length-4) + " "
	filler, head := strings.Repeat(shaft, length-Width(label)-2), "<"
	switch {
	case shaft == " ":
		head = " "
	case lost:
		head = "x"
	case from < to:
		head = ">"
	}
	body := shaft + label + filler + head
	if from > to {
		body = head + filler + label + shaft
	}
	return empty(left) + "|" + body + empty(len(p.columns)-1-right) + "|"
}

// Print writes a ladder for the flow command.
func (l *Ladder) Print(out *bufio.Writer, style Style) {
	if l.overview != nil && len(l.Rungs) > 0 {
		fmt.Fprint(out, strings.Join(Wrap(l.legend(), cmp.Or(style.Width, usualWidth)), "\n"), "\n\n")
	}
	for _, line := range l.Text(style, style.Width) {
		code := ""
		switch {
		case line.Severity != 0:
			code = severityColor(line.Severity)
		case line.Failed:
			code = red
		case line.Rung == nil:
			code = bold
		}
		fmt.Fprintln(out, style.paint(code, line.Text))
	}
}

// LadderColumns are the columns of Rows.
var LadderColumns = TextColumns("time", "frame", "src", "dst", "label", "copies", "answer", "answer_frame", "findings", "notes",
	"also_seen", "answer_also_seen", "lost", "answers_lost")

// Rows returns the rungs as rows, for JSON and CSV.
func (l *Ladder) Rows() (rows []model.Row) {
	for _, r := range l.Rungs {
		m, answer := &r.Message, cmp.Or(r.Answer, new(model.Message))
		var rules, notes []string
		for _, mark := range r.Marks {
			if notes = append(notes, mark.Text()); mark.Finding != nil {
				rules = append(rules, mark.Finding.Rule)
			}
		}
		rows = append(rows, model.Row{Cells: []model.Value{
			{Kind: model.Time, Integer: m.Time, Null: m.Timing == correlate.Untimed}, {Kind: model.Integer, Integer: m.Frame},
			{Text: m.Src, Null: m.Src == ""}, {Text: m.Dst, Null: m.Dst == ""},
			{Text: r.Label}, {Kind: model.Integer, Integer: int64(r.Copies + r.Folded)},
			{Text: r.Reply, Null: r.Answer == nil}, {Kind: model.Integer, Integer: answer.Frame, Null: r.Answer == nil},
			listCell(rules), listCell(notes), l.sightingsCell(r.Sent.Again), l.sightingsCell(r.Answered.Again),
			{Kind: model.Integer, Integer: int64(r.Sent.Lost)}, {Kind: model.Integer, Integer: int64(r.Answered.Lost)},
		}})
	}
	return rows
}

func listCell(items []string) model.Value {
	text, _ := json.Marshal(append([]string{}, items...)) // strings always marshal
	return model.Value{Kind: model.TextList, Text: string(text)}
}
