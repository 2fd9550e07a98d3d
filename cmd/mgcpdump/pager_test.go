package main

import (
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func TestScreenLinesCountWrapsAndNoColours(t *testing.T) {
	for text, want := range map[string]int{"": 0, "\n\n": 2, "1234\n": 1, "12345\n": 2, "\x1b[1m12é4\x1b[0m\n": 1} {
		if got := screenLines([]byte(text), 4); got != want {
			t.Errorf("%q takes %d lines, not %d", text, got, want)
		}
	}
}

func TestPagerInTmux(t *testing.T) {
	testenv.Rig(t)
	testenv.Tool(t, "less")
	dir := t.TempDir()
	tmux := tmuxIn(t, dir)
	await := func(text string) (screen string) {
		t.Helper()
		if !rig.Eventually(func() bool { screen = tmux("capture-pane", "-p", "-e"); return strings.Contains(screen, text) }) {
			t.Fatalf("%q never came:\n%s", text, screen)
		}
		return screen
	}
	script := `unset PAGER MGCPDUMP_PAGER NO_COLOR; trap : INT
		step() { clear; "$@"; echo "step $((n+=1)): status $?"; read line; }
		step env LESS=-Psmore-follows mgcpdump flow --limit 15 "$0"
		step env PAGER='echo paged' mgcpdump gateways "$0"
		step env PAGER='echo paged' mgcpdump flow --no-pager --color never "$0"
		step env PAGER='exit 3' mgcpdump flow "$0"`
	tmux("new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", script, scenariotest.SamplePath("outage"))
	defer tmux("kill-server")
	first := await("more-follows")
	mentions(t, first, "time (UTC)", "\x1b[1m")
	omits(t, first, "there are more messages", "ESC")
	tmux("send-keys", "C-c")
	tmux("send-keys", "G")
	await("10:00:36.190")
	tmux("send-keys", "q")
	mentions(t, await("step 1: status 0"), "there are more messages")
	tmux("send-keys", "Enter")
	mentions(t, await("step 2: status 0"), "UNANSWERED")
	tmux("send-keys", "Enter")
	omits(t, await("step 3: status 0"), "paged", "\x1b[")
	tmux("send-keys", "Enter")
	mentions(t, await("step 4: status 2"), "the pager failed")
}
