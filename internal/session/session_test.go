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
	err = s.Save(a, filepath.Join(dir, "report.html"), func(io.Writer) error { return errors.New("half written") })
	mentions(t, fmt.Sprint(err), "half written")
	if made, _ := os.ReadDir(dir); len(made) == 0 {
		t.Fatal("the working files are elsewhere")
	}
	s.Close()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAnOlderDatabaseDoesNotAnswerForAnInterruptedRun(t *testing.T) {
	older := scenariotest.Database(t, scenariotest.Sample(t, "outage").Packets)
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	s := session.New(session.Options{
		Database: older, Replace: true, KeepPartial: true, Filter: model.Filter{Rules: []string{"failover"}},
	})
	defer s.Close()
	_, err := s.Judge(ctx, []string{scenariotest.SamplePath("healthy-call")})
	mentions(t, fmt.Sprint(err), "nothing is shown")
}
