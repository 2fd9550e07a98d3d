package store

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Scratch is a private directory for a database that is needed only for a moment.
type Scratch struct{ dir string }

// scratchDirs has the directories of those that exist, as keys.
var scratchDirs sync.Map

func isScratch(path string) bool {
	_, found := scratchDirs.Load(filepath.Dir(path))
	return found
}

// ScratchError is for a working file that could not be written. Its name would tell the user nothing.
func ScratchError(err error) error {
	const text = "cannot write a working file in %s: %w; if that is full, set TMPDIR to another place"
	return fmt.Errorf(text, os.TempDir(), words.WithoutPath(err))
}

// NewScratch makes the directory.
func NewScratch() (*Scratch, error) {
	dir, err := os.MkdirTemp("", "mgcpdump-")
	if err != nil {
		return nil, fmt.Errorf("no room for a working file: %w; set TMPDIR to another place", err)
	}
	dir = filepath.Clean(dir)
	scratchDirs.Store(dir, nil)
	return &Scratch{dir}, nil
}

// Path names a file in it.
func (s *Scratch) Path(name string) string { return filepath.Join(s.dir, name) }

// Remove deletes it with all that it holds.
func (s *Scratch) Remove() {
	scratchDirs.Delete(s.dir)
	_ = os.RemoveAll(s.dir)
}
