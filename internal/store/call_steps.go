package store

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// Moment is a frame, and its time.
type Moment struct {
	Time, Frame int64
	Input       int
}

// IsSeen is false for the zero Moment.
func (m Moment) IsSeen() bool { return m != Moment{} }

// Doings is what a command reports of a line, or has it play.
type Doings uint16

// The doings.
const (
	OffHook    Doings = 1 << iota
	OnHook            // or a CAS trunk's release
	NewRequest        // which stops the signals before it
	DialTone
	Ringing
	Ringback
	BusyTone
	FailureTone // reorder or congestion
	Announcement
)

// CallStep is one command of a call.
type CallStep struct {
	Moment
	Transaction, connection int64
	// LateAnswer is the time of the answer to a command that had to be repeated. Only then is it sure to have arrived.
	LateAnswer   int64
	Code, Reason int16 // of the answer, or 0; and its E:
	Does         Doings
	Verb         decode.Verb
	Keys         uint8 // how many digits it reports
	Repeated     bool
}

// Succeeded reports whether the step was answered with 2xx.
func (s *CallStep) Succeeded() bool { return s.Code/100 == 2 }

func (s *CallStep) read(m *decode.Message) {
	s.Verb, s.Does, s.Keys = m.Verb, 0, 0
	reason, _ := decode.ParseReason(m.Value(decode.KeyReason))
	s.Reason = int16(reason.Code)
	if m.Verb != decode.NTFY && m.Has(decode.KeyRequestID) {
		s.Does = NewRequest
	}
	for event := range decode.Events(m.Value(decode.KeyObservedEvents)) {
		switch strings.ToLower(event.Name) {
		case "hd":
			s.Does |= OffHook
		case "hu", "rel":
			s.Does |= OnHook
		default:
			s.Keys = uint8(min(int(s.Keys)+len(event.Digits()), math.MaxUint8))
		}
	}
	for signal := range decode.Events(m.Value(decode.KeySignals)) {
		switch name := strings.ToLower(signal.Name); {
		case signal.IsDialTone():
			s.Does |= DialTone
		case signal.IsRingback():
			s.Does |= Ringback
		case signal.IsRinging():
			s.Does |= Ringing
		case signal.IsAnnouncement():
			s.Does |= Announcement
		case name == "bz":
			s.Does |= BusyTone
		case name == "ro" || name == "cg":
			s.Does |= FailureTone
		}
	}
}

const (
	longestPrelude = int64(2 * time.Minute) // how long before its connection a line may have rung, or dialled
	longestSequel  = int64(5 * time.Second) // how long an agent may take to act on a hang-up or a failure
)

// stepCache reads the commands of each endpoint once, however many calls it had.
type stepCache struct {
	reader       *Reader
	since, until int64 // of all the selected calls
	byEndpoint   map[int64][]CallStep
}

func (r *Reader) newStepCache(ctx context.Context, s *Selection) (*stepCache, error) {
	c := &stepCache{reader: r, byEndpoint: map[int64][]CallStep{}}
	query := "SELECT coalesce(min(k.start), 0), coalesce(max(coalesce(k.end, ?)), 0) FROM " + Calls.from +
		whereClause(append(s.calls(), Calls.where))
	err := r.one(ctx, query, []any{math.MaxInt64 - longestSequel}, &c.since, &c.until)
	c.since, c.until = c.since-longestPrelude, c.until+longestSequel
	return c, err
}

func (c *stepCache) addTo(ctx context.Context, calls map[int64]*CallRecord) error {
	unread := []int64{}
	for _, call := range calls {
		for _, leg := range call.Legs {
			if _, isRead := c.byEndpoint[leg.endpoint]; !isRead {
				c.byEndpoint[leg.endpoint], unread = nil, append(unread, leg.endpoint)
			}
		}
	}
	if err := c.read(ctx, unread); err != nil {
		return err
	}
	for _, call := range calls {
		for i := range call.Legs {
			leg := &call.Legs[i]
			leg.Steps, leg.MovedOn = stepsOf(call, leg, c.byEndpoint[leg.endpoint])
		}
	}
	return nil
}

