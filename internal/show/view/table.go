package view

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/renderer"
	"github.com/olekukonko/tablewriter/tw"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// table holds back its first rows to size the columns. A list that ends within
// them is drawn by tablewriter; a longer one is streamed, which tablewriter
// does too slowly and by cutting cells. Nothing is cut here: a cell that does
// not fit goes on in the next line.
type table struct {
	out      *bufio.Writer
	style    Style
	all      []Field
	held     []model.Row
	withDate bool

	Fitted
	streaming bool
	hidden    []Field         // those without a column, in order
	lost      map[string]bool // the names of those that had something to show
}

// heldRows is the length of the longest list that tablewriter draws.
const heldRows = 500

func newTable(out *bufio.Writer, style Style, fields []Field) *table {
	if style.OfLogs {
		for i := range fields {
			fields[i].Title = InLines(fields[i].Title)
		}
	}
	return &table{out: out, style: style, all: fields, lost: map[string]bool{}}
}

func (t *table) Write(row model.Row) error {
	if t.streaming {
		return t.streamRow(row)
	}
	t.held = append(t.held, model.Row{Cells: slices.Clone(row.Cells)})
	if len(t.held) <= heldRows {
		return nil
	}
	t.measure(false)
	return t.startStreaming()
}

func (t *table) startStreaming() error {
	header := make([][]string, len(t.Fields))
	for i, f := range t.Fields {
		header[i] = Wrap(f.Title, t.Sizes[i])
	}
	err := t.stream(header, bold)
	for i := 0; err == nil && i < len(t.held); i++ {
		err = t.streamRow(t.held[i])
	}
	t.held, t.streaming = nil, true
	return err
}

// measure chooses the columns and their sizes, from the whole list or from its start.
func (t *table) measure(whole bool) {
	// Below this width, a column of sentences would push several others out.
	const roomForSentences, longestPhrase = 132, 20
	room := t.style.Width
	spanDays, zone := t.times()
	t.withDate = spanDays || room == 0 || room >= 160
	lines := map[int][]string{}
	for i, f := range t.all {
		for _, row := range t.held {
			lines[f.Index] = append(lines[f.Index], t.style.Lines(row.Cells[f.Index], t.withDate)...)
		}
		if f.Kind == model.Time {
			t.all[i].Title += " (" + zone + ")"
		}
	}
	fit := measured(t.all, func(f Field) []string { return lines[f.Index] }, func(f Field) int {
		if !whole && (f.IsNumber() || f.hasNames && room > 0) {
			return 2 // ids, frames and the numbers of lines grow
		}
		return 0
	})
	if whole || room > 0 {
		fit.leaveOutEmpty(room)
	}
	fit.shortenNames(room)
	if room < roomForSentences && !fit.fitsWhole(room) {
		fit.noRoom = fit.take(func(f Field, size int) bool { return f.beneath && !f.asked && !f.hasNames && size > longestPhrase })
	}
	t.Fitted = fit.fitted(room)
	for _, f := range t.noRoom {
		t.lost[f.Name] = !f.beneath
	}
	for _, f := range t.all {
		isIt := func(other Field) bool { return other.Index == f.Index }
		if !slices.ContainsFunc(t.Fields, isIt) {
			f.beneath = f.beneath || f.Spare <= 1 && slices.ContainsFunc(t.empty, isIt) // a later row may fill it
			t.hidden = append(t.hidden, f)
		}
	}
}

// times also returns the zone of the first, since an empty cell has none.
func (t *table) times() (spanDays bool, zone string) {
	days := map[int]bool{}
	for _, row := range t.held {
		for _, cell := range row.Cells {
			if cell.Kind == model.Time && !cell.Null {
				day := t.style.Local(cell.Integer)
				days[day.Year()*400+day.YearDay()], zone = true, cmp.Or(zone, day.Format("MST"))
			}
		}
	}
	return len(days) > 1, cmp.Or(zone, t.style.Local(0).Format("MST"))
}

func (t *table) cells(row model.Row) [][]string {
	cells := make([][]string, len(t.Fields))
	for i, f := range t.Fields {
		for _, line := range t.style.Lines(row.Cells[f.Index], t.withDate) {
			if t.style.Width == 0 || f.IsNumber() {
				cells[i] = append(cells[i], line)
			} else {
				cells[i] = append(cells[i], Wrap(t.Short(f, line), t.Sizes[i])...)
			}
		}
		if t.style.Width == 0 && f.Kind == model.TextList { // one row a line, for grep
			cells[i] = []string{strings.Join(cells[i], "; ")}
		}
	}
	return cells
}

