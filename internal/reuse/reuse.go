// Package reuse lets tests change what happens to records that are released for reuse, so that a use after release shows.
package reuse

import "sync/atomic"

// Mode is what happens to a released record.
type Mode int32

// The modes. All must give the same results.
const (
	Recycle Mode = iota // it is filled again, as outside tests
	Abandon             // it is left as it is, so that no stale pointer can do harm
	Poison              // it is overwritten with nonsense, and never filled again
)

var current atomic.Int32

// Current returns the mode. Whoever reuses records asks once, when it starts.
func Current() Mode { return Mode(current.Load()) }

// Set changes the mode for the whole process, and returns a function that changes it back.
func Set(mode Mode) (restore func()) {
	before := current.Swap(int32(mode))
	return func() { current.Store(before) }
}
