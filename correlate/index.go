package correlate

import (
	"hash/maphash"
	"math/bits"
)

// index is a hash table from numbers to records. With Go's map in its place a whole analysis takes about a tenth longer.
// The zero index is empty.
type index[T any] struct {
	buckets []bucket[T] // a power of two
	count   int
}

const (
	bucketSize = 7
	// usualLoad is the most entries for each bucket, and leaves few of them full.
	usualLoad = 5
)

// bucket fills two cache lines. An entry whose own is full goes to the next.
type bucket[T any] struct {
	tags    uint64 // for each entry a byte of its hash, with the top bit set; 0 if it is free
	keys    [bucketSize]uint64
	records [bucketSize]*T
	passed  int // entries that found it full
}

// The seeds keep a capture from choosing keys that collide. No result depends on them.
var (
	hashSeed  = maphash.MakeSeed()
	indexSeed = maphash.String(hashSeed, "index")
)

const (
	eachTag = 0x01010101010101 // a 1 in the byte of each of a bucket's entries
	inUse   = 0x80
	// Odd numbers with well-mixed bits, for multiplicative hashing.
	firstMixer, secondMixer = 0x9e3779b97f4a7c15, 0xd6e8feb86659fd93
)

func hashOf(key uint64) (home int, tag uint64) {
	high, low := bits.Mul64(key^indexSeed, firstMixer)
	hash := (high ^ low) * secondMixer
	return int(hash >> 33), hash>>24&0xff | inUse
}

func (x *index[T]) bucket(at int) *bucket[T] { return &x.buckets[at&(len(x.buckets)-1)] }

// find returns a key's bucket and its place there, or nil.
func (x *index[T]) find(key uint64) (*bucket[T], int) {
	home, tag := hashOf(key)
	for step := range len(x.buckets) {
		b := x.bucket(home + step)
		differences := b.tags ^ tag*eachTag
		// This marks every tag that is equal, and may mark another that is in use.
		for likely := (differences - eachTag) &^ differences & (inUse * eachTag); likely != 0; likely &= likely - 1 {
			if at := bits.TrailingZeros64(likely) / 8; b.keys[at] == key {
				return b, at
			}
		}
		if b.passed == 0 {
			break
		}
	}
	return nil, 0
}

func (x *index[T]) get(key uint64) *T {
	if b, at := x.find(key); b != nil {
		return b.records[at]
	}
	return nil
}

// put returns the record that it replaces.
func (x *index[T]) put(key uint64, record *T) (replaced *T) {
	if b, at := x.find(key); b != nil {
		replaced, b.records[at] = b.records[at], record
		return replaced
	}
	if x.count >= usualLoad*len(x.buckets) {
		x.grow()
	}
	x.count++
	x.insert(key, record)
	return nil
}

func (x *index[T]) insert(key uint64, record *T) {
	for home, tag := hashOf(key); ; home++ {
		b := x.bucket(home)
		if free := ^b.tags & (inUse * eachTag); free != 0 {
			at := bits.TrailingZeros64(free) / 8
			b.tags, b.keys[at], b.records[at] = b.tags|tag<<(8*at), key, record
			return
		}
		b.passed++
	}
}

func (x *index[T]) grow() {
	old := x.buckets
	x.buckets = make([]bucket[T], max(2*len(old), 16))
	clear(x.buckets) // a fresh page that is read before it is written faults twice
	for i := range old {
		for at, record := range &old[i].records {
			if record != nil {
				x.insert(old[i].keys[at], record)
			}
		}
	}
}

// remove deletes a key if it still has this record.
func (x *index[T]) remove(key uint64, record *T) {
	b, at := x.find(key)
	if b == nil || b.records[at] != record {
		return
	}
	b.tags, b.records[at] = b.tags&^(0xff<<(8*at)), nil
	for home, _ := hashOf(key); x.bucket(home) != b; home++ {
		x.bucket(home).passed--
	}
	x.count--
}
