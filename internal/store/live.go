package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Retention bounds a live database. Zero values mean no bound.
type Retention struct {
	Keep    time.Duration
	MaxSize int64 // bytes, with the write-ahead log
}

type liveState struct {
	retention Retention
	settings  model.Settings
	warn      func(string)

	lock  *writerLock
	files liveFiles
	// A run that starts on a full disk does these two when it can.
	connected, begun bool

	backlog
	age     ageClock
	pruning pruning
}

// OpenLive creates or continues a database that others may read while it is
// written. warn is told, from any goroutine, when rows cannot be stored.
func OpenLive(path string, retention Retention, settings model.Settings, warn func(string)) (*Writer, error) {
	w := &Writer{path: path, live: &liveState{retention: retention, settings: settings, warn: warn}}
	if err := w.openLive(); err != nil {
		w.Abandon()
		return nil, inFile(path, words.WithoutPath(err))
	}
	w.start()
	return w, nil
}

func (w *Writer) openLive() error {
	live := w.live
	if err := w.claim(); err != nil {
		return err
	}
	errWrite := w.connectLive()
	if errWrite != nil && (!lacksRoom(errWrite) || w.connectToRead() != nil) {
		return errWrite
	}
	if err := errors.Join(w.continueIDs(), w.continueAge(), w.noteIdentity()); err != nil {
		return err
	}
	if errWrite == nil {
		errWrite = w.begin()
	}
	if lacksRoom(errWrite) {
		w.cannotStore(errWrite)
		errWrite = nil
	}
	live.files.look()
	return errWrite
}

// claim makes the file if there is none, and keeps other writers out.
func (w *Writer) claim() (err error) {
	if _, err := os.Stat(w.path); err != nil {
		created, err := os.OpenFile(w.path, os.O_WRONLY|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		_ = created.Close() // nothing was written
	}
	target, err := filepath.EvalSymlinks(w.path) // SQLite keeps its log beside the file itself
	if err != nil {
		return err
	}
	if w.live.lock, err = lockDatabase(target); err != nil {
		return err
	}
	if err := w.live.files.open(target); err != nil {
		return err
	}
	if w.live.files.main.info.Size() == 0 {
		return removeLeftovers(target)
	}
	return nil
}

func (l *liveState) release() {
	l.files.close()
	if l.lock != nil {
		l.lock.release()
	}
}

// connectLive opens the file for writing, and brings it to the current format.
func (w *Writer) connectLive() error {
	_ = w.disconnect() // it has only read, or has failed
	if err := w.open(w.live.files.main.path, "PRAGMA synchronous=NORMAL; PRAGMA cache_size=-32000"); err != nil {
		return err
	}
	var objects int
	if err := w.scan("SELECT count(*) FROM sqlite_schema", &objects); err != nil {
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
		err = w.createSchema(w.live.settings)
	case version < int64(Version):
		err = w.migrate(version)
	}
	if w.live.connected = err == nil; w.live.connected {
		w.live.files.noteLog()
	}
	return err
}

// connectToRead needs no room, and is enough to learn where the run goes on.
func (w *Writer) connectToRead() (err error) {
	_ = w.disconnect() // it has failed
	file := &readFile{path: w.live.files.main.path}
	w.db = sql.OpenDB(connector(func() (driver.Conn, error) { return file.connectUnlocked(file.state()) }))
	w.conn, err = w.db.Conn(context.Background())
	return err
}

// begin writes what a run starts with.
func (w *Writer) begin() error {
	err := w.transact(func() error {
		if err := w.saveSettings(w.live.settings); err != nil {
			return err
		}
		if err := w.exec("DELETE FROM digest"); err != nil { // they would lack this run's rows, and outlive pruned ones
			return err
		}
		return w.recordRunStart()
	})
	w.live.begun = err == nil
	return err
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
			lastPruned(txnTable), lastPruned(callTable), lastID(isdnCallTable), "(SELECT coalesce(max(isdn_call), 0) FROM backhaul)"),
		"(SELECT coalesce(sum(messages + retransmissions + backhaul), 0) FROM run)",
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
