package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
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
	paths := []string{}
	for number, in := range overview.Inputs {
		paths = append(paths, in.Path+":", standInPath(int64(number), in.Path)+":")
	}
	inNotes := strings.NewReplacer(paths...)
	// Gateways and messages come first: they teach the redactor the names.
	order := []table{gatewayTable, wayTable, txnTable, messageTable}
	for t := range tableCount {
		if !slices.Contains(order, t) {
			order = append(order, t)
		}
	}
	if err := errors.Join(w.saveSettings(overview.Settings), w.setMeta("redacted", "yes")); err != nil {
		return err
	}
	for _, t := range order {
		err := r.copyTable(ctx, w, t, func(id int64, column, text string) string {
			switch tables[t].name + "." + column {
			case "gateway.name":
				return redactor.Host("gw", text)
			case "txn.text", "txn.answer_text", "message.text":
				return redactor.Message(text)
			case "txn.event", "step.event":
				return redactor.Step(text)
			case "call.digits", "call.caller":
				return redact.Number(text)
			case "input.path":
				return standInPath(id, text)
			case "input.full_path":
				return ""
			case "note.text":
				return redactor.Text(inNotes.Replace(text))
			case "endpoint.local", "finding.rule", "finding.state", "state.text", "txn.verb", "call.outcome", "change.kind":
				return text
			}
			return redactor.Text(text)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// standInPath hides a file's name, which often holds a customer's or a host's.
func standInPath(number int64, path string) string {
	switch extension := filepath.Ext(path); extension {
	case ".pcap", ".pcapng", ".log", ".txt", ".gz":
		return fmt.Sprintf("input%d%s", number+1, extension)
	}
	return fmt.Sprintf("input%d", number+1)
}

func (r *Reader) copyTable(ctx context.Context, w *Writer, t table, rewrite func(id int64, column, text string) string) error {
	names, err := column[string](ctx, r, "SELECT name FROM pragma_table_info(?) ORDER BY cid", tables[t].name)
	if err != nil {
		return err
	}
	cells := make([]model.Value, len(names))
	targets := make([]any, len(names))
	batch := new(rows)
	for i := range cells {
		targets[i] = &cells[i]
	}
	err = r.each(ctx, "SELECT * FROM "+tables[t].name, nil, targets, func() error {
		start := len(batch[t])
		batch[t] = slices.Grow(batch[t], len(cells))[:start+len(cells)]
		for i, cell := range slices.Backward(cells) { // a message's text comes after its event, and teaches its names
			switch {
			case cell.Null:
			case cell.Kind == model.Text:
				batch[t][start+i] = rewrite(cells[0].Integer, names[i], cell.Text)
			default:
				batch[t][start+i] = cell.Integer
			}
		}
		if batch.count(t) >= 2048 {
			w.queue <- batch
			batch = new(rows)
		}
		return w.Err()
	})
	w.queue <- batch
	return err
}

// Renamed returns the selection for a redacted copy of its database.
func (s *Selection) Renamed(redactor *redact.Redactor) *Selection {
	renamed := *s
	renamed.named = slices.Clone(s.named)
	for i := range renamed.named {
		renamed.named[i].name = redactor.Text(renamed.named[i].name)
	}
	return &renamed
}

// Redacting returns a Reader of the same file whose lists (Rows, RowsAfter, RowsChanged)
// come with every cell redacted by the policy. It is for one goroutine, as the redactor
// is, and needs no Close. The redactor should have been taught GatewayNames.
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
			cell.Text = r.redactor.Alone(class, redact.Value{Text: cell.Text, Command: command})
			continue
		}
		var items []string
		if err := json.Unmarshal([]byte(cell.Text), &items); err != nil {
			return err
		}
		for at, item := range items {
			items[at] = r.redactor.Alone(class, redact.Value{Text: item})
		}
		cell.Text = jsonArray(items)
	}
	return nil
}
