package view

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Chosen returns the layout that a user asks for. A column goes by its name in CSV, or by its heading. "all" stands for
// every column, and a "+" before the first name keeps the usual ones. A table leaves out none that was asked for.
func (l Layout) Chosen(format Format, columns []model.Column, names []string) (chosen Layout, err error) {
	var all []string
	for _, c := range columns {
		all = append(all, c.Name)
	}
	usual := l.Fields(columns)
	if adds := strings.HasPrefix(names[0], "+"); adds && format == Table && l != nil {
		chosen = slices.Clone(l)
	} else if adds {
		names = append([]string{"all"}, names...)
	}
	for _, given := range names {
		given, _, _ = strings.Cut(strings.TrimPrefix(strings.TrimSpace(given), "+"), " (") // a time's heading has its zone
		meant := []string{strings.ReplaceAll(strings.ToLower(given), " ", "_")}
		headed := slices.IndexFunc(usual, func(f Field) bool { return f.isHeaded(given) })
		switch {
		case meant[0] == "all":
			meant = all
		case slices.Contains(all, meant[0]):
		case headed >= 0:
			meant[0] = usual[headed].Name
		default:
			return nil, fmt.Errorf("there is no column %q; choose from %s", given, strings.Join(all, ", "))
		}
		for _, name := range meant {
			chosen = chosen.withAsked(name, l.titleOf(name))
		}
	}
	return chosen, nil
}

// isHeaded takes a heading with or without its unit.
func (f Field) isHeaded(heading string) bool {
	withoutUnit, _, _ := strings.Cut(f.Title, "(")
	return strings.EqualFold(heading, f.Title) || strings.EqualFold(strings.ReplaceAll(heading, "_", " "), withoutUnit)
}

func (l Layout) indexOf(name string) int {
	return slices.IndexFunc(l, func(c layoutColumn) bool { return c.name == name })
}

func (l Layout) titleOf(name string) string {
	if at := l.indexOf(name); at >= 0 {
		return l[at].title
	}
	return ""
}

// withAsked adds a column. Unless it is the first, or one that always stays, it goes beneath its row when there is no room.
func (l Layout) withAsked(name, title string) Layout {
	at := l.indexOf(name)
	if at < 0 {
		at, l = len(l), append(l, layoutColumn{name: name, title: title, spare: 1})
	}
	l[at].asked, l[at].beneath, l[at].spare = true, true, min(l[at].spare, at, 1)
	return l
}

// NewChosenRowWriter prints only the columns of the layout, also in JSON and CSV.
func NewChosenRowWriter(out *bufio.Writer, style Style, layout Layout, columns []model.Column) RowWriter {
	if style.Format == Table {
		return NewRowWriter(out, style, layout, columns)
	}
	w := &chosenRows{fields: layout.Fields(columns)}
	var chosen []model.Column
	for _, f := range w.fields {
		chosen = append(chosen, f.Column)
	}
	w.RowWriter = NewRowWriter(out, style, AllColumns, chosen)
	return w
}

type chosenRows struct {
	RowWriter
	fields []Field
	cells  []model.Value
}

func (w *chosenRows) Write(row model.Row) error {
	w.cells = w.cells[:0]
	for _, f := range w.fields {
		w.cells = append(w.cells, row.Cells[f.Index])
	}
	row.Cells = w.cells
	return w.RowWriter.Write(row)
}