// streamRow prints a row, and beneath it what matters of the fields that have no column.
func (t *table) streamRow(row model.Row) error {
	const indent, furtherIndent = "     ", "       "
	err := t.stream(t.cells(row), "")
	var beneath []string
	for _, f := range t.hidden {
		if row.Cells[f.Index].Null || t.lost[f.Name] {
			continue
		}
		text := t.Short(f, strings.Join(t.style.Lines(row.Cells[f.Index], t.withDate), ", "))
		if text != "" && f.beneath {
			beneath = append(beneath, strings.ToLower(f.Title)+": "+text)
		} else if text != "" {
			t.lost[f.Name] = true
		}
	}
	if len(beneath) > 0 {
		lines := Wrap(strings.Join(beneath, "; "), t.style.Width-len(furtherIndent))
		t.out.WriteString(indent + strings.Join(lines, "\n"+furtherIndent) + "\n")
	}
	return err
}

func (t *table) stream(cells [][]string, code string) (err error) {
	for line := 0; err == nil && slices.ContainsFunc(cells, func(cell []string) bool { return line < len(cell) }); line++ {
		var text strings.Builder
		for i, cell := range cells {
			part := ""
			if line < len(cell) {
				part = cell[line]
			}
			if t.Fields[i].IsNumber() {
				text.WriteString(pad("", t.Sizes[i]-Width(part)) + part + "  ")
			} else {
				text.WriteString(pad(part, t.Sizes[i]) + "  ")
			}
		}
		_, err = t.out.WriteString(t.style.paint(code, strings.TrimRight(text.String(), " ")) + "\n")
	}
	return err
}

func (t *table) Close() error {
	if len(t.held) > 0 {
		t.measure(true)
		draw := t.draw
		if slices.ContainsFunc(t.noRoom, func(f Field) bool { return f.beneath }) { // tablewriter has no line across its columns
			draw = t.startStreaming
		}
		if err := draw(); err != nil {
			return err
		}
	}
	if remarks := t.remarks(); len(remarks) > 0 {
		for _, line := range Wrap("("+strings.Join(remarks, "; ")+")", t.style.Width) {
			fmt.Fprintln(t.out, t.style.paint(faint, line))
		}
	}
	SayRedacted(t.out, t.style)
	return nil
}

// remarks tell what was given up to fit the width.
func (t *table) remarks() (remarks []string) {
	if t.domain != "" {
		remarks = append(remarks, "names are shown without "+string(t.domain))
	}
	var lost []string
	for _, f := range t.hidden {
		if t.lost[f.Name] {
			lost = append(lost, f.Name)
		}
	}
	if len(lost) > 0 {
		remarks = append(remarks, "no room for "+strings.Join(lost, ", ")+"; see --columns")
	}
	return remarks
}

func (t *table) draw() error {
	var header []string
	var alignment tw.Alignment
	for i, f := range t.Fields {
		header = append(header, strings.Join(Wrap(f.Title, t.Sizes[i]), "\n"))
		align := tw.AlignLeft
		if f.IsNumber() {
			align = tw.AlignRight
		}
		alignment = append(alignment, align)
	}
	var drawing strings.Builder
	bare := tw.Rendition{Borders: tw.BorderNone, Settings: tw.Settings{Separators: tw.SeparatorsNone, Lines: tw.LinesNone}}
	drawn := tablewriter.NewTable(&drawing,
		tablewriter.WithRenderer(renderer.NewBlueprint(bare)),
		tablewriter.WithHeaderAutoFormat(tw.Off), tablewriter.WithHeaderAutoWrap(tw.WrapNone), tablewriter.WithRowAutoWrap(tw.WrapNone),
		tablewriter.WithPadding(tw.Padding{Right: "  ", Overwrite: true}), tablewriter.WithAlignment(alignment))
	drawn.Header(header)
	for _, row := range t.held {
		var record []string
		for _, cell := range t.cells(row) {
			record = append(record, strings.Join(cell, "\n"))
		}
		if err := drawn.Append(record); err != nil {
			return err
		}
	}
	err, code := drawn.Render(), bold
	for line := range strings.Lines(drawing.String()) {
		fmt.Fprintln(t.out, t.style.paint(code, strings.TrimRight(line, " \n")))
		code = ""
	}
	return err
}
