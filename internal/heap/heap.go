// Package heap fits Go's memory management to an analysis, whose heap grows
// quickly to a level and then stays there.
package heap

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

const (
	// Records are reused, so there is little garbage, and collecting early costs little.
	usualPercent = 65
	// A long file keeps both cores busy, so each collection adds to the wait.
	longInputPercent = 85
	// level is about the memory that a busy network needs. Collections on the way up to it find nothing.
	level = 80 << 20
)

// Tune sets the collector's pace, unless the user has. Call it once, at the start.
func Tune() {
	if !setByUser() {
		debug.SetGCPercent(usualPercent)
	}
}

// ExpectGrowth prepares for a long input. Only its first call does anything.
func ExpectGrowth() { expectGrowth() }

var expectGrowth = sync.OnceFunc(func() {
	if setByUser() {
		return
	}
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(level)
	runtime.AddCleanup(new([64]byte), func(percent int) { // runs after the next collection
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(math.MaxInt64)
	}, longInputPercent)
})

func setByUser() bool { return os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" }
