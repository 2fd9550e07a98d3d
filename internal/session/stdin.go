package session

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/mgcpdump/mgcpdump/internal/store"
)

// stdinName stands for standard input among the inputs.
const stdinName = "-"

// spool saves standard input to a working file if it cannot be streamed, and returns
// the inputs with that file in its place, and with their wildcards expanded.
func (s *Session) spool(ctx context.Context, inputs []string) ([]string, error) {
	inputs, err := expandWildcards(inputs)
	at := slices.Index(inputs, stdinName)
	switch {
	case err != nil:
		return nil, err
	case len(inputs) == 0:
		return nil, errors.New("there is nothing to read; name a capture, a log, a database or a directory")
	case at < 0:
		return inputs, nil
	case s.options.Stdin == nil:
		return nil, errors.New(`"-" stands for standard input, which is not read here; give a path`)
	}
	var saved countingFile
	reading, done := s.startReading(ctx, -1, saved.size.Load)
	defer done()
	if !s.options.ReadTwice && !s.stdinIsDatabase(reading) {
		return inputs, ctx.Err()
	}
	path, err := s.WorkingFile("stdin")
	if err != nil {
		return nil, err
	}
	if saved.file, err = os.Create(path); err != nil {
		return nil, err
	}
	err, _ = await(reading, func() error {
		_, err := io.Copy(&saved, s.options.Stdin)
		return err
	})
	if err = cmp.Or(err, saved.file.Close()); err != nil {
		return nil, fmt.Errorf("cannot save standard input: %w", err)
	}
	s.spooled = true
	return slices.Replace(slices.Clone(inputs), at, at+1, path), ctx.Err()
}

type countingFile struct {
	file *os.File
	size atomic.Int64
}

func (c *countingFile) Write(p []byte) (int, error) {
	c.size.Add(int64(len(p)))
	n, err := c.file.Write(p)
	if err != nil {
		err = store.ScratchError(err)
	}
	return n, err
}

// stdinIsDatabase looks at the first bytes, and leaves them to be read.
func (s *Session) stdinIsDatabase(reading context.Context) bool {
	buffered := bufio.NewReader(s.options.Stdin)
	isDatabase, came := await(reading, func() bool {
		// No capture starts with the same byte, so no capture is kept waiting for more.
		if first, _ := buffered.Peek(1); string(first) != store.Magic[:1] {
			return false
		}
		head, _ := buffered.Peek(len(store.Magic))
		return string(head) == store.Magic
	})
	if s.options.Stdin = buffered; !came {
		s.options.Stdin = strings.NewReader("")
	}
	return isDatabase
}

// await gives up on a read when ctx ends. Nothing can stop the read itself.
func await[T any](ctx context.Context, read func() T) (result T, came bool) {
	results := make(chan T, 1)
	go func() { results <- read() }()
	select {
	case result = <-results:
		return result, true
	case <-ctx.Done():
		return result, false
	}
}
