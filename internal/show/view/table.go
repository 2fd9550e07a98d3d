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
	fields   []Field
	held     []model.Row
	sizes    []int // once streaming
	dropped  []string
	withDate bool
}

// heldRows is the length of the longest list that tablewriter draws.
const heldRows = 500

func newTable(out *bufio.Writer, style Style, fields []Field) *table {
	return &table{out: out, style: style, fields: fields}
}

func (t *table) Write(row model.Row) error {
	if t.sizes != nil {
		return t.stream(t.cells(row))
	}
	t.held = append(t.held, model.Row{Cells: slices.Clone(row.Cells)})
	if len(t.held) <= heldRows {
		return nil
	}
	t.measure(false)
	header := make([][]string, len(t.fields))
	for i, f := range t.fields {
		header[i] = Wrap(f.Title, t.sizes[i])
	}
	err := t.stream(header)
	for i := 0; err == nil && i < len(t.held); i++ {
		err = t.stream(t.cells(t.held[i]))
	}
	t.held = nil
	return err
}

// measure sizes the columns. With the whole list in hand it also leaves out
// those that could be spared and are empty.
func (t *table) measure(whole bool) {
	days := map[int]bool{}
	var zone string // of the first time, since an empty cell has none
	for _, row := range t.held {
		for _, cell := range row.Cells {
			if cell.Kind == model.Time && !cell.Null {
				day := t.style.Local(cell.Integer)
				days[day.Year()*400+day.YearDay()], zone = true, cmp.Or(zone, day.Format("MST"))
			}
		}
	}
	t.withDate = len(days) > 1 || t.style.Width == 0 || t.style.Width >= 160
	var fields []Field
	var wanted []int
	for _, f := range t.fields {
		size := 0
		for _, row := range t.held {
			for _, line := range t.style.Lines(row.Cells[f.Index], t.withDate) {
				size = max(size, Width(line))
			}
		}
		if f.Kind == model.Time {
			f.Title += " (" + cmp.Or(zone, t.style.Local(0).Format("MST")) + ")"
		}
		if !whole && f.IsNumber() {
			size += 2 // ids and frames grow
		}
		if size > 0 || !whole || f.Spare == 0 {
			fields, wanted = append(fields, f), append(wanted, max(size, Width(f.Title)))
		}
	}
	t.fields, t.sizes, t.dropped = Fit(fields, wanted, t.style.Width)
}

func (t *table) cells(row model.Row) [][]string {
	cells := make([][]string, len(t.fields))
	for i, f := range t.fields {
		for _, line := range t.style.Lines(row.Cells[f.Index], t.withDate) {
			if t.style.Width == 0 || f.IsNumber() {
				cells[i] = append(cells[i], line)
			} else {
				cells[i] = append(cells[i], Wrap(line, t.sizes[i])...)
			}
		}
		if t.style.Width == 0 && f.Kind == model.TextList { // one row a line, for grep
			cells[i] = []string{strings.Join(cells[i], "; ")}
		}
	}
	return cells
}

func (t *table) stream(cells [][]string) (err error) {
	for line := 0; err == nil && slices.ContainsFunc(cells, func(cell []string) bool { return line < len(cell) }); line++ {
		var text strings.Builder
		for i, cell := range cells {
			part := ""
			if line < len(cell) {
				part = cell[line]
			}
			if t.fields[i].IsNumber() {
				text.WriteString(pad("", t.sizes[i]-Width(part)) + part + "  ")
			} else {
				text.WriteString(pad(part, t.sizes[i]) + "  ")
			}
		}
		_, err = t.out.WriteString(strings.TrimRight(text.String(), " ") + "\n")
	}
	return err
}

func (t *table) Close() error {
	if len(t.held) > 0 {
		if err := t.draw(); err != nil {
			return err
		}
	}
	if len(t.dropped) > 0 {
		remark := fmt.Sprintf("(no room for %s; widen the terminal, or use --format csv)", strings.Join(t.dropped, ", "))
		for _, line := range Wrap(remark, t.style.Width) {
			fmt.Fprintln(t.out, t.style.paint(faint, line))
		}
	}
	SayRedacted(t.out, t.style)
	return nil
}

func (t *table) draw() error {
	t.measure(true)
	var header []string
	var alignment tw.Alignment
	for i, f := range t.fields {
		header = append(header, strings.Join(Wrap(f.Title, t.sizes[i]), "\n"))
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
