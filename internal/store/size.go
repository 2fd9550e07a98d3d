package store

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"
)

// MaxSize deletes messages in the order in which they were stored, whatever their stamps, and the other rows of their time.

// shortenLists keeps a finding to a small part of MaxSize, since each change to it needs room for the row three times.
// One on calls that never end may name more endpoints and connections than the file holds. The last are kept.
func (r Retention) shortenLists(batch *Batch) {
	const share = 128
	longest, columns := int(min(r.MaxSize/share, math.MaxInt32)), tableColumns[findingTable]
	for row := range slices.Chunk(batch.tables[findingTable].values, len(columns)) {
		for _, name := range []string{"endpoints", "connections"} {
			cell := &row[slices.Index(columns, name)]
			var list []json.RawMessage
			if text, _ := (*cell).(string); longest > 0 && len(text) > longest && json.Unmarshal([]byte(text), &list) == nil {
				kept := int64(len(list)) * int64(longest) / int64(len(text))
				short, _ := json.Marshal(list[len(list)-int(kept):]) // it was JSON
				*cell = string(short)
			}
		}
		facts := &row[slices.Index(columns, "facts")]
		if text, _ := (*facts).(string); longest > 0 && len(text) > 2*longest {
			*facts = nil // they cannot be shortened, and a restart makes do with the finding's own fields
		}
	}
}

// fitSize deletes some of what MaxSize has no room for, and reports whether there is more.
func (w *Writer) fitSize() (more bool, err error) {
	const rounds, margin = 8, 0.04
	retention := w.live.retention
	if retention.MaxSize == 0 {
		return false, nil
	}
	for range rounds {
		p, err := w.pages()
		if err != nil {
			return false, err
		}
		if p.used <= retention.room() {
			return w.shrink(p)
		}
		deleted, err := w.deleteOldest(float64(p.used-retention.room())/float64(p.used)+margin, 1, retention.room())
		if err != nil {
			return false, err
		}
		if !deleted {
			w.tellTooLarge("what is left in it is still needed")
			return w.shrink(p)
		}
	}
	return true, nil
}

func (w *Writer) tellTooLarge(why string) {
	if p := &w.live.pruning; !p.toldTooLarge && sizeOf(w.live.files.main.path) > w.live.retention.MaxSize {
		p.toldTooLarge = true
		w.live.warn(fmt.Sprintf("%s is larger than --max-size: %s", w.path, why))
	}
}

// makeWay frees pages for some rows, when the disk has none to add. It reports whether it did.
// With MaxSize the oldest rows may go, since the disk is then only a lower limit; without it, only those past Keep.
func (w *Writer) makeWay(rows int) bool {
	const share = 0.02
	w.live.age.hurry()
	before, err := w.pages()
	for more := err == nil; more; {
		if more, err = w.expire(); err != nil {
			return false
		}
		if now, err := w.pages(); err == nil && now.used < before.used {
			return true
		}
	}
	if err != nil || w.live.retention.MaxSize == 0 {
		return false
	}
	deleted, err := w.deleteOldest(share, int64(rows), before.used)
	return err == nil && deleted
}

// held returns the position of the oldest message, and how many have followed it.
func (w *Writer) held() (first, count int64, err error) {
	end := func(order string) (positions string) {
		for _, p := range perishables[:bulkTables] {
			positions += fmt.Sprintf(" UNION ALL SELECT (SELECT seq FROM %s ORDER BY %s %s LIMIT 1) AS seq", tableNames[p.table], p.key, order)
		}
		return "(SELECT NULL AS seq" + positions + ")"
	}
	var last int64
	query := fmt.Sprintf("SELECT (SELECT coalesce(min(seq), 0) FROM %s), (SELECT coalesce(max(seq), 0) FROM %s)", end("ASC"), end("DESC"))
	err = w.scan(query, &first, &last)
	return first, max(last-first, 0), err
}

// deleteOldest deletes a share of the messages, or else the fewest, with the rows of their time. room is what all may take.
func (w *Writer) deleteOldest(share float64, fewest, room int64) (deleted bool, err error) {
	const bytesPerMessage = 700 // with fewer messages than that, other rows take most of the room
	var before, after int64
	first, count, err := w.held()
	if err == nil {
		err = w.scan("SELECT total_changes()", &before)
	}
	if err == nil {
		err = w.deleteMessages(first, max(int64(share*float64(count)), fewest))
	}
	if err == nil {
		err = w.deleteWhatPrecedesMessages(room, count*bytesPerMessage < room)
	}
	if err == nil {
		err = w.scan("SELECT total_changes()", &after)
	}
	return after > before, err
}

