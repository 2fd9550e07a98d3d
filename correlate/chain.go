package correlate

// chain lists records from the oldest to the newest. They carry their own links,
// so that joining and leaving cost neither an allocation nor a search.
type chain[T any, P chained[T]] struct{ oldest, newest *T }

type chained[T any] interface {
	*T
	links() *link[T]
}

// link is embedded in a record that can be in a chain.
type link[T any] struct{ older, newer *T }

func (l *link[T]) links() *link[T] { return l }

func (c *chain[T, P]) add(record *T) {
	P(record).links().older = c.newest
	if c.newest != nil {
		P(c.newest).links().newer = record
	} else {
		c.oldest = record
	}
	c.newest = record
}

func (c *chain[T, P]) remove(record *T) {
	at := P(record).links()
	if at.older != nil {
		P(at.older).links().newer = at.newer
	} else {
		c.oldest = at.newer
	}
	if at.newer != nil {
		P(at.newer).links().older = at.older
	} else {
		c.newest = at.older
	}
	*at = link[T]{}
}
