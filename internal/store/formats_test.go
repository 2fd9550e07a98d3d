package store_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// The files in testdata were written by the release that brought their format, and are never written again.
const (
	outageFile   = "version-1.db"          // analyze --db, of the outage sample
	faxFile      = "version-1-plain.db"    // the same, of fax-training-fails
	redactedFile = "version-1-redacted.db" // analyze --redact --db, of outage
	killedFile   = "version-1-killed.db"   // live --db, of outage, after kill -9: all its rows are in its log
	secondFile   = "version-2.db"          // analyze --db, of outage, fax-training-fails and pri-no-circuit, ten minutes apart
)

var (
	releasedFiles = []string{outageFile, faxFile, redactedFile, killedFile, secondFile}
	viewNames     = strings.Fields("messages transactions calls connections endpoints gateways timeline findings evidence inputs")
)

// unpack puts a file of testdata, and its log if it has one, into a directory of their own.
func unpack(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "old.db")
	for _, suffix := range []string{"", "-wal"} {
		packed, err := os.ReadFile("testdata/" + name + suffix + ".gz")
		if suffix != "" && errors.Is(err, fs.ErrNotExist) {
			break
		}
		must(t, err)
		unpacker, err := gzip.NewReader(bytes.NewReader(packed))
		must(t, err)
		file, err := io.ReadAll(unpacker)
		must(t, err)
		scenariotest.WriteFile(t, path+suffix, file)
	}
	return path
}

