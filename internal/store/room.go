package store

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	sqlitelib "modernc.org/sqlite/lib"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Even deleting takes room: it goes through the log, and the log is reused only once all of it has been
// moved into the file. So a live run commits nothing that the file has no room for yet, and keeps some log in hand.

var (
	errCannotGrow = errors.New("the file cannot grow")
	errHeldUp     = errors.New("another program has a query open, which keeps the log from being reused, and --max-size is reached")
)

// lacksRoom is true for a full disk, and for a quota or a limit on a file's size, which SQLite calls I/O errors.
func lacksRoom(err error) bool {
	code := resultCode(err)
	return code == sqlitelib.SQLITE_FULL || code == sqlitelib.SQLITE_IOERR || errors.Is(err, errCannotGrow)
}

// logLimit is the size that the log is cut back to. It is moved into the file at half of that.
func (r Retention) logLimit() int64 {
	const usual = 16 << 20
	if r.MaxSize == 0 {
		return usual
	}
	return min(usual, r.MaxSize/8)
}

// room is what the rows may take of MaxSize. The rest is for the log, and for the next commit.
func (r Retention) room() int64 { return r.MaxSize * 3 / 4 }

// rowsPerCommit keeps one commit to a small part of MaxSize.
func (r Retention) rowsPerCommit() int {
	const share, bytesPerRow, most = 16, 500, 1 << 24
	if r.MaxSize == 0 {
		return most
	}
	return int(min(max(r.MaxSize/share/bytesPerRow, fewestRows), most))
}

// fewestRows is how small a commit gets when there is little room.
const fewestRows = 16

// pages is the extent of the database, in bytes.
type pages struct{ each, all, used int64 }

func (w *Writer) pages() (p pages, err error) {
	const query = `SELECT page_size, page_count * page_size, (page_count - freelist_count) * page_size
		FROM pragma_page_count, pragma_freelist_count, pragma_page_size`
	err = w.scan(query, &p.each, &p.all, &p.used)
	return p, err
}

// startLog turns on the write-ahead log, which lets others read, and keeps it small.
func (w *Writer) startLog() error {
	p, err := w.pages()
	if err != nil {
		return err
	}
	limit := w.live.retention.logLimit()
	return w.exec(fmt.Sprintf("PRAGMA journal_mode=WAL; PRAGMA journal_size_limit=%d; PRAGMA wal_autocheckpoint=%d",
		limit, max(limit/p.each/2, 1)))
}

// checkpoint moves the log into the file, as far as readers let it, and has both written to the disk.
func (w *Writer) checkpoint() {
	_ = w.exec("PRAGMA wal_checkpoint(PASSIVE)") // if it fails, the next commit that it matters to will say so
}

// transact commits all of some work, or none. The work may be done twice.
func (w *Writer) transact(work func() error) error {
	if err := w.boundLog(); err != nil {
		return err
	}
	err := w.tryOnce(work)
	if lacksRoom(err) && !errors.Is(err, errCannotGrow) { // the log is at its end, and may start over
		w.checkpoint()
		err = w.tryOnce(work)
	}
	return err
}

func (w *Writer) tryOnce(work func() error) error {
	var p pages
	err := w.exec("BEGIN IMMEDIATE")
	if err == nil {
		err = work()
	}
	if err == nil {
		p, err = w.pages()
	}
	if err == nil {
		err = w.reserve(p)
	}
	if err == nil {
		err = w.exec("COMMIT")
	}
	if err != nil {
		_ = w.exec("ROLLBACK") // SQLite may have rolled back by itself
		return err
	}
	w.live.files.needed = p.all
	return nil
}

// reserve takes the room on the disk that the pages will need. It must be called within a transaction,
// so that nobody else writes to the log. SQLite ignores zeros at the end of either file.
func (w *Writer) reserve(p pages) error {
	const pagesInHand = 64
	files := &w.live.files
	info, err := files.end.Stat()
	if err != nil || info.Size() >= p.all || p.all <= files.needed {
		return err
	}
	log, err := os.OpenFile(files.log.path, os.O_WRONLY|os.O_APPEND, 0) // it bears no locks
	if err == nil {
		err = cmp.Or(pad(log, min(pagesInHand*p.each, w.live.retention.logLimit())), log.Close())
	}
	if err == nil {
		err = pad(files.end, p.all)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errCannotGrow, words.WithoutPath(err))
	}
	return nil
}

var zeros [64 << 10]byte

// pad appends zeros up to a size.
func pad(file *os.File, size int64) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	for left := size - info.Size(); left > 0 && err == nil; left -= int64(len(zeros)) {
		_, err = file.Write(zeros[:min(left, int64(len(zeros)))])
	}
	return err
}

// hasRoom tells a disk that has room again from one that is only asked for nothing.
func (w *Writer) hasRoom() bool {
	const enough = 16 // pages
	return w.transact(func() error {
		p, err := w.pages()
		if err != nil {
			return err
		}
		p.all = p.used + enough*p.each
		return w.reserve(p)
	}) == nil
}

func sizeOf(path string) int64 {
	if info, err := os.Stat(path); err == nil {
		return info.Size()
	}
	return 0
}

// boundLog has the log start over before it takes the database past MaxSize. It waits for readers, but not time after time.
func (w *Writer) boundLog() error {
	live := w.live
	limit := live.retention.MaxSize
	if limit == 0 {
		return nil
	}
	log := sizeOf(live.files.log.path)
	if log <= live.retention.logLimit() || sizeOf(live.files.main.path)+log <= limit*7/8 {
		return nil
	}
	var busy, frames, moved int
	if live.heldUp {
		if err := w.exec("PRAGMA busy_timeout=0"); err != nil {
			return err
		}
		defer func() { _ = w.exec(fmt.Sprint("PRAGMA busy_timeout=", writerPatience)) }() // it only sets a number
	}
	err := w.scan("PRAGMA wal_checkpoint(RESTART)", &busy, &frames, &moved)
	if live.heldUp = err == nil && busy != 0; live.heldUp {
		return errHeldUp
	}
	return err
}
