package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mgcpdump/mgcpdump/internal/durable"
)

// Save writes a file that is made from an analysis. It replaces an older file only
// once the new one is complete and on the disk, and only as [Session.CheckOutput] allows.
func (s *Session) Save(ctx context.Context, a *Analysis, path string, write func(io.Writer) error) error {
	if existing, err := os.Stat(path); err == nil && !existing.Mode().IsRegular() { // such as a named pipe
		return asOutput(path, path, writeAndClose(path, os.O_WRONLY, write))
	}
	temporary := temporaryFor(path)
	s.atClose(func() { _ = os.Remove(temporary) }) // for when a signal ends the program in mid-write
	return replaceFile(path, temporary, func() error { return cmp.Or(s.CheckOutput(ctx, path, a.sources()), ctx.Err()) }, write)
}

func temporaryFor(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"."+rand.Text()+".part")
}

// replaceFile writes to a temporary file, which takes the path unless check then objects.
func replaceFile(path, temporary string, check func() error, write func(io.Writer) error) error {
	defer func() { _ = os.Remove(temporary) }() // it is gone already, if it was renamed
	if err := writeAndClose(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, write); err != nil {
		return asOutput(path, temporary, err)
	}
	if err := check(); err != nil {
		return err
	}
	return asOutput(path, temporary, durable.Rename(temporary, path))
}

func writeAndClose(path string, flags int, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return err
	}
	return cmp.Or(write(file), file.Close())
}

// asOutput words an error in writing to path with the name that the user gave.
func asOutput(name, path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == path {
		return fmt.Errorf("cannot write %s: %w", name, pathErr.Err)
	}
	return err
}
