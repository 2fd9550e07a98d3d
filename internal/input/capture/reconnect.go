package capture

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

// A stream may be cut anywhere and followed by a new one, as when ssh reconnects. The packet that
// was cut then swallows the start of the new stream. A packet may also carry a capture file,
// so a header inside one counts only if the old stream does not go on behind that packet.

const (
	magicSize     = 4
	signatureSize = 12 // what startsStream looks at
)

// errOtherFormat says that pcapng follows pcap, or pcap follows pcapng.
var errOtherFormat = errors.New("a stream of the other format follows")

func startsPcap(head []byte) bool {
	const major, latestMinor = 2, 4
	layout, ok := pcapLayoutOf(head)
	return ok && len(head) >= 8 && layout.order.u16(head[4:]) == major && layout.order.u16(head[6:]) <= latestMinor
}

func startsPcapng(head []byte) bool {
	if len(head) < signatureSize || bigEndian.u32(head) != sectionBlock {
		return false
	}
	return bigEndian.u32(head[8:]) == byteOrderMagic || littleEndian.u32(head[8:]) == byteOrderMagic
}

// startsStream reports whether a file header lies so far ahead. It waits for more bytes only behind a magic number.
func (w *window) startsStream(at int) bool {
	head := after(w.held(), at)
	if len(head) < magicSize {
		return false
	}
	if _, ok := pcapLayoutOf(head); !ok && bigEndian.u32(head) != sectionBlock {
		return false
	}
	head = w.peek(at + signatureSize)[at:]
	return startsPcap(head) || startsPcapng(head)
}

// streamWithin returns where a file header starts in the next size bytes, behind the first; or 0.
func (w *window) streamWithin(size int) int {
	for at := 1; at < min(size, w.buffered()); at++ {
		if mayStartStream[w.buf[w.start+at]] && w.startsStream(at) {
			return at
		}
	}
	return 0
}

var mayStartStream = [256]bool{
	magicFirstByte: true, microsecondMagic & 0xff: true, nanosecondMagic & 0xff: true, modifiedMagic & 0xff: true, sectionBlock & 0xff: true,
}

// skipFalseStart passes over the first few bytes of a file header, if another follows them.
func (w *window) skipFalseStart() {
	if head := w.peek(1); len(head) == 1 && mayStartStream[head[0]] {
		w.peek(signatureSize + magicSize)
		at := w.streamWithin(signatureSize) // which may move the start
		w.start += at
	}
}

// reconnect goes on with the stream that starts so far ahead.
func (w *window) reconnect(f *Frame, at int, number *int64) {
	w.start += at
	*number++
	note := fmt.Sprintf("the stream is cut in frame %d, and a new one follows; pending answers and timers are not judged", *number)
	*f = Frame{Number: *number, Timing: Untimed, Ready: &Datagram{Kind: Gap, Note: note}}
}

// followsAtOnce reports whether next starts with the header of a packet that came too soon
// after that of record for any reconnection. It spares busy captures a search of each packet.
func (s *pcapSource) followsAtOnce(record, next []byte) bool {
	if len(next) < 8 || s.order.u32(next) != s.order.u32(record) {
		return false
	}
	pause := int64(s.order.u32(next[4:])-s.order.u32(record[4:])) * s.tick // what is earlier wraps around
	return pause > 0 && pause < int64(time.Millisecond)
}

// cutAt returns where a new stream starts inside the next record, or 0.
func (s *pcapSource) cutAt(size int) int {
	if s.in.buffered() >= size+s.headerSize && s.goesOn(size) {
		return s.cutInStep(size)
	}
	at := s.in.streamWithin(size)
	if at > 0 && s.goesOn(size) {
		return s.cutInStep(size)
	}
	return at
}

// goesOn reports whether the next record is followed by another, by a new stream, or by nothing at all.
func (s *pcapSource) goesOn(size int) bool {
	both := s.in.peek(size + s.headerSize)
	if len(both) < size+s.headerSize {
		return len(both) == size
	}
	return s.isPlausible(both[size:], s.order.u32(both)) || s.in.startsStream(size)
}

// cutInStep finds a new stream of the same kind whose header and first records happen to fill up the record that was cut.
func (s *pcapSource) cutInStep(size int) int {
	held := s.in.held()
	record, next := held[:size], held[size:]
	at := 1 + bytes.Index(record[1:], s.fileHeader[:])
	if at == 0 || s.followsAtOnce(record, next) {
		return 0
	}
	var last []byte
	end := at + pcapFileHeader
	for end+s.headerSize <= size {
		last = record[end:]
		end += s.headerSize + int(min(s.order.u32(last[8:]), MaxRecord))
	}
	if end != size || last != nil && !s.leadsTo(record, last, next) {
		return 0
	}
	return at
}

// leadsTo reports whether a record inside another fits between that and the next in time. A file that is carried is older than both.
func (s *pcapSource) leadsTo(outer, inner, next []byte) bool {
	if len(next) < s.headerSize || mayBeMagic(next) {
		return s.time(inner) >= s.time(outer)
	}
	steppedBack := s.time(next) <= s.time(outer)
	return s.time(inner) <= s.time(next) && (s.time(inner) >= s.time(outer) || steppedBack)
}

// cutAt returns where a new stream starts inside the next block, whose last word happens to be right; or 0.
func (s *pcapngSource) cutAt(size int) int {
	at := s.in.streamWithin(size)
	if at == 0 || len(s.in.peek(size+1)) == size || s.isWholeBlock(size) || s.in.startsStream(size) {
		return 0
	}
	return at
}
