package main

import (
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

var (
	update                = flag.Bool("update", false, "write generated files and expected output anew")
	must, mentions, omits = scenariotest.Must, scenariotest.Mentions, scenariotest.Omits
)

// TestMain puts the program on the PATH, so that tests run it as users do.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"mgcpdump": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts", UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", scenariotest.Root())
			env.Setenv("SAMPLES", filepath.Join(scenariotest.Root(), "sample-pcaps"))
			for name, script := range map[string]string{"hostile.pcap": scenariotest.Hostile, "empty.pcap": "idle"} {
				scenariotest.WriteFile(t, filepath.Join(env.WorkDir, name), scenario.Pcap(scenariotest.Compile(t, script).Packets))
			}
			return os.CopyFS(env.WorkDir, os.DirFS(env.Getenv("SAMPLES")))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exitsWith, "compile": compileScenario, "gunzip": gunzip, "zip": zipFolder,
		},
	})
}

// exitsWith is the scripts' "exits STATUS COMMAND...".
func exitsWith(ts *testscript.TestScript, _ bool, args []string) {
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); !errors.As(err, &exit) || fmt.Sprint(exit.ExitCode()) != args[0] {
		ts.Fatalf("want exit status %s, got %v", args[0], err)
	}
}

// compileScenario is the scripts' "compile SCENARIO PCAP".
func compileScenario(ts *testscript.TestScript, _ bool, args []string) {
	compiled, err := scenario.Compile(ts.ReadFile(args[0]))
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), scenario.Pcap(compiled.Packets), 0o600))
}

// gunzip is the scripts' "gunzip FROM TO".
func gunzip(ts *testscript.TestScript, _ bool, args []string) {
	packed, err := gzip.NewReader(strings.NewReader(ts.ReadFile(args[0])))
	ts.Check(err)
	content, err := io.ReadAll(packed)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), content, 0o600))
}

func output(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.Command("mgcpdump", args...).Output()
	if exit := (*exec.ExitError)(nil); errors.As(err, &exit) {
		t.Fatalf("%v: %v: %s", args, err, exit.Stderr)
	}
	must(t, err)
	return string(out)
}

// tmuxIn returns a way to talk to a tmux server of the test's own, whose socket is in dir.
func tmuxIn(t *testing.T, dir string) func(args ...string) string {
	return func(args ...string) string {
		cmd := exec.Command(testenv.Tool(t, "tmux"), append([]string{"-f", os.DevNull, "-S", "socket"}, args...)...)
		cmd.Dir = dir
		out, _ := cmd.CombinedOutput() // what is awaited would not come
		return string(out)
	}
}

func TestTUIInTmux(t *testing.T) {
	dir := t.TempDir()
	tmux := tmuxIn(t, dir)
	await := func(text string) string {
		t.Helper()
		if !rig.Eventually(func() bool { return strings.Contains(tmux("capture-pane", "-p"), text) }) {
			t.Fatalf("%q never came:\n%s", text, tmux("capture-pane", "-p"))
		}
		return tmux("capture-pane", "-p")
	}
	script := `before=$(stty -g); LC_ALL=C NO_COLOR=1 mgcpdump tui "$0"; echo "status $?"
		[ "$before" = "$(stty -g)" ] && echo restored; read line`
	tmux("new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", script, scenariotest.SamplePath("outage"))
	defer tmux("kill-server")
	await("Agent 192.0.2.1 is down")
	tmux("send-keys", "2")
	await("lockstep-stall")
	tmux("send-keys", "Enter")
	await("NTFY 1015 aaln/1@gw1.example.net MGCP 1.0")
	tmux("resize-window", "-x", "160", "-y", "40")
	await("agent  NTFY 1015") // beside the ladder
	tmux("send-keys", "w")
	await("Saved mgcpdump-finding-1.pcapng")
	mentions(t, output(t, "decode", filepath.Join(dir, "mgcpdump-finding-1.pcapng")), "NTFY 1015")
	tmux("send-keys", "q", "q")
	screen := await("restored")
	mentions(t, screen, "status 0")
	omits(t, screen, "Findings")
}
