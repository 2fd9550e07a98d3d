package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// Reader answers questions about a database, which a live run may still be
// writing. It changes nothing, and is safe for concurrent use.
type Reader struct {
	file  *readFile
	path  string
	shelf *Shelf // what a working database lacks, or nil
	// redactor is set only in what Redacting returns.
	redactor *redact.Redactor
}

// Close releases the file.
func (r *Reader) Close() error { return r.file.close() }

// Path returns the name that the database was opened by.
func (r *Reader) Path() string { return r.path }

// each runs a query, and calls visit after scanning each row into the targets.
func (r *Reader) each(ctx context.Context, query string, args, targets []any, visit func() error) error {
	from := r.file.current()
	rows, err := from.QueryContext(ctx, query, args...) //nolint:rowserrcheck // the cursor does
	if err != nil {
		return r.explain(ctx, cmp.Or(from.checkUnchanged(), err))
	}
	result := from.follow(rows)
	defer func() { _ = result.Close() }()
	for result.Next() {
		if err := result.Scan(targets...); err != nil {
			return r.explain(ctx, err)
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return r.explain(ctx, result.Err())
}

// one runs a query of one row at most. Without a row, the targets stay as they are.
func (r *Reader) one(ctx context.Context, query string, args []any, targets ...any) error {
	return r.each(ctx, query, args, targets, func() error { return nil })
}

func (r *Reader) explain(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%s: %w", r.path, err)
}

func column[T int64 | string](ctx context.Context, r *Reader, query string, args ...any) ([]T, error) {
	var value T
	list := []T{}
	err := r.each(ctx, query, args, []any{&value}, func() error {
		list = append(list, value)
		return nil
	})
	return list, err
}

func (r *Reader) rows(ctx context.Context, l *List, conditions []string, order string, visit func(model.Row) error) error {
	row := model.Row{Cells: make([]model.Value, len(l.definitions))}
	expressions, targets := []string{l.key}, []any{&row.ID}
	for i, c := range l.definitions {
		expressions = append(expressions, c.sql)
		targets = append(targets, &row.Cells[i])
	}
	var command string
	if r.redactor != nil && l.command != "" {
		expressions, targets = append(expressions, l.command), append(targets, &command)
	}
	query := "SELECT " + strings.Join(expressions, ", ") + " FROM " + l.from + whereClause(conditions) + " ORDER BY " + order
	return r.each(ctx, query, nil, targets, func() error {
		for i := range row.Cells {
			row.Cells[i].Kind = l.definitions[i].Kind
		}
		if r.redactor != nil {
			if err := r.redactRow(l, row, command); err != nil {
				return r.explain(ctx, err)
			}
		}
		return visit(row)
	})
}

// Rows visits the selected rows of a list in order. The cells are reused.
func (r *Reader) Rows(ctx context.Context, l *List, s *Selection, visit func(model.Row) error) error {
	return r.rows(ctx, l, append(l.condition(s), l.where), l.order, visit)
}

// DataCalls visits the selected rows of Calls that carried a fax, a modem or a text telephone.
func (r *Reader) DataCalls(ctx context.Context, s *Selection, visit func(model.Row) error) error {
	return r.rows(ctx, Calls, append(s.calls(), Calls.where, fmt.Sprintf("k.fax_reached != %d", correlate.NoFaxMethod)), Calls.order, visit)
}

// Order is how to search and sort a list.
type Order struct {
	Search     string   // a text that one of the SearchIn columns must hold
	SearchIn   []string // column names
	Column     string   // "" for the list's own order
	Descending bool
}

// IDs returns the ids of the selected rows in order, for Page to fetch a screen at a time.
func (r *Reader) IDs(ctx context.Context, l *List, s *Selection, o Order) ([]int64, error) {
	conditions, order := append(l.condition(s), l.where), l.order
	var args []any
	if o.Search != "" {
		var matches []string
		for _, name := range o.SearchIn {
			matches = append(matches, l.definitions[l.Index(name)].sql+` LIKE ?1 ESCAPE '\'`)
		}
		conditions, args = append(conditions, strings.Join(matches, " OR ")), []any{containing(o.Search)}
	}
	if at := l.Index(o.Column); at >= 0 {
		order = l.definitions[at].sql + ", " + l.key
	}
	ids, err := column[int64](ctx, r, "SELECT "+l.key+" FROM "+l.from+whereClause(conditions)+" ORDER BY "+order, args...)
	if o.Descending {
		slices.Reverse(ids)
	}
	return ids, err
}

func containing(text string) string {
	return "%" + strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`).Replace(text) + "%"
}

// Page returns the rows with these ids, in that order.
func (r *Reader) Page(ctx context.Context, l *List, ids []int64) ([]model.Row, error) {
	var page []model.Row
	err := r.rows(ctx, l, []string{among(l.key, ids)}, l.key, func(row model.Row) error {
		page = append(page, model.Row{ID: row.ID, Cells: slices.Clone(row.Cells)})
		return nil
	})
	position := make(map[int64]int, len(ids))
	for i, id := range ids {
		position[id] = i
	}
	slices.SortFunc(page, func(a, b model.Row) int { return cmp.Compare(position[a.ID], position[b.ID]) })
	return page, err
}