// plainly opens a file as any SQLite program does: without our functions, and able to write.
func plainly(t *testing.T, path string) *sql.DB {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	must(t, err)
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func execute(t *testing.T, db *sql.DB, statements string) {
	t.Helper()
	_, err := db.ExecContext(t.Context(), statements)
	must(t, err)
}

// contents returns all that a reader can see of some tables or views.
func contents(t *testing.T, path string, names ...string) (rows []string) {
	t.Helper()
	reader := open(t, path)
	for _, name := range names {
		rows = append(append(rows, name), slices.Sorted(slices.Values(answer(t, reader, "SELECT * FROM "+name)))...)
	}
	must(t, reader.Close())
	return rows
}

func directory(t *testing.T, path string) (files []string) {
	t.Helper()
	names, err := filepath.Glob(filepath.Join(filepath.Dir(path), "*"))
	must(t, err)
	for _, name := range names {
		file, err := os.ReadFile(name)
		must(t, err)
		files = append(files, fmt.Sprintf("%s %.8x", filepath.Base(name), sha256.Sum256(file)))
	}
	return files
}

func openLive(t *testing.T, path string) *store.Writer {
	t.Helper()
	w, err := store.OpenLive(path, store.Retention{}, model.Settings{}, func(note string) { t.Error(note) })
	must(t, err)
	return w
}

func TestDatabasesOfReleasedFormatsOpenWhole(t *testing.T) {
	for _, name := range []string{outageFile, redactedFile, killedFile} {
		reader := open(t, unpack(t, name))
		for view, want := range map[string]string{
			"messages": "58", "transactions": "20", "calls": "1", "connections": "2",
			"endpoints": "3", "gateways": "3", "timeline": "15", "findings": "5",
		} {
			equal(t, name+" "+view, answer(t, reader, "SELECT count(*) FROM "+view), want)
		}
	}
}

func TestAFileOfFormat2OpensWhole(t *testing.T) {
	reader := open(t, unpack(t, secondFile))
	for view, want := range map[string]string{
		"messages": "92", "transactions": "37", "calls": "7", "faxes": "1",
		"connections": "8", "endpoints": "5", "gateways": "3", "timeline": "65", "findings": "7", "incidents": "3",
	} {
		equal(t, view, answer(t, reader, "SELECT count(*) FROM "+view), want)
	}
	rows, err := reader.Stats(t.Context(), new(store.Selection)) // from its digests
	must(t, err)
	all := rows[0].Cells
	const fromRows = "SELECT count(*), sum(code IS NULL), sum(retransmissions), max(latency_ms) FROM transactions"
	equal(t, "stats", answer(t, reader, fromRows), fmt.Sprint(all[2].Integer, all[4].Integer, all[5].Integer, all[9].Decimal))
}

// A released migration never changes: a new table or column takes a new format.
func TestEveryReleasedFileMigratesToTodaysTables(t *testing.T) {
	const columns = `(SELECT t.name, c.name, c.type FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table')`
	fresh := filepath.Join(t.TempDir(), "new.db")
	must(t, openLive(t, fresh).Close())
	for _, name := range releasedFiles {
		path := unpack(t, name)
		must(t, openLive(t, path).Close())
		equal(t, name, contents(t, path, columns), contents(t, fresh, columns)...)
	}
}

func TestReadingChangesNothingAndLeavesNothing(t *testing.T) {
	paths := map[string]string{}
	for _, name := range releasedFiles {
		paths[name] = unpack(t, name)
	}
	paths["a live file that was closed"] = unpack(t, killedFile)
	closing := plainly(t, paths["a live file that was closed"])
	execute(t, closing, "PRAGMA wal_checkpoint")
	must(t, closing.Close())
	paths["a current live file"] = filepath.Join(t.TempDir(), "new.db")
	must(t, openLive(t, paths["a current live file"]).Close())
	for name, path := range paths {
		for _, mode := range []fs.FileMode{0o600, 0o400} {
			must(t, os.Chmod(path, mode))
			before := directory(t, path)
			contents(t, path, viewNames...)
			equal(t, fmt.Sprint(name, " ", mode), directory(t, path), before...)
		}
	}
}

func TestOlderRowsGetTheirTypes(t *testing.T) {
	reader := open(t, unpack(t, redactedFile))
	findings, err := reader.Findings(t.Context(), new(store.Selection))
	must(t, err)
	at := slices.IndexFunc(findings, func(f analyze.Finding) bool { return f.Rule == "failover" && f.Gateway == "gw2.invalid" })
	if f := findings[at]; f.Blame != (analyze.Blame{Kind: analyze.AgentSilent, Culprit: "240.0.0.1"}) || f.State != analyze.Closed {
		t.Errorf("%+v", f)
	}
	equal(t, "addresses", answer(t, reader, "SELECT count(*) FROM findings f JOIN gateways g ON g.addresses = f.gateway_address"), "5")
	states, err := reader.StatesAt(t.Context(), "gw1.invalid", 1000)
	must(t, err)
	talks := func(s model.EndpointState) bool { return s.Facts.Hook == correlate.OffHook && s.Facts.Connections == 1 }
	if !slices.ContainsFunc(states, talks) {
		t.Errorf("%+v", states)
	}

	const typed = `SELECT outcome_code, clearer, fax_reached, (SELECT group_concat(cause_code) FROM connection),
		(SELECT group_concat(kind || detail) FROM (SELECT * FROM step ORDER BY id LIMIT 2)) FROM call`
	want := fmt.Sprintf("%d %d %d %[4]d,%[4]d %dstarts with G729,%dstarts with G729",
		correlate.Completed, correlate.AgentParty, correlate.ByT38, correlate.Cleared, model.SentMedia, model.ReceivedMedia)
	equal(t, "format 1", answer(t, open(t, unpack(t, faxFile)), typed), want)
	equal(t, "today", answer(t, open(t, scenariotest.Database(t, scenariotest.Sample(t, "fax-training-fails").Packets)), typed), want)
}

func TestOlderStepsAreToldByTheirMessages(t *testing.T) {
	path := unpack(t, outageFile)
	execute(t, plainly(t, path), `UPDATE txn SET event = 'keyed 5550142' WHERE text LIKE '%O: D/5%';
		UPDATE txn SET verb = 'RSIP', event = 'reworded', text = 'RSIP 1 aaln/[1-2]@gw1.example.net MGCP 1.0' || char(10) || 'RM: forced'
		WHERE id = 1`)
	reader := open(t, path)
	equal(t, "a restart", answer(t, reader, "SELECT state FROM timeline WHERE event = 'reworded'"), "out of service", "out of service")
	copied, err := reader.Redacted(t.Context(), filepath.Join(t.TempDir(), "copy.db"), false, redact.New(""))
	must(t, err)
	defer func() { must(t, copied.Close()) }()
	equal(t, "digits", answer(t, copied, "SELECT event FROM timeline WHERE event LIKE '%555%' OR event LIKE '%xxx%'"), "dialled xxxxxxx")
}

func TestAnOlderFileIsFollowedWhileItIsWrittenAndThenMigrated(t *testing.T) {
	const another = `INSERT INTO txn (seq, time, flags, gateway, scope, verb, event, text)
		VALUES (100, 1, 0, 1, 'aaln/[2-9]@gw1.example.net', 'AUEP', 'later', 'AUEP 1 aaln/[2-9]@gw1.example.net MGCP 1.0')`
	path := unpack(t, killedFile)
	reader, writer := open(t, path), plainly(t, path)
	equal(t, "at first", answer(t, reader, "SELECT count(*) FROM transactions"), "20")
	execute(t, writer, another)
	equal(t, "written", answer(t, reader, "SELECT endpoint FROM timeline WHERE event LIKE 'later%'"), "aaln/2@gw1.example.net")
	must(t, writer.Close())
	run := scenariotest.StartLive(t, live.Options{Database: path})
	run.Send(scenariotest.Sample(t, "lockstep-stall").Packets)
	run.End()
	equal(t, "continued", answer(t, reader, "SELECT count(*), (SELECT count(*) FROM gateways) FROM transactions"), "26 3")
	equal(t, "as another reader has it", answer(t, reader, "SELECT * FROM findings"), answer(t, open(t, path), "SELECT * FROM findings")...)
}

func TestMigrationKeepsEveryRowAndTheIdentity(t *testing.T) {
	kept := []string{"(SELECT * FROM meta WHERE key IN ('id', 'secret'))", "(SELECT * FROM change WHERE id <= 24)", "txn", "step", "cover"}
	for _, name := range releasedFiles {
		path, names := unpack(t, name), append(slices.Clone(kept), "messages", "transactions", "timeline", "gateways", "evidence")
		if name != killedFile {
			names[1] = "(SELECT * FROM change WHERE kind != 'call')" // a call that was left open ends
		}
		before := contents(t, path, names...)
		must(t, openLive(t, path).Close())
		equal(t, name, contents(t, path, names...), before...)
		var version, steps int
		must(t, plainly(t, path).QueryRowContext(t.Context(), "SELECT *, (SELECT count(*) FROM timeline) FROM pragma_user_version").
			Scan(&version, &steps))
		if version != store.Version || steps == 0 {
			t.Errorf("%s has format %d and %d steps", name, version, steps)
		}
	}
}

// A process that is killed leaves some beginning of what it would have written to the log.
func TestMigrationSurvivesALogCutAnywhere(t *testing.T) {
	path := unpack(t, faxFile)
	want := contents(t, path, "transactions", "timeline", "calls")
	w := openLive(t, path)
	file, errFile := os.ReadFile(path)
	log, errLog := os.ReadFile(path + "-wal")
	must(t, errors.Join(errFile, errLog, w.Close()))
	const cuts = 12
	formats := map[string]bool{}
	for cut := range cuts + 1 {
		left := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "left.db"), file)
		scenariotest.WriteFile(t, left+"-wal", log[:len(log)*cut/cuts])
		formats[contents(t, left, "pragma_user_version")[1]] = true
		equal(t, "as it was left", contents(t, left, "transactions", "timeline", "calls"), want...)
		must(t, openLive(t, left).Close())
		equal(t, "continued", contents(t, left, "transactions", "timeline", "calls"), want...)
	}
	if len(formats) != 2 {
		t.Errorf("the cuts left the formats %v", formats)
	}
}

