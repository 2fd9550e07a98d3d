//go:build unix

package store_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestANewDatabaseIgnoresTheLogOfARemovedOne(t *testing.T) {
	for name, create := range map[string]func(string) (*store.Writer, error){
		"of a capture": func(path string) (*store.Writer, error) { return store.Create(path, false, model.Settings{}) },
		"of a live run": func(path string) (*store.Writer, error) {
			return store.OpenLive(path, store.Retention{}, model.Settings{}, nil)
		},
	} {
		t.Run(name, func(t *testing.T) {
			path := unpack(t, killedFile)
			must(t, os.Remove(path))
			w, err := create(path)
			must(t, err)
			must(t, w.Close())
			holds(t, path, "SELECT count(*), (SELECT * FROM pragma_integrity_check) FROM transactions", "0 ok")
		})
	}
}

func TestALiveRunNoticesWhatIsDoneToItsFile(t *testing.T) {
	other, err := os.ReadFile(outage(t))
	must(t, err)
	const ownRows, otherRows = "SELECT count(*) FROM note WHERE text = 'ours'", countTransactions
	for name, c := range map[string]struct {
		do                     func(path string) error
		says, file, query, has string
	}{
		"removed": {os.Remove, "was removed", "", "", ""},
		"renamed": {func(path string) error { return os.Rename(path, path+".old") }, "or renamed", "live.db.old", ownRows, "1"},
		"replaced": {
			func(path string) error { return errors.Join(os.Remove(path), os.WriteFile(path, other, 0o600)) },
			"was replaced", "live.db", otherRows, "20",
		},
		"overwritten":     {func(path string) error { return os.WriteFile(path, other, 0o600) }, "was overwritten", "live.db", otherRows, "20"},
		"without its log": {func(path string) error { return os.Remove(path + "-wal") }, "-wal file was removed", "live.db", ownRows, "1"},
		"only touched":    {func(path string) error { return os.Chtimes(path, time.Now(), time.Now()) }, "<nil>", "live.db", ownRows, "1"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				dir := t.TempDir()
				path := filepath.Join(dir, "live.db")
				w := openLive(t, path)
				batch := w.Send(new(store.Batch))
				batch.AddNote("ours")
				batch = w.Send(batch)
				synctest.Wait()
				must(t, c.do(path))
				w.Send(batch)
				synctest.Wait()
				mentions(t, fmt.Sprint(w.Err()), c.says)
				mentions(t, fmt.Sprint(w.Close()), c.says)
				if left, _ := filepath.Glob(filepath.Join(dir, "*-*")); len(left) > 0 {
					t.Errorf("%v is left", left)
				}
				if c.file != "" {
					holds(t, filepath.Join(dir, c.file), c.query, c.has)
				}
			})
		})
	}
}

func TestALinkShowsTheRowsInTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path, link := outage(t), filepath.Join(t.TempDir(), "link.db")
		run := scenariotest.StartLive(t, live.Options{Database: path})
		packets := stamped(t, 0, audits(42))
		feed(run, packets[:2]) // past the first checkpoint
		run.Send(packets[2:])
		time.Sleep(time.Second)
		synctest.Wait()
		must(t, errors.Join(os.Chmod(path, 0o400), os.Symlink(path, link)))
		holds(t, link, countTransactions, "62")
	})
}

func TestReadingWithoutLocksNoticesAWriter(t *testing.T) {
	path := outage(t)
	must(t, os.Chmod(path, 0o400))
	reader := open(t, path)
	write := func() {
		must(t, os.Chmod(path, 0o600))
		run := scenariotest.StartLive(t, live.Options{Database: path})
		run.Send(scenariotest.Compile(t, bulky(50)).Packets)
		run.End()
		must(t, os.Chmod(path, 0o400))
	}
	write()
	equal(t, "between two queries", answer(t, reader, countTransactions), "70")
	writeMeanwhile := func([]model.Column) error { write(); return nil }
	err := reader.Query(t.Context(), countTransactions, writeMeanwhile, func(model.Row) error { return nil })
	mentions(t, fmt.Sprint(err), "changed while it was read")
}
