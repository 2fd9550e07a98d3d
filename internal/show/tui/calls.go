package tui

import (
	"context"

	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// callPane holds the story of one call, as "calls -v" tells it.
type callPane struct {
	call    int64 // the one that was asked for last
	story   *view.CallStory
	telling job
}

// tell keeps the story that is shown while the same call's is read anew.
func (p *callPane) tell(a *app, call int64) {
	if p.call != call {
		p.call, p.story = call, nil
	}
	reader, overview := a.Reader, a.overview
	a.start(&p.telling, func(ctx context.Context) (func(), error) {
		selection, err := reader.Select(ctx, callTarget(call).filter)
		if err != nil {
			return nil, err
		}
		var story *view.CallStory
		err = reader.CallRecords(ctx, selection, func(record *store.CallRecord) error {
			story = view.TellCall(overview, a.style, record)
			return nil
		})
		return func() { p.story = story }, err
	})
}

func (p *callPane) lines(width int) []line {
	if p.story == nil {
		return []line{{p.telling.orLoading(""), plain}}
	}
	lines := []line{{p.story.Title, bold}}
	if p.story.WentWrong {
		lines[0].style = red
	}
	for _, fact := range p.story.Lines(width) {
		style := plain
		if fact.IsFault {
			style = red.Bold(false)
		}
		lines = append(lines, line{fact.Label + fact.Text, style})
	}
	return lines
}

// tellCurrent keeps the pane beneath the list of calls on the cursor's.
func (l *list) tellCurrent(afresh bool) {
	if l.stored == store.Calls && l.at < len(l.ids) && (afresh || l.pane.call != l.ids[l.at]) {
		l.pane.tell(l.app, l.ids[l.at])
	}
}

// callPage is a story on the whole screen.
type callPage struct {
	text
	pane callPane
	app  *app
}

func newCallPage(a *app, call int64) *callPage {
	p := &callPage{app: a, pane: callPane{call: call}}
	t := callTarget(call)
	p.text = text{kind: inCall, title: t.title, lines: p.pane.lines, onKey: func(what action) { a.follow(what, t) }}
	return p
}

func (p *callPage) load() { p.pane.tell(p.app, p.pane.call) }
