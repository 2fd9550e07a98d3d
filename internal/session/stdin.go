package session

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/store"
)

// stdinName stands for standard input among the inputs.
const stdinName = "-"

// spool saves standard input to a working file if it cannot be streamed, and returns
// the inputs with that file in its place.
func (s *Session) spool(inputs []string) ([]string, error) {
	at := slices.Index(inputs, stdinName)
	switch {
	case len(inputs) == 0:
		return nil, errors.New("there is nothing to read; name a capture, a log, a database or a directory")
	case at < 0:
		return inputs, nil
	case s.options.Stdin == nil:
		return nil, errors.New(`"-" stands for standard input, which is not read here; give a path`)
	case !s.options.ReadTwice && !s.stdinIsDatabase():
		return inputs, nil
	}
	path, err := s.WorkingFile("stdin")
	if err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	_, err = io.Copy(file, s.options.Stdin)
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, fmt.Errorf("cannot save standard input: %w", err)
	}
	s.spooled = true
	return slices.Replace(slices.Clone(inputs), at, at+1, path), nil
}

// stdinIsDatabase looks at the first bytes, and leaves them to be read.
func (s *Session) stdinIsDatabase() bool {
	buffered := bufio.NewReader(s.options.Stdin)
	s.options.Stdin = buffered
	// No capture starts with the same byte, so no capture is kept waiting for more.
	if first, _ := buffered.Peek(1); string(first) != store.Magic[:1] {
		return false
	}
	head, _ := buffered.Peek(len(store.Magic))
	return string(head) == store.Magic
}
