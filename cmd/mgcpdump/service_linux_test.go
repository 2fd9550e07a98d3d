package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// loadUnit returns what systemd makes of an instance of a unit.
func loadUnit(t *testing.T, template, instance string) string {
	analyze, dir := testenv.Tool(t, "systemd-analyze"), t.TempDir()
	text, err := os.ReadFile(packaged(template + "@.service"))
	must(t, err)
	installed := strings.ReplaceAll(string(text), "/usr/bin/mgcpdump", testenv.Tool(t, "mgcpdump"))
	scenariotest.WriteFile(t, filepath.Join(dir, template+"@.service"), []byte(installed))
	cmd := exec.Command(analyze, "verify", "--man=no", "--recursive-errors=no", filepath.Join(dir, template+"@"+instance+".service"))
	cmd.Env = append(os.Environ(), "SYSTEMD_LOG_LEVEL=debug") // it then prints the unit
	out, err := cmd.Output()
	must(t, err)
	return string(out)
}

func TestUnits(t *testing.T) {
	t.Parallel()
	watching, shipping := loadUnit(t, "mgcpdump", "br-lan"), loadUnit(t, "mgcpdump-ship", "br-lan")
	mentions(t, watching, " live -i br-lan ", "-/etc/default/mgcpdump\n", "-/etc/default/mgcpdump@br-lan\n")
	mentions(t, shipping, " ship ", " --follow ", "-/etc/default/mgcpdump-ship\n", "-/etc/default/mgcpdump-ship@br-lan\n")
	for _, unit := range []string{watching, shipping} {
		mentions(t, unit, "User: mgcpdump\n", "StateDirectory: mgcpdump/br-lan\n", "{STATE_DIRECTORY}/voice.db", "$OPTIONS", "$MORE_OPTIONS")
		omits(t, unit, "br/lan", "br-lan.device")
	}
}

// The first release's unit worked on br-lan only under the name mgcpdump@br\x2dlan.
func TestInterfaceAsSystemdEscapesIt(t *testing.T) {
	out, _ := exec.Command("mgcpdump", "live", "-i", `no\x2dsuch`).CombinedOutput()
	mentions(t, string(out), "no-such")
}
