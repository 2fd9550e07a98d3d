package ship

import (
	"cmp"
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// tally is where a round has got to. Each stream's goroutine writes only its own fields.
type tally struct {
	next    store.Position
	shipped Shipped
	version int64 // of every row that the round sends
}

// round sends the rows that have changed, and some batches of the new ones of each list.
// The position moves only once the server has them.
func (s *shipper) round(ctx context.Context) error {
	horizon, err := s.reader.Horizon(ctx)
	if err != nil {
		return err
	}
	t := &tally{next: s.position, shipped: s.shipped, version: horizon.LastChange}
	changesWerePruned := s.position.Change > 0 && horizon.FirstChange > s.position.Change+1
	for _, st := range streams {
		last, pruned := st.lastID(&t.next), *st.lastID(&horizon.Pruned)
		if changesWerePruned && st.list != store.Transactions { // any row may have changed; a transaction never does
			*last = min(*last, pruned)
		}
		s.tellLosses(st, *last, pruned)
	}
	t.next.Change = min(horizon.LastChange, max(s.position.Change, horizon.FirstChange)+rowsPerBatch)
	if s.position == (store.Position{}) {
		t.next.Change = horizon.LastChange
	}
	if err := s.learnNames(ctx); err != nil {
		return err
	}
	if err := s.send(ctx, t); err != nil || t.next == s.position {
		return err
	}
	if err := s.saveProgress(ctx, t.next); err != nil {
		return err
	}
	s.position, s.shipped = t.next, t.shipped
	return nil
}

// learnNames lets the redactor know the bare name of a gateway or a site in a sentence.
func (s *shipper) learnNames(ctx context.Context) error {
	if s.redactor == nil {
		return nil
	}
	names, err := s.reader.GatewayNames(ctx)
	for _, name := range names {
		s.redactor.Apply(redact.GatewayName, redact.Value{Text: name})
	}
	sites, errSites := s.reader.SiteNames(ctx)
	for _, name := range sites {
		s.redactor.Apply(redact.SiteName, redact.Value{Text: name})
	}
	return cmp.Or(err, errSites)
}

func (s *shipper) tellLosses(st stream, last, pruned int64) {
	reported := st.lastID(&s.reported)
	if lost := pruned - max(last, *reported); lost > 0 {
		s.Note(fmt.Sprintf("up to %d %s were pruned before they were shipped; raise --keep or --max-size", lost, st.list.Name))
		*reported = pruned
	}
}

// send reads the streams side by side, and sends each batch while the next is read.
func (s *shipper) send(ctx context.Context, t *tally) error {
	sending, ctx := errgroup.WithContext(ctx)
	sending.SetLimit(batchesInFlight)
	var reading errgroup.Group
	if s.redactor != nil {
		reading.SetLimit(1) // a redactor serves one goroutine at a time
	}
	for _, st := range streams {
		insert := st.table().insert()
		reading.Go(func() error {
			return s.read(ctx, st, t, func(batch rowBinary) {
				sending.Go(func() error {
					_, err := s.server.run(ctx, insert, batch)
					return err
				})
			})
		})
	}
	errReading := reading.Wait()
	return cmp.Or(sending.Wait(), errReading) // a failed send also ends the reading
}

// startRow appends the leadingColumns.
func (s *shipper) startRow(batch rowBinary, version int64) rowBinary {
	return batch.text(s.Site).text(s.id).number(version)
}

func (s *shipper) read(ctx context.Context, st stream, t *tally, send func(rowBinary)) error {
	var batch rowBinary
	columns, last, count := st.list.Columns(), st.lastID(&t.next), st.count(&t.shipped)
	add := func(row model.Row) error {
		batch = s.startRow(batch, t.version)
		for i, c := range columns {
			batch = batch.cell(c, row.Cells[i])
		}
		*count++
		*last = max(*last, row.ID)
		return nil
	}
	if err := s.reader.RowsChanged(ctx, st.list, *last, s.position.Change, t.next.Change, add); err != nil {
		return err
	}
	for range batchesPerRound {
		before := *count
		if err := s.reader.RowsAfter(ctx, st.list, *last, rowsPerBatch, add); err != nil {
			return err
		}
		if len(batch) > 0 {
			send(batch)
		}
		if *count-before < rowsPerBatch {
			break
		}
		batch = make(rowBinary, 0, len(batch))
	}
	return nil
}
