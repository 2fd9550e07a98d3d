package pipeline

import (
	"bytes"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// A gap is a spell in which a busy capture holds nothing at all, and after which peers carry on,
// as when a mirror port pauses. No wait may run out in it. Whether they carry on shows only
// afterwards, so the first messages after such a spell are held back until they have shown it.

const (
	shortestLull = time.Second
	// A capture is busy once it has had busyMessages, at busyRate or more, over busyFor.
	busyFor      = 30 * time.Second
	busyMessages = 100
	busyRate     = 1.0 // messages a second
	// A gap lasts shortestGap or more, is lullFactor times any recent lull, and would have held missedMessages.
	shortestGap    = 5 * time.Second
	lullFactor     = 4
	missedMessages = 30
	// A spell of longGap is a gap whatever follows, since a live run cannot wait for ever.
	longGap = 2 * time.Minute
	// What follows a spell is judged on its first judgedMessages, within judgedFor.
	judgedMessages = 20
	judgedFor      = 10 * time.Second
	mostHeldBack   = 50_000 // datagrams, most of them media
	// The history covers one to two of historyStep.
	historyStep = 5 * time.Minute
)

// history is how busy the capture has been lately.
type history struct {
	older, newer stretch
}

type stretch struct {
	start       correlate.Time
	messages    int
	longestLull time.Duration
}

func (h *history) count(now correlate.Time) {
	if h.newer.messages == 0 || now.Sub(h.newer.start) > historyStep {
		h.older, h.newer = h.newer, stretch{start: now}
	}
	h.newer.messages++
}

// rate returns the messages a second up to a time, or 0 if the capture is not busy.
func (h *history) rate(until correlate.Time) float64 {
	messages, since := h.older.messages+h.newer.messages, h.newer.start
	if h.older.messages > 0 {
		since = h.older.start
	}
	rate := float64(messages) / until.Sub(since).Seconds()
	if until.Sub(since) < busyFor || messages < busyMessages || rate < busyRate || h.shortestUnusual() > longGap {
		return 0
	}
	return rate
}

func (h *history) shortestUnusual() time.Duration {
	return max(shortestGap, lullFactor*max(h.older.longestLull, h.newer.longestLull))
}

// suspect is a spell that may be a gap, with what has followed it.
type suspect struct {
	gap                correlate.Gap
	rate               float64 // before it
	held               []held
	messages, restarts int
	latest             correlate.Time
}

// held is a message, or else another datagram.
type held struct {
	message *arrival
	other   *capture.Datagram
}

func (s *suspect) end() correlate.Time { return s.gap.Before.Time.Add(s.gap.Length) }

// carriesOn tells peers that never noticed anything from those that come back from an outage: slowly, and by RSIP.
func (s *suspect) carriesOn(watched time.Duration) bool {
	const slowestShare, restartShare = 0.25, 0.15
	keepsPace := float64(s.messages) >= slowestShare*s.rate*watched.Seconds()
	return s.messages > 0 && keepsPace && float64(s.restarts) <= restartShare*float64(s.messages)
}

// gapFinder stands between the batches and the correlator.
type gapFinder struct {
	history
	suspect *suspect
	skipped correlate.Mark // the frame before a long gap that has not ended yet
}

func gapOf(lull *capture.Datagram, firstInput int32) correlate.Gap {
	var before correlate.Origin
	setOrigin(&before, lull, firstInput)
	return correlate.Gap{Before: before.Mark, Length: time.Duration(lull.Clock - lull.Time)}
}

func (e *engine) takeMessage(a *arrival) {
	if s := e.suspect; s != nil && a.clock.Sub(s.end()) > judgedFor {
		e.judge(judgedFor)
	}
	s := e.suspect
	if s == nil {
		e.count(a.clock)
		e.addMessage(a)
		return
	}
	s.held, s.messages, s.latest = append(s.held, held{message: new(*a)}), s.messages+1, a.clock
	if a.message.Verb == decode.RSIP && !a.message.IsKeepAlive() {
		s.restarts++
	}
	if s.messages == judgedMessages {
		e.judge(s.latest.Sub(s.end()))
	}
}

func (e *engine) takeOther(d *capture.Datagram) {
	breaksOff := d.Kind == capture.Gap || d.Kind == capture.Dropped
	if s := e.suspect; s != nil {
		watched := correlate.Time(d.Clock).Sub(s.end())
		if breaksOff || watched > judgedFor || len(s.held) >= mostHeldBack {
			e.judge(min(max(watched, 0), judgedFor))
		}
	}
	switch s := e.suspect; {
	case s != nil:
		kept := *d
		kept.Head, s.latest = bytes.Clone(d.Head), correlate.Time(d.Clock)
		s.held = append(s.held, held{other: &kept})
	case d.Kind == capture.Lull:
		e.lull(gapOf(d, e.firstInput))
	default:
		if d.Kind == capture.Gap { // the clock starts again
			e.history = history{}
		}
		e.addOther(d)
	}
}

// lull takes a pause between two frames, once it is over.
func (e *engine) lull(gap correlate.Gap) {
	rate := e.rate(gap.Before.Time)
	switch {
	case e.skipped == gap.Before, rate > 0 && gap.Length >= longGap:
		e.skipLong(gap)
		e.correlator.Advance(gap.Before.Time.Add(gap.Length))
		e.correlator.Interrupt(0, "")
		e.skipped, e.history = correlate.Mark{}, history{}
	case rate > 0 && gap.Length >= e.shortestUnusual() && rate*gap.Length.Seconds() >= missedMessages:
		e.suspect = &suspect{gap: gap, rate: rate, latest: gap.Before.Time.Add(gap.Length)}
	default:
		e.newer.longestLull = max(e.newer.longestLull, gap.Length)
	}
}

func (e *engine) skipLong(gap correlate.Gap) {
	if e.skipped != gap.Before {
		e.skipped, gap.Length, gap.Longer = gap.Before, longGap, true
		e.skip(gap)
	}
}

func (e *engine) skip(gap correlate.Gap) {
	e.correlator.Advance(gap.Before.Time)
	e.correlator.Skip(gap)
}

// judge decides on the suspect, and passes on what was held. watched is the time for which that was collected.
func (e *engine) judge(watched time.Duration) {
	s := e.suspect
	e.suspect = nil
	if s.carriesOn(watched) {
		e.skip(s.gap)
		e.older.start, e.newer.start = e.older.start.Add(s.gap.Length), e.newer.start.Add(s.gap.Length)
	} else {
		e.newer.longestLull = max(e.newer.longestLull, s.gap.Length)
	}
	for _, each := range s.held {
		if each.message != nil {
			e.takeMessage(each.message)
		} else {
			e.takeOther(each.other)
		}
	}
}

// judgeAll is for the end of the input.
func (e *engine) judgeAll() {
	for e.suspect != nil {
		e.judge(e.suspect.latest.Sub(e.suspect.end()))
	}
}

// reach moves time on to the end of a batch, as far as that cannot be into a gap. Only a
// live source's clock goes on without frames. silence is the pause since the last frame.
func (e *engine) reach(silence *capture.Datagram) {
	now, gap := correlate.Time(silence.Clock), gapOf(silence, e.firstInput)
	if e.suspect != nil && now.Sub(e.suspect.end()) > judgedFor {
		e.judge(judgedFor)
	}
	switch busy := silence.Frame != 0 && e.rate(gap.Before.Time) > 0; {
	case e.suspect != nil:
		return
	case busy && gap.Length >= longGap:
		e.skipLong(gap)
	case busy:
		now = gap.Before.Time
	}
	e.advance(now)
}
