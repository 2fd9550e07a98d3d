package view

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// RowWriter prints a list as it comes.
type RowWriter interface {
	Write(model.Row) error
	// Close prints what is held back. It does not flush the underlying writer.
	Close() error
}

// NewRowWriter prints rows with these columns. Only a table follows the layout.
func NewRowWriter(out *bufio.Writer, style Style, layout Layout, columns []model.Column) RowWriter {
	if style.Redacted && style.Format != Table {
		return newMarkedRows(out, style, columns)
	}
	switch style.Format {
	case JSON:
		return &jsonRows{out: out, columns: columns}
	case CSV:
		w := &csvRows{out: csv.NewWriter(out), record: make([]string, len(columns))}
		for i, c := range columns {
			w.record[i] = escape.Cell(c.Name)
		}
		w.err = w.out.Write(w.record)
		return w
	}
	return newTable(out, style, layout.Fields(columns))
}

// Items returns the strings of a TextList cell.
func Items(cell model.Value) (items []string) {
	_ = json.Unmarshal([]byte(cell.Text), &items) // what is no list has no items
	return items
}

// numbers returns the items of an IntegerList cell, with a separator between them.
func numbers(cell model.Value, separator string) string {
	var items []int64
	_ = json.Unmarshal([]byte(cell.Text), &items) // what is no list has no items
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(items), "[]"), " ", separator)
}

// plain returns a cell's text, unescaped.
func plain(cell model.Value) string {
	switch {
	case cell.Null:
		return ""
	case cell.Kind == model.Integer:
		return strconv.FormatInt(cell.Integer, 10)
	case cell.Kind == model.Boolean:
		return strconv.FormatBool(cell.Integer != 0)
	case cell.Kind == model.Decimal:
		return strconv.FormatFloat(cell.Decimal, 'f', -1, 64)
	case cell.Kind == model.Time:
		return Stamp(cell.Integer)
	case cell.Kind == model.TextList:
		return strings.Join(Items(cell), "; ")
	case cell.Kind == model.IntegerList:
		return numbers(cell, " ")
	}
	return cell.Text
}

type jsonRows struct {
	out     *bufio.Writer
	columns []model.Column
	line    []byte
}

// AppendJSON appends a row as one object.
func AppendJSON(line []byte, columns []model.Column, row model.Row) []byte {
	line = append(line, '{')
	for i, cell := range row.Cells {
		if i > 0 {
			line = append(line, ',')
		}
		line = append(escape.AppendJSON(line, columns[i].Name), ':')
		switch {
		case cell.Null || math.IsInf(cell.Decimal, 0):
			line = append(line, "null"...)
		case cell.Kind == model.Integer || cell.Kind == model.Decimal || cell.Kind == model.Boolean:
			line = append(line, plain(cell)...)
		case cell.Kind == model.IntegerList:
			line = append(line, "["+numbers(cell, ",")+"]"...)
		case cell.Kind == model.TextList:
			line = append(line, '[')
			for n, item := range Items(cell) {
				if n > 0 {
					line = append(line, ',')
				}
				line = escape.AppendJSON(line, item)
			}
			line = append(line, ']')
		default:
			line = escape.AppendJSON(line, plain(cell))
		}
	}
	return append(line, '}')
}

func (w *jsonRows) Write(row model.Row) error {
	w.line = append(AppendJSON(w.line[:0], w.columns, row), '\n')
	_, err := w.out.Write(w.line)
	return err
}

func (w *jsonRows) Close() error { return nil }

type csvRows struct {
	out    *csv.Writer
	record []string
	err    error
}

func (w *csvRows) Write(row model.Row) error {
	for i, cell := range row.Cells {
		w.record[i] = plain(cell)
		if cell.Kind == model.Text || cell.Kind == model.TextList {
			w.record[i] = escape.Cell(w.record[i])
		}
	}
	return w.out.Write(w.record)
}

func (w *csvRows) Close() error {
	w.out.Flush()
	if w.err != nil {
		return w.err
	}
	return w.out.Error()
}
