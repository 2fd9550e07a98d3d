package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Writer is the one writer of a database. It writes on a goroutine of its own.
type Writer struct {
	db         *sql.DB
	conn       *sql.Conn
	statements map[statementKey]driver.Stmt
	args       []driver.NamedValue
	queue      chan *Batch
	spare      chan *Batch // written ones, for their storage
	done       chan struct{}

	path, temporary string
	force           bool
	live            *liveState
	shelf           *Shelf
	resume          Resume

	mu  sync.Mutex
	err error
}

// Resume has the number of a run, and the ids after which its own start.
type Resume struct {
	Run        int64
	Record     int64 // the highest id of a Correlator's records
	FirstInput int32 // the number that the run's first input gets

	Position, AddressPair, Step, Finding, Incident int64
}

// Resume returns where this run goes on from earlier ones.
func (w *Writer) Resume() Resume { return w.resume }

// IsLive reports whether others may read the database while it is written.
func (w *Writer) IsLive() bool { return w.live != nil }

// Create starts a database that appears under its name only when it is complete.
func Create(path string, force bool, settings model.Settings) (*Writer, error) {
	if err := checkReplaceable(path, force); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*.part") // with mode 0600
	if err != nil {
		return nil, inFile(path, words.WithoutPath(err))
	}
	w := &Writer{path: path, temporary: file.Name(), force: force, resume: Resume{Run: 1}}
	const unguarded = "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA locking_mode=EXCLUSIVE; PRAGMA page_size=16384"
	err = errors.Join(file.Close(), w.open(w.temporary, unguarded))
	if err == nil {
		err = w.createSchema(settings)
	}
	if err == nil {
		err = w.exec("BEGIN")
	}
	w.start()
	if err != nil {
		w.Abandon()
		return nil, inFile(path, err)
	}
	return w, nil
}

// inFile names the database that an error in writing concerns.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	if isScratch(path) {
		return ScratchError(err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// writerPatience is how many milliseconds a writer waits for another program.
const writerPatience = 2000

func (w *Writer) open(path, pragmas string) (err error) {
	w.db = openSQLite(path, fmt.Sprintf("_pragma=busy_timeout(%d)", writerPatience))
	if w.conn, err = w.db.Conn(context.Background()); err != nil {
		return err
	}
	w.statements = map[statementKey]driver.Stmt{}
	return w.exec(pragmas)
}

func (w *Writer) exec(statement string, args ...any) error {
	_, err := w.conn.ExecContext(context.Background(), statement, args...)
	return err
}

// scan runs a query of one row at most. Without a row, the targets stay as they are.
func (w *Writer) scan(query string, targets ...any) error {
	err := w.conn.QueryRowContext(context.Background(), query).Scan(targets...)
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return err
}

func (w *Writer) createSchema(settings model.Settings) error {
	err := w.exec("BEGIN;" + createSQL())
	if err == nil && w.live != nil {
		err = w.exec(indexSQL)
	}
	if err == nil {
		err = errors.Join(w.setMeta("id", strings.ToLower(rand.Text())), w.setMeta("secret", rand.Text()), w.saveSettings(settings))
	}
	if err != nil {
		return err
	}
	return w.exec("COMMIT")
}

func (w *Writer) setMeta(key, value string) error {
	return w.exec("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)
}

func (w *Writer) saveSettings(s model.Settings) error {
	const settings = "INSERT OR REPLACE INTO meta VALUES ('program', ?), ('thresholds', ?), ('disabled', ?)"
	return w.exec(settings, s.Program, s.Thresholds, s.Disabled)
}

func (w *Writer) start() {
	w.queue, w.spare, w.done = make(chan *Batch, 8), make(chan *Batch, 4), make(chan struct{})
	go func() {
		defer close(w.done)
		for batch := range w.queue {
			if w.live != nil {
				w.commitLive(batch)
			} else if w.Err() == nil {
				w.fail(w.insertLasting(batch))
				w.recycle(batch)
			}
		}
	}()
}

// insertLasting writes a batch of a finished file.
func (w *Writer) insertLasting(batch *Batch) error {
	if w.shelf == nil || w.shelf.digests {
		batch.sealDigests()
	}
	if w.shelf != nil {
		if err := w.shelf.put(batch.shelved); err != nil {
			return err
		}
	}
	return w.insert(batch)
}

func (w *Writer) recycle(written *Batch) {
	written.empty()
	select {
	case w.spare <- written:
	default:
	}
}

// NewBatch returns an empty batch for this Writer.
func (w *Writer) NewBatch() *Batch { return &Batch{shelves: w.shelf != nil} }

// Send queues a batch, which is then the Writer's, and returns an empty one at the same Clock.
func (w *Writer) Send(full *Batch) *Batch {
	var empty *Batch
	select {
	case empty = <-w.spare:
	default:
		empty = w.NewBatch()
		empty.tables[txnTable].values = make([]driver.Value, 0, len(full.tables[txnTable].values))
	}
	empty.Clock = full.Clock
	w.queue <- full
	return empty
}

func (w *Writer) fail(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = inFile(w.path, err)
	}
}

// Err returns the error that has ended the writing, if there is one.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

func (w *Writer) drain() {
	if w.queue != nil {
		close(w.queue)
		<-w.done
		w.queue = nil
	}
}

func (w *Writer) disconnect() (err error) {
	for _, statement := range w.statements {
		err = errors.Join(err, statement.Close())
	}
	if w.conn != nil {
		err = errors.Join(err, w.conn.Close())
	}
	if w.db != nil {
		err = errors.Join(err, w.db.Close())
	}
	w.statements, w.conn, w.db = nil, nil, nil
	return err
}

// Close writes what is queued, and completes the database.
func (w *Writer) Close() error {
	w.drain()
	if w.live != nil {
		return w.closeLive()
	}
	if w.Err() == nil { // indexes cost a third as much when built last
		w.fail(w.nameByContent())
		w.fail(w.exec(indexSQL + "COMMIT"))
	}
	w.fail(w.disconnect())
	if w.Err() == nil {
		w.fail(w.publish())
	}
	_ = os.Remove(w.temporary) // it is gone already, if it was renamed
	return w.Err()
}

// Abandon leaves no file behind. A live database keeps what it has.
func (w *Writer) Abandon() {
	w.drain()
	_ = w.disconnect() // what was written is not wanted
	if w.live != nil {
		w.live.release()
	} else {
		_ = os.Remove(w.temporary)
	}
}