func (c *stepCache) read(ctx context.Context, endpoints []int64) error {
	var step CallStep
	var endpoint int64
	var text string
	var m decode.Message
	query := fmt.Sprintf(`SELECT t.endpoint, t.id, coalesce(t.connection, 0), t.time, t.input, t.frame, coalesce(t.code, 0),
		coalesce(t.answer_time, 0), EXISTS (SELECT 1 FROM message m WHERE m.txn = t.id AND m.role = %d), t.text
		FROM txn t WHERE %s AND t.time BETWEEN ? AND ? AND t.flags & %d = 0`, correlate.Repeat, among("t.endpoint", endpoints), flagKeepAlive)
	targets := []any{
		&endpoint, &step.Transaction, &step.connection, &step.Time, &step.Input, &step.Frame, &step.Code, &step.LateAnswer, &step.Repeated, &text,
	}
	err := c.reader.each(ctx, query, []any{c.since, c.until}, targets, func() error {
		m.Parse(text, false)
		if step.read(&m); !step.Repeated {
			step.LateAnswer = 0
		}
		c.byEndpoint[endpoint] = append(c.byEndpoint[endpoint], step)
		return nil
	})
	for _, id := range endpoints {
		slices.SortFunc(c.byEndpoint[id], func(a, b CallStep) int {
			return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Transaction, b.Transaction))
		})
	}
	return err
}

// stepsOf picks a leg's own from all the steps of its endpoint. It stops where the line has moved on to another call.
func stepsOf(call *CallRecord, leg *CallLeg, all []CallStep) (own []CallStep, movedOn bool) {
	indexAt := func(at int64) int {
		i, _ := slices.BinarySearchFunc(all, at, func(s CallStep, at int64) int { return cmp.Compare(s.Time, at) })
		return i
	}
	first, end := indexAt(leg.Start), cmp.Or(leg.End, call.End, math.MaxInt64)
	isTimed := call.Timing != correlate.Untimed
	if isTimed {
		own = slices.Clone(prelude(call, all[indexAt(call.Start-longestPrelude):first]))
	}
	for i, step := range all[first:] {
		if step.Time > end {
			return append(own, partingTone(all[first+i:], end)...), false
		}
		if isTimed && beginsAnother(step, leg, own) {
			return own, true
		}
		isAttempt := leg.ID < 0 // an old connection that its endpoint may still have tells nothing
		isForNoOther := isTimed && (step.connection == 0 || isAttempt)
		if step.connection == leg.ID || step.Transaction == call.Failure.Transaction || isForNoOther {
			own = append(own, step)
		}
	}
	return own, false
}

// partingTone returns the request that tells a caller of the end of a call, if that is what follows it.
func partingTone(after []CallStep, end int64) []CallStep {
	for i, step := range after {
		if step.Verb != decode.RQNT || step.Time-end > longestSequel {
			break
		}
		if step.Does&(BusyTone|FailureTone|Announcement) != 0 {
			return after[i : i+1]
		}
	}
	return nil
}

// beginsAnother reports whether a step cannot be of a leg's call, whose end the input must then lack.
func beginsAnother(step CallStep, leg *CallLeg, own []CallStep) bool {
	if step.Does&Ringing != 0 {
		return step.connection != leg.ID && step.Verb == decode.CRCX
	}
	if step.Does&(OffHook|OnHook) != OffHook {
		return false
	}
	for _, earlier := range slices.Backward(own) {
		const reportedAgain = int64(10 * time.Second) // as after a restart
		if earlier.Does&(OffHook|OnHook) != 0 {
			return earlier.Does&OnHook == 0 && earlier.Succeeded() && step.Time-earlier.Time > reportedAgain
		}
	}
	return false
}

// prelude returns the last of the steps before a connection, as far as they led to it.
func prelude(call *CallRecord, before []CallStep) []CallStep {
	if at := slices.IndexFunc(before, func(s CallStep) bool { return s.Time == call.Start && s.Does&OffHook != 0 }); at >= 0 {
		return before[at:]
	}
	if call.Older && call.Answered == 0 && len(before) > 0 { // its deletion may be all that shows it
		last := before[len(before)-1:]
		if last[0].Does&OnHook != 0 && last[0].connection == 0 && call.Start-last[0].Time < longestSequel {
			return last
		}
	}
	from, isRinging := len(before), false
	for i, step := range before {
		switch {
		case step.connection != 0 || step.Does&OnHook != 0, isRinging && step.Does&(NewRequest|Ringing) == NewRequest:
			from, isRinging = len(before), false
		case step.Does&OffHook != 0:
			isRinging = false
		case step.Does&Ringing != 0 && !isRinging:
			from, isRinging = i, true
		case step.Keys > 0 && call.Digits != "": // the off-hook is older than the input
			from = min(from, i)
		}
	}
	return before[from:]
}
