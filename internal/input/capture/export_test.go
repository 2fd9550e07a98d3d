package capture

import (
	"errors"
	"io"
)

// EachFrame walks a stream with no pipe between, so that a test chooses how its bytes arrive.
func EachFrame(from io.Reader, visit func(*Frame)) error {
	source, err := recognise(from, 64, nil)
	for f := new(Frame); err == nil; {
		if err = source.Next(f); err == nil {
			visit(f)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
