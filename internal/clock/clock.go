// Package clock queues timers on packet time.
package clock

// Queue runs functions in the order of their deadlines, and of their creation
// among equals. The zero Queue is ready to use.
type Queue struct {
	heap    []timer
	created uint64
}

type timer struct {
	deadline int64
	order    uint64
	run      func()
}

func (t *timer) before(other *timer) bool {
	return t.deadline < other.deadline || t.deadline == other.deadline && t.order < other.order
}

// At queues run for the deadline. Timers are not cancelled: run checks whether
// it still has a reason.
func (q *Queue) At(deadline int64, run func()) {
	q.created++
	q.heap = append(q.heap, timer{deadline, q.created, run})
	for i := len(q.heap) - 1; i > 0 && q.heap[i].before(&q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i], q.heap[(i-1)/2] = q.heap[(i-1)/2], q.heap[i]
	}
}

// Next returns the earliest deadline, if there is one.
func (q *Queue) Next() (deadline int64, ok bool) {
	if len(q.heap) == 0 {
		return 0, false
	}
	return q.heap[0].deadline, true
}

// RunNext runs the earliest timer.
func (q *Queue) RunNext() {
	run, last := q.heap[0].run, len(q.heap)-1
	q.heap[0], q.heap[last] = q.heap[last], timer{}
	q.heap = q.heap[:last]
	for i := 0; ; {
		child := 2*i + 1
		if child+1 < last && q.heap[child+1].before(&q.heap[child]) {
			child++
		}
		if child >= last || !q.heap[child].before(&q.heap[i]) {
			break
		}
		q.heap[i], q.heap[child], i = q.heap[child], q.heap[i], child
	}
	run()
}

// Lane holds values that all wait equally long, so that they come due in the
// order they were added. It costs no allocation for each, as a Queue does.
type Lane[T any] struct {
	ring        []entry[T]
	head, count int
}

type entry[T any] struct {
	deadline int64
	value    T
}

// Add queues a value.
func (l *Lane[T]) Add(deadline int64, value T) {
	if l.count == len(l.ring) {
		grown := make([]entry[T], max(16, 2*len(l.ring)))
		copy(grown[copy(grown, l.ring[l.head:]):], l.ring[:l.head])
		l.ring, l.head = grown, 0
	}
	l.ring[(l.head+l.count)&(len(l.ring)-1)] = entry[T]{deadline, value}
	l.count++
}

// Len returns how many values wait.
func (l *Lane[T]) Len() int { return l.count }

// Next returns the deadline of the oldest value, if there is one.
func (l *Lane[T]) Next() (deadline int64, ok bool) {
	if l.count == 0 {
		return 0, false
	}
	return l.ring[l.head].deadline, true
}

// Peek returns the value that has i others before it, if there is one.
func (l *Lane[T]) Peek(i int) (value T, ok bool) {
	if i >= l.count {
		return value, false
	}
	return l.ring[(l.head+i)&(len(l.ring)-1)].value, true
}

// Pop removes the oldest value.
func (l *Lane[T]) Pop() T {
	value := l.ring[l.head].value
	l.ring[l.head] = entry[T]{}
	l.head, l.count = (l.head+1)&(len(l.ring)-1), l.count-1
	return value
}
