//go:build unix

package live

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

func TestPacketsInARemovedFolderAreLostAndLaterOnesKept(t *testing.T) {
	dir, notes := filepath.Join(t.TempDir(), "packets"), make(chan string, 10)
	e := newEvidence([]string{"eth0"}, func(note string) { notes <- note })
	if err := e.keepIn(dir, filesInRotation*2000); err != nil {
		t.Fatal(err)
	}
	fillFile := func() { e.cite(0, &capture.Frame{Data: make([]byte, 1000), Time: 1}) }
	fillFile()
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
	fillFile()
	e.close()
	close(notes)
	if note := <-notes; !e.lost.Load() || !strings.Contains(note, "removed or replaced") {
		t.Errorf("lost is %v, with the note %q", e.lost.Load(), note)
	}
	if files, err := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("%d files were kept afterwards, want 1; %v", len(files), err)
	}
}
