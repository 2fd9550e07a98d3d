package main

import (
	"os/exec"
	"strings"
	"testing"
)

func TestAWrongColumnIsRefusedBeforeTheInputsAreRead(t *testing.T) {
	for _, command := range []string{
		"incidents", "findings", "transactions", "calls", "calls -v", "faxes", "endpoints", "gateways", "agents", "stats", "stats --every 1m",
		"timeline --gateway gw1", "flow",
	} {
		args := append(strings.Fields(command), "--columns", "colour", "missing.pcap")
		said, err := exec.CommandContext(t.Context(), "mgcpdump", args...).CombinedOutput()
		if err == nil || !strings.Contains(string(said), `there is no column "colour"`) {
			t.Errorf("%s: %v: %s", command, err, said)
		}
	}
}
