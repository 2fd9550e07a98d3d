package store

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	sqlitelib "modernc.org/sqlite/lib"

	"github.com/mgcpdump/mgcpdump/internal/durable"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

const (
	syncPeriod = 5 * time.Second // bounds what a power cut can cost
	// calm is how long storing must go well to count as resumed, so that a disk on the brink gives one warning and not thousands.
	calm        = 3 * time.Second
	mostPending = 200_000 // rows of each table
)

// backlog is what a live run has yet to store, and how that has been going.
type backlog struct {
	pending Batch
	synced  time.Time

	failed  time.Time // the latest failure; zero once storing has resumed
	retryAt time.Time
	heldUp  bool  // by a reader, when last tried
	lostNow int64 // since storing last resumed
	lost    atomic.Int64
}

// Lost returns how many rows could not be stored.
func (w *Writer) Lost() int64 {
	if w.live == nil {
		return 0
	}
	return w.live.lost.Load()
}

func (b *backlog) lose(rows int64) {
	b.lostNow += rows
	b.lost.Add(rows)
}

func (w *Writer) commitLive(batch *Batch) {
	live, started := w.live, time.Now()
	live.age.follow(batch, started)
	live.retention.shortenLists(batch)
	live.pending.join(batch)
	if !w.stillOwnsFiles() || started.Before(live.retryAt) {
		live.lose(live.pending.shed(mostPending))
		return
	}
	defer live.files.look()
	wasFailing := !live.failed.IsZero()
	err := w.storePending()
	if live.connected {
		_, _ = w.prune() // what keeps it from that keeps the rows from being stored too, and is told then
	}
	switch {
	case err != nil:
		w.cannotStore(err)
		if wasFailing { // trying may take a fifth of the time at most, however much is waiting
			live.retryAt = time.Now().Add(4 * time.Since(started))
		}
	case wasFailing && time.Since(live.failed) >= calm && w.hasRoom():
		live.warn(fmt.Sprintf("%s: storing again; %s could not be stored", w.path, words.Plural(live.lostNow, "row")))
		w.noteLoss()
		live.failed, live.lostNow = time.Time{}, 0
	}
	if live.connected && time.Since(live.synced) >= syncPeriod {
		live.synced = time.Now()
		w.sync()
	}
}

// sync puts all that is committed on the disk. A checkpoint alone does nothing behind a reader.
func (w *Writer) sync() {
	w.checkpoint()
	if log, err := os.OpenFile(w.live.files.log.path, os.O_WRONLY, 0); err == nil {
		_ = durable.Close(log) // a disk that fails here fails the next commit too
	}
}

func (w *Writer) stillOwnsFiles() bool {
	if w.Err() != nil {
		return false
	}
	err := w.live.files.check(w.path)
	if err != nil && w.live.connected {
		w.letGo(err)
	}
	w.fail(err)
	return err == nil
}

// storePending commits all that waits at once, or else in pieces that there is room for.
func (w *Writer) storePending() error {
	live := w.live
	if !live.connected {
		if err := w.connectLive(); err != nil {
			return err
		}
	}
	if !live.begun {
		if err := w.begin(); err != nil {
			return err
		}
	}
	rows, settled := live.retention.rowsPerCommit(), false
	for !live.pending.isEmpty() {
		if !settled && live.pending.rows() > rows {
			live.pending.settle()
			settled = true
		}
		head, rest := live.pending.split(rows)
		switch err := w.transact(func() error { return w.insert(&head) }); {
		case err == nil:
			if live.pending = rest; !rest.isEmpty() {
				_, _ = w.fitSize() // the next piece meets the same trouble, and tells it
			}
		case errors.Is(err, errCannotGrow) && w.makeWay(head.rows()):
		case lacksRoom(err) && head.rows() > fewestRows:
			rows = max(head.rows()/4, fewestRows)
		default:
			return err
		}
	}
	return nil
}

// cannotStore holds on to findings, calls and names, and gives the bulk up.
func (w *Writer) cannotStore(cause error) {
	live := w.live
	if resultCode(cause) == sqlitelib.SQLITE_IOERR {
		cause = fmt.Errorf("%w, perhaps since the disk is full", cause)
	}
	if live.failed.IsZero() {
		live.warn(fmt.Sprintf("%s: cannot store: %v; findings are still reported, and storing resumes by itself", w.path, cause))
	}
	live.failed = time.Now()
	live.pending.settle() // the row of a vast outage is large, and changes all the time
	live.lose(live.pending.shed(mostPending))
}

// noteLoss has the database remember what it lacks.
func (w *Writer) noteLoss() {
	if lost := w.live.lostNow; lost > 0 {
		w.live.pending.AddNote(words.Plural(lost, "row") + ", such as transactions and messages, could not be stored")
	}
}

func (w *Writer) closeLive() error {
	const mostPruning = 5 * time.Second
	live := w.live
	defer live.release()
	live.age.hurry()
	if w.stillOwnsFiles() && live.connected {
		live.pruning.swept = 0
		for more, started := true, time.Now(); more && time.Since(started) < mostPruning; {
			more, _ = w.prune() // the next run does what this one could not
		}
	}
	if w.Err() == nil {
		w.noteLoss()
		if w.storePending() != nil {
			// The totals and inputs are written anew with every batch, even of a run that sees nothing.
			left := &live.pending
			live.lose(int64(left.rows() - left.count(runTable) - left.count(inputTable) - left.count(noteTable)))
		}
	}
	if w.Err() == nil && live.connected { // a reader keeps the log in being, and SQLite would apply it to a backup that is restored
		_ = w.exec("PRAGMA busy_timeout=250; PRAGMA wal_checkpoint(TRUNCATE)") // if it fails, the log keeps its rows
	}
	return cmp.Or(w.Err(), inFile(w.path, w.disconnect()))
}
