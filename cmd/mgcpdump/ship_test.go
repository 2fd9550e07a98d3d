package main

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestShipFailsWhenItsSocketBreaks(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_ = conn.(*net.TCPConn).SetLinger(0) // so that closing resets it
			_ = conn.Close()
		}
	}))
	defer server.Close()
	database := scenariotest.Database(t, scenariotest.Sample(t, "outage").Packets)
	out, err := exec.Command("mgcpdump", "ship", database, "--to", server.URL, "--retry-for", "0s").CombinedOutput()
	mentions(t, fmt.Sprint(err, string(out)), "exit status 2", "cannot reach", "the next run goes on")
}
