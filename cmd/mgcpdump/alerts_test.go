package main

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func packaged(name string) string { return filepath.Join(scenariotest.Root(), "packaging", name) }

func TestAlerts(t *testing.T) {
	t.Parallel()
	out, err := exec.Command(testenv.Tool(t, "promtool"), "test", "rules", packaged("alerts_test.yml")).CombinedOutput()
	if err != nil {
		t.Errorf("%v: %s", err, out)
	}
}