func (w *Writer) deleteMessages(first, count int64) error {
	return w.inStep(func(rows int) error {
		var statements string
		for _, p := range perishables[:bulkTables] {
			oldest := fmt.Sprintf("%[1]s IN (SELECT %[1]s FROM %[2]s ORDER BY %[1]s LIMIT %[3]d)", p.key, tableNames[p.table], rows)
			statements += p.deleteSQL(p.rowsWhere(fmt.Sprintf("%s AND seq < %d", oldest, first+min(count, int64(rows)))))
		}
		return w.exec(statements)
	})
}

func (w *Writer) deleteWhatPrecedesMessages(room int64, crowded bool) error {
	// It takes the earliest of several stamps, since one may be wrong.
	const oldest = `SELECT coalesce(min(time), %d) FROM (SELECT * FROM (SELECT time FROM txn ORDER BY id LIMIT 16)
		UNION ALL SELECT * FROM (SELECT time FROM message ORDER BY seq LIMIT 16))`
	var cutoff int64
	if err := w.scan(fmt.Sprintf(oldest, int64(math.MaxInt64)), &cutoff); err != nil {
		return err
	}
	s := w.newSweep(min(cutoff, w.live.age.now(time.Now())), bulkTables)
	for i := bulkTables; crowded && i < len(perishables); i++ {
		if err := w.applyQuota(s, &perishables[i], room); err != nil {
			return err
		}
	}
	for !s.finished() {
		if err := w.advance(s); err != nil {
			return err
		}
	}
	return nil
}

// applyQuota keeps rows that outlast their messages, such as calls that never end, from crowding all messages out.
// The oldest go, beyond a share of the room. One that changes later is written again.
func (w *Writer) applyQuota(s *sweep, p *perishable, room int64) error {
	const share = 8
	if p.rowBytes == 0 {
		return nil
	}
	quota := room / share / p.rowBytes
	outlasts := fmt.Sprintf("%s NOT BETWEEN %d AND %d", p.start, s.cutoff+1, s.now)
	return w.inStep(func(rows int) error {
		last := int64(math.MinInt64)
		query := fmt.Sprintf("SELECT %[1]s FROM %[2]s ORDER BY %[1]s DESC LIMIT 1 OFFSET %[3]d", p.key, p.rowsWhere(outlasts), quota)
		if err := w.scan(query, &last); err != nil || last == math.MinInt64 {
			return err
		}
		beyond := p.rowsWhere(fmt.Sprintf("%s <= %d AND %s", p.key, last, outlasts))
		return w.exec(p.deleteSQL(p.rowsWhere(fmt.Sprintf("%[1]s IN (SELECT %[1]s FROM %[2]s ORDER BY %[1]s LIMIT %[3]d)", p.key, beyond, rows))))
	})
}

// shrink hands free pages back once they leave the log too little of MaxSize, and reports whether there are more.
func (w *Writer) shrink(p pages) (more bool, err error) {
	retention := w.live.retention
	largest := retention.MaxSize * 13 / 16
	if p.all <= largest || p.all == p.used {
		return false, nil
	}
	var canShrink bool
	if err := w.scan("SELECT auto_vacuum != 0 FROM pragma_auto_vacuum", &canShrink); err != nil {
		return false, err
	}
	if !canShrink {
		w.rebuild()
		return false, nil
	}
	err = w.inStep(func(rows int) error {
		// The pragma frees a page for each row that is stepped over.
		freed, err := w.conn.QueryContext(context.Background(), fmt.Sprintf("PRAGMA incremental_vacuum(%d)", rows))
		if err != nil {
			return err
		}
		defer func() { _ = freed.Close() }()
		for freed.Next() {
			continue
		}
		return freed.Err()
	})
	w.checkpoint()
	return err == nil, err
}

// rebuild makes a file that was not begun by a live run into one that can shrink.
func (w *Writer) rebuild() {
	if p := &w.live.pruning; !p.triedRebuilding {
		p.triedRebuilding = true
		if err := w.exec("PRAGMA auto_vacuum=INCREMENTAL; VACUUM"); err != nil {
			w.tellTooLarge(fmt.Sprintf("it cannot be rebuilt: %v", err))
		}
		w.live.files.needed = 0
		_ = w.exec("PRAGMA wal_checkpoint(TRUNCATE)") // behind a reader, boundLog does it later
	}
}
