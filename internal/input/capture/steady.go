package capture

import (
	"bytes"
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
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
	leapFactor, holeFactor       = 20, 3 // how many times the longest silence so far
	alwaysALeap                  = int64(7 * 24 * time.Hour)
	latestTime                   = int64(7258118400) * 1e9 // the year 2200, well short of overflow
)

// steadySource gives each frame of one input a time that can be trusted. Only the frames
// decide that, however fast they come, unless a live source falls silent: see release and moveOn.
type steadySource struct {
	opened
	placed  *placed // may be nil
	frame   Frame
	time    int64 // of the last frame whose stamp was trusted
	started bool
	doubted int64 // stamps that were set aside

	held    bool  // frame has a doubtful stamp, and the next frame is being read
	movedTo int64 // how far silence has taken the time past that of the last frame

	ahead    Frame
	aheadErr error
	hasAhead bool
}

// advance makes the next frame the current one.
func (s *steadySource) advance() error {
	for {
		if err := s.read(); err != nil {
			return err
		}
		if f := &s.frame; f.Timing == Untimed || f.Time < 0 || f.Time > latestTime {
			s.setAside()
			return nil
		}
		if !s.isDoubtful() {
			s.trust()
			return nil
		}
		if s.judgeByNext() {
			return nil
		}
	}
}

func (s *steadySource) next(f *Frame) error {
	if s.placed != nil {
		return s.placed.next(&s.opened, f)
	}
	return s.Next(f)
}

func (s *steadySource) read() error {
	if !s.hasAhead {
		return s.next(&s.frame)
	}
	s.hasAhead = false
	if s.aheadErr == nil {
		s.frame = s.ahead
	}
	return s.aheadErr
}

// isDoubtful lets pass a step that the wall's clock has taken too, so that the
// first frame after a real silence need not wait for a second.
func (s *steadySource) isDoubtful() bool {
	leapsAhead := s.frame.Time > max(s.time, s.movedTo)+doubtfulStep
	stepsBack := s.frame.Time < s.time-smallStepBack
	return s.started && (leapsAhead || stepsBack)
}

func (s *steadySource) trust() { s.time, s.started, s.movedTo, s.held = s.frame.Time, true, 0, false }

func (s *steadySource) setAside() {
	s.frame.Time, s.frame.Timing, s.held = 0, Untimed, false
	if s.started {
		s.frame.Time = s.time
	}
}

// judgeByNext reads ahead, for as long as that takes. It reports false if the
// frame was released meanwhile, and has thus been dealt with.
func (s *steadySource) judgeByNext() bool {
	s.frame.Data, s.held = bytes.Clone(s.frame.Data), true
	s.aheadErr, s.hasAhead = s.next(&s.ahead), true
	switch {
	case !s.held:
		return false
	case s.nextAgrees():
		s.trust()
	default:
		s.doubted++
		s.setAside()
	}
	return true
}

// nextAgrees is false if the next frame goes on from the time before the step.
func (s *steadySource) nextAgrees() bool {
	if s.aheadErr != nil || s.ahead.Timing == Untimed || s.ahead.Time < s.time-smallStepBack {
		return true
	}
	return s.frame.Time > s.time && s.ahead.Time >= s.frame.Time-smallStepBack
}

// release trusts a frame that waits for the next in vain, and reports whether there was one.
func (s *steadySource) release() bool {
	wasHeld := s.held
	if wasHeld {
		s.trust()
	}
	return wasHeld
}

// moveOn returns the time at some distance past the last frame's, and expects the next frame about then.
func (s *steadySource) moveOn(by time.Duration) int64 {
	s.movedTo = s.time + int64(by)
	return s.movedTo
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
		breakNote = fmt.Sprintf("the clock steps back by %s", words.Duration(time.Duration(-step)))
	case step <= 0:
		return ""
	case newFile && step > holeBetweenFiles && step/holeFactor > c.longestSilence:
		breakNote = fmt.Sprintf("nothing was captured for %s before this file", words.Duration(time.Duration(step)))
	case step > leapInFile && step/leapFactor > c.longestSilence, step > alwaysALeap:
		breakNote = fmt.Sprintf("the clock jumps forward by %s", words.Duration(time.Duration(step)))
	default:
		c.longestSilence = max(c.longestSilence, step)
	}
	c.now, c.started = t, true
	return breakNote
}
