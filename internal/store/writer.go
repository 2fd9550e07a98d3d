package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/mgcpdump/mgcpdump/internal/model"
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

type statementKey struct {
	table table
	rows  int
	nulls columnSet // written as NULL, and not bound
}

// columnSet has a bit for each of a table's columns.
type columnSet uint64

func (s columnSet) has(column int) bool { return s&(1<<column) != 0 }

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
		return nil, fmt.Errorf("%s: %w", path, withoutPath(err))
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
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return w, nil
}

// inFile names the database that an error concerns.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", path, err)
}

func withoutPath(err error) error {
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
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

// insert goes to the driver itself, many rows to a statement, which halves the
// cost of a row.
func (w *Writer) insert(batch *Batch) error {
	const rowsPerStatement = 16
	err := w.conn.Raw(func(conn any) error {
		for t := range tableCount {
			values, columns := batch.tables[t].values, len(tableColumns[t])
			for len(values) > 0 {
				count := rowsPerStatement
				if len(values) < count*columns {
					count = 1
				}
				key := statementKey{table: t, rows: count}
				if t == txnTable || t == callTable || t == connectionTable { // the bulk of the work, with few combinations of NULLs
					key.nulls = nullColumns(values[:count*columns], columns)
				}
				if err := w.insertRows(conn.(driver.Conn), key, values[:count*columns]); err != nil {
					return err
				}
				values = values[count*columns:]
			}
		}
		return nil
	})
	if gone := among("", batch.gone); err == nil && gone != "" {
		return w.exec("DELETE FROM endpoint WHERE gateway" + gone + "; DELETE FROM gateway WHERE id" + gone)
	}
	return err
}

// nullColumns returns those that are NULL in every row.
func nullColumns(values []driver.Value, columns int) (nulls columnSet) {
	for column := range columns {
		at := column
		for at < len(values) && values[at] == nil {
			at += columns
		}
		if at >= len(values) {
			nulls |= 1 << column
		}
	}
	return nulls
}

func (key statementKey) sql() string {
	columns := tableColumns[key.table]
	places := slices.Repeat([]string{"?"}, len(columns))
	for column := range places {
		if key.nulls.has(column) {
			places[column] = "NULL"
		}
	}
	rows := slices.Repeat([]string{"(" + strings.Join(places, ",") + ")"}, key.rows)
	return fmt.Sprintf("INSERT OR REPLACE INTO %s (%s) VALUES %s", tableNames[key.table], strings.Join(columns, ", "), strings.Join(rows, ","))
}

func (w *Writer) insertRows(conn driver.Conn, key statementKey, values []driver.Value) (err error) {
	statement := w.statements[key]
	if statement == nil {
		if statement, err = conn.Prepare(key.sql()); err != nil {
			return err
		}
		w.statements[key] = statement
	}
	w.args = w.args[:0]
	for row := range slices.Chunk(values, len(tableColumns[key.table])) {
		for column, value := range row {
			if !key.nulls.has(column) {
				w.args = append(w.args, driver.NamedValue{Ordinal: len(w.args) + 1, Value: value})
			}
		}
	}
	_, err = statement.(driver.StmtExecContext).ExecContext(context.Background(), w.args)
	return err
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
