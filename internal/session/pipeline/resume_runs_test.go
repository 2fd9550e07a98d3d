package pipeline_test

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// How the tests of a restart run, stop and read a database.

// ending is how a run stops.
type ending string

const (
	stopped ending = "stopped"
	killed  ending = "killed" // it has stored what it saw, and never learns that its input has ended
)

var endings = [...]ending{stopped, killed}

// stored is what a database says.
type stored struct {
	findings  []analyze.Finding
	incidents []analyze.Incident
	calls     []storedCall
}

type storedCall struct {
	id      int64
	outcome string
	legs    string
}

func newDatabase(t *testing.T) string { return filepath.Join(t.TempDir(), "live.db") }

// watch is one live run, and returns what its database then says.
func watch(t *testing.T, database string, packets []scenario.Packet, how ending) *stored {
	t.Helper()
	s, refused := watchThrough(t, nil, database, packets, how)
	scenariotest.Must(t, refused)
	return s
}

// watchThrough also returns why the run has not resumed, if it has not.
func watchThrough(t *testing.T, names *redact.Redactor, database string, packets []scenario.Packet, how ending) (_ *stored, refused error) {
	t.Helper()
	errKilled, options := errors.New("killed"), pipeline.Options{Redactor: names}
	synctest.Test(t, func(t *testing.T) {
		reader, err := pipeline.Open([]string{"-"}, capture.Options{Stdin: bytes.NewReader(scenario.Pcap(packets))})
		scenariotest.Must(t, err)
		options.Writer, err = store.OpenLive(database, store.Retention{}, model.Settings{}, func(note string) { t.Error(note) })
		scenariotest.Must(t, err)
		options.Live = &pipeline.Live{
			OnResume: func(r *pipeline.Resumed) { refused = r.Refused },
			OnTick: func(o *model.Overview, _ []analyze.Finding) error {
				if how == killed && o.Frames == int64(len(packets)) {
					return errKilled
				}
				time.Sleep(time.Second) // so that the next batch has its tick too
				return nil
			},
		}
		if _, err := pipeline.Analyze(t.Context(), reader.Run, options); how != killed || !errors.Is(err, errKilled) {
			scenariotest.Must(t, err)
		}
		scenariotest.Must(t, options.Writer.Close())
	})
	return readStored(t, database), refused
}

func readStored(t *testing.T, database string) *stored {
	t.Helper()
	reader, err := store.Open(database)
	scenariotest.Must(t, err)
	var s stored
	var errFindings, errIncidents error
	s.findings, errFindings = reader.Findings(t.Context(), new(store.Selection))
	s.incidents, errIncidents = reader.Incidents(t.Context(), new(store.Selection))
	outcome, legs := store.Calls.Index("outcome"), store.Calls.Index("legs")
	errCalls := reader.Rows(t.Context(), store.Calls, new(store.Selection), func(row model.Row) error {
		s.calls = append(s.calls, storedCall{row.ID, row.Cells[outcome].Text, row.Cells[legs].Text})
		return nil
	})
	scenariotest.Must(t, errors.Join(errFindings, errIncidents, errCalls, reader.Close()))
	return &s
}

func (s *stored) lines() (lines []string) {
	for _, in := range s.incidents {
		const format = "incident %d %s %s %s, %d failed, %d dropped, %d broken, findings %v"
		lines = append(lines, fmt.Sprintf(format,
			in.ID, in.Cause, in.Severity, in.State, in.CallsFailed, in.CallsDropped, len(in.StillBroken), in.Findings))
	}
	for _, f := range s.findings {
		lines = append(lines, fmt.Sprintf("finding %d %s %s %s %s, %d times", f.ID, f.Rule, f.Gateway, f.Severity, f.State, f.Occurrences))
	}
	for _, call := range s.calls {
		lines = append(lines, fmt.Sprintf("call %d %s %s", call.id, call.outcome, call.legs))
	}
	return lines
}

// cutAt splits packets before one. The first part's clock runs on up to it, as a live run's does.
func cutAt(packets []scenario.Packet, at int) (before, after []scenario.Packet) {
	idle := scenario.Packet{Time: max(packets[at].Time-time.Millisecond, packets[at-1].Time)}
	return append(packets[:at:at], idle), packets[at:]
}
