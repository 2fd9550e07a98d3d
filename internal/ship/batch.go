package ship

import (
	"context"
	"fmt"
	"sync"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// batch is rows for one table.
type batch struct {
	data rowBinary
	ends []int // where each row ends in data
}

// endRow takes the batch's data, with one more row.
func (b *batch) endRow(data rowBinary) { b.data, b.ends = data, append(b.ends, len(data)) }

// batchLimit is the most rows that an insert may have: any number, until the server has found one too large.
type batchLimit struct {
	mu   sync.Mutex
	rows int
}

func (l *batchLimit) fit(rows int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.rows == 0 {
		return rows
	}
	return min(rows, l.rows)
}

// lower reports whether the limit was higher.
func (l *batchLimit) lower(rows int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.rows != 0 && l.rows <= rows {
		return false
	}
	l.rows = rows
	return true
}

// insert sends a batch, in as many parts as the server or its proxy needs.
func (s *shipper) insert(ctx context.Context, into table, b batch) error {
	for start, ends := 0, b.ends; len(ends) > 0; {
		rows := s.batches.fit(len(ends))
		_, err := s.server.run(ctx, into.insert(), b.data[start:ends[rows-1]])
		switch {
		case err == nil:
			start, ends = ends[rows-1], ends[rows:]
		case !isTooLarge(err):
			return err
		case rows == 1:
			return passing{fmt.Errorf("a single row of %s is too large; raise the limit on a request's size (%w)", into.name, err)}
		case s.batches.lower(rows / 2):
			s.Note(fmt.Sprintf("%s refuses %s at once; sending %s", s.server.url.Host, words.Count(rows, "row"), words.Number(rows/2)))
		}
	}
	return nil
}
