package record

import "slices"

// dirtySet holds records whose rows are out of date. It keeps them in the order they
// came, so that files are reproducible.
type dirtySet[T comparable] struct {
	members map[T]struct{}
	order   []T
}

func (s *dirtySet[T]) add(member T) {
	if _, known := s.members[member]; !known {
		if s.members == nil {
			s.members = map[T]struct{}{}
		}
		s.members[member], s.order = struct{}{}, append(s.order, member)
	}
}

// drain writes and drops the members that are ready.
func (s *dirtySet[T]) drain(ready func(T) bool, write func(T)) {
	s.order = slices.DeleteFunc(s.order, func(member T) bool {
		if !ready(member) {
			return false
		}
		write(member)
		delete(s.members, member)
		return true
	})
}
