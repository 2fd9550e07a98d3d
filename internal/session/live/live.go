// Package live runs the pipeline on interfaces or a pipe, for as long as it is let.
package live

import (
	"cmp"
	"context"
	"io"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/sniff"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Options configure a run.
type Options struct {
	Interfaces []string
	Sniff      sniff.Options
	// Without interfaces, a capture is read from Pipe: a FIFO, or "-" for Stdin.
	Pipe  string
	Stdin io.Reader

	Analysis  pipeline.Options // but for its Writer and Live
	Database  string           // "" to store nothing
	Retention store.Retention
	Settings  model.Settings

	EvidenceDir  string // "" to keep no packets
	EvidenceSize int64
	MetricsAddr  string // "" to listen nowhere

	// OnChange, if set, gets each finding as it opens, worsens, closes or is withdrawn.
	OnChange func(*model.Overview, *analyze.Finding) error
	// OnIncident, if set, gets each incident as it opens, closes, opens again, worsens, is renamed, merged or withdrawn;
	// now and then as its StillBroken or harm changes; and at the end of the run, if it has changed in any way since.
	// told is the incident as it was given the last time, or nil.
	OnIncident func(o *model.Overview, told, in *analyze.Incident) error
	// Note is told of trouble that the run outlives, from any goroutine.
	Note func(string)
}

// Run is a live run that has all it needs to start.
type Run struct {
	Options
	feed      pipeline.Feed
	taps      *taps // nil for a pipe
	evidence  *evidence
	metrics   *metrics
	ledger    ledger
	incidents incidentLedger
}

// Summary is the outcome of a run.
type Summary struct {
	Overview *model.Overview
	Findings [analyze.Error + 1]int64 // by severity
	Open     int
	Unstored int64    // rows
	Empty    []string // explains a run that saw no MGCP

	PacketsUnkept bool // in EvidenceDir

	Incidents     [analyze.Error + 1]int64 // by the worst severity that was told, less those withdrawn
	OpenIncidents []analyze.Incident       // in order of id
}

// Open claims the interfaces, files and port. Packets are kept from then on.
func Open(options Options) (*Run, error) {
	r := &Run{Options: options, ledger: ledger{known: map[int64]standing{}}, incidents: newIncidentLedger()}
	if err := r.open(); err != nil {
		_ = r.close() // the first error is the one to tell
		return nil, err
	}
	return r, nil
}

func (r *Run) open() (err error) {
	sources := r.Interfaces
	if len(sources) == 0 {
		sources = []string{r.Pipe}
	}
	r.evidence = newEvidence(sources, r.Note)
	if len(r.Interfaces) == 0 {
		err = r.openPipe()
	} else if r.taps, err = openTaps(r.Interfaces, r.Sniff, r.evidence, r.Note); err == nil {
		r.feed = r.taps.run
	}
	if err == nil && r.MetricsAddr != "" {
		r.metrics, err = serveMetrics(r.MetricsAddr, r.taps)
	}
	if err == nil && r.Database != "" {
		r.Analysis.Writer, err = store.OpenLive(r.Database, r.Retention, r.Settings, r.Note)
	}
	if err == nil && r.EvidenceDir != "" {
		err = r.evidence.keepIn(r.EvidenceDir, r.EvidenceSize)
	}
	return err
}

func (r *Run) openPipe() error {
	reader, err := pipeline.Open([]string{r.Pipe}, capture.Options{
		Stdin: r.Stdin, Live: true, OnIdle: r.evidence.flush, Cite: func(f *capture.Frame) int32 { return r.evidence.cite(0, f) },
	})
	if err == nil {
		r.feed = reader.Run
	}
	return err
}

// MetricsURL returns where the metrics are served, or "".
func (r *Run) MetricsURL() string {
	if r.metrics == nil {
		return ""
	}
	return "http://" + r.metrics.listener.Addr().String() + "/metrics"
}

// Watch analyses until ctx or the pipe ends, and then releases everything.
func (r *Run) Watch(ctx context.Context) (*Summary, error) {
	r.Analysis.Live = &pipeline.Live{OnTick: r.tick, OnIncidents: r.takeIncidents, OnResume: r.resume, Inputs: r.evidence.changedInputs}
	if r.metrics != nil {
		r.Analysis.Live.OnEvent = r.metrics.observe
	}
	result, err := pipeline.Analyze(ctx, func(ctx context.Context, to *capture.Decoder) (capture.Result, error) {
		defer r.evidence.close()
		to.OnDrops = r.evidence.addDrops
		return r.feed(ctx, to)
	}, r.Analysis)
	if err == nil {
		err = r.tellIncidents(result.Overview, r.incidents.finish(result.Overview.Clock))
	}
	if err = cmp.Or(err, r.close()); err != nil {
		return nil, err
	}
	return &Summary{
		Overview: result.Overview, Findings: r.ledger.counts, Open: r.ledger.open(), Unstored: r.unstored(), Empty: result.Empty,
		Incidents: r.incidents.counts, OpenIncidents: r.incidents.open(), PacketsUnkept: r.evidence.lost.Load(),
	}, nil
}

func (r *Run) takeIncidents(overview *model.Overview, changes []analyze.Incident) error {
	for i := 0; r.metrics != nil && i < len(changes); i++ {
		r.metrics.incidents.record(r.incidents.latest(changes[i].ID), &changes[i])
	}
	news := r.incidents.record(changes, overview.Clock)
	if r.metrics != nil {
		r.metrics.incidents.current.Store(new(r.incidents.current(overview.Clock)))
	}
	return r.tellIncidents(overview, news)
}

func (r *Run) tellIncidents(overview *model.Overview, news []incidentNews) error {
	for i := 0; r.OnIncident != nil && i < len(news); i++ {
		if err := r.OnIncident(overview, news[i].told, news[i].latest); err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) unstored() int64 {
	if r.Analysis.Writer == nil {
		return 0
	}
	return r.Analysis.Writer.Lost()
}

func (r *Run) tick(overview *model.Overview, changes []analyze.Finding) error {
	for i := range changes {
		before, isNews := r.ledger.record(&changes[i], overview.Clock)
		if r.metrics != nil {
			r.metrics.recordFinding(before, &changes[i])
		}
		if isNews && r.OnChange != nil {
			if err := r.OnChange(overview, &changes[i]); err != nil {
				return err
			}
		}
	}
	if r.metrics != nil {
		r.metrics.recordTotals(overview, r.unstored())
	}
	if r.Analysis.Writer != nil {
		return r.Analysis.Writer.Err()
	}
	return nil
}

func (r *Run) close() error {
	if r.taps != nil {
		r.taps.close()
	}
	if r.metrics != nil {
		r.metrics.close()
	}
	if r.Analysis.Writer != nil {
		return r.Analysis.Writer.Close()
	}
	return nil
}
