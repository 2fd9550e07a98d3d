package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Shelf keeps the transactions of a working database out of it, in a plain file, until it is known which of them a
// question needs. Putting a row there costs a tenth of inserting it, and most questions need a few in a million.
type Shelf struct {
	word     func(*TransactionRow) string
	file     *os.File
	blocks   []int // their sizes
	spare    []byte
	fetched  []bool   // by id
	searches []search // whose matches are all fetched
	digests  bool     // the database is to have them
}

// Shelve makes the writer of a working database use a new file at path as its Shelf, which the caller must close.
// Transactions are shelved without their Event, which word gives to those that are fetched.
func (w *Writer) Shelve(path string, need Need, word func(*TransactionRow) string) (*Shelf, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	_ = os.Remove(path) // so that not even a kill leaves it behind; where that is refused, it goes with its directory
	w.shelf = &Shelf{word: word, file: file, digests: need.Statistics}
	return w.shelf, nil
}

// Close releases the file.
func (s *Shelf) Close() { _ = s.file.Close() }

// Shelves reports whether a transaction goes to a Shelf. Looking up a filter
// reads the commands with a wildcard, and statistics those with a verb of their own.
func (b *Batch) Shelves(t *TransactionRow) bool {
	return b.shelves && t.Scope == "" && t.Kind != decode.OtherVerb
}

// AddLastingTransaction adds a transaction that will never be written again, as each one of a finished file is.
func (b *Batch) AddLastingTransaction(t *TransactionRow) {
	if b.lasting++; b.Shelves(t) {
		b.shelved = append(b.shelved, *t) // the writer packs it, since the caller's goroutine is the slowest
		return
	}
	b.digests.add(t)
	b.AddTransaction(t)
}

// packKeys has all that most tests look at. The others follow, with their size, so that a scan can skip them.
func (t *TransactionRow) packKeys(p *packer, idBefore int64, timeBefore correlate.Time) {
	packNear(p, &t.ID, idBefore)
	packNear(p, &t.Command.Time, timeBefore)
	packNumber(p, &t.Gateway)
	packNumber(p, &t.Endpoint)
	packNumber(p, &t.Connection)
	packNumber(p, &t.Command.AddressPair)
	packNumber(p, &t.Answer.AddressPair)
}

// packOthers leaves out what only the transactions have that are never shelved.
func (t *TransactionRow) packOthers(p *packer) {
	command, answer := &t.Command, &t.Answer
	packNumber(p, &t.State)
	packNumber(p, &t.Number)
	packNumber(p, &t.Code)
	packBytes(p, (*uint8)(&t.Kind), (*uint8)(&t.Method), (*uint8)(&command.Timing), (*uint8)(&answer.Timing), &command.Point, &answer.Point)
	packFlags(p, &t.Answered, &t.Cut, &t.AnswerCut, &t.FromGateway, &t.KeepAlive, &command.OwnLog, &command.Abridged)
	packNumber(p, &command.Position)
	packNumber(p, &command.Frame)
	packNumber(p, &command.Input)
	packNear(p, &answer.Position, command.Position)
	packNear(p, &answer.Time, command.Time)
	packNear(p, &answer.Frame, command.Frame)
	packNumber(p, &answer.Input)
	packPart(p, &t.Text)
	packPart(p, &t.AnswerText)
}

// put takes the shelved transactions of a batch.
func (s *Shelf) put(shelved []TransactionRow) error {
	if len(shelved) == 0 {
		return nil
	}
	block, before := &packer{bytes: s.spare[:0]}, new(TransactionRow)
	var others packer
	for i := range shelved {
		t := &shelved[i]
		others.bytes = others.bytes[:0]
		t.packKeys(block, before.ID, before.Command.Time)
		t.packOthers(&others)
		packPart(block, &others.bytes)
		before = t
	}
	s.blocks, s.spare = append(s.blocks, len(block.bytes)), block.bytes
	_, err := s.file.Write(block.bytes)
	return words.WithoutPath(err)
}

