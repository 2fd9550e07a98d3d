package main

import (
	"testing"
	"time"
)

func TestAFloorIsMissedByTimeOrByMemory(t *testing.T) {
	tshark := cost{wall: 6 * time.Second, peak: 100}
	for ours, want := range map[cost]int{{time.Second, 50}: 0, {time.Second, 51}: 1, {1100 * time.Millisecond, 10}: 1} {
		var b bench
		if b.hold(signallingFloor, ours, tshark); len(b.missed) != want {
			t.Errorf("%+v misses %q", ours, b.missed)
		}
	}
}
