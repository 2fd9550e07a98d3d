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
	for _, part := range l.Parts(max((page.room-1)/narrowestLane+1, 2)) {
		if len(lines) > 0 {
			lines = append(lines, LadderLine{})
		}
		lines = append(lines, page.draw(part.Columns, part.Rungs)...)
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
		{Text: p.header("", "", p.names())},
		{Text: p.header("time ("+zone+")", p.CitedIn, p.ofHosts(func(h Host) string { return h.Addr }))},
	}
	for _, r := range rungs {
		shaft := "-"
		if r.Message.Media {
			shaft = "~"
		} else if r.Message.Step == model.Backhauled {
			shaft = "="
		}
		command := LadderLine{Rung: r, Message: &r.Message, Failed: r.Failed && r.Answer == nil}
		if r.Bare {
			lines = p.appendLines(lines, command, nil, p.remark("", r.Label))
		} else {
			lines = p.appendLines(lines, command, &r.Sent, p.arrow(r.From, r.To, r.Caption(), shaft, r.Sent.NeverArrived()))
		}
		lines = p.appendLoss(lines, r, &r.Sent)
		answer := LadderLine{Rung: r, Message: r.Answer, Failed: r.Failed}
		if r.Answer != nil {
			lines = p.appendLines(lines, answer, &r.Answered, p.arrow(r.To, r.From, r.Reply, ".", r.Answered.NeverArrived()))
			lines = p.appendLoss(lines, r, &r.Answered)
		} else if r.Outcome() != "" {
			lines = p.appendLines(lines, answer, nil, p.arrow(r.To, r.From, r.Outcome(), " ", false))
		}
		for _, mark := range r.Marks {
			lines = p.appendLines(lines, LadderLine{Rung: r, Severity: mark.Severity()}, nil, p.remark("! ", mark.Text()))
		}
	}
	return lines
}

// appendLines adds a line like the given one for each text. Only the first has the message, with its time and frame.
func (p *ladderPage) appendLines(lines []LadderLine, like LadderLine, t *Trace, texts []string) []LadderLine {
	for _, text := range texts {
		like.Text = p.margin(like.Message, t) + text
		lines = append(lines, like)
		like.Message = nil
	}
	return lines
}

func (p *ladderPage) appendLoss(lines []LadderLine, r *Rung, t *Trace) []LadderLine {
	if t.Lost == 0 {
		return lines
	}
	return p.appendLines(lines, LadderLine{Rung: r, Failed: true}, nil, p.remark("x ", t.Loss()))
}

// remark lays a text across the lanes, after a sign.
func (p *ladderPage) remark(sign, text string) []string {
	lines := Wrap(text, p.room-2-len(sign))
	for i := range lines {
		lines[i], sign = "| "+sign+lines[i], pad("", len(sign))
	}
	return lines
}

func (p *ladderPage) ofHosts(label func(Host) string) (labels []string) {
	for _, column := range p.columns {
		labels = append(labels, label(p.Hosts[column]))
	}
	return labels
}

// names gives up the hosts' common domain before it lets one be cut.
func (p *ladderPage) names() []string {
	names := p.ofHosts(func(h Host) string { return h.Name })
	if _, fit := p.overPosts(names); fit {
		return names
	}
	common := commonDomain(names)
	return p.ofHosts(func(h Host) string { return common.trim(h.Name) })
}

// overPosts centres each label over its post, but keeps the outer ones inside. They fit if none pushes the next aside.
func (p *ladderPage) overPosts(labels []string) (text string, fit bool) {
	width := max(len(labels)-1, 1)*p.lane + 1
	fit = true
	for i, label := range labels {
		start := max(min(i*p.lane-Width(label)/2, width-Width(label)), 0)
		if i > 0 {
			text += " "
		}
		fit = fit && Width(text) <= start
		text = pad(text, start) + label
	}
	return text, fit && Width(text) <= p.room
}

func (p *ladderPage) header(timeTitle, frameTitle string, labels []string) string {
	text, fit := p.overPosts(labels)
	for most := p.room; !fit && most > 0; most-- {
		for i := range labels {
			labels[i] = Shorten(labels[i], most)
		}
		text, fit = p.overPosts(labels)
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

// arrow draws a message. What its shaft has no room for goes on beneath it.
func (p *ladderPage) arrow(fromHost, toHost int, label, shaft string, lost bool) (lines []string) {
	from := slices.Index(p.columns, fromHost)
	to := slices.Index(p.columns, toHost)
	left, right := min(from, to), max(from, to)
	empty := func(lanes int) string { return strings.Repeat("|"+pad("", p.lane-1), lanes) }
	if left == right {
		return p.remark("", label)
	}
	length := (right-left)*p.lane - 1
	parts := Wrap(label, length-4)
	label = " " + parts[0] + " "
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
	between := func(body string) string { return empty(left) + "|" + body + empty(len(p.columns)-1-right) + "|" }
	lines = append(lines, between(body))
	for _, part := range parts[1:] {
		indent := 2
		if from > to {
			indent = length - 2 - Width(part)
		}
		lines = append(lines, between(pad(pad("", indent)+part, length)))
	}
	return lines
}

// Print writes a ladder for the flow command.
func (l *Ladder) Print(out *bufio.Writer, style Style) {
	if l.overview != nil && len(l.Rungs) > 0 {
		fmt.Fprint(out, strings.Join(Wrap(l.Legend(), cmp.Or(style.Width, usualWidth)), "\n"), "\n\n")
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