// shelvedRow has only its keys, until whole is called.
type shelvedRow struct {
	TransactionRow
	others []byte
}

func (t *shelvedRow) whole() *TransactionRow {
	if t.others != nil {
		t.packOthers(unpacker(t.others))
		t.others = nil
	}
	return &t.TransactionRow
}

// each visits the transactions in the order in which they were shelved.
func (s *Shelf) each(ctx context.Context, visit func(*shelvedRow) error) error {
	var at int64
	for _, size := range s.blocks {
		s.spare = slices.Grow(s.spare[:0], size)[:size]
		if _, err := s.file.ReadAt(s.spare, at); cmp.Or(err, ctx.Err()) != nil {
			return cmp.Or(ctx.Err(), words.WithoutPath(err))
		}
		at += int64(size)
		var t shelvedRow
		for p := unpacker(s.spare); p.hasMore(); {
			t.packKeys(p, t.ID, t.Command.Time)
			if packPart(p, &t.others); p.damaged {
				return errDamaged
			}
			if err := visit(&t); err != nil {
				return err
			}
		}
	}
	return nil
}

// take reports whether a transaction is fetched for the first time.
func (s *Shelf) take(id int64) bool {
	if missing := int(id) + 1 - len(s.fetched); missing > 0 {
		s.fetched = append(s.fetched, make([]bool, missing)...)
	}
	isNew := !s.fetched[id]
	s.fetched[id] = true
	return isNew
}

// Use has the Reader of a working database fetch from its Shelf.
func (r *Reader) Use(shelf *Shelf) { r.shelf = shelf }

// Fetch moves what a question about a selection needs from the Shelf, if there is one, into the database.
// No query may be under way.
func (r *Reader) Fetch(ctx context.Context, s *Selection, need Need) error {
	if r.shelf == nil {
		return nil
	}
	s.callTxnIDs = nil // they were looked up among too few
	wanted, err := r.wanted(ctx, s, need)
	if err == nil {
		err = r.fetch(ctx, wanted)
	}
	if err != nil {
		return err
	}
	return r.followCalls(ctx, nil, s)
}

func (r *Reader) fetch(ctx context.Context, wanted *wanted) (err error) {
	if wanted.isNothing() {
		return nil
	}
	f := &fetch{wanted: wanted, shelf: r.shelf, writer: &Writer{path: r.path}, batch: new(Batch)}
	err = f.writer.open(r.path, "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA cache_size=-64000; BEGIN")
	if err == nil {
		err = r.shelf.each(ctx, f.offer)
	}
	if err == nil {
		err = errors.Join(f.flush(), f.writer.exec("COMMIT"))
	}
	return cmp.Or(ctx.Err(), inFile(r.path, errors.Join(err, f.writer.disconnect())))
}

// fetch is one pass over a shelf.
type fetch struct {
	*wanted
	shelf            *Shelf
	writer           *Writer
	batch            *Batch
	taken, lookAgain int
}

func (f *fetch) offer(shelved *shelvedRow) error {
	if !f.wants(shelved) {
		return nil
	}
	if f.taken++; !f.shelf.take(shelved.ID) {
		return nil
	}
	t := shelved.whole()
	t.Verb, t.Event = t.Kind.String(), f.shelf.word(t)
	if f.batch.AddTransaction(t); !f.batch.Full() {
		return nil
	}
	if err := f.flush(); err != nil || f.first == nil || f.taken <= max(f.first.count, f.lookAgain) {
		return err
	}
	// Only SQL knows exactly which of them pass. Once enough do, no later command can be among the first.
	f.lookAgain = 2 * f.taken
	const last = "SELECT t.id FROM txn t WHERE %s ORDER BY t.id LIMIT 1 OFFSET %d"
	return f.writer.scan(fmt.Sprintf(last, f.first.condition, f.first.count), &f.first.upTo)
}

func (f *fetch) flush() error {
	err := f.writer.insert(f.batch)
	f.batch.empty()
	return err
}
