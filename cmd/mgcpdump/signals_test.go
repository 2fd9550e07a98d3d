//go:build unix

package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// inMidPipe starts a shell command in a folder that also takes its working files, and returns once it has read a fault.
func inMidPipe(t *testing.T, dir, command string) (*rig.Process, io.Closer) {
	t.Helper()
	cmd := exec.Command("sh", "-c", command)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "TMPDIR="+dir)
	pipe, err := cmd.StdinPipe()
	must(t, err)
	p, err := rig.Start(cmd)
	must(t, err)
	// So much cannot wait in the pipe, so the start has been read when the write returns.
	_, err = pipe.Write(scenario.Pcap(scenariotest.Compile(t, "gw>ca RSIP * | RM: restart => 500\ngw:4000>gw2:4000 rtp 0 2m").Packets))
	must(t, err)
	return p, pipe
}

func filesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestCtrlCIsTheNormalEndOfAPipe(t *testing.T) {
	for command, want := range map[string]string{
		"--db out -": "restart-refused", "extract -o out -": "wrote out", "decode - > out": "interrupted after frame",
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			p, _ := inMidPipe(t, dir, "exec mgcpdump "+command)
			must(t, p.Stop(os.Interrupt))
			mentions(t, p.Out.String()+p.Notes.String(), want)
			content, err := os.ReadFile(filepath.Join(dir, "out"))
			must(t, err)
			mentions(t, string(content), "RM: restart")
			if left := filesIn(t, dir); len(left) != 1 {
				t.Errorf("%v is left", left)
			}
		})
	}
}

func TestOtherSignalsStopTheWorkAndKeepTheOlderFile(t *testing.T) {
	for command, sent := range map[string]os.Signal{
		"report --format md -o out -": syscall.SIGTERM, "--db out --force -": syscall.SIGTERM, "extract -o out -": syscall.SIGHUP,
		"extract --whole -o out -": syscall.SIGQUIT,
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			older := scenariotest.WriteFile(t, filepath.Join(dir, "out"), []byte("older"))
			// A child inherits a signal that is ignored, as under nohup, but not one that is caught.
			caught := make(chan os.Signal, 1)
			signal.Notify(caught, syscall.SIGHUP)
			defer signal.Stop(caught)
			p, _ := inMidPipe(t, dir, "exec mgcpdump "+command)
			mentions(t, fmt.Sprint(p.Stop(sent), p.Notes.String()), "exit status 2", "interrupted")
			if content, _ := os.ReadFile(older); string(content) != "older" || len(filesIn(t, dir)) != 1 || p.Out.String() != "" {
				t.Errorf("%v is left, with %.20q, and it printed %q", filesIn(t, dir), content, &p.Out)
			}
		})
	}
}

func TestAnIgnoredHangupStaysIgnored(t *testing.T) {
	t.Parallel()
	p, pipe := inMidPipe(t, t.TempDir(), `trap "" HUP; exec mgcpdump -`)
	must(t, errors.Join(p.Process.Signal(syscall.SIGHUP), pipe.Close(), p.Wait()))
	omits(t, p.Notes.String(), "interrupted")
}

func TestTheFirstCtrlCStopsWorkOnAFile(t *testing.T) {
	pcap := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "in.pcap"),
		scenario.Pcap(scenariotest.Compile(t, "repeat 2000\nca>gw AUEP aaln/1 => 200\nend").Packets))
	const neverEnds = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT hex(zeroblob(50000)) FROM n WHERE i = 1"
	for name, c := range map[string]struct {
		args   []string
		drains bool
	}{
		"behind a pager": {[]string{"decode", "-v", "-"}, false},
		"a query":        {[]string{"query", "--format", "json", scenariotest.SamplePath("outage"), neverEnds}, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, cmd := t.TempDir(), exec.CommandContext(t.Context(), "mgcpdump", c.args...)
			stdin, err := os.Open(pcap)
			must(t, err)
			defer func() { _ = stdin.Close() }()
			cmd.Stdin, cmd.Env = stdin, append(os.Environ(), "TMPDIR="+dir)
			out, err := cmd.StdoutPipe()
			must(t, errors.Join(err, cmd.Start()))
			_, err = out.Read(make([]byte, 1))
			must(t, errors.Join(err, cmd.Process.Signal(os.Interrupt)))
			if c.drains {
				_, _ = io.Copy(io.Discard, out) // the exit status tells the rest
			}
			mentions(t, fmt.Sprint(cmd.Wait()), "exit status 2")
			if left := filesIn(t, dir); len(left) > 0 {
				t.Errorf("%v is left", left)
			}
		})
	}
}

func TestAReaderThatLeftChangesNoExitStatus(t *testing.T) {
	for want, args := range map[int][]string{0: {"decode"}, 1: {"--fail-on", "error"}} {
		reader, writer, err := os.Pipe()
		must(t, errors.Join(err, reader.Close()))
		cmd := exec.Command("mgcpdump", append(args, scenariotest.SamplePath("outage"))...)
		cmd.Stdout = writer
		if err := errors.Join(cmd.Run(), writer.Close()); cmd.ProcessState.ExitCode() != want {
			t.Errorf("%v: got %v, want status %d", args, err, want)
		}
	}
	for _, err := range []error{&net.OpError{Op: "write", Err: syscall.EPIPE}, errors.Join(errReaderLeft, io.ErrUnexpectedEOF)} {
		if isHarmless(fmt.Errorf("in.db: %w", err)) {
			t.Errorf("%v passes for harmless", err)
		}
	}
}
