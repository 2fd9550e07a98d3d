package tui

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/filter"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// ladderStep is how many transactions are fetched at first; reaching the end doubles it.
const ladderStep = 500

// ladder is a flow with the selected message beside or below it.
type ladder struct {
	*app
	search
	cursor  // among stops
	target  target
	limit   int
	flow    *view.Ladder
	asking  job
	terms   filter.Terms // those that were typed
	mistake string       // in them

	lines  []view.LadderLine // for width
	stops  []int             // the lines that show a message
	width  int
	offset int // of the message
}

func newLadder(a *app, t target) *ladder {
	l := &ladder{app: a, target: t, limit: ladderStep}
	l.text, l.changed = t.text, l.refilter
	return l
}

// refilter asks the database only if the filters have changed, and not just the text to find.
func (l *ladder) refilter() {
	if _, terms := filter.Line(l.text); !slices.Equal(terms, l.terms) {
		l.terms = terms
		l.load()
	}
	l.layOut(l.width)
}

func (*ladder) scope() scope { return inLadder }

func (l *ladder) load() {
	reader := l.Reader
	ladders := l.ladders
	chosen, typed := l.target.filter, l.typedFilter(l.terms, store.Transactions)
	limit := l.limit
	l.start(&l.asking, func(ctx context.Context) (func(), error) {
		selection, err := reader.Select(ctx, chosen)
		if err != nil {
			return nil, err
		}
		selection, mistake := typed.narrow(ctx, selection)
		if selection == nil {
			return func() { l.mistake = mistake }, nil
		}
		flow, err := ladders.Build(ctx, selection, limit)
		return func() {
			isFirst := l.flow == nil
			followed := l.flow != nil && !l.flow.More && l.live && l.at == len(l.stops)-1
			l.flow, l.mistake = flow, ""
			l.layOut(l.width)
			if isFirst {
				l.at = l.opening()
			} else if followed {
				l.move(end, len(l.stops))
			}
		}, err
	})
}

// layOut draws the rungs that pass the filter, and keeps the selected message.
func (l *ladder) layOut(width int) {
	l.width = width
	if l.flow == nil {
		return
	}
	_, before := l.current()
	shown := *l.flow
	var wanted search
	wanted.text, _ = filter.Line(l.text)
	shown.Rungs = slices.DeleteFunc(slices.Clone(shown.Rungs), func(r *view.Rung) bool {
		answerMatches := r.Answer != nil && wanted.matches(r.Answer.Text)
		return wanted.text != "" && !wanted.matches(r.Message.Text) && !answerMatches
	})
	l.lines, l.stops, l.at = shown.Text(l.style, width), nil, 0
	for i, each := range l.lines {
		if each.Message == nil {
			continue
		}
		if before != nil && each.Message.Seq == before.Seq && each.Message.Text == before.Text {
			l.at = len(l.stops)
		}
		l.stops = append(l.stops, i)
	}
}

// opening returns the stop to start at: for a finding, the frame at which it begins.
func (l *ladder) opening() int {
	t := &l.target
	return max(slices.IndexFunc(l.stops, func(at int) bool {
		rung, m := l.lines[at].Rung, l.lines[at].Message
		if t.transaction != 0 {
			return m.Transaction == t.transaction
		}
		isCited := slices.ContainsFunc(rung.Marks, func(mark view.Mark) bool {
			return mark.Finding != nil && slices.Contains(t.filter.Findings, mark.Finding.ID)
		})
		qualifies := isCited || len(t.filter.Findings) == 0
		answeredSince := rung.Answer != nil && rung.Answer.Time >= t.time
		isDue := m.Time >= t.time || answeredSince
		return qualifies && isDue
	}), 0)
}

func (l *ladder) current() (*view.Rung, *model.Message) {
	if l.at >= len(l.stops) {
		return nil, nil
	}
	return l.lines[l.stops[l.at]].Rung, l.lines[l.stops[l.at]].Message
}

func (l *ladder) act(what action) {
	switch _, m := l.current(); {
	case what == find:
		l.typing = &l.search
	case what == saveReport || what == savePackets:
		l.follow(what, l.target)
	case m == nil:
	case what == scrollDown || what == scrollUp:
		l.offset += map[action]int{scrollDown: 3, scrollUp: -3}[what]
	case what == enter:
		l.open(&text{kind: inMessage, title: view.Heading(l.overview, l.style, m), lines: l.detail})
	case what == mark:
		l.compare(m)
	case what == showTimeline || what == showGrid || what == showCall || what == showOtherLeg:
		l.leadFrom(what, m)
	default:
		l.move(what, len(l.stops))
		l.offset = 0
		if l.flow.More && l.at == len(l.stops)-1 && !l.asking.busy() {
			l.limit *= 2
			l.load()
		}
	}
}

func (l *ladder) compare(m *model.Message) {
	first := l.marked
	l.marked = nil
	if first == nil {
		l.marked = m
		l.message = "Marked. Space on another message, in any ladder, compares the two."
	} else if *first != *m {
		l.open(newComparison(l.app, [2]*model.Message{first, m}))
	}
}

