package live

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/sniff"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

const (
	// lag is how far the clock stays behind the wall's, so that every ring has
	// handed over its frames for a moment before that moment is judged.
	lag        = int64(100 * time.Millisecond)
	round      = 20 * time.Millisecond
	clockStep  = 2 * time.Second
	notePeriod = 10 * time.Second // between two notes on drops
)

// ring is what is needed of a sniff.Ring.
type ring interface {
	Next(*capture.Frame) (ok bool, dropped int64)
	Up() bool
	Close()
}

// tap is one interface, with the frame that it has ready.
type tap struct {
	ring
	name   string
	frame  capture.Frame
	ready  bool
	up     atomic.Bool
	untold int64 // drops
	told   time.Time
}

// interruption is a point in time at which frames may be missing.
type interruption struct {
	at  int64
	why string
}

// taps merges interfaces into one stream, whose time goes on when they are silent.
type taps struct {
	list     []*tap
	evidence *evidence
	note     func(string)
	now      func() time.Time

	to      *capture.Decoder
	clock   int64
	last    time.Time
	pending []interruption
	// blindUntil ends a period in which the kernel dropped packets. The clock
	// stands still in it, so that no wait runs out unwatched.
	blindUntil int64
}

func openTaps(names []string, options sniff.Options, evidence *evidence, note func(string)) (*taps, error) {
	t := &taps{evidence: evidence, note: note, now: time.Now, last: time.Now(), clock: time.Now().UnixNano()}
	for _, name := range names {
		name = strings.ReplaceAll(name, `\x2d`, "-") // a unit's instance may be named as systemd-escape writes it
		opened, err := sniff.Open(name, options)
		if err != nil {
			t.close()
			return nil, err
		}
		added := &tap{ring: opened, name: name}
		added.up.Store(opened.Up())
		if !added.up.Load() {
			note(name + " is down; waiting for it")
		}
		t.list = append(t.list, added)
	}
	return t, nil
}

func (t *taps) close() {
	for _, each := range t.list {
		each.Close()
	}
}

func (t *taps) run(ctx context.Context, to *capture.Decoder) (capture.Result, error) {
	t.to = to
	for ctx.Err() == nil {
		t.catchUp()
		time.Sleep(round)
	}
	time.Sleep(time.Duration(lag)) // for what came before the signal
	t.catchUp()
	return capture.Result{Census: to.Close(t.clock)}, nil
}

// catchUp passes on all that happened up to a moment ago.
func (t *taps) catchUp() {
	now := t.now()
	t.checkClock(now)
	t.checkLinks(now)
	limit := now.UnixNano() - lag
	for at := t.earliest(); at >= 0; at = t.earliest() {
		from := t.list[at]
		when := from.frame.Time
		if when > t.last.UnixNano()+int64(clockStep) { // stamped before the clock was set back
			when = t.clock
		} else if when > limit {
			break
		}
		t.reach(when)
		t.to.Decode(&from.frame, t.clock, t.evidence.cite(at, &from.frame), uint8(at))
		from.ready = false
	}
	t.reach(limit)
	t.evidence.flush()
	t.to.Flush(t.clock)
}

// earliest returns the tap whose frame is next, or -1.
func (t *taps) earliest() int {
	first := -1
	for i, each := range t.list {
		if !each.ready {
			var dropped int64
			each.ready, dropped = each.Next(&each.frame)
			if dropped > 0 {
				each.untold, t.blindUntil = each.untold+dropped, t.now().UnixNano()
				t.to.Dropped(t.clock, dropped, "the kernel dropped packets on "+each.name)
			}
		}
		if each.ready && (first < 0 || each.frame.Time < t.list[first].frame.Time) {
			first = i
		}
	}
	return first
}

func (t *taps) reach(when int64) {
	if t.blindUntil != 0 {
		if when < t.blindUntil {
			return
		}
		t.blindUntil = 0
		t.to.Dropped(t.clock, 0, "")
	}
	for ; len(t.pending) > 0 && t.pending[0].at <= when; t.pending = t.pending[1:] {
		t.to.Dropped(t.clock, 0, t.pending[0].why)
	}
	t.clock = max(t.clock, when)
}

// checkClock compares the wall's clock, which stamps the frames, with the monotonic one.
func (t *taps) checkClock(now time.Time) {
	if step := now.Round(0).Sub(t.last.Round(0)) - now.Sub(t.last); step.Abs() > clockStep {
		why := fmt.Sprintf("the system's clock was moved by %s; pending answers and timers are not judged", step.Round(time.Second))
		t.note(why)
		t.clock, t.blindUntil, t.pending = now.UnixNano()-lag, 0, nil
		t.to.Gap(t.clock, why)
	}
	t.last = now
}

func (t *taps) checkLinks(now time.Time) {
	for _, each := range t.list {
		if up := each.Up(); up != each.up.Swap(up) {
			why := each.name + " is up"
			if !up {
				why = each.name + " is down; pending answers and timers are not judged"
			}
			t.note(why)
			t.pending = append(t.pending, interruption{now.UnixNano(), why})
		}
		if each.untold > 0 && now.Sub(each.told) > notePeriod {
			t.note(fmt.Sprintf("%s: the kernel dropped %s; raise --buffer, or use --no-media", each.name, words.Plural(each.untold, "packet")))
			each.untold, each.told = 0, now
		}
	}
}
