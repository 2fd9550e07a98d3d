package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Query runs a user's SQL. start gets the columns before visit gets the rows.
// The file is open read-only, and no other can be attached or written.
func (r *Reader) Query(ctx context.Context, query string, start func([]model.Column) error, visit func(model.Row) error) error {
	from := r.file.current()
	conn, err := from.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	// VACUUM INTO attaches its target too.
	if _, err := sqlite.Limit(conn, sqlitelib.SQLITE_LIMIT_ATTACHED, 0); err != nil {
		return err
	}
	rows, err := conn.QueryContext(ctx, query) //nolint:rowserrcheck // the cursor does
	if err != nil {
		return explainQuery(cmp.Or(from.checkUnchanged(), err))
	}
	names, err := rows.Columns()
	result := from.follow(rows)
	defer func() { _ = result.Close() }()
	if err != nil {
		return err
	}
	row := model.Row{Cells: make([]model.Value, len(names))}
	columns := make([]model.Column, len(names))
	targets := make([]any, len(names))
	for i, name := range names {
		columns[i], targets[i] = model.Column{Name: name}, &row.Cells[i]
	}
	err = start(columns)
	for err == nil && result.Next() {
		if err = result.Scan(targets...); err == nil {
			err = visit(row)
		}
	}
	return errors.Join(err, explainQuery(result.Err()))
}

// explainQuery goes by SQLite's text only within SQLITE_ERROR, the one code for all that is wrong with a statement.
func explainQuery(err error) error {
	says := func(part string) bool {
		return resultCode(err) == sqlitelib.SQLITE_ERROR && strings.Contains(err.Error(), part)
	}
	switch {
	case resultCode(err) == sqlitelib.SQLITE_READONLY, says("attached"), says("cannot modify"):
		return errors.New("the query would write, and query is read-only")
	case says("no such table"):
		const names = "messages, transactions, calls, connections, endpoints, gateways, timeline, findings, evidence, " +
			"incidents, incident_gateways, still_broken, incident_evidence and inputs"
		return fmt.Errorf("%w; the views are %s", err, names)
	}
	return err
}
