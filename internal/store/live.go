package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Retention bounds a live database. Zero values mean no bound.
type Retention struct {
	Keep    time.Duration
	MaxSize int64 // bytes, with the write-ahead log
}

type liveState struct {
	retention Retention
	lock      *writerLock
	warn      func(string)
	pending   rows // small rows that could not be written, to try again
	failing   bool
	lostNow   int64
	lost      atomic.Int64
	clock     atomic.Int64
	pruned    time.Time
}

// OpenLive creates or continues a database that others may read while it is
// written. warn is told, from another goroutine, when rows cannot be stored.
func OpenLive(path string, retention Retention, settings model.Settings, warn func(string)) (*Writer, error) {
	lock, err := acquireLock(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{path: path, live: &liveState{retention: retention, lock: lock, warn: warn}}
	if err := w.openLive(settings); err != nil {
		w.Abandon()
		return nil, fmt.Errorf("%s: %w", path, withoutPath(err))
	}
	w.start()
	return w, nil
}

func (w *Writer) openLive(settings model.Settings) error {
	if _, err := os.Stat(w.path); err != nil {
		if err := os.WriteFile(w.path, nil, 0o600); err != nil {
			return err
		}
	}
	if err := w.open(w.path, "PRAGMA synchronous=NORMAL; PRAGMA cache_size=-32000"); err != nil {
		return err
	}
	var objects int
	if err := w.conn.QueryRowContext(context.Background(), "SELECT count(*) FROM sqlite_schema").Scan(&objects); err != nil {
		return err
	}
	setup := "PRAGMA auto_vacuum=INCREMENTAL;"
	if objects > 0 {
		if err := checkFormat(w.db); err != nil {
			return err
		}
		setup = ""
	}
	logLimit := int64(16 << 20)
	if size := w.live.retention.MaxSize; size > 0 {
		logLimit = min(logLimit, size/8)
	}
	err := w.exec(fmt.Sprintf("%s PRAGMA journal_mode=WAL; PRAGMA journal_size_limit=%d; PRAGMA wal_autocheckpoint=%d", setup, logLimit, max(logLimit/4096/2, 1)))
	if err == nil && objects == 0 {
		err = w.createSchema(settings)
	}
	if err != nil {
		return err
	}
	return errors.Join(w.saveSettings(settings), w.continueIDs(), w.closeLeftovers())
}

// continueIDs starts past every id that was ever used, pruned ones too.
func (w *Writer) continueIDs() error {
	r := &w.resume
	return w.conn.QueryRowContext(context.Background(), `SELECT
		1 + (SELECT coalesce(max(id), 0) FROM run),
		max((SELECT coalesce(max(id), 0) FROM txn), (SELECT coalesce(max(id), 0) FROM connection), (SELECT coalesce(max(id), 0) FROM call),
			(SELECT coalesce(max(id), 0) FROM endpoint), (SELECT coalesce(max(id), 0) FROM gateway),
			coalesce((SELECT max(CAST(value AS INTEGER)) FROM meta WHERE key IN ('pruned txn', 'pruned call')), 0)),
		(SELECT coalesce(sum(messages + retransmissions), 0) FROM run), (SELECT coalesce(max(id) + 1, 0) FROM input),
		(SELECT coalesce(max(id), 0) FROM way), (SELECT coalesce(max(id), 0) FROM step),
		max((SELECT coalesce(max(id), 0) FROM finding), coalesce((SELECT CAST(value AS INTEGER) FROM meta WHERE key = 'pruned finding'), 0))`,
	).Scan(&r.run, &r.id, &r.seq, &r.input, &r.way, &r.step, &r.finding)
}

// closeLeftovers ends what an earlier run left open, since nothing will now.
func (w *Writer) closeLeftovers() error {
	return w.exec(`BEGIN;
		INSERT INTO change (time, kind, row) SELECT end, 'finding', id FROM finding WHERE state = 'open';
		INSERT INTO change (time, kind, row) SELECT start, 'call', id FROM call WHERE outcome = 'in progress';
		UPDATE finding SET state = 'closed' WHERE state = 'open';
		UPDATE call SET outcome = 'end not seen' WHERE outcome = 'in progress';
		UPDATE connection SET cause = 'no longer tracked' WHERE cause IS NULL;
		COMMIT`)
}

// LastID returns the highest id that earlier runs gave to a Correlator's records.
func (w *Writer) LastID() int64 { return w.resume.id }

// LastFinding returns the highest finding id of earlier runs.
func (w *Writer) LastFinding() int64 { return w.resume.finding }

// FirstInput returns the number that this run's first input gets.
func (w *Writer) FirstInput() int32 { return int32(w.resume.input) }

// Lost returns how many transactions and messages could not be stored.
func (w *Writer) Lost() int64 {
	if w.live == nil {
		return 0
	}
	return w.live.lost.Load()
}

func (w *Writer) commitLive(batch *rows) {
	live := w.live
	for t := range txnTable {
		batch[t], live.pending[t] = append(live.pending[t], batch[t]...), nil
	}
	if live.failing {
		batch.add(noteTable, nil, live.clock.Load(), fmt.Sprintf("%d transactions and messages could not be stored", live.lostNow))
	}
	err := w.exec("BEGIN IMMEDIATE")
	if err == nil {
		if err = w.insert(batch); err == nil {
			err = w.exec("COMMIT")
		}
	}
	if err != nil {
		w.keepForLater(batch, err)
	} else if live.failing {
		live.warn(fmt.Sprintf("%s: storing again; %d transactions and messages were not stored", w.path, live.lostNow))
		live.failing, live.lostNow = false, 0
	}
	if time.Since(live.pruned) >= 500*time.Millisecond {
		live.pruned = time.Now()
		if err := w.prune(); err != nil {
			_ = w.exec("ROLLBACK") // the next commit reports a disk that is full
		}
	}
}

// keepForLater holds on to findings, calls and names, and gives the bulk up.
func (w *Writer) keepForLater(batch *rows, cause error) {
	const mostPending = 200_000
	live := w.live
	_ = w.exec("ROLLBACK") // SQLite may have rolled back by itself
	_ = w.exec("PRAGMA wal_checkpoint(PASSIVE)")
	if live.failing {
		batch[noteTable] = batch[noteTable][:len(batch[noteTable])-tables[noteTable].columns]
	} else {
		live.failing = true
		live.warn(fmt.Sprintf("%s: cannot store: %v; findings are still reported, and storing resumes by itself", w.path, cause))
	}
	for t := range txnTable {
		live.pending[t] = batch[t][max(0, batch.count(t)-mostPending)*tables[t].columns:]
	}
	lost := int64(batch.count(txnTable) + batch.count(messageTable))
	live.lostNow += lost
	live.lost.Add(lost)
}

func (w *Writer) closeLive() error {
	defer w.live.lock.release()
	w.live.pruned = time.Time{}
	w.commitLive(new(rows))
	if w.live.failing {
		w.live.warn(fmt.Sprintf("%s: %d transactions and messages were not stored", w.path, w.live.lostNow))
	}
	return w.disconnect()
}
