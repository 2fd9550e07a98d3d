package capture

import (
	"bytes"
	"fmt"
	"time"
)

const (
	// Packets from several queues or interfaces are out of order by up to this.
	smallStepBack = int64(2 * time.Second)
	// A step forward beyond this counts only if the next frame agrees, or one
	// corrupt stamp would fire every timer.
	doubtfulStep = int64(4 * time.Second)
	// Longer silences than these, in traffic that had none like them, are taken
	// for a clock that was set, or for a file missing from a rotation.
	leapInFile, holeBetweenFiles = int64(30 * time.Minute), int64(time.Minute)
	alwaysALeap                  = int64(7 * 24 * time.Hour)
	latestTime                   = int64(7258118400) * 1e9 // the year 2200, well short of overflow
)

// steadySource gives each frame of one input a time that can be trusted.
type steadySource struct {
	opened
	canWait bool // reading ahead will not block
	frame   Frame
	time    int64 // of frame
	started bool
	doubted int64 // stamps that were set aside

	ahead    Frame
	aheadErr error
	hasAhead bool
}

func (s *steadySource) advance() error {
	if s.hasAhead {
		s.frame, s.hasAhead = s.ahead, false
		if s.aheadErr != nil {
			return s.aheadErr
		}
	} else if err := s.Next(&s.frame); err != nil {
		return err
	}
	f := &s.frame
	if f.Timing == Untimed || f.Time < 0 || f.Time > latestTime {
		f.Time, f.Timing = s.time, Untimed
		return nil
	}
	step := f.Time - s.time
	if s.started && (step > doubtfulStep || step < -smallStepBack) && !s.nextAgrees() {
		s.doubted++
		f.Time, f.Timing = s.time, Untimed
		return nil
	}
	s.time, s.started = f.Time, true
	return nil
}

func (s *steadySource) nextAgrees() bool {
	if !s.canWait && s.in.buffered() == 0 {
		return true
	}
	s.frame.Data = bytes.Clone(s.frame.Data)
	s.aheadErr, s.hasAhead = s.Next(&s.ahead), true
	if s.aheadErr != nil || s.ahead.Timing == Untimed {
		return true
	}
	if s.frame.Time > s.time {
		return s.ahead.Time >= s.frame.Time-smallStepBack || s.ahead.Time < s.time-smallStepBack
	}
	return s.ahead.Time < s.time-smallStepBack
}

// steadyClock follows the frames of all inputs, and notices where it must start again.
type steadyClock struct {
	now            int64
	longestSilence int64
	started        bool
}

// reach moves the clock to t, and explains the step if it is a break.
func (c *steadyClock) reach(t int64, newFile bool) (breakNote string) {
	step := t - c.now
	switch {
	case !c.started:
	case step < -smallStepBack:
		breakNote = fmt.Sprintf("the clock steps back by %s", roughly(-step))
	case step <= 0:
		return ""
	case newFile && step > holeBetweenFiles && step/3 > c.longestSilence:
		breakNote = fmt.Sprintf("nothing was captured for %s before this file", roughly(step))
	case step > leapInFile && step/20 > c.longestSilence, step > alwaysALeap:
		breakNote = fmt.Sprintf("the clock leaps ahead by %s", roughly(step))
	default:
		c.longestSilence = max(c.longestSilence, step)
	}
	c.now, c.started = t, true
	return breakNote
}

func roughly(nanoseconds int64) string {
	if days := nanoseconds / int64(24*time.Hour); days > 2 {
		return fmt.Sprintf("%d days", days)
	}
	return time.Duration(nanoseconds).Round(time.Second).String()
}
