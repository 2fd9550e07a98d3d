package correlate

import "iter"

// chain lists records from the oldest to the newest. They carry their own links,
// so that joining and leaving cost neither an allocation nor a search.
type chain[T any] struct{ first, last *link[T] }

// link is a field of a record that can be in a chain.
type link[T any] struct {
	older, newer *link[T]
	record       *T
}

func (c *chain[T]) add(at *link[T], record *T) {
	at.older, at.record = c.last, record
	if c.last != nil {
		c.last.newer = at
	} else {
		c.first = at
	}
	c.last = at
}

func (c *chain[T]) remove(at *link[T]) {
	if at.older != nil {
		at.older.newer = at.newer
	} else {
		c.first = at.newer
	}
	if at.newer != nil {
		at.newer.older = at.older
	} else {
		c.last = at.older
	}
	*at = link[T]{}
}

// oldest returns nil if the chain is empty.
func (c *chain[T]) oldest() *T {
	if c.first == nil {
		return nil
	}
	return c.first.record
}

// newest yields at most so many records, the newest first.
func (c *chain[T]) newest(most int) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for at, n := c.last, 0; at != nil && n < most; at, n = at.older, n+1 {
			if !yield(at.record) {
				return
			}
		}
	}
}
