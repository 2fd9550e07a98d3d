package clock

// Lane holds records that all wait equally long, so that they come due in the
// order they were added. It costs no allocation for each, as a Queue does.
type Lane[T any] struct {
	ring        []entry[T] // a power of two
	head, added Ticket     // the last that has left, and the last that was added
}

type entry[T any] struct {
	deadline int64
	record   *T // nil once cancelled
}

// Ticket names a record's place in a Lane. The zero Ticket names none.
type Ticket int64

func (l *Lane[T]) at(ticket Ticket) *entry[T] { return &l.ring[int(ticket)&(len(l.ring)-1)] }

// Add queues a record.
func (l *Lane[T]) Add(deadline int64, record *T) Ticket {
	if int(l.added-l.head) == len(l.ring) {
		old := *l
		l.ring = make([]entry[T], max(16, 2*len(l.ring)))
		for ticket := l.head + 1; ticket <= l.added; ticket++ {
			*l.at(ticket) = *old.at(ticket)
		}
	}
	l.added++
	*l.at(l.added) = entry[T]{deadline, record}
	return l.added
}

// Cancel takes a record out, unless it has left already.
func (l *Lane[T]) Cancel(ticket Ticket) {
	if ticket <= l.head {
		return
	}
	l.at(ticket).record = nil
	for l.head < l.added && l.at(l.head+1).record == nil {
		l.head++
	}
}

// Clear cancels all records.
func (l *Lane[T]) Clear() { l.ring, l.head = nil, l.added }

// Next returns the deadline of the oldest record, if there is one.
func (l *Lane[T]) Next() (deadline int64, ok bool) {
	if l.head == l.added {
		return 0, false
	}
	return l.at(l.head + 1).deadline, true
}

// Pop removes the oldest record, and returns nil if there is none.
func (l *Lane[T]) Pop() *T {
	if l.head == l.added {
		return nil
	}
	record := l.at(l.head + 1).record
	l.Cancel(l.head + 1)
	return record
}
