package capture

import "slices"

// stream puts one direction of a connection together. Messages are known by their content, so none waits
// for bytes that are missing before it; if those come later, the message that they complete is late too.
type stream struct {
	begun     bool
	top       uint32     // after the highest byte that is known to have been sent
	seen      []interval // in order, and apart
	stretches []stretch  // what has come and is in no message yet, in order, and apart
}

type interval struct{ start, end uint32 }

// stretch is bytes of the stream, with the frames that brought them if anybody asks for those.
type stretch struct {
	start  uint32
	bytes  []byte
	frames []carrier
}

// carrier is a frame, and the bytes that it brought.
type carrier struct {
	interval
	input int32
	frame int64
}

const (
	mostHoles, mostStretches = 32, 8
	mostHeld                 = 1024    // bytes of a stretch, which is more than a message has
	reachBack                = 1 << 24 // bytes further back than this are of another life of the connection
)

// precedes compares sequence numbers, which wrap around.
func precedes(a, b uint32) bool { return int32(a-b) < 0 }

func (s *stretch) end() uint32 { return s.start + uint32(len(s.bytes)) }

// part returns a copy of the bytes from one offset to another.
func (s *stretch) part(from, to int) stretch {
	p := stretch{start: s.start + uint32(from), bytes: slices.Clone(s.bytes[from:to])}
	for _, f := range s.frames {
		if precedes(f.start, p.end()) && precedes(p.start, f.end) {
			p.frames = append(p.frames, f)
		}
	}
	return p
}

func (s *stream) reach(seq uint32) {
	if !s.begun || precedes(s.top, seq) {
		s.begun, s.top = true, seq
	}
}

// awaits reports whether a byte would go on from bytes that are held.
func (s *stream) awaits(seq uint32) bool {
	return slices.ContainsFunc(s.stretches, func(held stretch) bool { return held.end() == seq })
}

// add takes the bytes of a segment that have not been seen, and reports whether there were any.
func (s *stream) add(seq uint32, payload []byte, at place, withFrames bool) (isNew bool) {
	if s.begun && min(seq-s.top, s.top-seq) > reachBack {
		*s = stream{}
	}
	whole := interval{seq, seq + uint32(len(payload))}
	for _, part := range s.markSeen(whole) {
		added := stretch{start: part.start, bytes: slices.Clone(payload[part.start-seq : part.end-seq])}
		if withFrames {
			added.frames = []carrier{{part, at.input, at.frame}}
		}
		s.hold(added)
		isNew = true
	}
	s.reach(whole.end)
	return isNew
}

// markSeen returns the parts of an interval that had not been.
func (s *stream) markSeen(added interval) (unseen []interval) {
	first, last, next := 0, 0, added.start
	for _, old := range s.seen {
		if precedes(added.end, old.start) {
			break
		}
		if last++; precedes(old.end, added.start) {
			first++
			continue
		}
		if precedes(next, old.start) {
			unseen = append(unseen, interval{next, old.start})
		} else {
			added.start = old.start
		}
		next = old.end
	}
	if precedes(next, added.end) {
		unseen, next = append(unseen, interval{next, added.end}), added.end
	}
	s.seen = slices.Replace(s.seen, first, last, interval{added.start, next})
	if len(s.seen) > mostHoles { // the oldest will not be filled any more
		s.seen = slices.Replace(s.seen, 0, 2, interval{s.seen[0].start, s.seen[1].end})
	}
	// What is far behind must go, before the numbers wrap around.
	behind := func(seq uint32) bool { return precedes(seq, next-reachBack) }
	s.seen = slices.DeleteFunc(s.seen, func(old interval) bool { return behind(old.end) })
	s.stretches = slices.DeleteFunc(s.stretches, func(old stretch) bool { return behind(old.start) })
	if behind(s.seen[0].start) {
		s.seen[0].start = next - reachBack
	}
	return unseen
}

// hold joins new bytes to those before and after them.
func (s *stream) hold(added stretch) {
	at := slices.IndexFunc(s.stretches, func(old stretch) bool { return precedes(added.start, old.start) })
	if at < 0 {
		at = len(s.stretches)
	}
	s.stretches = slices.Insert(s.stretches, at, added)
	for i := min(at+1, len(s.stretches)-1); i >= max(at, 1); i-- {
		if before, after := &s.stretches[i-1], s.stretches[i]; before.end() == after.start {
			before.bytes, before.frames = append(before.bytes, after.bytes...), append(before.frames, after.frames...)
			s.stretches = slices.Delete(s.stretches, i, i+1)
		}
	}
}

// cutMessages hands on the messages that are whole. cut says that the capture lacks the rest of the latest segment.
func (s *stream) cutMessages(find func([]byte) (start, size int), cut bool, take func(message []byte, frames []carrier, cut bool)) {
	var left []stretch
	for _, held := range s.stretches {
		done := 0
		for {
			start, size := find(held.bytes[done:])
			start, end := done+start, min(done+start+size, len(held.bytes))
			isShort := end-start < size
			if size == 0 || isShort && (!cut || held.end() != s.top) {
				break
			}
			if start > done { // the end of a message whose start may still come
				left = append(left, held.part(max(done, start-mostHeld), start))
			}
			message := held.part(start, end)
			take(message.bytes, message.frames, isShort)
			done = end
		}
		if done < len(held.bytes) {
			left = append(left, held.part(max(done, len(held.bytes)-mostHeld), len(held.bytes)))
		}
	}
	s.stretches = left[max(0, len(left)-mostStretches):]
}
