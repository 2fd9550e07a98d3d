package store

import "os"

// CheckNoWriter fails if a live run is writing the database at path.
func CheckNoWriter(path string) error {
	lock, err := acquireLock(path)
	if err == nil {
		lock.release()
	}
	return err
}

// Discard removes an unfinished database at once, for a program that must end before the Writer has.
// Any goroutine may call it. It does nothing to a live or a complete database.
func (w *Writer) Discard() {
	if w.live == nil {
		_ = os.Remove(w.temporary) // it may be gone
	}
}
