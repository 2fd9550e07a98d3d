package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// inShell runs a command with a capture as $0, in a folder that also takes its working files.
func inShell(dir, command, capture string) string {
	cmd := exec.Command("sh", "-c", command, capture)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "TMPDIR="+dir)
	out, err := cmd.CombinedOutput()
	return fmt.Sprint(err, "\n", string(out))
}

func TestExtractReadsAPipeThatHasAName(t *testing.T) {
	dir, capture := t.TempDir(), scenariotest.SamplePath("outage")
	mentions(t, inShell(dir, `cat "$0" | mgcpdump extract --incident 1 -o out /dev/stdin`, capture), "wrote out")
	if left := filesIn(t, dir); len(left) != 1 {
		t.Errorf("%v is left", left)
	}
	direct := filepath.Join(dir, "direct")
	output(t, "extract", "--incident", "1", "-o", direct, capture)
	if got, want := output(t, "decode", filepath.Join(dir, "out")), output(t, "decode", direct); got != want || got == "" {
		t.Errorf("it holds\n%s\nand from the file\n%s", got, want)
	}
}

func TestWithoutRoomForWorkingFilesTheWayOutIsNamed(t *testing.T) {
	for _, command := range []string{`mgcpdump flow "$0"`, `mgcpdump extract -o - - < "$0"`} {
		dir := t.TempDir()
		mentions(t, inShell(dir, `trap "" XFSZ; ulimit -f 1; `+command, scenariotest.SamplePath("outage")), "exit status 2", "set TMPDIR")
		if left := filesIn(t, dir); len(left) > 0 {
			t.Errorf("%v is left", left)
		}
	}
}
