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
