package live_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

var must, mentions, omits = scenariotest.Must, scenariotest.Mentions, scenariotest.Omits

func query(t *testing.T, database, sql string) (answer string) {
	t.Helper()
	reader, err := store.Open(database)
	must(t, err)
	defer func() { _ = reader.Close() }()
	must(t, reader.Query(t.Context(), sql, func([]model.Column) error { return nil }, func(row model.Row) error {
		for _, cell := range row.Cells {
			answer += view.Style{}.Lines(cell, false)[0] + " "
		}
		return nil
	}))
	return strings.TrimSpace(answer)
}

func audits(t *testing.T, count int) []scenario.Packet {
	return scenariotest.Compile(t, fmt.Sprintf("repeat %d\nca>gw AUEP aaln/1 | F: A, I, R, S, X => 200 | X: {i}\nend", count)).Packets
}

func TestRestartContinuesTheDatabase(t *testing.T) {
	first := scenariotest.StartLive(t, live.Options{})
	first.Send(scenariotest.Sample(t, "outage").Packets)
	_, err := live.Open(live.Options{Pipe: "-", Database: first.Database})
	mentions(t, fmt.Sprint(err), "another mgcpdump is writing")
	first.End()
	second := scenariotest.StartLive(t, live.Options{Database: first.Database})
	second.Send(scenariotest.Sample(t, "outage").Packets)
	second.End()
	const counts = `SELECT (SELECT count(*) FROM transactions), (SELECT count(*) FROM messages), (SELECT count(*) FROM findings),
		(SELECT count(*) FROM gateways)`
	if got := query(t, first.Database, counts); got != "40 116 5 3" {
		t.Errorf("got %s", got)
	}
	if info, _ := os.Stat(first.Database); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %s", info.Mode())
	}
}

func TestKeepDeletesOldRows(t *testing.T) {
	run := scenariotest.StartLive(t, live.Options{Retention: store.Retention{Keep: 20 * time.Second}})
	run.Send(scenariotest.Sample(t, "outage").Packets)
	run.End()
	if got := query(t, run.Database, "SELECT count(*), min(time) FROM transactions"); got != "1 2025-03-14T10:01:32.900000Z" {
		t.Errorf("got %s", got)
	}
}

func TestSizesStayWithinTheirBounds(t *testing.T) {
	const limit = 1 << 20
	dir := t.TempDir()
	other := scenariotest.WriteFile(t, filepath.Join(dir, "mine.pcapng"), nil)
	run := scenariotest.StartLive(t, live.Options{Retention: store.Retention{MaxSize: limit}, EvidenceDir: dir, EvidenceSize: limit})
	run.Send(append(audits(t, 12_000), scenariotest.Compile(t, "+241s gw>ca RSIP * | RM: restart => 500").Packets...))
	run.End()
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, paths := range [][]string{files, {run.Database}} {
		var size int64
		for _, path := range paths {
			info, err := os.Stat(path)
			must(t, err)
			size += info.Size()
		}
		if size > limit || size < limit/2 {
			t.Errorf("%v take %d bytes", paths, size)
		}
	}
	mentions(t, strings.Join(files, " "), other)
	var proof bytes.Buffer
	refused := export.Filter{Rules: []string{"restart-refused"}}
	must(t, export.Write(t.Context(), &proof, run.Database, export.Options{Format: export.Pcapng, Filter: refused}))
	mentions(t, proof.String(), "RM: restart", "500 1001")
}

func TestMetricsHoldNoCapturedText(t *testing.T) {
	run := scenariotest.StartLive(t, live.Options{MetricsAddr: "127.0.0.1:0"})
	run.Send(scenariotest.Compile(t, scenariotest.Hostile+"\nca>gw XYZW a => 777\nca>gw AUEP a => +3s 200").Packets)
	var page []byte
	rig.Eventually(func() bool {
		response, err := http.Get(run.MetricsURL())
		must(t, err)
		page, _ = io.ReadAll(response.Body)
		return response.Body.Close() == nil && bytes.Contains(page, []byte("mgcpdump_packets_total 8"))
	})
	mentions(t, string(page), `mgcpdump_messages_total{role="command"} 4`, `mgcpdump_responses_total{code="other",verb="other"} 1`,
		`mgcpdump_open_findings{rule="restart-refused",severity="error"} 1`, `mgcpdump_response_seconds_sum{verb="AUEP"} 3`)
	mentions(t, string(page), `mgcpdump_open_incidents{cause="restart-refused",severity="error"} 1`)
	omits(t, string(page), "<script", "XYZW", "777\"")
	alerts, err := os.ReadFile(filepath.Join(scenariotest.Root(), "packaging", "alerts.yml"))
	must(t, err)
	for _, name := range regexp.MustCompile(`mgcpdump_\w+`).FindAllString(string(alerts), -1) {
		if name != "mgcpdump_interface_up" { // a pipe has no link
			mentions(t, string(page), "\n"+name)
		}
	}
}

func TestRedactedRunStoresNoDigits(t *testing.T) {
	run := scenariotest.StartLive(t, live.Options{Analysis: pipeline.Options{Redactor: redact.New("")}})
	run.Send(scenariotest.Sample(t, "outage").Packets)
	if summary := run.End(); summary.Findings != [...]int64{0, 2, 1, 2} {
		t.Errorf("found %v", summary.Findings)
	}
	file, err := os.ReadFile(run.Database)
	must(t, err)
	omits(t, string(file), "5550142", "example.net", "192.0.2.")
}
