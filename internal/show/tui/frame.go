package tui

import (
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// draw puts the page between the tabs and the keys.
func (a *app) draw() {
	a.screen.Clear()
	width, height := a.screen.Size()
	head, rest := area{a.screen, 0, 0, width, height}.splitAtRow(1)
	notice := paragraph(escape.Text(a.message), width, yellow)
	body, foot := rest.splitAtRow(rest.height - 1 - min(len(notice), 3))
	a.top().draw(body)
	status, keys := foot.splitAtRow(foot.height - 1)
	a.drawTabs(head)
	a.drawStatus(status, notice)
	a.drawKeys(keys)
	a.screen.Show()
}

func (a *app) drawTabs(to area) {
	const roomForMargins = 100
	x, label := 0, "%d %s "
	if to.width >= roomForMargins {
		label = " " + label
	}
	for i, tab := range a.tabs {
		style := plain
		if i == a.tab {
			style = selected
		}
		name := tab.title
		if tab.stored == store.Transactions && to.width < roomForMargins {
			name = "Txns"
		}
		x = to.put(x, 0, fmt.Sprintf(label, i+1, name), style)
	}
	title := escape.Text(a.Title)
	if a.overview != nil && a.overview.Redacted { // a file's name is private too
		title = "redacted"
	}
	if x+view.Width(title) < to.width {
		to.put(to.width-view.Width(title)-1, 0, title, faint)
	}
}

func (a *app) drawStatus(to area, notice []line) {
	p, canSearch := a.top().(searchable)
	a.screen.HideCursor()
	switch {
	case a.typing != nil:
		a.screen.ShowCursor(to.put(0, 0, "/"+escape.Text(a.typing.text), bold), to.y)
	case a.message != "":
		to.show(notice, new(int))
	case a.overview != nil:
		x := 0
		if a.paused {
			x = to.put(0, 0, "PAUSED ", yellow)
		} else if a.live {
			x = to.put(0, 0, "LIVE ", green)
		}
		if canSearch && p.searched().text != "" {
			x = to.put(x, 0, "filter: "+escape.Text(p.searched().text)+"  ", bold)
		}
		headline, worst := a.headline()
		x = to.put(x, 0, view.Shorten(headline, to.width-x), severityStyle(worst))
		if a.overview.Dropped > 0 {
			x = to.put(x, 0, " The capture missed "+words.Count(a.overview.Dropped, "packet")+".", yellow)
		}
		if contents := " " + view.Contents(a.overview); view.Width(contents) <= to.width-x { // half a number would mislead
			to.put(x, 0, contents, faint)
		}
	}
}

func (a *app) headline() (string, analyze.Severity) {
	return view.IncidentsHeadline(a.overview, a.incidents, a.findings)
}

func (a *app) drawKeys(to area) {
	if a.typing != nil {
		to.put(0, 0, "Enter keeps the filter, and Esc drops it. Try code:5xx or around:14:20.", faint)
		return
	}
	x := 0
	for _, b := range bindings {
		key, word := strings.Fields(b.keys)[0], b.footer
		switch {
		case b.action == back && len(a.covers) == 0:
			word = "quit"
		case b.action == toggleRaw && !a.raw:
			word = "raw"
		}
		worksHere := b.scope&a.top().scope() != 0
		isIdle := b.action == pause && !a.live
		if b.action == showTimeline {
			isIdle = a.top().scope()&(inCounts|inOverTime) != 0
		}
		fits := x+len(key)+1+len(word) <= to.width
		if word != "" && worksHere && !isIdle && fits {
			x = to.put(to.put(x, 0, key, selected), 0, " "+word+" ", plain)
		}
	}
}
