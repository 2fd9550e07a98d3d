package capture

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Spool saves the inputs that are pipes to files, if there may be several capture points: their clocks must be known before they
// are merged. All are saved at once, until they or ctx end. A lone pipe with one interface stays a pipe, unless
// the caller will read it again: then each gets its Copy.
func (r *Reader) Spool(ctx context.Context, readAgain bool, newPath func() (string, error)) error {
	var saving errgroup.Group
	for _, in := range r.inputs {
		if !in.regular {
			saving.Go(func() error {
				if err := r.spool(ctx, in, readAgain, newPath); err != nil {
					return fmt.Errorf("%s: %w", in.Path, words.WithoutPath(err))
				}
				return nil
			})
		}
	}
	return saving.Wait()
}

func (r *Reader) spool(ctx context.Context, in *input, readAgain bool, newPath func() (string, error)) error {
	from, err := r.openInput(in)
	if err != nil {
		return err
	}
	if in.peeked = from; !readAgain && len(r.inputs) == 1 && !hasSeveralInterfaces(ctx, in) {
		return nil
	}
	if in.file != nil {
		defer func() { _ = in.file.Close() }() // it was only read
	}
	if in.saved, err = newPath(); err != nil {
		return err
	}
	file, err := os.Create(in.saved)
	if err != nil {
		return err
	}
	in.Size, err = io.Copy(file, newPipeReader(ctx, in.peeked, func(time.Duration) {}))
	if ctx.Err() != nil { // what has come is still answered for
		err = nil
	}
	if err = cmp.Or(err, file.Close()); err != nil {
		return fmt.Errorf("cannot be saved: %w", words.WithoutPath(err))
	}
	if in.peeked, in.regular = nil, true; readAgain {
		in.Copy = in.saved
	}
	return r.probe(in)
}

// hasSeveralInterfaces reads a pipe up to its first packet, and leaves all of it to be read again.
func hasSeveralInterfaces(ctx context.Context, in *input) bool {
	var head bytes.Buffer
	pipe, interfaces := in.peeked, make(chan int, 1)
	go func() { // nothing can stop a read
		source, err := recognise(io.TeeReader(pipe, &head), probeWindow, nil)
		if _, isPcapng := source.Source.(*pcapngSource); err == nil && isPcapng {
			_ = source.Next(new(Frame)) // Run will say what is wrong
		}
		interfaces <- len(source.interfaceNames())
	}()
	select {
	case n := <-interfaces:
		in.peeked = io.MultiReader(&head, pipe)
		return n > 1
	case <-ctx.Done():
		in.peeked = strings.NewReader("")
		return false
	}
}

func (r *Reader) openInput(in *input) (io.Reader, error) {
	switch {
	case in.peeked != nil:
		return in.peeked, nil
	case in.location() == "-":
		return r.options.Stdin, nil
	}
	file, err := in.open()
	if err != nil {
		return nil, err
	}
	in.file = file
	return file, nil
}
