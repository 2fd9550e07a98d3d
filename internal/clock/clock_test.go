package clock_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/clock"
)

func TestQueueRunsByDeadlineThenCreation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var queue clock.Queue
	var want, got [][2]int64
	for created := range int64(500) {
		timer := [2]int64{random.Int64N(20), created}
		want = append(want, timer)
		queue.At(timer[0], func() { got = append(got, timer) })
	}
	for _, ok := queue.Next(); ok; _, ok = queue.Next() {
		queue.RunNext()
	}
	slices.SortStableFunc(want, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
	if !slices.Equal(got, want) {
		t.Errorf("ran %v", got)
	}
}

func TestLaneKeepsWhatIsNotCancelled(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var lane clock.Lane[clock.Ticket]
	var waiting []clock.Ticket
	var last clock.Ticket
	for step := range 20_000 {
		switch choice := random.IntN(1000); {
		case choice < 550:
			record := new(clock.Ticket)
			last = lane.Add(int64(step), record)
			*record, waiting = last, append(waiting, last)
		case choice < 800: // also tickets that have left
			cancelled := last - clock.Ticket(random.IntN(40))
			lane.Cancel(cancelled)
			waiting = slices.DeleteFunc(waiting, func(ticket clock.Ticket) bool { return ticket == cancelled })
		case choice == 999:
			lane.Clear()
			waiting = nil
		case len(waiting) > 0:
			if got := lane.Pop(); got == nil || *got != waiting[0] {
				t.Fatalf("step %d: the oldest is not %d", step, waiting[0])
			}
			waiting = waiting[1:]
		}
		if _, ok := lane.Next(); ok != (len(waiting) > 0) {
			t.Fatalf("step %d: Next says %v with %d waiting", step, ok, len(waiting))
		}
	}
}
