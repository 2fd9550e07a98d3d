package store_test

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

var must, mentions = scenariotest.Must, scenariotest.Mentions

func open(t *testing.T, path string) *store.Reader {
	t.Helper()
	reader, err := store.Open(path)
	must(t, err)
	t.Cleanup(func() { _ = reader.Close() })
	return reader
}

func ask(t *testing.T, reader *store.Reader, query string) (rows []string, err error) {
	err = reader.Query(t.Context(), query, func([]model.Column) error { return nil }, func(row model.Row) error {
		var cells []string
		for _, cell := range row.Cells {
			cells = append(cells, view.Style{}.Lines(cell, false)[0])
		}
		rows = append(rows, strings.Join(cells, " "))
		return nil
	})
	return rows, err
}

func outage(t *testing.T) string {
	return scenariotest.Database(t, scenariotest.Sample(t, "outage").Packets)
}

// Each file in testdata was written by the release that brought its format
// version, from the outage sample. None is ever written again.
func TestDatabasesOfEveryFormatVersionOpenWhole(t *testing.T) {
	for version := 1; version < store.Version; version++ {
		packed, err := os.Open(fmt.Sprintf("testdata/version-%d.db.gz", version))
		must(t, err)
		unpacker, err := gzip.NewReader(packed)
		must(t, err)
		file, err := io.ReadAll(unpacker)
		must(t, errors.Join(err, packed.Close()))
		path := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "old.db"), file)
		reader := open(t, path)
		for name, want := range map[string]string{"messages": "58", "transactions": "20", "calls": "1", "connections": "2", "endpoints": "3", "gateways": "3", "timeline": "15", "findings": "5"} {
			if got, err := ask(t, reader, "SELECT count(*) FROM "+name); err != nil || got[0] != want {
				t.Errorf("version %d has %v %s: %v", version, got, name, err)
			}
		}
		var report strings.Builder
		must(t, export.Write(t.Context(), &report, path, export.Options{Format: export.Markdown, Filter: export.Filter{Endpoints: []string{"aaln/1"}}}))
		mentions(t, report.String(), "no dial tone", "NTFY 1015")
		run := scenariotest.StartLive(t, live.Options{Database: scenariotest.WriteFile(t, path+".live", file)})
		run.Send(scenariotest.Sample(t, "lockstep-stall").Packets)
		run.End()
		if got, err := ask(t, open(t, run.Database), "SELECT count(*) FROM transactions"); err != nil || got[0] != "25" {
			t.Errorf("version %d, continued, has %v transactions: %v", version, got, err)
		}
	}
}

func TestNewerAndForeignDatabasesAreRefused(t *testing.T) {
	const versionAt, applicationAt = 63, 68
	for at, want := range map[int]string{versionAt: "a newer mgcpdump wrote this database", applicationAt: "not written by mgcpdump"} {
		path := outage(t)
		file, err := os.ReadFile(path)
		must(t, err)
		file[at]++
		_, err = store.Open(scenariotest.WriteFile(t, path, file))
		mentions(t, fmt.Sprint(err), want)
		_, err = store.OpenLive(path, store.Retention{}, model.Settings{}, nil)
		mentions(t, fmt.Sprint(err), want)
	}
}

func TestQueryChangesNothing(t *testing.T) {
	reader, copied := open(t, outage(t)), filepath.Join(t.TempDir(), "copy")
	for _, statement := range []string{"DELETE FROM txn", "PRAGMA query_only=0; DELETE FROM txn", "VACUUM INTO '" + copied + "'", "ATTACH '" + copied + "' AS c"} {
		_, err := ask(t, reader, statement)
		mentions(t, fmt.Sprint(err), "read-only")
	}
}

func TestDocumentedQueriesFindRows(t *testing.T) {
	var packets []scenario.Packet
	for i, name := range []string{"outage", "fax-training-fails", "failover-failed"} {
		for _, p := range scenariotest.Sample(t, name).Packets {
			p.Time += time.Duration(i) * 5 * time.Minute
			packets = append(packets, p)
		}
	}
	path := scenariotest.Database(t, packets)
	queries := scenariotest.Blocks(t, "docs/database.md", "sql")
	for _, query := range queries {
		if rows, err := ask(t, open(t, path), query); len(rows) == 0 {
			t.Errorf("%s: %v", query, err)
		}
	}
	t.Run("in the sqlite3 shell", func(t *testing.T) {
		for _, query := range append(queries, "SELECT * FROM timeline", "SELECT * FROM gateways", "SELECT * FROM endpoints", "SELECT * FROM calls") {
			if out, err := exec.Command(testenv.Tool(t, "sqlite3"), "-readonly", path, query).CombinedOutput(); err != nil || len(out) == 0 {
				t.Errorf("%s: %s", query, out)
			}
		}
	})
}

func TestWildcardRestartGivesAStateBeforeTheEndpointIsNamed(t *testing.T) {
	script := "gw>ca RSIP * | RM: forced => 200\ngw>ca RSIP * | RM: restart => 200\nca>gw RQNT aaln/* | X: 1 => 200\nca>gw AUEP aaln/1 => 200"
	got, err := ask(t, open(t, scenariotest.Database(t, scenariotest.Compile(t, script).Packets)), "SELECT state FROM timeline ORDER BY position")
	if fmt.Sprint(got) != "[out of service idle idle idle]" {
		t.Errorf("%q, %v", got, err)
	}
}

func TestViewsHoldEveryMessageOnce(t *testing.T) {
	for name, s := range scenariotest.RuleScenarios(t) {
		reader := open(t, scenariotest.Database(t, s.Packets))
		o, err := reader.Overview(t.Context())
		must(t, err)
		got, err := ask(t, reader, "SELECT (SELECT count(*) FROM messages), count(*), total(retransmissions), total(code IS NULL), (SELECT count(*) FROM calls) FROM transactions")
		if want := fmt.Sprint(o.Messages, o.Transactions, o.Retransmissions, o.Unanswered, o.Calls); err != nil || got[0] != want {
			t.Errorf("%s: the views have %v, and the summary %s: %v", name, got, want, err)
		}
		must(t, reader.Close())
	}
}
