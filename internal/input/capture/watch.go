package capture

import "time"

// watch follows when one capture point captures. Among the frames of the others, its pauses would not show.
type watch struct {
	running      bool
	frames       int64
	first, last  int64
	longestPause int64
}

// add takes the time of a frame, and reports whether the point begins to capture with it.
func (w *watch) add(t int64) (begins bool) {
	if begins = !w.running; begins {
		*w = watch{running: true, first: t, last: t}
	}
	w.frames, w.longestPause, w.last = w.frames+1, max(w.longestPause, t-w.last), max(w.last, t)
	return begins
}

// pausesUntil reports whether a busy point would not be silent for so long while it captures.
func (w *watch) pausesUntil(next int64) bool {
	const busyFrames, shortestPause, pauseFactor, missedFrames = 100, int64(5 * time.Second), 4, 30
	pause := next - w.last
	return w.frames >= busyFrames && pause >= max(shortestPause, pauseFactor*w.longestPause, missedFrames*(w.last-w.first)/w.frames)
}

// mayBegin comes before a frame of a placed input is decoded.
func (r *Reader) mayBegin(in *input) {
	if in.source.frame.Timing != Untimed && r.points[in.point].add(in.source.time) {
		r.decoder.tellPoint(PointBegins, in.source.time, r.clock.now, in.point)
	}
}

// mayPause comes once the next frame of a placed input has been read.
func (r *Reader) mayPause(in *input) {
	if r.points[in.point].pausesUntil(in.source.time) {
		r.stopPoint(PointPauses, in.point)
	}
}

// mayEnd comes after the last frame of a placed input. The next file of its rotation may go on.
func (r *Reader) mayEnd(in *input, others []*input) {
	w := r.points[in.point]
	for _, next := range others {
		if next.point == in.point && next.startsAt-w.last <= holeBetweenFiles && !w.pausesUntil(next.startsAt) {
			return
		}
	}
	r.stopPoint(PointEnds, in.point)
}

func (r *Reader) stopPoint(how Kind, point uint8) {
	if w := r.points[point]; w.running {
		w.running = false
		r.decoder.tellPoint(how, w.last, r.clock.now, point)
	}
}

func (d *Decoder) tellPoint(kind Kind, at, clock int64, point uint8) {
	out := d.add(kind)
	out.Time, out.Clock, out.Point = at, clock, point
}