func (l *ladder) row(of *store.List, id int64) (cells, bool) {
	rows, err := l.Reader.Page(l.ctx, of, []int64{id})
	if err != nil || len(rows) == 0 {
		return cells{}, false
	}
	return cells{rows[0], of.Columns()}, true
}

// leadFrom opens what a message belongs to.
func (l *ladder) leadFrom(what action, m *model.Message) {
	id := m.Transaction
	if m.Step == model.Backhauled {
		id, _ = l.Reader.CommandNear(l.ctx, m.Seq) // without one, the line below says so
	}
	row, ok := l.row(store.Transactions, id)
	if !ok {
		l.message = "This line belongs to no command, so it names no endpoint."
		return
	}
	t := l.endpointOf(row).around(row.ID, row.get("time"))
	call := row.get("call_id").Integer
	if calls := l.target.filter.Calls; call == 0 && len(calls) == 1 {
		call, _ = strconv.ParseInt(calls[0], 10, 64) // we wrote it
	}
	switch {
	case what == showTimeline:
		l.follow(what, t)
	case what == showGrid:
		moments := make([]*model.Message, len(l.stops))
		for i, at := range l.stops {
			moments[i] = l.lines[at].Message
		}
		l.open(newGrid(l.app, t, moments, l.at))
	case call == 0:
		l.message = "This message is part of no call."
	case what == showCall:
		l.follow(enter, callTarget(call).around(row.ID, row.get("time")))
	default:
		l.openOtherLeg(call, t)
	}
}

func (l *ladder) openOtherLeg(call int64, from target) {
	var legs []string
	if row, ok := l.row(store.Calls, call); ok {
		legs = view.Items(row.get("legs"))
	}
	if len(legs) < 2 {
		l.message = "No other leg of this call was captured."
		return
	}
	other := legs[(slices.Index(legs, from.endpoint)+1)%len(legs)]
	t := callTarget(call)
	t.title += ", " + other
	t.filter.Endpoints = []string{other}
	t.time = from.time
	l.follow(enter, t)
}

// detail is the selected message, and the advice of the findings that rest on it.
func (l *ladder) detail(width int) []line {
	rung, m := l.current()
	if m == nil {
		return nil
	}
	lines := l.messageLines(m, width)
	if rung.Bare {
		lines = paragraph("This frame is not an MGCP message, so the database does not hold it. w saves it with the other packets.", width, plain)
	}
	for _, mark := range rung.Marks {
		var summary, advice string
		if f := mark.Finding; f != nil {
			summary, advice = fmt.Sprintf("#%d %s: %s", f.ID, f.Rule, f.Summary), f.Advice
		} else {
			summary, advice = mark.Incident.Title+". "+mark.Incident.Reasoning, mark.Incident.Advice
		}
		lines = append(append(lines, line{}), adviceLines(summary, advice, width, severityStyle(mark.Severity()).Bold(false))...)
	}
	return lines
}

func (l *ladder) draw(to area) {
	const wide = 130
	flow, pane := to.splitAtRow(to.height * 11 / 20)
	if to.width >= wide {
		flow, pane = to.splitAtColumn(to.width - min(to.width*3/8, 76))
		flow.width -= 2
	}
	if flow.width-1 != l.width {
		l.layOut(flow.width - 1)
	}
	title := escape.Text(l.target.title)
	if len(l.stops) > 0 {
		title += fmt.Sprintf(": message %d of %d", l.at+1, len(l.stops))
		if l.flow.More {
			title += "+"
		}
	}
	flow = flow.rule(title)
	if l.mistake != "" {
		flow.show(paragraph(escape.Text(strings.ReplaceAll(l.mistake, "\n", "; ")), flow.width, plain), new(int))
		return
	}
	_, m := l.current()
	if m == nil {
		flow.put(2, 1, l.asking.orLoading("No messages."), plain)
		return
	}
	l.drawFlow(flow)
	pane = pane.rule(view.Heading(l.overview, l.style, m))
	pane.show(l.detail(pane.width), &l.offset)
}

// drawFlow keeps the hosts' header in place above the rungs that scroll.
func (l *ladder) drawFlow(to area) {
	const headerLines = 2
	head, body := to.splitAtRow(headerLines)
	lines, at := l.lines[headerLines:], l.stops[l.at]-headerLines
	last := at
	for last+1 < len(lines) && lines[last+1].Rung == lines[at].Rung {
		last++
	}
	l.reveal(at, last, len(lines), body.height)
	header := l.first + headerLines
	startsAHeader := func(at int) bool {
		followsAGap := at == 0 || l.lines[at-1].Text == ""
		return followsAGap && l.lines[at].Rung == nil && l.lines[at].Text != ""
	}
	for !startsAHeader(header) {
		header--
	}
	for y := range headerLines {
		head.put(1, y, l.lines[header+y].Text, bold)
	}
	for y, each := range lines[l.first:min(len(lines), l.first+body.height)] {
		style := severityStyle(each.Severity).Bold(each.Rung == nil)
		if each.Failed {
			style = red
		}
		if l.first+y == at {
			style = selected
			body.fill(y, " ", style)
			body.put(0, y, ">", style)
		}
		if each.Message != nil && l.marked != nil && *each.Message == *l.marked {
			body.put(0, y, "*", style)
		}
		body.put(1, y, each.Text, style)
	}
}
