package session

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Save writes a file that is made from an analysis. It replaces an older file only
// once the new one is complete, and never an input.
func (s *Session) Save(a *Analysis, path string, write func(io.Writer) error) error {
	if existing, err := os.Stat(path); err == nil && !existing.Mode().IsRegular() { // such as /dev/stdout
		return writeAndClose(path, path, os.O_WRONLY, write)
	}
	if err := spareInputs(path, a.files); err != nil {
		return err
	}
	temporary := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"."+rand.Text()+".part")
	s.atClose(func() { _ = os.Remove(temporary) })
	if err := writeAndClose(path, temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, write); err != nil {
		return err
	}
	return os.Rename(temporary, path)
}

// writeAndClose writes to path, but words its errors with the name that the user gave.
func writeAndClose(name, path string, flags int, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, flags, 0o600)
	if err == nil {
		err = cmp.Or(write(file), file.Close())
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == path {
		return fmt.Errorf("cannot write %s: %w", name, pathErr.Err)
	}
	return err
}

// spareInputs refuses an output that is one of the inputs, under any of its names.
func spareInputs(output string, inputs []string) error {
	existing, err := os.Stat(output)
	isOutput := func(input string) bool {
		info, err := os.Stat(input)
		return err == nil && os.SameFile(existing, info)
	}
	if err == nil && slices.ContainsFunc(inputs, isOutput) {
		return fmt.Errorf("%s is an input, and would be overwritten; choose another name", output)
	}
	return nil
}
