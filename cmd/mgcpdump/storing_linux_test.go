package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func pcapOf(t *testing.T, script string) []byte {
	return scenario.Pcap(scenariotest.Compile(t, script).Packets)
}

// kilobytes is a script of transactions that take about one each.
func kilobytes(count int) string {
	return fmt.Sprintf("repeat %d\nca>gw AUEP aaln/1 | X-Pad: %s => 200\nend\n", count, strings.Repeat("x", 800))
}

func stored(t *testing.T, database string) (transactions int) {
	t.Helper()
	_, err := fmt.Sscanf(output(t, "query", "--format", "csv", database, "SELECT count(*) AS n FROM transactions"), "n\n%d", &transactions)
	must(t, err)
	return transactions
}

// runIn runs a script in a folder, and returns all that it printed.
func runIn(dir, script string, stdin []byte) string {
	cmd := exec.Command("sh", "-c", script+`; echo "status $?"`)
	cmd.Dir, cmd.Stdin = dir, bytes.NewReader(stdin)
	out, _ := cmd.CombinedOutput() // the status is in it
	return string(out)
}

func TestLiveCountsLostRowsAndPrunesAFileThatCannotGrow(t *testing.T) {
	t.Parallel()
	const sent, liveInAMegabyte = 1200, "ulimit -f 2048; mgcpdump live - "
	dir := t.TempDir()
	out := runIn(dir, liveInAMegabyte+"--db live.db --keep 1d", pcapOf(t, kilobytes(sent)))
	var lost int
	_, count, _ := strings.Cut(out, "Lost:")
	_, err := fmt.Sscan(count, &lost)
	mentions(t, out, "cannot store", "rows that could not be stored", "status 2")
	const otherRows = 10 // such as the endpoint's
	if kept := stored(t, dir+"/live.db"); err != nil || kept == 0 || kept+lost < sent || kept+lost > sent+otherRows {
		t.Errorf("%d rows were stored, and %d lost: %v", kept, lost, err)
	}

	out = runIn(dir, liveInAMegabyte+"--db live.db --keep 1d", pcapOf(t, "+48h "+refused+"\n"+kilobytes(300)))
	mentions(t, out, "status 0")
	if kept := stored(t, dir+"/live.db"); kept != 301 {
		t.Errorf("two days later it holds %d transactions", kept)
	}

	out = runIn(dir, liveInAMegabyte+"--db bounded.db --max-size 1G", pcapOf(t, kilobytes(sent)))
	mentions(t, out, "status 0")
	mentions(t, output(t, "transactions", dir+"/bounded.db"), fmt.Sprint(1000+sent))
}

func TestARestartPrunesADatabaseThatFilledItsDisk(t *testing.T) {
	testenv.Rig(t)
	testenv.Root(t)
	dir := t.TempDir()
	scenariotest.WriteFile(t, dir+"/first.pcap", pcapOf(t, kilobytes(5000)))
	scenariotest.WriteFile(t, dir+"/later.pcap", pcapOf(t, "+48h "+refused+"\n"+kilobytes(500)))
	// The small file system is seen by this script alone, and ends with it.
	const script = `mkdir disk && mount -t tmpfs -o size=4m tmpfs disk && mkfifo pipe || exit
		mgcpdump live pipe --db disk/live.db --keep 1d 2> notes & exec 3> pipe
		cat first.pcap >&3
		until grep "cannot store" notes; do kill -0 $! || exit; sleep 0.1; done
		kill -9 $!; wait; cat /dev/zero > disk/filler
		mgcpdump live - --db disk/live.db --keep 1d < later.pcap; echo "restart $?"
		cp disk/live.db .`
	scenariotest.WriteFile(t, dir+"/script", []byte(script))
	mentions(t, runIn(dir, testenv.Tool(t, "unshare")+" --mount sh script", nil), "cannot store", "restart 0")
	if got := stored(t, dir+"/live.db"); got != 501 {
		t.Errorf("it holds %d transactions", got)
	}
}

// talkative makes more output than a small pipe holds.
const talkative = "repeat 200\ngw{i}>ca RSIP * | RM: restart => 500\nend\n+1m idle\n"

func TestLiveStoresBehindAClosedOutput(t *testing.T) {
	t.Parallel()
	database := filepath.Join(t.TempDir(), "live.db")
	reader, writer, err := os.Pipe()
	must(t, errors.Join(err, reader.Close()))
	cmd := exec.Command("mgcpdump", "live", "-", "--db", database)
	cmd.Stdin, cmd.Stdout = bytes.NewReader(pcapOf(t, talkative+kilobytes(3000))), writer
	must(t, errors.Join(cmd.Run(), writer.Close()))
	if got := stored(t, database); got != 3200 {
		t.Errorf("it holds %d transactions", got)
	}
}

func TestLiveStoresBehindABlockedOutput(t *testing.T) {
	t.Parallel()
	database := filepath.Join(t.TempDir(), "live.db")
	must(t, exec.Command("mgcpdump", "live", scenariotest.SamplePath("outage"), "--db", database).Run())
	cmd := exec.CommandContext(t.Context(), "mgcpdump", "live", "-", "--db", database)
	cmd.Stdin = bytes.NewReader(pcapOf(t, talkative+kilobytes(3000)))
	unread, writer, err := os.Pipe()
	must(t, err)
	pipeSize, err := unix.FcntlInt(writer.Fd(), unix.F_SETPIPE_SZ, 1) // it gets the least
	cmd.Stdout = writer
	must(t, errors.Join(err, cmd.Start(), writer.Close()))
	if !rig.Eventually(func() bool { return stored(t, database) == 20+3200 }) {
		t.Errorf("it holds %d transactions", stored(t, database))
	}
	out, err := io.ReadAll(unread)
	must(t, errors.Join(err, cmd.Wait(), unread.Close()))
	if mentions(t, string(out), "gw200.example.net", "Seen:"); len(out) < pipeSize {
		t.Errorf("%d bytes block no pipe", len(out))
	}
}

func TestLiveOutlivesAHangupUnderNohup(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p, pipe := inMidPipe(t, dir, "exec nohup mgcpdump live - --db live.db")
	must(t, p.Process.Signal(syscall.SIGHUP))
	const fileHeader = 24
	_, err := pipe.(io.Writer).Write(pcapOf(t, "+3m idle\n"+kilobytes(1000))[fileHeader:])
	must(t, errors.Join(err, pipe.Close(), p.Wait()))
	if got := stored(t, dir+"/live.db"); got != 1001 {
		t.Errorf("it holds %d transactions", got)
	}
}

func TestFinishedFilesAreSynced(t *testing.T) {
	testenv.Rig(t)
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	traced := testenv.Tool(t, "strace") + " --follow-forks --decode-fds=path --trace=fsync,/rename mgcpdump "
	calls := runIn(dir, traced+"--db made.db -", pcapOf(t, refused))
	inOrder := regexp.MustCompile(`(?s)fsync\(\d+<[^>]*\.part>.*rename[^\n]*"made.db".*fsync\(\d+<` + regexp.QuoteMeta(dir) + ">")
	if !inOrder.MatchString(calls) {
		t.Errorf("the file, the rename and the folder are not in:\n%s", calls)
	}
	calls = runIn(dir, traced+"live - --db live.db --write packets --write-size 1M", pcapOf(t, kilobytes(500)))
	kept, _ := filepath.Glob(dir + "/packets/*")
	if mentions(t, calls, append(kept, dir+"/live.db-wal>", dir+"/packets>")...); len(kept) < 2 {
		t.Errorf("%v did not rotate", kept)
	}
}
