package store

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"

	sqlitelib "modernc.org/sqlite/lib"
)

// writerLock keeps a second writer out. It is an empty database held in an
// exclusive transaction, which works on every system and ends with the process.
type writerLock struct {
	db   *sql.DB
	path string
}

func acquireLock(database string) (*writerLock, error) {
	if target, err := filepath.EvalSymlinks(database); err == nil {
		database = target
	}
	lock := &writerLock{path: database + "-lock"}
	// Closing a descriptor drops the process's locks, so one is opened only to create the file.
	if _, err := os.Stat(lock.path); err != nil {
		if err := os.WriteFile(lock.path, nil, 0o600); err != nil {
			return nil, fmt.Errorf("%s: %w", database, withoutPath(err))
		}
	}
	lock.db = openSQLite(lock.path, "_pragma=journal_mode(OFF)")
	lock.db.SetMaxOpenConns(1)
	if _, err := lock.db.ExecContext(context.Background(), "BEGIN EXCLUSIVE"); err != nil {
		_ = lock.db.Close()
		if resultCode(err) != sqlitelib.SQLITE_BUSY {
			return nil, fmt.Errorf("%s: cannot be locked: %w", database, err)
		}
		return nil, fmt.Errorf("%s: another mgcpdump is writing to this database, which is locked; only one may", database)
	}
	return lock, nil
}

func (l *writerLock) release() {
	_ = os.Remove(l.path) // an empty file that stays does no harm
	_ = l.db.Close()
}
