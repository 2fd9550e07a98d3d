package record

import "slices"

// dirtySet holds records whose rows are out of date. It keeps them in the order they
// came, so that files are reproducible.
type dirtySet[T any] struct {
	// Nearly every message asks about a member. Ids are dense, so as bits they stay in the processor's cache.
	bits  map[int64]uint64
	order []member[T]
}

type member[T any] struct {
	id     int64
	record T
}

func bitOf(id int64) (word int64, bit uint64) {
	const wordSize = 64
	return id / wordSize, 1 << (id % wordSize)
}

func (s *dirtySet[T]) add(id int64, record T) {
	word, bit := bitOf(id)
	if known := s.bits[word]; known&bit == 0 {
		if s.bits == nil {
			s.bits = map[int64]uint64{}
		}
		s.bits[word], s.order = known|bit, append(s.order, member[T]{id, record})
	}
}

// drain writes and drops the members that are ready.
func (s *dirtySet[T]) drain(ready func(T) bool, write func(T)) {
	s.order = slices.DeleteFunc(s.order, func(m member[T]) bool {
		if !ready(m.record) {
			return false
		}
		write(m.record)
		word, bit := bitOf(m.id)
		if s.bits[word] &^= bit; s.bits[word] == 0 {
			delete(s.bits, word)
		}
		return true
	})
}
