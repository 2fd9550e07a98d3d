package store_test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/model"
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
		rows = append(rows, joined(row.Cells))
		return nil
	})
	return rows, err
}

func joined(cells []model.Value) string {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		switch {
		case cell.Null:
			texts[i] = "NULL"
		case cell.Kind == model.Text || cell.Kind == model.TextList:
			texts[i] = cell.Text
		case cell.Kind == model.Decimal:
			texts[i] = fmt.Sprint(cell.Decimal)
		default:
			texts[i] = fmt.Sprint(cell.Integer)
		}
	}
	return strings.Join(texts, " ")
}

func answer(t *testing.T, reader *store.Reader, query string) []string {
	t.Helper()
	rows, err := ask(t, reader, query)
	must(t, err)
	return rows
}

func equal(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %q\nwant %q", what, got, want)
	}
}

func outage(t *testing.T) string {
	return scenariotest.Database(t, scenariotest.Sample(t, "outage").Packets)
}

func TestAnOlderFileMakesAReport(t *testing.T) {
	var report strings.Builder
	options := export.Options{Format: export.Markdown, Filter: export.Filter{Endpoints: []string{"aaln/1"}}}
	must(t, export.Write(t.Context(), &report, unpack(t, outageFile), options))
	mentions(t, report.String(), "no dial tone", "NTFY 1015")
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
	copied := filepath.Join(t.TempDir(), "copy")
	for _, path := range []string{outage(t), unpack(t, outageFile)} {
		reader := open(t, path)
		for _, statement := range []string{
			"DELETE FROM txn", "PRAGMA query_only=0; DELETE FROM main.txn", "VACUUM INTO '" + copied + "'", "ATTACH '" + copied + "' AS c",
		} {
			_, err := ask(t, reader, statement)
			mentions(t, fmt.Sprint(err), "read-only")
		}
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
		for _, name := range viewNames {
			queries = append(queries, "SELECT * FROM "+name)
		}
		for _, query := range queries {
			if out, err := exec.Command(testenv.Tool(t, "sqlite3"), "-readonly", path, query).CombinedOutput(); err != nil || len(out) == 0 {
				t.Errorf("%s: %s", query, out)
			}
		}
	})
}

func TestWildcardRestartGivesAStateBeforeTheEndpointIsNamed(t *testing.T) {
	script := "gw>ca RSIP * | RM: forced => 200\ngw>ca RSIP * | RM: restart => 200\nca>gw RQNT aaln/* | X: 1 => 200\nca>gw AUEP aaln/1 => 200"
	got, err := ask(t, recorded(t, script), "SELECT state FROM timeline ORDER BY position")
	if fmt.Sprint(got) != "[out of service idle idle idle]" {
		t.Errorf("%q, %v", got, err)
	}
}

func TestViewsHoldEveryMessageOnce(t *testing.T) {
	scenarios := scenariotest.RuleScenarios(t)
	for _, name := range testenv.Thinned(slices.Sorted(maps.Keys(scenarios))) {
		s := scenarios[name]
		reader := open(t, scenariotest.Database(t, s.Packets))
		o, err := reader.Overview(t.Context())
		must(t, err)
		got, err := ask(t, reader, `SELECT (SELECT count(*) FROM messages), count(*), total(retransmissions), total(code IS NULL),
			(SELECT count(*) FROM calls) FROM transactions`)
		if want := fmt.Sprint(o.Messages, o.Transactions, o.Retransmissions, o.Unanswered, o.Calls); err != nil || got[0] != want {
			t.Errorf("%s: the views have %v, and the summary %s: %v", name, got, want, err)
		}
		must(t, reader.Close())
	}
}
