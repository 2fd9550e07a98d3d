package capture

import (
	"errors"
	"io"
)

// window reads ahead, and lets a parser look at records where they lie.
type window struct {
	from       io.Reader
	buf        []byte
	start, end int
	err        error
}

const windowSize = 256 << 10

func newWindow(from io.Reader, size int) *window {
	return &window{from: from, buf: make([]byte, size)}
}

// peek returns the next n bytes, or fewer at the end of the input. The caller
// has checked n against a limit. The buffer grows only as data really arrives.
func (w *window) peek(n int) []byte {
	if w.end-w.start < n {
		w.fill(n)
	}
	return w.buf[w.start:min(w.start+n, w.end)]
}

func (w *window) fill(n int) {
	if w.err != nil {
		return
	}
	if w.start+n > len(w.buf) {
		w.end = copy(w.buf, w.buf[w.start:w.end])
		w.start = 0
	}
	for w.end-w.start < n && w.err == nil {
		if w.end == len(w.buf) {
			w.buf = append(w.buf, make([]byte, len(w.buf))...)
		}
		var got int
		got, w.err = w.from.Read(w.buf[w.end:])
		w.end += got
	}
}

func (w *window) buffered() int { return w.end - w.start }

// held returns all that has been read ahead, and never waits.
func (w *window) held() []byte { return w.buf[w.start:w.end] }

// skip passes over n bytes without holding them, and reports whether all were there.
func (w *window) skip(n int) bool {
	for n > w.buffered() {
		n -= w.buffered()
		w.start, w.end = 0, 0
		if len(w.peek(1)) == 0 {
			return false
		}
	}
	w.start += n
	return true
}

// Read hands the rest of the input to a decompressor or a log reader.
func (w *window) Read(p []byte) (int, error) {
	if len(w.peek(1)) == 0 {
		return 0, w.err
	}
	n := copy(p, w.buf[w.start:w.end])
	w.start += n
	return n, nil
}

var errCutShort = errors.New("the file ends in the middle of a packet")

// ended explains why a peek came back short.
func (w *window) ended() error {
	switch {
	case errors.Is(w.err, io.ErrUnexpectedEOF), errors.Is(w.err, io.EOF) && w.buffered() > 0:
		return errCutShort
	default:
		return w.err
	}
}
