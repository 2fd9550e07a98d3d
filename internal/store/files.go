package store

import (
	"context"
	"errors"
	"io/fs"
	"os"

	sqlitelib "modernc.org/sqlite/lib"
)

// ownFile is a file that this process has open, and the name that it had then.
type ownFile struct {
	path string
	info fs.FileInfo // nil if there was none
}

func ownFileAt(path string) ownFile {
	info, _ := os.Stat(path) // without one, there is nothing to own
	return ownFile{path, info}
}

func (f ownFile) hasItsName() bool {
	now, err := os.Stat(f.path)
	return err == nil && os.SameFile(f.info, now)
}

// remove spares a file that has taken the name since.
func (f ownFile) remove() {
	if f.hasItsName() {
		_ = os.Remove(f.path) // nothing more can be done about it
	}
}

// liveFiles notices what others do to the files of a live database. SQLite does not:
// it goes on writing to a file that has no name any more, or that holds another database.
type liveFiles struct {
	main, log, index ownFile
	// end appends to main. It stays open, since closing any descriptor drops the process's locks.
	end *os.File

	id     string
	seen   fs.FileInfo // main, after the last write of this process
	needed int64       // the bytes of main that the database fills
}

var (
	errRemoved     = errors.New("the database was removed or renamed while it was written; start again to make a new one")
	errReplaced    = errors.New("the database was replaced while it was written; start again to continue the new one")
	errLogRemoved  = errors.New("its " + logSuffix + " file was removed or replaced while it was written; start again to continue")
	errOverwritten = errors.New("the database was overwritten while it was written; start again to continue the new one")
)

func (f *liveFiles) open(path string) (err error) {
	if f.main = ownFileAt(path); f.main.info == nil || !f.main.info.Mode().IsRegular() {
		return errors.New("this is not a regular file")
	}
	f.end, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	return err
}

func (f *liveFiles) close() {
	if f.end != nil {
		_ = f.end.Close() // it has written only zeros
	}
}

func (f *liveFiles) noteLog() {
	f.log, f.index = ownFileAt(f.main.path+logSuffix), ownFileAt(f.main.path+indexSuffix)
}

// look follows a spell of writing, so that a later change is known to be another's.
func (f *liveFiles) look() {
	if info, err := f.end.Stat(); err == nil {
		f.seen = info
	}
}

func (w *Writer) noteIdentity() error { return w.scan(identityQuery, &w.live.files.id) }

const identityQuery = "SELECT value FROM meta WHERE key = 'id'"

// check reports a database that is no longer this run's. name may be a link to it.
func (f *liveFiles) check(name string) error {
	now, err := os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return errRemoved
	case err != nil:
		return nil //nolint:nilerr // a folder that may no longer be searched says nothing about the file
	case !os.SameFile(f.main.info, now):
		return errReplaced
	case f.log.info != nil && (!f.log.hasItsName() || !f.index.hasItsName()):
		return errLogRemoved
	case now.Size() == f.seen.Size() && now.ModTime().Equal(f.seen.ModTime()):
		return nil
	case now.Size() < min(f.seen.Size(), f.needed) || f.holdsSomethingElse():
		return errOverwritten
	}
	return nil // another program has made a checkpoint
}

// holdsSomethingElse reads the file without its log, which would hide the difference. Without the log
// the run's own file may be unreadable too, and letGo would ruin it, so only a clear answer counts.
func (f *liveFiles) holdsSomethingElse() bool {
	db := openSQLite(f.main.path, "immutable=1")
	defer func() { _ = db.Close() }()
	var id string
	if err := db.QueryRowContext(context.Background(), identityQuery).Scan(&id); err != nil {
		return resultCode(err) == sqlitelib.SQLITE_NOTADB
	}
	return id != f.id
}

// letGo ends the writing of a database that check has reported, without harm to whatever has its name now.
func (w *Writer) letGo(why error) {
	files := &w.live.files
	if !errors.Is(why, errOverwritten) {
		_ = w.exec("PRAGMA wal_checkpoint(TRUNCATE)") // a file that was renamed gets its latest rows, if that can be done
	} else if files.log.hasItsName() {
		_ = os.Truncate(files.log.path, 0) // or closing would copy the log into the other database
	}
	_ = w.disconnect() // why is the error to tell
	if !errors.Is(why, errLogRemoved) {
		files.log.remove()
		files.index.remove()
	}
	w.fail(why)
}
