package ship

import (
	"cmp"
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// tally is where a round has got to. Each stream's goroutine writes only its own fields.
type tally struct {
	next    store.Position
	shipped Shipped
	end     store.Position // later rows may be of a run that the server has not been told of

	// These hold for every row that the round sends.
	version  int64
	redacted bool
}

// round sends the rows that have changed, and some batches of the new ones of each list.
// The position moves only once the server has them.
func (s *shipper) round(ctx context.Context, tip store.Tip) (backlog, error) {
	s.tellIfBehind(tip)
	if _, err := s.repairTables(ctx); err != nil {
		return noBacklog, err
	}
	t, err := s.plan(ctx, tip)
	if err != nil {
		return noBacklog, s.fileFault(err)
	}
	if err := s.send(ctx, t); err != nil || t.next == s.position {
		return noBacklog, err
	}
	// If a table was emptied just now, the rows of this round would hide that from the next.
	if repaired, err := s.repairTables(ctx); repaired || err != nil {
		return someBacklog, err
	}
	sent := t.next.Transaction - s.position.Transaction
	if err := s.moveTo(ctx, t.next); err != nil {
		return noBacklog, err
	}
	if s.shipped = t.shipped; sent >= rowsPerBatch {
		return largeBacklog, nil
	}
	return someBacklog, nil
}

// plan returns the tally that a round starts from.
func (s *shipper) plan(ctx context.Context, tip store.Tip) (*tally, error) {
	horizon, err := s.file.Horizon(ctx)
	if err != nil {
		return nil, err
	}
	t := &tally{next: s.position, shipped: s.shipped, end: tip.End, version: s.nextVersion(), redacted: s.Redact || tip.Redacted}
	changesWerePruned := s.position.Change > 0 && horizon.FirstChange > s.position.Change+1
	for _, st := range streams {
		last, pruned := st.lastID(&t.next), *st.lastID(&horizon.Pruned)
		if changesWerePruned && st.list != store.Transactions { // any row may have changed; a transaction never does
			*last = min(*last, pruned)
		}
		s.tellLosses(st, max(*last, *st.lastID(&s.floor)), pruned)
	}
	t.next.Change = max(s.position.Change, min(tip.End.Change, max(s.position.Change, horizon.FirstChange)+rowsPerBatch))
	if s.position == (store.Position{}) {
		t.next.Change = tip.End.Change
	}
	return t, s.file.learnNames(ctx)
}

func (s *shipper) tellLosses(st stream, last, pruned int64) {
	told := st.lastID(&s.lossesTold)
	if lost := pruned - max(last, *told); lost > 0 {
		s.Note(fmt.Sprintf("up to %d %s were pruned before they were shipped; raise --keep or --max-size", lost, st.list.Name))
		*told = pruned
	}
}

// send reads the streams side by side, and sends each batch while the next is read.
func (s *shipper) send(ctx context.Context, t *tally) error {
	sending, ctx := errgroup.WithContext(ctx)
	sending.SetLimit(batchesInFlight)
	var reading errgroup.Group
	if s.Redact {
		reading.SetLimit(1) // a redactor serves one goroutine at a time
	}
	for _, st := range streams {
		into := st.table()
		reading.Go(func() error {
			return s.read(ctx, st, t, func(rows batch) {
				sending.Go(func() error {
					if err := s.file.checkInPlace(); err != nil {
						return err
					}
					return s.insert(ctx, into, rows)
				})
			})
		})
	}
	errReading := s.fileFault(reading.Wait())
	return cmp.Or(sending.Wait(), errReading) // a failed send also ends the reading
}

// startRow appends the leadingColumns.
func (s *shipper) startRow(data rowBinary, databaseID string, version int64) rowBinary {
	return data.text(s.Site).text(databaseID).number(version)
}

func (s *shipper) read(ctx context.Context, st stream, t *tally, send func(batch)) error {
	var rows batch
	columns, last, end, count := st.list.Columns(), st.lastID(&t.next), *st.lastID(&t.end), st.count(&t.shipped)
	add := func(row model.Row) error {
		if row.ID > end {
			return nil
		}
		data := s.startRow(rows.data, s.branches.of(st, row.ID), t.version)
		for i, c := range columns {
			data = data.cell(c, row.Cells[i])
		}
		rows.endRow(data.flag(t.redacted))
		*count++
		*last = max(*last, row.ID)
		return nil
	}
	if err := s.file.RowsChanged(ctx, st.list, *last, s.position.Change, t.next.Change, add); err != nil {
		return err
	}
	for range batchesPerRound {
		before := *count
		if err := s.file.RowsAfter(ctx, st.list, *last, rowsPerBatch, add); err != nil {
			return err
		}
		if len(rows.ends) > 0 {
			send(rows)
		}
		if *count-before < rowsPerBatch {
			break
		}
		rows = batch{data: make(rowBinary, 0, len(rows.data))}
	}
	return nil
}
