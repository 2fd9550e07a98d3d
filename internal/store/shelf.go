package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Shelf keeps the transactions of a working database out of it, in a plain file, until it is known which of them a
// question needs. Putting a row there costs a tenth of inserting it, and most questions need a few in a million.
type Shelf struct {
	word   func(*TransactionRow) string
	file   *os.File
	blocks []int // their sizes
}

// Shelve makes the writer of a working database use a new file at path as its Shelf, which the caller must close.
// Transactions are shelved without their Event, which word gives to those that are fetched.
func (w *Writer) Shelve(path string, word func(*TransactionRow) string) (*Shelf, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	_ = os.Remove(path) // so that not even a kill leaves it behind; where that is refused, it goes with its directory
	w.shelf = &Shelf{word: word, file: file}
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
	b.lasting++
	b.digests.add(t)
	if b.Shelves(t) {
		t.pack(&b.shelved)
	} else {
		b.AddTransaction(t)
	}
}

// pack leaves out what only the transactions have that are never shelved.
func (t *TransactionRow) pack(p *packer) {
	packNumber(p, &t.ID)
	packNumber(p, &t.Gateway)
	packNumber(p, &t.Endpoint)
	packNumber(p, &t.Connection)
	packNumber(p, &t.State)
	packNumber(p, &t.Number)
	packNumber(p, &t.Kind)
	packNumber(p, &t.Method)
	packNumber(p, &t.Code)
	packFlags(p, &t.Answered, &t.Cut, &t.AnswerCut, &t.FromGateway, &t.KeepAlive)
	t.Command.pack(p, new(Place))
	t.Answer.pack(p, &t.Command)
	packText(p, &t.Text)
	packText(p, &t.AnswerText)
}

func (at *Place) pack(p *packer, near *Place) {
	packNear(p, &at.Position, near.Position)
	packNear(p, &at.Time, near.Time)
	packNear(p, &at.Frame, near.Frame)
	packNumber(p, &at.AddressPair)
	packNumber(p, &at.Input)
	packNumber(p, &at.Timing)
	packNumber(p, &at.Point)
	packFlags(p, &at.OwnLog, &at.Abridged)
}

func (s *Shelf) put(block []byte) error {
	if len(block) == 0 {
		return nil
	}
	s.blocks = append(s.blocks, len(block))
	_, err := s.file.Write(block)
	return withoutPath(err)
}

// each visits the transactions in the order in which they were shelved.
func (s *Shelf) each(ctx context.Context, visit func(*TransactionRow) error) error {
	var block []byte
	var at int64
	var t TransactionRow
	for _, size := range s.blocks {
		block = append(block[:0], make([]byte, size)...)
		if _, err := s.file.ReadAt(block, at); cmp.Or(err, ctx.Err()) != nil {
			return cmp.Or(ctx.Err(), withoutPath(err))
		}
		at += int64(size)
		for p := unpacker(block); p.hasMore(); {
			if t.pack(p); p.damaged {
				return errDamaged
			}
			if err := visit(&t); err != nil {
				return err
			}
		}
	}
	return nil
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
	return r.selectTxnsOfCalls(ctx, nil, s)
}

func (r *Reader) fetch(ctx context.Context, wanted *wanted) (err error) {
	if wanted.isNothing() {
		return nil
	}
	f := &fetch{wanted: wanted, word: r.shelf.word, writer: &Writer{path: r.path}, batch: new(Batch)}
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
	word             func(*TransactionRow) string
	writer           *Writer
	batch            *Batch
	taken, lookAgain int
}

func (f *fetch) offer(t *TransactionRow) error {
	if !f.wants(t) {
		return nil
	}
	f.taken++
	t.Verb, t.Event = t.Kind.String(), f.word(t)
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