func TestMigrationSurvivesBeingKilled(t *testing.T) {
	const pathVariable = "MGCPDUMP_TEST_MIGRATE"
	if path := os.Getenv(pathVariable); path != "" {
		fmt.Println("starting")
		openLive(t, path)
		_, _ = io.ReadAll(os.Stdin) // until it is killed
		return
	}
	path := unpack(t, faxFile)
	execute(t, plainly(t, path), `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 15000)
		INSERT INTO step (endpoint, connection, seq, time, flags, event) SELECT 1, 1, 1, i, 0, 'media in: more' FROM n`)
	const summary = `(SELECT count(*), sum(id), sum(kind), (SELECT value FROM meta WHERE key = 'id'), (SELECT count(*) FROM transactions)
		FROM step)`
	want := contents(t, path, summary)
	for delay := time.Millisecond; contents(t, path, "pragma_user_version")[1] == "1"; delay *= 2 {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), pathVariable+"="+path)
		_, errIn := child.StdinPipe()
		out, errOut := child.StdoutPipe()
		must(t, errors.Join(errIn, errOut, child.Start()))
		_, err := bufio.NewReader(out).ReadString('\n')
		time.Sleep(delay)
		must(t, errors.Join(err, child.Process.Kill()))
		if _ = child.Wait(); delay > 20*time.Second {
			t.Fatal("the migration never ends")
		}
		equal(t, fmt.Sprint("killed after ", delay), contents(t, path, summary, "pragma_integrity_check"),
			append(want, "pragma_integrity_check", "ok")...)
	}
	must(t, openLive(t, path).Close())
}
