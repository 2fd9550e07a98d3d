package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"

	sqlitelib "modernc.org/sqlite/lib"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Magic starts every SQLite file.
const Magic = "SQLite format 3\x00"

// IsDatabase reports whether a path names a regular SQLite file.
func IsDatabase(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head := make([]byte, len(Magic))
	_, err = io.ReadFull(file, head)
	return err == nil && string(head) == Magic
}

// Open opens a database of any format up to Version for reading.
func Open(path string) (*Reader, error) {
	target, err := filepath.EvalSymlinks(path) // SQLite keeps its log beside the file itself
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, words.WithoutPath(err))
	}
	file := &readFile{path: target}
	if err := file.current().PingContext(context.Background()); err != nil {
		return nil, fmt.Errorf("%s: %w", path, errors.Join(err, file.close()))
	}
	return &Reader{file: file, path: path}, nil
}

// readFile reads a database without changing it or leaving files beside it. A live
// run's file has a write-ahead log and an index of that, which SQLite makes if they lack.
type readFile struct {
	path string

	mu    sync.Mutex
	pools []*pool // the last is in use
}

// pool is the connections that were opened since a writer last came.
type pool struct {
	*sql.DB
	file *readFile
	// unlocked is how the files looked when a connection was opened that takes no
	// locks, and so would not notice a writer. It is nil while there is none.
	unlocked atomic.Pointer[fileState]
}

var errChanged = errors.New("it changed while it was read, and could not be locked, since it or its folder is read-only; try again")

// fileState changes when a writer comes.
type fileState struct {
	size, modified, logSize, logModified int64
	hasLog, hasIndex, readOnly           bool
}

func (f *readFile) state() (s fileState) {
	const ownerMayWrite = 0o200
	if info, err := os.Stat(f.path); err == nil {
		s.size, s.modified, s.readOnly = info.Size(), info.ModTime().UnixNano(), info.Mode()&ownerMayWrite == 0
	}
	if info, err := os.Stat(f.path + logSuffix); err == nil {
		s.hasLog, s.logSize, s.logModified = true, info.Size(), info.ModTime().UnixNano()
	}
	_, err := os.Stat(f.path + indexSuffix)
	s.hasIndex = err == nil
	return s
}

func (p *pool) connect() (driver.Conn, error) {
	f := p.file
	s := f.state()
	mayHaveWriter := s.hasLog && s.hasIndex
	mayGetOne := !s.hasLog && !s.readOnly
	if mayHaveWriter || mayGetOne {
		conn, err := f.connectWith("mode=ro")
		code := resultCode(err)
		mayNotMakeIndex := (code == sqlitelib.SQLITE_CANTOPEN || code == sqlitelib.SQLITE_READONLY) && s.logSize == 0
		if !mayNotMakeIndex && !lacksRoom(err) {
			return conn, err
		}
	}
	p.unlocked.CompareAndSwap(nil, &s)
	return f.connectUnlocked(s)
}

// checkUnchanged tells whether what was read without locks can be trusted. A log that has
// only appeared meanwhile does no harm: the rows are then those of a moment ago.
func (p *pool) checkUnchanged() error {
	before := p.unlocked.Load()
	if before == nil {
		return nil
	}
	now := p.file.state()
	fileChanged := now.size != before.size || now.modified != before.modified
	logChanged := before.logSize > 0 && (now.logSize != before.logSize || now.logModified != before.logModified)
	if fileChanged || logChanged {
		return errChanged
	}
	return nil
}

func (f *readFile) connectUnlocked(s fileState) (driver.Conn, error) {
	if s.logSize == 0 {
		return f.connectWith("immutable=1")
	}
	// The log was copied without its index. In this mode SQLite builds one in memory.
	return f.connectWith("mode=ro", "vfs="+locklessVFS(), "_pragma=locking_mode(EXCLUSIVE)")
}

func locklessVFS() string {
	if runtime.GOOS == "windows" {
		return "win32-none"
	}
	return "unix-none"
}

func (f *readFile) connectWith(options ...string) (driver.Conn, error) {
	conn, err := connect(f.path, append(options, "_pragma=busy_timeout(5000)")...)
	if err != nil {
		return nil, unreadable(err)
	}
	if err := prepareToRead(conn); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

func prepareToRead(conn driver.Conn) error {
	ctx := context.Background()
	result, err := conn.(driver.QueryerContext).QueryContext(ctx, formatQuery, nil)
	if err != nil {
		return unreadable(err)
	}
	var format [2]driver.Value
	if err := errors.Join(result.Next(format[:]), result.Close()); err != nil {
		return unreadable(err)
	}
	application, _ := format[0].(int64)
	version, _ := format[1].(int64)
	if err := checkFormat(application, version); err != nil {
		return err
	}
	setup := "PRAGMA cache_size=-16000; PRAGMA query_only=1"
	if version < int64(Version) {
		setup = overlaySQL(version) + setup
	}
	_, err = conn.(driver.ExecerContext).ExecContext(ctx, setup, nil)
	return err
}

// current returns the connections, less those that a writer has left behind.
func (f *readFile) current() *pool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.pools) > 0 {
		last := f.pools[len(f.pools)-1]
		if before := last.unlocked.Load(); before == nil || *before == f.state() {
			return last
		}
		last.SetMaxIdleConns(0) // each is closed when its query ends
	}
	fresh := &pool{file: f}
	fresh.DB = sql.OpenDB(connector(fresh.connect))
	f.pools = append(f.pools, fresh)
	return fresh
}

// close also removes the empty log that reading made. Only a connection that may write
// does so, as it closes and if it is the last. An empty log has nothing to move into the file.
func (f *readFile) close() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, p := range f.pools {
		err = errors.Join(err, p.Close())
	}
	if s := f.state(); s.hasLog && s.logSize == 0 && !s.readOnly {
		last := openSQLite(f.path, "mode=rw")
		_, _ = last.ExecContext(context.Background(), "PRAGMA user_version") // if it fails, the log stays, and does no harm
		_ = last.Close()
	}
	return err
}
