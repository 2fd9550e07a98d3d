package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	sqlitelib "modernc.org/sqlite/lib"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// writerLock keeps a second writer out. It is an empty database held in an
// exclusive transaction, which works on every system and ends with the process.
type writerLock struct {
	db   *sql.DB
	file ownFile
}

var errLocked = errors.New("another mgcpdump is writing to this database, which is locked; only one may")

// acquireLock names the database in its errors.
func acquireLock(database string) (*writerLock, error) {
	lock, err := lockDatabase(database)
	return lock, inFile(database, err)
}

func lockDatabase(database string) (*writerLock, error) {
	if target, err := filepath.EvalSymlinks(database); err == nil {
		database = target
	}
	lock := &writerLock{file: ownFile{path: database + "-lock"}}
	// Closing a descriptor drops the process's locks, so one is opened only to create the file.
	if _, err := os.Stat(lock.file.path); err != nil {
		if err := os.WriteFile(lock.file.path, nil, 0o600); err != nil {
			return nil, words.WithoutPath(err)
		}
	}
	lock.db = openSQLite(lock.file.path, "_pragma=journal_mode(OFF)")
	lock.db.SetMaxOpenConns(1)
	if _, err := lock.db.ExecContext(context.Background(), "BEGIN EXCLUSIVE"); err != nil {
		_ = lock.db.Close()
		if resultCode(err) != sqlitelib.SQLITE_BUSY {
			return nil, fmt.Errorf("cannot be locked: %w", err)
		}
		return nil, errLocked
	}
	lock.file = ownFileAt(lock.file.path)
	return lock, nil
}

func (l *writerLock) release() {
	l.file.remove()
	_ = l.db.Close()
}
