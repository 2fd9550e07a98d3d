package correlate

import (
	"hash/maphash"
	"math/bits"

	"github.com/mgcpdump/mgcpdump/internal/prefetch"
)

// index is a map from numbers to records. Unlike Go's it keeps an entry at a
// place that the key alone gives, so that the place can be fetched ahead of time.
// The zero index is empty.
type index[T any] struct {
	entries []indexEntry[T] // a power of two, at most five eighths full
	count   int
	shift   uint
}

type indexEntry[T any] struct {
	key    uint64
	record *T
}

// The seeds keep a capture from choosing keys that collide. No result depends on them.
var (
	hashSeed  = maphash.MakeSeed()
	indexSeed = maphash.String(hashSeed, "index")
)

func (x *index[T]) home(key uint64) int {
	high, low := bits.Mul64(key^indexSeed, 0x9e3779b97f4a7c15)
	return int((high ^ low) * 0xd6e8feb86659fd93 >> (x.shift & 63))
}

// find returns the place of a key, or the empty one where it would go.
func (x *index[T]) find(key uint64) int {
	at := x.home(key)
	for x.entries[at].record != nil && x.entries[at].key != key {
		at = (at + 1) & (len(x.entries) - 1)
	}
	return at
}

func (x *index[T]) get(key uint64) *T {
	if x.count == 0 {
		return nil
	}
	return x.entries[x.find(key)].record
}

// put returns the record that it replaces.
func (x *index[T]) put(key uint64, record *T) *T {
	if 8*x.count >= 5*len(x.entries) {
		x.grow()
	}
	entry := &x.entries[x.find(key)]
	replaced := entry.record
	entry.key, entry.record = key, record
	if replaced == nil {
		x.count++
	}
	return replaced
}

func (x *index[T]) grow() {
	old := x.entries
	x.entries = make([]indexEntry[T], max(2*len(old), 64))
	clear(x.entries) // a fresh page that is read before it is written faults twice
	x.shift = uint(64 - bits.TrailingZeros(uint(len(x.entries))))
	for _, entry := range old {
		if entry.record != nil {
			x.entries[x.find(entry.key)] = entry
		}
	}
}

// remove deletes a key if it still has this record.
func (x *index[T]) remove(key uint64, record *T) {
	if x.count == 0 {
		return
	}
	hole, mask := x.find(key), len(x.entries)-1
	if x.entries[hole].record != record {
		return
	}
	// Entries that were pushed past the hole move back into it.
	for at := (hole + 1) & mask; x.entries[at].record != nil; at = (at + 1) & mask {
		if (at-x.home(x.entries[at].key))&mask >= (at-hole)&mask {
			x.entries[hole], hole = x.entries[at], at
		}
	}
	x.entries[hole] = indexEntry[T]{}
	x.count--
}

func (x *index[T]) prefetch(key uint64) {
	if x.count > 0 {
		prefetch.Line(&x.entries[x.home(key)]) // a search or a removal reads on a little
	}
}
