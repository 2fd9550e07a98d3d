package store

import (
	"cmp"
	"context"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// Redacted writes a copy of the database to path, fit to share, and opens it. Ids
// stay as they are.
func (r *Reader) Redacted(ctx context.Context, path string, force bool, redactor *redact.Redactor) (*Reader, error) {
	w, err := Create(path, force, model.Settings{})
	if err != nil {
		return nil, err
	}
	if err := r.copyRedacted(ctx, w, redactor); err != nil {
		w.Abandon()
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return Open(path)
}

func (r *Reader) copyRedacted(ctx context.Context, w *Writer, redactor *redact.Redactor) error {
	overview, err := r.Overview(ctx)
	if err != nil {
		return err
	}
	paths := map[int64]string{}
	for number, in := range overview.Inputs {
		paths[int64(number)] = in.Path
	}
	shownNote := redactor.Notes(paths)
	// Sites, gateways and messages come first: they teach the redactor the names.
	order := []table{siteTable, gatewayTable, addressTable, txnTable, messageTable}
	for t := range tableCount {
		if !slices.Contains(order, t) {
			order = append(order, t)
		}
	}
	if err := errors.Join(w.saveSettings(overview.Settings), w.setMeta("redacted", "yes")); err != nil {
		return err
	}
	for _, t := range order {
		err := r.copyTable(ctx, w, t, func(class redact.Class, v redact.Value) string {
			if t == noteTable && class == redact.Prose {
				return shownNote(v.Text)
			}
			return redactor.Apply(class, v)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// besideValues gives, for the tables that need them, a redact.Value's Command, Detail and Input.
var besideValues = map[table]string{
	txnTable:   "text, '', 0",
	stepTable:  "coalesce((SELECT text FROM txn WHERE id = step.txn), ''), coalesce(detail, ''), 0",
	inputTable: "'', '', id",

	backhaulTable: "data, '', 0",
}

func (r *Reader) copyTable(ctx context.Context, w *Writer, t table, rewrite func(redact.Class, redact.Value) string) error {
	names := tableColumns[t]
	row, classes := make([]model.Value, len(names)), make([]redact.Class, len(names))
	var value redact.Value
	targets := []any{&value.Command, &value.Detail, &value.Input}
	for i, name := range names {
		targets, classes[i] = append(targets, &row[i]), redact.ClassOf(tableNames[t], name)
	}
	query := fmt.Sprintf("SELECT %s, %s FROM %s", cmp.Or(besideValues[t], "'', '', 0"), strings.Join(names, ", "), tableNames[t])
	batch, copied := new(Batch), make([]driver.Value, len(names))
	err := r.each(ctx, query, nil, targets, func() error {
		for i, cell := range slices.Backward(row) { // a message's text comes after its event, and teaches its names
			switch {
			case classes[i] == redact.Mark:
				copied[i] = int64(1)
			case cell.Null:
				copied[i] = nil
			case cell.Kind == model.Text && t == digestTable:
				copied[i] = []byte(cell.Text)
			case cell.Kind == model.Text:
				value.Text = cell.Text
				copied[i] = rewrite(classes[i], value)
			default:
				copied[i] = cell.Integer
			}
		}
		batch.tables[t].values = append(batch.tables[t].values, copied...)
		if batch.count(t) >= rowsPerBatch {
			batch = w.Send(batch)
		}
		return w.Err()
	})
	w.Send(batch)
	return err
}

// Renamed returns the selection for a redacted copy of its database.
func (s *Selection) Renamed(redactor *redact.Redactor) *Selection {
	renamed := *s
	renamed.named = slices.Clone(s.named)
	for i := range renamed.named {
		e := &renamed.named[i]
		e.name, e.address = redactor.Apply(redact.Endpoint, redact.Value{Text: e.name}), redactor.Text(e.address)
		e.local = redactor.Apply(redact.Endpoint, redact.Value{Text: e.local})
	}
	return &renamed
}

// Redacting returns a Reader of the same file whose lists (Rows, RowsAfter, RowsChanged)
// come with every cell redacted by the policy. It is for one goroutine, as the redactor
// is, and needs no Close. The redactor should have been taught GatewayNames and SiteNames.
func (r *Reader) Redacting(redactor *redact.Redactor) *Reader {
	redacting := *r
	redacting.redactor = redactor
	return &redacting
}

func (r *Reader) redactRow(l *List, row model.Row, command string) error {
	for i, d := range l.definitions {
		cell := &row.Cells[i]
		if cell.Null || (d.Kind != model.Text && d.Kind != model.TextList) {
			continue
		}
		class := redact.ClassOf(l.Name, d.Name)
		if d.Kind == model.Text {
			cell.Text = r.redactor.Apply(class, redact.Value{Text: cell.Text, Command: command})
			continue
		}
		var items []string
		if err := json.Unmarshal([]byte(cell.Text), &items); err != nil {
			return err
		}
		for at, item := range items {
			items[at] = r.redactor.Apply(class, redact.Value{Text: item})
		}
		cell.Text = jsonArray(items)
	}
	return nil
}
