package store

import (
	"context"
	"fmt"
	"math"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
)

// pruneStep is the most transactions that one round deletes, so that storing is
// never held up for long.
const pruneStep = 20_000

// prune deletes the oldest rows: those past Keep, and as many as MaxSize demands.
func (w *Writer) prune() error {
	retention := w.live.retention
	if retention.Keep > 0 {
		if _, err := w.pruneBefore(w.live.clock-int64(retention.Keep), pruneStep); err != nil {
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
	const query = `SELECT coalesce(max(id), 0), coalesce(max(time), 0),
		coalesce((SELECT time < ?1 FROM message ORDER BY seq LIMIT 1), 0) + coalesce((SELECT end < ?1 FROM finding ORDER BY id LIMIT 1), 0)
		FROM (SELECT id, time FROM txn WHERE (SELECT time FROM txn ORDER BY id LIMIT 1) < ?1 ORDER BY id LIMIT ?2) WHERE time < ?1`
	var lastTxn, lastTime, others int64
	if err := w.conn.QueryRowContext(context.Background(), query, cutoff, most).Scan(&lastTxn, &lastTime, &others); err != nil {
		return false, err
	}
	switch {
	case lastTxn != 0:
		cutoff = lastTime + 1
	case others == 0:
		return false, nil
	case cutoff == math.MaxInt64:
		cutoff = w.live.clock
	}
	if err := w.exec("BEGIN IMMEDIATE;" + pruneSQL(lastTxn, cutoff) + "COMMIT"); err != nil {
		return false, err
	}
	return true, w.shrink()
}

// pruneSQL deletes the transactions up to an id, and whatever else is older than cutoff and no longer needed.
func pruneSQL(lastTxn, cutoff int64) string {
	oldest := func(table, key, condition string) string {
		return fmt.Sprintf("%[1]s WHERE %[2]s IN (SELECT %[2]s FROM %[1]s ORDER BY %[2]s LIMIT %[3]d) AND %[4]s",
			table, key, 10*pruneStep, condition)
	}
	before := func(column string) string { return fmt.Sprintf("%s < %d", column, cutoff) }
	remember := func(t table, from string) string {
		return fmt.Sprintf(`INSERT INTO meta SELECT '%s', max(id) FROM %s HAVING count(*) > 0
			ON CONFLICT DO UPDATE SET value = max(CAST(value AS INTEGER), CAST(excluded.value AS INTEGER));`, prunedKey(t), from)
	}
	outlived := before(fmt.Sprintf("time + %d", 2*Lifetime))
	txns := fmt.Sprintf("txn WHERE id <= %d", lastTxn)
	calls := oldest("call", "id", fmt.Sprintf("outcome_code IS NOT %d AND ", correlate.InProgress)+before("coalesce(end, start)"))
	findings := fmt.Sprintf("finding WHERE state_code != %d AND ", analyze.Open) + before("end")
	// An incident stays for as long as a finding or a call leads to it.
	incidents := fmt.Sprintf("incident WHERE state_code != %d AND ", analyze.Open) + before("coalesce(end, start)") +
		" AND NOT EXISTS (SELECT 1 FROM harm WHERE harm.incident = incident.id) AND id NOT IN (SELECT coalesce(incident, 0) FROM finding)"
	statements := remember(txnTable, txns) + remember(callTable, calls) + remember(findingTable, findings)
	for _, rows := range []string{
		txns,
		"connection WHERE call IN (SELECT id FROM " + calls + ")",
		"failure WHERE call IN (SELECT id FROM " + calls + ")",
		calls,
		oldest("harm", "call", "NOT EXISTS (SELECT 1 FROM call k WHERE k.id = harm.call)"),
		findings,
		oldest("message", "seq", before("time")),
		oldest("step", "id", before("time")),
		oldest("change", "id", before("time")) + " AND id < " + lastID(changeTable),
		"note WHERE " + before("time"),
		oldest("endpoint", "id", before("last_seen")) + ` AND NOT EXISTS (SELECT 1 FROM txn WHERE txn.endpoint = endpoint.id)
			AND NOT EXISTS (SELECT 1 FROM connection c WHERE c.endpoint = endpoint.id)`,
		oldest("gateway", "id", before("last_seen")) + " AND NOT EXISTS (SELECT 1 FROM endpoint WHERE gateway = gateway.id)",
		"input WHERE " + before("last") + " AND last > 0 AND id < " + lastID(inputTable),
		"way WHERE " + outlived + " AND id < " + lastID(addressTable),
		"cover WHERE " + outlived,
	} {
		statements += "DELETE FROM " + rows + ";"
	}
	return statements + remember(incidentTable, incidents) + "DELETE FROM " + incidents + ";"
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
