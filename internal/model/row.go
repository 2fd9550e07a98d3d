// Package model holds what the database and the views share: rows, filters, messages
// and the overview of an input. It has no SQL, and lays nothing out.
package model

import (
	"fmt"
	"slices"
)

// Kind is the type of a column's values.
type Kind uint8

// The kinds. A Time is nanoseconds since 1970 in a Value, and RFC 3339 in a view.
const (
	Text Kind = iota
	Integer
	Decimal
	Time
	TextList    // a JSON array of strings
	IntegerList // a JSON array of integers
	Boolean     // an Integer that is true unless 0
)

// Column is one column of a list.
type Column struct {
	Name string
	Kind Kind
}

// ColumnIndex returns the position of the first column that has one of some names, or -1.
func ColumnIndex(columns []Column, names ...string) int {
	return slices.IndexFunc(columns, func(c Column) bool { return slices.Contains(names, c.Name) })
}

// Value is one cell. Its column's Kind says which field holds it.
type Value struct {
	Null    bool
	Kind    Kind
	Integer int64
	Decimal float64
	Text    string
}

// Scan implements sql.Scanner.
func (v *Value) Scan(from any) error {
	switch value := from.(type) {
	case nil:
		*v = Value{Null: true}
	case int64:
		*v = Value{Kind: Integer, Integer: value, Decimal: float64(value)}
	case float64:
		*v = Value{Kind: Decimal, Decimal: value}
	case string:
		*v = Value{Text: value}
	case []byte:
		*v = Value{Text: string(value)}
	default:
		*v = Value{Text: fmt.Sprint(value)}
	}
	return nil
}

// Row is the cells of one row, and the id of the record behind it.
type Row struct {
	ID    int64
	Cells []Value
}
