package view

import (
	"bufio"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Redaction tells the reader of a redacted output what not to take at its word.
const Redaction = "host names and addresses are replaced, and private text is masked"

// SayRedacted prints a line that says so, if the style does.
func SayRedacted(out *bufio.Writer, style Style) {
	if style.Redacted {
		fmt.Fprintln(out, style.paint(faint, "(redacted: "+Redaction+")"))
	}
}

// markedRows ends each row of JSON or CSV with a column that says it is redacted, since a row may be passed on alone.
type markedRows struct {
	RowWriter
	cells []model.Value
}

func newMarkedRows(out *bufio.Writer, style Style, columns []model.Column) RowWriter {
	style.Redacted = false
	return &markedRows{RowWriter: NewRowWriter(out, style, AllColumns, slices.Concat(columns, TextColumns("redacted")))}
}

func (w *markedRows) Write(row model.Row) error {
	w.cells = append(append(w.cells[:0], row.Cells...), model.Value{Kind: model.Boolean, Integer: 1})
	row.Cells = w.cells
	return w.RowWriter.Write(row)
}
