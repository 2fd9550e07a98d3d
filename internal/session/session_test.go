package session_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

var must, mentions = scenariotest.Must, scenariotest.Mentions

func TestCloseRemovesEveryWorkingFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	stdin := bytes.NewReader(scenario.Pcap(scenariotest.Sample(t, "outage").Packets))
	s := session.New(session.Options{Stdin: stdin, ReadTwice: true, Redact: true})
	a, err := s.Open(t.Context(), []string{"-"})
	must(t, err)
	err = s.Save(t.Context(), a, filepath.Join(dir, "report.html"), func(io.Writer) error { return errors.New("half written") })
	mentions(t, fmt.Sprint(err), "half written")
	if made, _ := os.ReadDir(dir); len(made) == 0 {
		t.Fatal("the working files are elsewhere")
	}
	s.Close()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestStoppedWorkKeepsTheOlderFiles(t *testing.T) {
	older := scenariotest.Database(t, scenariotest.Sample(t, "outage").Packets)
	before, err := os.ReadFile(older)
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	s := session.New(session.Options{Replace: true})
	defer s.Close()
	a, err := s.Open(ctx, []string{scenariotest.SamplePath("healthy-call")})
	must(t, err)
	errSave := s.Save(ctx, a, older, func(io.Writer) error { stop(); return nil })
	s = session.New(session.Options{Database: older, Replace: true, Filter: model.Filter{Rules: []string{"failover"}}})
	defer s.Close()
	_, errJudge := s.Judge(ctx, []string{scenariotest.SamplePath("healthy-call")})
	after, _ := os.ReadFile(older)
	if !errors.Is(errSave, context.Canceled) || !errors.Is(errJudge, context.Canceled) || !bytes.Equal(before, after) {
		t.Errorf("got %v and %v, and %d bytes became %d", errSave, errJudge, len(before), len(after))
	}
}

func TestADatabaseInUseIsNeverReplaced(t *testing.T) {
	run := scenariotest.StartLive(t, live.Options{})
	s := session.New(session.Options{Replace: true})
	defer s.Close()
	a, err := s.Open(t.Context(), []string{scenariotest.SamplePath("outage")})
	must(t, err)
	for _, path := range []string{run.Database, run.Database + "-wal"} {
		mentions(t, fmt.Sprint(s.Save(t.Context(), a, path, func(io.Writer) error { return nil })), "another mgcpdump is writing")
	}
	run.End()
	must(t, s.Save(t.Context(), a, run.Database, func(io.Writer) error { return nil }))
}

func TestTheVerdictFromADatabaseTellsTheNotesOfItsInput(t *testing.T) {
	whole := scenario.Pcap(scenariotest.Sample(t, "healthy-call").Packets)
	notes := func(input, database string) (told string) {
		s := session.New(session.Options{Database: database, Note: func(note string) { told += note + "\n" }})
		defer s.Close()
		_, err := s.Judge(t.Context(), []string{input})
		must(t, err)
		return told
	}
	for want, content := range map[string][]byte{"read up to frame": whole[:len(whole)-9], "no MGCP found": whole[:24]} {
		dir := t.TempDir()
		database := filepath.Join(dir, "kept.db")
		mentions(t, notes(scenariotest.WriteFile(t, filepath.Join(dir, "in.pcap"), content), database), want)
		mentions(t, notes(database, ""), want)
	}
}
