package main

import (
	"context"
	"sync"
)

// mostRelayed is how many bytes may wait for a reader.
const mostRelayed = 32 << 20

// relay writes texts in order on a goroutine of its own, so that a reader who pauses does not hold up the sender.
type relay struct {
	write func(string) error
	// dropping has a text dropped when too much is waiting. Otherwise its sender waits.
	dropping bool
	onError  func(error) // told of the first; nothing is written after it

	mu      sync.Mutex
	idle    chan struct{} // closed when nothing is waiting; nil before the first text
	waiting []string
	bytes   int
	dropped int64
	err     error
}

func (r *relay) send(text string) {
	if !r.dropping && r.isFull() {
		r.wait(context.Background())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.err != nil, text == "":
	case r.dropping && r.bytes > mostRelayed:
		r.dropped++
	default:
		if r.waiting, r.bytes = append(r.waiting, text), r.bytes+len(text); len(r.waiting) == 1 {
			r.idle = make(chan struct{})
			go r.run(text, r.idle)
		}
	}
}

func (r *relay) isFull() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.bytes > mostRelayed
}

func (r *relay) run(text string, idle chan struct{}) {
	defer close(idle)
	for text != "" {
		err := r.write(text)
		if err != nil {
			r.onError(err)
		}
		text = r.next(err)
	}
}

// next takes the outcome of writing the first text, and returns the one after it, or "".
func (r *relay) next(outcome error) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiting, r.bytes, r.err = r.waiting[1:], r.bytes-len(r.waiting[0]), outcome
	if r.err != nil || len(r.waiting) == 0 {
		r.waiting, r.bytes = nil, 0
		return ""
	}
	return r.waiting[0]
}

// wait returns once all is written, writing has failed, or ctx ends.
func (r *relay) wait(ctx context.Context) {
	r.mu.Lock()
	idle := r.idle
	r.mu.Unlock()
	if idle != nil {
		select {
		case <-idle:
		case <-ctx.Done():
		}
	}
}

// outcome returns how many texts the reader did not take, and the error that ended the writing.
func (r *relay) outcome() (unwritten int64, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.dropped + int64(len(r.waiting)), r.err
}
