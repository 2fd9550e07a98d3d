package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

func (l *list) draw(to area) {
	detailHeight := 4
	switch l.stored {
	case store.Incidents: // they are few, and have much to say
		detailHeight = max(to.height*3/5, to.height-len(l.ids)-2)
	case store.Calls:
		detailHeight = min(max(to.height/2, to.height-len(l.ids)-2), 18)
	case store.Findings:
		detailHeight = max(9, to.height/3, to.height-len(l.ids)-2)
	}
	table, detail := to.splitAtRow(max(to.height-detailHeight, 3))
	head, body := table.splitAtRow(1)
	l.reveal(l.at, l.at, len(l.ids), body.height)
	last := min(l.first+body.height, len(l.ids))
	l.fetch(l.first, last)
	l.shown = l.fit(l.ids[l.first:last], to.width-2)
	l.drawRow(head, 0, func(f view.Field) line { return line{f.Title, bold} })
	for y, id := range l.ids[l.first:last] {
		row, isCurrent := l.rows[id], l.first+y == l.at
		if row.Cells == nil {
			continue
		}
		_, isChosen := l.chosen[id]
		if isCurrent {
			body.fill(y, " ", selected)
			body.put(0, y, ">", selected)
		}
		if isChosen {
			body.put(1, y, "*", bold.Reverse(isCurrent))
		}
		l.drawRow(body, y, func(f view.Field) line {
			if isCurrent {
				return line{l.cell(row, f), selected}
			}
			return line{l.cell(row, f), cellStyle(f, row.Cells[f.Index])}
		})
	}
	if len(l.ids) == 0 {
		body.show(paragraph("  "+l.whyEmpty(), body.width, plain), new(int))
	}
	l.drawDetail(detail)
}

func (l *list) whyEmpty() string {
	switch {
	case !l.loaded:
		return "Loading..."
	case l.why != "":
		return escape.Text(strings.ReplaceAll(l.why, "\n", "; "))
	case l.text != "":
		return "Nothing matches the filter."
	case (l.stored == store.Findings || l.stored == store.Incidents) && len(l.findings)+len(l.incidents) == 0:
		headline, _ := l.headline()
		return headline + " Press 3 for the calls, or 4 for the endpoints."
	}
	return "Nothing to list."
}

func (l *list) heading(f view.Field) string {
	if l.overview != nil && view.IsAllLogs(l.overview) {
		f.Title = view.InLines(f.Title)
	}
	switch {
	case f.Name != l.sortBy:
		return f.Title
	case l.descending:
		return "v" + f.Title
	}
	return "^" + f.Title
}

func (l *list) cell(row model.Row, f view.Field) string {
	switch f.Name {
	case "state":
		row = l.stalls.Shown(l.columns, row)
	case "outcome":
		row = view.WithClearing(l.columns, row)
	}
	row = view.ShownApart(l.overview, l.columns, row)
	return strings.Join(l.style.Lines(row.Cells[f.Index], false), ", ")
}

func cellStyle(f view.Field, value model.Value) tcell.Style {
	switch severity, _ := analyze.ParseSeverity(value.Text); {
	case f.Name == "severity":
		return severityStyle(severity)
	case f.Name == "code" && value.Integer >= 400:
		return red
	}
	return plain
}

// fit chooses the columns, and their widths, for the rows on the screen.
func (l *list) fit(ids []int64, room int) view.Fitted {
	const leastSummary = 16 // the sentence is whole below, so it gives way first
	fields, lines := slices.Clone(l.fields), map[string][]string{}
	for i, f := range l.fields {
		for _, id := range ids {
			if row := l.rows[id]; row.Cells != nil {
				lines[f.Name] = append(lines[f.Name], l.cell(row, f))
			}
		}
		if fields[i].Title = l.heading(f); f.Name == l.sortBy {
			fields[i] = fields[i].Pinned()
		}
	}
	if l.stored == store.Findings {
		lines["summary"] = []string{strings.Repeat(" ", leastSummary)}
	}
	shown := view.Fit(fields, room, func(f view.Field) []string { return lines[f.Name] })
	if l.stored == store.Findings {
		last := len(shown.Sizes) - 1
		for _, size := range shown.Sizes[:last] {
			room -= size + 2
		}
		shown.Sizes[last] = room // it takes all that the others leave
	}
	return shown
}

func (l *list) drawRow(to area, y int, content func(view.Field) line) {
	x, sizes := 2, l.shown.Sizes
	for i, f := range l.shown.Fields {
		cell := content(f)
		text, indent := view.Shorten(l.shown.Short(f, cell.text), sizes[i]), 0
		if f.IsNumber() {
			indent = max(sizes[i]-len(text), 0)
		}
		to.put(x+indent, y, text, cell.style)
		x += sizes[i] + 2
	}
}

// drawDetail shows in full what the row had to cut or leave out.
func (l *list) drawDetail(to area) {
	title := l.title
	if len(l.ids) > 0 {
		title += fmt.Sprintf(", %d of %d", l.at+1, len(l.ids))
	}
	if l.asking.busy() && !l.live {
		title += ", loading..."
	}
	to = to.rule(title)
	row, ok := l.current()
	if !ok {
		return
	}
	if l.stored == store.Incidents {
		to.show(l.incidentLines(row.ID, to.width), new(int))
		return
	}
	if l.stored == store.Calls {
		to.show(l.pane.lines(to.width), new(int))
		return
	}
	if l.stored == store.Findings {
		about := fmt.Sprintf("#%d %s, %s: ", row.ID, row.get("rule").Text, row.get("state").Text)
		to.show(adviceLines(about+row.get("summary").Text, row.get("advice").Text, to.width, plain), new(int))
		return
	}
	var parts []string
	for _, f := range l.fields {
		at := slices.IndexFunc(l.shown.Fields, func(shown view.Field) bool { return shown.Name == f.Name })
		if text := l.cell(row.Row, f); text != "" && (at < 0 || view.Width(text) > l.shown.Sizes[at]) {
			title := strings.ToLower(l.heading(f))
			if strings.HasSuffix(f.Name, "_ms") { // in the table, one head gives the unit for its neighbours
				title, text = strings.TrimSuffix(title, "(ms)"), text+" ms"
			}
			parts = append(parts, title+": "+text)
		}
	}
	to.show(paragraph(strings.Join(parts, "; "), to.width, plain), new(int))
}

func adviceLines(story, advice string, width int, style tcell.Style) []line {
	return append(paragraph(escape.Text(story), width, style), paragraph("Next: "+escape.Text(advice), width, cyan)...)
}
