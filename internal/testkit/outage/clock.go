package outage

import (
	"container/heap"
	"iter"
	"math"
	"time"
)

// clock runs events in the order of their times. It also runs processes: coroutines that
// sleep in simulated time, so that a procedure reads from top to bottom. One thing runs at a time.
type clock struct {
	now       time.Duration
	events    events
	scheduled int
	running   *process
}

type process struct {
	resume func() (struct{}, bool)
	yield  func(struct{}) bool
}

// signal is something that happens once, and that one process may wait for.
type signal struct {
	raised bool
	waiter *process
}

func (c *clock) after(delay time.Duration, do func()) {
	c.scheduled++
	heap.Push(&c.events, &event{at: c.now + delay, order: c.scheduled, do: do})
}

func (c *clock) runUntil(end time.Duration) {
	for len(c.events) > 0 && c.events[0].at < end {
		next := heap.Pop(&c.events).(*event)
		c.now = next.at
		next.do()
	}
}

// drain lets every process finish, since one that is left waiting would leak its goroutine.
func (c *clock) drain() { c.runUntil(math.MaxInt64) }

func (c *clock) spawn(body func()) {
	p := &process{}
	p.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		p.yield = yield
		body()
	})
	c.wake(p, 0)
}

func (c *clock) wake(p *process, delay time.Duration) {
	c.after(delay, func() {
		c.running = p
		p.resume()
	})
}

// sleep suspends the running process.
func (c *clock) sleep(d time.Duration) {
	c.wake(c.running, d)
	c.running.yield(struct{}{})
}

// wait suspends the running process until the signal is raised, or the limit passes, and says whether it was raised.
func (c *clock) wait(sig *signal, limit time.Duration) bool {
	if sig.raised {
		return true
	}
	sig.waiter = c.running
	c.after(limit, func() { c.wakeWaiter(sig) })
	c.running.yield(struct{}{})
	return sig.raised
}

func (c *clock) raise(sig *signal) {
	sig.raised = true
	c.wakeWaiter(sig)
}

func (c *clock) wakeWaiter(sig *signal) {
	if sig.waiter != nil {
		c.wake(sig.waiter, 0)
		sig.waiter = nil
	}
}

type event struct {
	at    time.Duration
	order int // breaks ties, first come first served
	do    func()
}

// events is a heap with the earliest on top.
type events []*event

func (e events) Len() int      { return len(e) }
func (e events) Swap(i, j int) { e[i], e[j] = e[j], e[i] }
func (e *events) Push(x any)   { *e = append(*e, x.(*event)) }

func (e events) Less(i, j int) bool {
	if e[i].at == e[j].at {
		return e[i].order < e[j].order
	}
	return e[i].at < e[j].at
}

func (e *events) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}
