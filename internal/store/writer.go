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
	"strings"
	"sync"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// rows holds the values of rows to write, table by table, flat.
type rows [tableCount][]driver.Value

func (r *rows) add(t table, values ...driver.Value) { r[t] = append(r[t], values...) }

func (r *rows) count(t table) int { return len(r[t]) / tables[t].columns }

// Writer is the one writer of a database. It writes on a goroutine of its own.
type Writer struct {
	db         *sql.DB
	conn       *sql.Conn
	statements map[statementKey]driver.Stmt
	args       []driver.NamedValue
	queue      chan *rows
	spare      chan []driver.Value // storage for transactions, which are most of every batch
	done       chan struct{}

	path, temporary string
	force           bool
	live            *liveState
	resume          resumePoint

	mu  sync.Mutex
	err error
}

type statementKey struct {
	table table
	rows  int
}

// resumePoint is where the ids of a run start.
type resumePoint struct {
	run, id, seq, input, way, step, finding int64
}

// ErrExists says that a file is in the way.
var ErrExists = errors.New("the file exists; use --force to replace it")

// Create starts a database that appears under its name only when it is complete.
func Create(path string, force bool, settings model.Settings) (*Writer, error) {
	if info, err := os.Stat(path); err == nil && (!force || !info.Mode().IsRegular()) {
		if info.IsDir() || force {
			return nil, fmt.Errorf("%s: this is not a regular file", path)
		}
		return nil, fmt.Errorf("%s: %w", path, ErrExists)
	} else if err == nil {
		lock, err := acquireLock(path)
		if err != nil {
			return nil, err
		}
		lock.release()
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*.part") // with mode 0600
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, withoutPath(err))
	}
	w := &Writer{path: path, temporary: file.Name(), force: force, resume: resumePoint{run: 1}}
	err = errors.Join(file.Close(), w.open(w.temporary, "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA locking_mode=EXCLUSIVE; PRAGMA page_size=16384"))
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

func withoutPath(err error) error {
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}

func (w *Writer) open(path, pragmas string) (err error) {
	if w.db, err = openSQLite(path, "_pragma=busy_timeout(2000)"); err != nil {
		return err
	}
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

func (w *Writer) createSchema(settings model.Settings) error {
	err := w.exec(fmt.Sprintf("BEGIN; %s %s PRAGMA application_id=%d; PRAGMA user_version=%d", tableSQL, viewSQL(), applicationID, Version))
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
	return errors.Join(w.setMeta("program", s.Program), w.setMeta("thresholds", s.Thresholds), w.setMeta("disabled", s.Disabled))
}

func (w *Writer) start() {
	w.queue, w.spare, w.done = make(chan *rows, 8), make(chan []driver.Value, 4), make(chan struct{})
	go func() {
		defer close(w.done)
		for batch := range w.queue {
			if w.live != nil {
				w.commitLive(batch)
			} else if w.Err() == nil {
				w.fail(w.insert(batch))
				w.recycle(batch[txnTable])
			}
		}
	}()
}

func (w *Writer) recycle(written []driver.Value) {
	clear(written)
	select {
	case w.spare <- written[:0]:
	default:
	}
}

// swap queues a batch, and returns an empty one.
func (w *Writer) swap(full *rows) *rows {
	empty, size := new(rows), len(full[txnTable])
	w.queue <- full
	select {
	case empty[txnTable] = <-w.spare:
	default:
		empty[txnTable] = make([]driver.Value, 0, size)
	}
	return empty
}

func (w *Writer) fail(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil && err != nil {
		w.err = fmt.Errorf("%s: %w", w.path, err)
	}
}

// Err returns the error that has ended the writing of a file, if there is one.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

// insert goes to the driver itself, many rows to a statement, which halves the
// cost of a row.
func (w *Writer) insert(batch *rows) error {
	const rowsPerStatement = 16
	return w.conn.Raw(func(conn any) error {
		for t, values := range batch {
			for columns := tables[t].columns; len(values) > 0; {
				count := rowsPerStatement
				if len(values) < count*columns {
					count = 1
				}
				if err := w.insertRows(conn.(driver.Conn), statementKey{table(t), count}, values[:count*columns]); err != nil {
					return err
				}
				values = values[count*columns:]
			}
		}
		return nil
	})
}

func (w *Writer) insertRows(conn driver.Conn, key statementKey, values []driver.Value) (err error) {
	statement := w.statements[key]
	if statement == nil {
		row := ",(?" + strings.Repeat(",?", tables[key.table].columns-1) + ")"
		if statement, err = conn.Prepare("INSERT OR REPLACE INTO " + tables[key.table].name + " VALUES " + strings.Repeat(row, key.rows)[1:]); err != nil {
			return err
		}
		w.statements[key] = statement
	}
	w.args = w.args[:0]
	for i, value := range values {
		w.args = append(w.args, driver.NamedValue{Ordinal: i + 1, Value: value})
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
		w.fail(w.exec(indexSQL + "COMMIT"))
	}
	w.fail(w.disconnect())
	if w.Err() == nil {
		w.fail(w.publish())
	}
	_ = os.Remove(w.temporary) // it is gone already, if it was renamed
	return w.Err()
}

func (w *Writer) publish() error {
	if !w.force {
		// A link fails if a file has appeared meanwhile. Not all file systems have them.
		if err := os.Link(w.temporary, w.path); err == nil {
			return nil
		} else if errors.Is(err, fs.ErrExist) {
			return ErrExists
		}
	}
	for _, suffix := range []string{"-wal", "-shm"} { // they would be taken for the new file's
		_ = os.Remove(w.path + suffix)
	}
	return os.Rename(w.temporary, w.path)
}

// Abandon leaves no file behind. A live database keeps what it has.
func (w *Writer) Abandon() {
	w.drain()
	_ = w.disconnect() // what was written is not wanted
	if w.live != nil {
		w.live.lock.release()
	} else {
		_ = os.Remove(w.temporary)
	}
}
