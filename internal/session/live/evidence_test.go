package live_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/extract"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// extracted returns all that can be extracted from a database, and the notes on that.
func extracted(t *testing.T, database string, redact bool) (result *pipeline.Result, notes string) {
	t.Helper()
	s := session.New(session.Options{Redact: redact, Note: func(note string) { notes += note }})
	defer s.Close()
	analysis, err := s.OpenDatabase(t.Context(), database)
	must(t, err)
	var file bytes.Buffer
	must(t, extract.Write(t.Context(), &file, analysis, extract.Options{}))
	return scenariotest.Analyze(t, file.Bytes(), pipeline.Options{}), notes
}

func TestExtractGivesWhatHasNotRotatedAway(t *testing.T) {
	dir := t.TempDir()
	run := scenariotest.StartLive(t, live.Options{EvidenceDir: dir, EvidenceSize: 100 << 10})
	run.Send(audits(t, 1000))
	run.End()
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	must(t, os.Remove(files[len(files)/2]))
	left := scenariotest.AnalyzeFiles(t, dir).Overview.Frames
	got, notes := extracted(t, run.Database, false)
	mentions(t, notes, "of 2000, whose files are no longer kept")
	mentions(t, fmt.Sprint(got.Overview.Notes), "the capture was interrupted")
	if got.Overview.Frames != left || left == 0 || len(scenariotest.Verdicts(got.Findings, analyze.Warning)) > 0 {
		t.Errorf("%d of %d frames, and the incidents %v", got.Overview.Frames, left, got.Incidents)
	}
}

func TestKeptPacketsAndTheirExtractsCountTheDrops(t *testing.T) {
	var stream bytes.Buffer
	w, err := capture.NewWriter(&stream, "")
	must(t, err)
	for i, p := range audits(t, 3) {
		const start = 1e18
		if i == 2 {
			w.AddDrops(capture.Drops{Count: 20, After: start})
		}
		must(t, w.Write(&capture.Frame{Time: start + int64(p.Time), Link: capture.LinkEthernet, Data: p.Ethernet()}))
	}
	dir, database := t.TempDir(), filepath.Join(t.TempDir(), "live.db")
	run, err := live.Open(live.Options{
		Pipe: "-", Stdin: &stream, Database: database, EvidenceDir: dir, EvidenceSize: 1 << 20, Note: func(string) {},
	})
	must(t, err)
	_, err = run.Watch(t.Context())
	must(t, err)
	plain, _ := extracted(t, database, false)
	redacted, _ := extracted(t, database, true)
	for name, result := range map[string]*pipeline.Result{"kept": scenariotest.AnalyzeFiles(t, dir), "extract": plain, "redacted": redacted} {
		if result.Overview.Dropped != 20 {
			t.Errorf("%s: %d drops", name, result.Overview.Dropped)
		}
	}
}
