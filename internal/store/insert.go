package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"slices"
	"strings"
)

type statementKey struct {
	table table
	rows  int
	nulls columnSet // written as NULL, and not bound
}

// columnSet has a bit for each of a table's columns.
type columnSet uint64

func (s columnSet) has(column int) bool { return s&(1<<column) != 0 }

// insert goes to the driver itself, many rows to a statement, which halves the
// cost of a row.
func (w *Writer) insert(batch *Batch) error {
	const rowsPerStatement = 16
	err := w.conn.Raw(func(conn any) error {
		for t := range tableCount {
			values, columns := batch.tables[t].values, len(tableColumns[t])
			for len(values) > 0 {
				count := rowsPerStatement
				if len(values) < count*columns {
					count = 1
				}
				key := statementKey{table: t, rows: count}
				if t == txnTable || t == callTable || t == connectionTable { // the bulk of the work, with few combinations of NULLs
					key.nulls = nullColumns(values[:count*columns], columns)
				}
				if err := w.insertRows(conn.(driver.Conn), key, values[:count*columns]); err != nil {
					return err
				}
				values = values[count*columns:]
			}
		}
		return nil
	})
	if gone := among("", batch.gone); err == nil && gone != "" {
		return w.exec("DELETE FROM endpoint WHERE gateway" + gone + "; DELETE FROM gateway WHERE id" + gone)
	}
	return err
}

// nullColumns returns those that are NULL in every row.
func nullColumns(values []driver.Value, columns int) (nulls columnSet) {
	for column := range columns {
		at := column
		for at < len(values) && values[at] == nil {
			at += columns
		}
		if at >= len(values) {
			nulls |= 1 << column
		}
	}
	return nulls
}

func (key statementKey) sql() string {
	columns := tableColumns[key.table]
	places := slices.Repeat([]string{"?"}, len(columns))
	for column := range places {
		if key.nulls.has(column) {
			places[column] = "NULL"
		}
	}
	rows := slices.Repeat([]string{"(" + strings.Join(places, ",") + ")"}, key.rows)
	return fmt.Sprintf("INSERT OR REPLACE INTO %s (%s) VALUES %s", tableNames[key.table], strings.Join(columns, ", "), strings.Join(rows, ","))
}

func (w *Writer) insertRows(conn driver.Conn, key statementKey, values []driver.Value) (err error) {
	statement := w.statements[key]
	if statement == nil {
		if statement, err = conn.Prepare(key.sql()); err != nil {
			return err
		}
		w.statements[key] = statement
	}
	w.args = w.args[:0]
	for row := range slices.Chunk(values, len(tableColumns[key.table])) {
		for column, value := range row {
			if !key.nulls.has(column) {
				w.args = append(w.args, driver.NamedValue{Ordinal: len(w.args) + 1, Value: value})
			}
		}
	}
	_, err = statement.(driver.StmtExecContext).ExecContext(context.Background(), w.args)
	return err
}
