package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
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
	pending   Batch // small rows that could not be written, to try again
	failing   bool
	lostNow   int64
	lost      atomic.Int64
	clock     int64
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
	var version int64
	var err error
	if objects == 0 {
		err = w.exec("PRAGMA auto_vacuum=INCREMENTAL")
	} else {
		version, err = w.format()
	}
	if err == nil {
		err = w.startLog()
	}
	switch {
	case err != nil:
	case objects == 0:
		err = w.createSchema(settings)
	case version < int64(Version):
		err = w.migrate(version)
	}
	if err != nil {
		return err
	}
	return errors.Join(w.saveSettings(settings), w.continueIDs(), w.closeLeftovers())
}

func (w *Writer) format() (version int64, err error) {
	var application int64
	if err := w.conn.QueryRowContext(context.Background(), formatQuery).Scan(&application, &version); err != nil {
		return 0, unreadable(err)
	}
	return version, checkFormat(application, version)
}

// migrate needs no rollback of its own: if it fails, the connection is closed.
func (w *Writer) migrate(version int64) error {
	if err := w.exec("BEGIN IMMEDIATE;" + upgradeSQL(version) + indexesOfFormat2 + "COMMIT"); err != nil {
		return fmt.Errorf("cannot be brought from format %d to %d, and stays as it was: %w", version, Version, err)
	}
	return nil
}

// startLog turns on the write-ahead log, which lets others read, and keeps it small.
func (w *Writer) startLog() error {
	const pageSize = 4096
	logLimit := int64(16 << 20)
	if size := w.live.retention.MaxSize; size > 0 {
		logLimit = min(logLimit, size/8)
	}
	return w.exec(fmt.Sprintf("PRAGMA journal_mode=WAL; PRAGMA journal_size_limit=%d; PRAGMA wal_autocheckpoint=%d",
		logLimit, max(logLimit/pageSize/2, 1)))
}

func lastID(t table) string { return "(SELECT coalesce(max(id), 0) FROM " + tableNames[t] + ")" }

// lastPruned gives the highest id that pruning has taken from a table.
func lastPruned(t table) string {
	return "coalesce((SELECT CAST(value AS INTEGER) FROM meta WHERE key = '" + prunedKey(t) + "'), 0)"
}

func prunedKey(t table) string { return "pruned " + tableNames[t] }

// continueIDs starts past every id that was ever used, pruned ones too.
func (w *Writer) continueIDs() error {
	highest := func(ids ...string) string { return "max(" + strings.Join(ids, ", ") + ")" }
	query := "SELECT " + strings.Join([]string{
		"1 + " + lastID(runTable),
		highest(lastID(txnTable), lastID(connectionTable), lastID(callTable), lastID(endpointTable), lastID(gatewayTable),
			lastPruned(txnTable), lastPruned(callTable)),
		"(SELECT coalesce(sum(messages + retransmissions), 0) FROM run)",
		"(SELECT coalesce(max(id) + 1, 0) FROM input)",
		lastID(addressTable),
		lastID(stepTable),
		highest(lastID(findingTable), lastPruned(findingTable)),
		highest(lastID(incidentTable), lastPruned(incidentTable)),
	}, ", ")
	r := &w.resume
	return w.conn.QueryRowContext(context.Background(), query).
		Scan(&r.Run, &r.Record, &r.Position, &r.FirstInput, &r.AddressPair, &r.Step, &r.Finding, &r.Incident)
}

// closeLeftovers ends what an earlier run left open, since nothing will now. An incident gets no end,
// since none was seen, and nobody is listed as still broken by it, since nothing would clear that.
func (w *Writer) closeLeftovers() error {
	const logChanges = "INSERT INTO change (time, kind, row) SELECT %s, '%s', id FROM %s;"
	openFindings, openCalls := fmt.Sprintf("state_code = %d", analyze.Open), fmt.Sprintf("outcome_code = %d", correlate.InProgress)
	openLegs := fmt.Sprintf("cause_code = %d", correlate.NotEnded)
	const unseen = " The run that followed it stopped before it had ended."
	return w.exec("BEGIN;" +
		fmt.Sprintf(logChanges, "(SELECT max(clock) FROM run)", IncidentChanged, "incident i WHERE "+isOpenIncident) +
		fmt.Sprintf("UPDATE incident AS i SET state_code = %d, broken = '[]', summary = summary || '%s' WHERE %s;",
			analyze.Closed, unseen, isOpenIncident) +
		fmt.Sprintf(logChanges, "end", FindingChanged, "finding WHERE "+openFindings) +
		fmt.Sprintf(logChanges, "start", CallChanged, "call WHERE "+openCalls) +
		fmt.Sprintf("UPDATE finding SET state_code = %[1]d, state = '%[1]s' WHERE %[2]s;", analyze.Closed, openFindings) +
		fmt.Sprintf("UPDATE call SET outcome_code = %[1]d, outcome = '%[1]s' WHERE %[2]s;", correlate.NotSeen, openCalls) +
		fmt.Sprintf("UPDATE connection SET cause_code = %[1]d, cause = '%[1]s' WHERE %[2]s;", correlate.Forgotten, openLegs) +
		"COMMIT")
}

// Lost returns how many transactions and messages could not be stored.
func (w *Writer) Lost() int64 {
	if w.live == nil {
		return 0
	}
	return w.live.lost.Load()
}

func (w *Writer) commitLive(batch *Batch) {
	const pruneEvery = 500 * time.Millisecond
	live := w.live
	live.clock = max(live.clock, batch.Clock)
	batch.Clock = live.clock
	for t := range txnTable {
		batch.tables[t].values = append(live.pending.tables[t].values, batch.tables[t].values...)
	}
	batch.gone = append(batch.gone, live.pending.gone...)
	live.pending = Batch{}
	if live.failing {
		batch.AddNote(fmt.Sprintf("%d transactions and messages could not be stored", live.lostNow))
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
	if time.Since(live.pruned) >= pruneEvery {
		live.pruned = time.Now()
		if err := w.prune(); err != nil {
			_ = w.exec("ROLLBACK") // the next commit reports a disk that is full
		}
	}
}

// keepForLater holds on to findings, calls and names, and gives the bulk up.
func (w *Writer) keepForLater(batch *Batch, cause error) {
	const mostPending = 200_000
	live := w.live
	_ = w.exec("ROLLBACK") // SQLite may have rolled back by itself
	_ = w.exec("PRAGMA wal_checkpoint(PASSIVE)")
	if live.failing {
		notes := &batch.tables[noteTable] // the last is commitLive's, which adds it anew
		notes.values = notes.values[:len(notes.values)-len(tableColumns[noteTable])]
	} else {
		live.failing = true
		live.warn(fmt.Sprintf("%s: cannot store: %v; findings are still reported, and storing resumes by itself", w.path, cause))
	}
	batch.keepLatest(incidentTable) // one of a vast outage is large, and changes all the time
	for t := range txnTable {
		live.pending.tables[t].values = batch.tables[t].values[max(0, batch.count(t)-mostPending)*len(tableColumns[t]):]
	}
	live.pending.gone = batch.gone
	lost := int64(batch.count(txnTable) + batch.count(messageTable))
	live.lostNow += lost
	live.lost.Add(lost)
}

func (w *Writer) closeLive() error {
	defer w.live.lock.release()
	w.live.pruned = time.Time{}
	w.commitLive(new(Batch))
	if w.live.failing {
		w.live.warn(fmt.Sprintf("%s: %d transactions and messages were not stored", w.path, w.live.lostNow))
	}
	return w.disconnect()
}
