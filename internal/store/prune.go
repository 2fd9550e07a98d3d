package store

import (
	"context"
	"fmt"
	"math"
)

// pruneStep is the most transactions that one round deletes, so that storing is
// never held up for long.
const pruneStep = 20_000

// prune deletes the oldest rows: those past Keep, and as many as MaxSize demands.
func (w *Writer) prune() error {
	retention := w.live.retention
	if retention.Keep > 0 {
		if _, err := w.pruneBefore(w.live.clock.Load()-int64(retention.Keep), pruneStep); err != nil {
			return err
		}
	}
	for round := 0; retention.MaxSize > 0 && round < 8; round++ {
		var used, rows int64
		err := w.conn.QueryRowContext(context.Background(), `SELECT (page_count - freelist_count) * page_size,
			(SELECT coalesce(max(id), 0) FROM txn) - (SELECT coalesce(min(id), 0) FROM txn)
			FROM pragma_page_count, pragma_freelist_count, pragma_page_size`).Scan(&used, &rows)
		room := retention.MaxSize * 3 / 4 // the rest is for the log, and for the next half second
		if err != nil || used <= room {
			return err
		}
		share := float64(used-room)/float64(used) + 0.02
		if deleted, err := w.pruneBefore(math.MaxInt64, min(int64(share*float64(rows))+1, pruneStep)); err != nil || !deleted {
			return err
		}
	}
	return nil
}

// pruneBefore relies on ids growing with time, so that it needs no index on time.
func (w *Writer) pruneBefore(cutoff, most int64) (deleted bool, err error) {
	var lastID, lastTime, others int64
	err = w.conn.QueryRowContext(context.Background(), `SELECT coalesce(max(id), 0), coalesce(max(time), 0),
		coalesce((SELECT time < ?1 FROM message ORDER BY seq LIMIT 1), 0) + coalesce((SELECT end < ?1 FROM finding ORDER BY id LIMIT 1), 0)
		FROM (SELECT id, time FROM txn WHERE (SELECT time FROM txn ORDER BY id LIMIT 1) < ?1 ORDER BY id LIMIT ?2) WHERE time < ?1`, cutoff, most).Scan(&lastID, &lastTime, &others)
	if err != nil || lastID == 0 && others == 0 {
		return false, err
	}
	if lastID != 0 {
		cutoff = lastTime + 1
	} else if cutoff == math.MaxInt64 {
		cutoff = w.live.clock.Load()
	}
	oldest := func(table, key, condition string) string {
		return fmt.Sprintf("%[1]s WHERE %[2]s IN (SELECT %[2]s FROM %[1]s ORDER BY %[2]s LIMIT %[3]d) AND %[4]s", table, key, 10*pruneStep, condition)
	}
	before := func(column string) string { return fmt.Sprintf("%s < %d", column, cutoff) }
	record := func(kind, from string) string {
		return fmt.Sprintf(`INSERT INTO meta SELECT 'pruned %s', max(id) FROM %s HAVING count(*) > 0
			ON CONFLICT DO UPDATE SET value = max(CAST(value AS INTEGER), CAST(excluded.value AS INTEGER));`, kind, from)
	}
	txns := fmt.Sprintf("txn WHERE id <= %d", lastID)
	calls := oldest("call", "id", "outcome != 'in progress' AND "+before("coalesce(end, start)"))
	findings := "finding WHERE state != 'open' AND " + before("end")
	endpoints := oldest("endpoint", "id", before("last_seen")) + ` AND NOT EXISTS (SELECT 1 FROM txn WHERE txn.endpoint = endpoint.id)
		AND NOT EXISTS (SELECT 1 FROM connection c WHERE c.endpoint = endpoint.id)`
	err = w.exec("BEGIN IMMEDIATE;" + record("txn", txns) + record("call", calls) + record("finding", findings) +
		"DELETE FROM " + txns + "; DELETE FROM connection WHERE call IN (SELECT id FROM " + calls + "); DELETE FROM " + calls +
		"; DELETE FROM " + findings + "; DELETE FROM " + oldest("message", "seq", before("time")) + "; DELETE FROM " + oldest("step", "id", before("time")) +
		"; DELETE FROM " + oldest("change", "id", before("time")) + " AND id < (SELECT max(id) FROM change); DELETE FROM note WHERE " + before("time") +
		"; DELETE FROM " + endpoints + "; DELETE FROM " + oldest("gateway", "id", before("last_seen")) + " AND NOT EXISTS (SELECT 1 FROM endpoint WHERE gateway = gateway.id)" +
		"; DELETE FROM input WHERE " + before("last") + " AND last > 0 AND id < (SELECT max(id) FROM input)" +
		fmt.Sprintf("; DELETE FROM way WHERE %s AND id < (SELECT max(id) FROM way)", before(fmt.Sprintf("time + %d", 2*wayLifetime))) +
		"; COMMIT")
	if err != nil {
		return false, err
	}
	return true, w.shrink()
}

// shrink hands free pages back once they push the file past its bound.
func (w *Writer) shrink() error {
	var size int64
	err := w.conn.QueryRowContext(context.Background(), "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").Scan(&size)
	if limit := w.live.retention.MaxSize; err != nil || limit == 0 || size <= limit*7/8 {
		return err
	}
	// The pragma frees a page for each row that is stepped over.
	freed, err := w.conn.QueryContext(context.Background(), "PRAGMA incremental_vacuum(20000)")
	if err != nil {
		return err
	}
	defer func() { _ = freed.Close() }()
	for freed.Next() {
		continue
	}
	return freed.Err()
}
