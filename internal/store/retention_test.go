package store_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

const day = 24 * time.Hour

func audits(count int) string {
	return fmt.Sprintf("repeat %d\nca>gw AUEP aaln/1 | F: A, I => 200\nend", count)
}

// stamped compiles a script that starts so long after the machine's present.
func stamped(t *testing.T, after time.Duration, script string) []scenario.Packet {
	packets := scenariotest.Compile(t, script).Packets
	shift := time.Now().Add(after).Sub(scenario.Start)
	for i := range packets {
		packets[i].Time += shift
	}
	return packets
}

// feed returns once the run has stored the packets. It is for tests under synctest.
func feed(run *scenariotest.Live, packets []scenario.Packet) {
	run.Send(packets)
	time.Sleep(3 * time.Second)
	synctest.Wait()
}

func holds(t *testing.T, path, query, want string) {
	t.Helper()
	reader := open(t, path)
	equal(t, query, answer(t, reader, query), want)
	must(t, reader.Close())
}

const countTransactions = "SELECT count(*) FROM transactions"

func keeping(t *testing.T, path string, keep time.Duration) *scenariotest.Live {
	return scenariotest.StartLive(t, live.Options{Database: path, Retention: store.Retention{Keep: keep}})
}

func TestAFrameFromTheFutureDeletesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		present time.Duration // of the capture
		frames  string
		rows    int
	}{
		"of another protocol":              {-time.Hour, "idle", 0},
		"a transaction":                    {-time.Hour, "ca>gw2 AUEP aaln/1 => 200", 1},
		"three commands in an old capture": {-100 * day, "ca>gw2 AUEP 1 aaln/1 | . | AUEP 2 a@b MGCP 1.0 | . | AUEP 3 a@b MGCP 1.0", 3},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				run := keeping(t, "", 7*day)
				feed(run, stamped(t, c.present, audits(10)))
				feed(run, stamped(t, c.present+30*day, c.frames))
				feed(run, stamped(t, c.present+10*time.Minute, audits(10)))
				holds(t, run.Database, countTransactions, fmt.Sprint(20+c.rows))
				feed(run, stamped(t, c.present+30*day, c.frames))
				run.End()
				holds(t, run.Database, countTransactions, fmt.Sprint(20+2*c.rows))
			})
		})
	}
}

func TestARestartAfterWrongStampsDeletesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := keeping(t, "", 7*day)
		feed(first, slices.Concat(stamped(t, 0, audits(10)), stamped(t, 30*day, audits(5))))
		first.End()
		keeping(t, first.Database, 7*day).End()
		holds(t, first.Database, countTransactions, "15")
	})
}

func TestKeepGoesOnAfterAFirstRowFromTheFuture(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		run := keeping(t, "", day)
		feed(run, stamped(t, 30*day, audits(1)))
		const hourly = "repeat %d\n+1h gw>ca RSIP aaln/1 | RM: restart => 500\nend"
		feed(run, stamped(t, -4*day, audits(1)))
		feed(run, stamped(t, -4*day, fmt.Sprintf(hourly, 72)))
		feed(run, stamped(t, -day+10*time.Minute, fmt.Sprintf(hourly, 23)))
		run.End()
		holds(t, run.Database, "SELECT count(*), sum(verb = 'AUEP') FROM transactions", "24 0")
		holds(t, run.Database, fmt.Sprintf("SELECT time < %d FROM change ORDER BY id DESC LIMIT 1", time.Now().UnixNano()), "1")
	})
}

func TestKeepFollowsALeapThatIsBorneOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		run := keeping(t, "", day)
		feed(run, stamped(t, -100*day, audits(10)))
		feed(run, stamped(t, -90*day, "repeat 4\n+5m ca>gw AUEP aaln/1 => 200\nend"))
		holds(t, run.Database, countTransactions, "4")
	})
}

const maxSize = 1 << 20

func bounded(t *testing.T, path string) *scenariotest.Live {
	return scenariotest.StartLive(t, live.Options{Database: path, Retention: store.Retention{MaxSize: maxSize}})
}

// bulky is a script of transactions that take a tenth of maxSize for each hundred.
func bulky(count int) string {
	return fmt.Sprintf("repeat %d\nca>gw AUEP aaln/1 | X-Pad: %s => 200\nend", count, strings.Repeat("x", 800))
}

func fits(t *testing.T, path string) {
	t.Helper()
	var size int64
	for _, name := range []string{path, path + "-wal"} {
		if info, err := os.Stat(name); err == nil {
			size += info.Size()
		}
	}
	if size > maxSize {
		t.Fatalf("the database takes %d bytes", size)
	}
}

func TestMaxSizeHoldsWithCallsThatNeverEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const calls = 1500
		run := bounded(t, "")
		script := fmt.Sprintf("repeat %d\n+200ms ca>gw CRCX %s/{i} | C: {i} | M: sendrecv => 200 | I: {i}\nend", calls, strings.Repeat("d", 200))
		for packets := range slices.Chunk(stamped(t, -time.Hour, script), 1000) {
			feed(run, packets)
			fits(t, run.Database)
		}
		run.End()
		fits(t, run.Database)
		holds(t, run.Database, fmt.Sprintf("SELECT count(*) > 50, sum(endpoint LIKE '%%/%d@%%') FROM transactions", calls), "1 1")
		holds(t, run.Database, "SELECT rule, json_array_length(endpoints) > 0 FROM findings", "connection-leaked 1")
	})
}

func TestMaxSizeShrinksAFileThatWasMadeFromACapture(t *testing.T) {
	path := scenariotest.Database(t, scenariotest.Compile(t, bulky(2000)).Packets)
	bounded(t, path).End()
	fits(t, path)
	// Such a file has large pages, so its empty tables take most of this small limit.
	holds(t, path, "SELECT count(*) > 10, max(transaction_id), (SELECT * FROM pragma_integrity_check) FROM transactions", "1 3000 ok")
}

func TestAPausedReaderCostsNeitherRoomNorRows(t *testing.T) {
	for name, read := range map[string]func(*testing.T, *store.Reader, func(model.Row) error) error{
		"a list": func(t *testing.T, reader *store.Reader, visit func(model.Row) error) error {
			all, err := reader.Select(t.Context(), model.Filter{})
			must(t, err)
			return reader.Rows(t.Context(), store.Transactions, all, visit)
		},
		"a query": func(t *testing.T, reader *store.Reader, visit func(model.Row) error) error {
			return reader.Query(t.Context(), "SELECT * FROM transactions", func([]model.Column) error { return nil }, visit)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				run, packets := bounded(t, ""), stamped(t, -time.Hour, bulky(1500))
				feed(run, packets[:100])
				reader := open(t, run.Database)
				var want, got []string
				must(t, read(t, reader, func(row model.Row) error { want = append(want, joined(row.Cells)); return nil }))
				must(t, read(t, reader, func(row model.Row) error {
					if got = append(got, joined(row.Cells)); len(got) == 2 {
						time.Sleep(time.Second)
						feed(run, packets[100:])
						fits(t, run.Database)
					}
					return nil
				}))
				equal(t, "what the reader got", got, want...)
				if lost := run.End().Unstored; lost != 0 || len(got) != 50 {
					t.Errorf("%d rows were lost, and %d read", lost, len(got))
				}
			})
		})
	}
}
