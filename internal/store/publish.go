package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/mgcpdump/mgcpdump/internal/durable"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// SQLite keeps these beside a database, and knows them by their names alone.
const logSuffix, indexSuffix, journalSuffix = "-wal", "-shm", "-journal"

// ErrExists says that a file is in the way.
var ErrExists = errors.New("the file exists; use --force to replace it")

func checkReplaceable(path string, force bool) error {
	info, missing := os.Stat(path)
	if missing != nil {
		return nil //nolint:nilerr // nothing is in the way, or making the file will say what is
	}
	wouldReplaceDevice := force && !info.Mode().IsRegular()
	switch {
	case info.IsDir() || wouldReplaceDevice:
		return fmt.Errorf("%s: this is not a regular file", path)
	case !force:
		return fmt.Errorf("%s: %w", path, ErrExists)
	}
	lock, err := acquireLock(path)
	if err == nil {
		lock.release()
	}
	return err
}

// publish gives a finished database its name.
func (w *Writer) publish() error {
	if isScratch(w.path) { // it need not outlive a power cut, so nobody waits for the disk
		return os.Rename(w.temporary, w.path)
	}
	// The slow part comes first, so that little can happen between the checks and the rename.
	finished, err := os.OpenFile(w.temporary, os.O_WRONLY, 0)
	if err == nil {
		err = durable.Close(finished)
	}
	if err != nil {
		return words.WithoutPath(err)
	}
	// Where the file system has no locks, no live run can be writing either.
	if lock, err := lockDatabase(w.path); err == nil {
		defer lock.release()
	} else if errors.Is(err, errLocked) {
		return err
	}
	if _, err := os.Lstat(w.path); err == nil && !w.force {
		return ErrExists
	}
	if err := removeLeftovers(w.path); err != nil {
		return err
	}
	return durable.Rename(w.temporary, w.path)
}

// removeLeftovers removes what an earlier database of this name left, which SQLite would apply to a new one.
func removeLeftovers(path string) error {
	for _, suffix := range []string{logSuffix, indexSuffix, journalSuffix} {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("an earlier database left a file that would damage this one: %w", err)
		}
	}
	return nil
}
