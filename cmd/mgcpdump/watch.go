package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// watch runs the live command. What it keeps or serves never waits for whoever reads its output.
func (a *app) watch(o live.Options, withIncidents bool) error {
	ctx, stop := context.WithCancel(a.reading)
	defer stop()
	keeps := o.Database != "" || o.EvidenceDir != "" || o.MetricsAddr != ""
	owesVerdict := a.threshold != 0 || a.incidentThreshold != 0
	notes := &relay{dropping: true, write: func(text string) error { a.note(text); return nil }}
	out := &relay{dropping: keeps, write: writeToStdout, onError: func(err error) {
		if keeps || owesVerdict {
			notes.send(fmt.Sprintf("cannot write the output: %v; the run goes on without it", err))
		} else {
			stop()
		}
	}}
	o.Note = notes.send
	a.printNews(&o, out, withIncidents)
	summary, err := a.runLive(ctx, o)

	patience, giveUp := a.patienceWithReader()
	defer giveUp()
	out.wait(patience)
	if err == nil {
		a.tellOutcome(summary, o.Note)
		notes.wait(patience)
		if a.style.Format == view.Table {
			out.send(summaryOf(summary) + "\n")
		} else { // standard output has the news alone where a program reads it
			notes.send(summaryOf(summary))
		}
		out.wait(patience)
	}
	notes.wait(patience)
	if err != nil {
		return err
	}
	return cmp.Or(errors.Join(lostWork(summary, o), lostOutput(out)), a.checkSeverities(summary.Findings, summary.Incidents))
}

func writeToStdout(text string) error {
	_, err := os.Stdout.WriteString(text)
	return err
}

// patienceWithReader ends a moment after an interrupt, since a reader who has stopped must not keep the program from ending.
func (a *app) patienceWithReader() (context.Context, func()) {
	const moment = 2 * time.Second
	patience, giveUp := context.WithCancel(context.Background())
	context.AfterFunc(a.reading, func() { time.AfterFunc(moment, giveUp) })
	return patience, giveUp
}

func (a *app) runLive(ctx context.Context, o live.Options) (*live.Summary, error) {
	run, err := a.openLive(o)
	if err != nil {
		return nil, err
	}
	if url := run.MetricsURL(); url != "" {
		o.Note("serving metrics at " + url)
	}
	if len(o.Interfaces) > 0 {
		o.Note("listening on " + strings.Join(run.Interfaces, ", "))
	}
	return run.Watch(ctx)
}

// printNews has each piece printed as soon as the run tells it, whole or not at all.
func (a *app) printNews(o *live.Options, out *relay, withIncidents bool) {
	var piece strings.Builder
	buffer := bufio.NewWriter(&piece)
	printer := view.NewLivePrinter(buffer, a.style, withIncidents)
	send := func(err error) error {
		if err = cmp.Or(err, buffer.Flush()); err == nil {
			out.send(piece.String())
		}
		piece.Reset()
		return err
	}
	o.OnChange = func(overview *model.Overview, f *analyze.Finding) error { return send(printer.Finding(overview, f)) }
	o.OnIncident = func(overview *model.Overview, told, in *analyze.Incident) error {
		return send(printer.Incident(overview, told, in))
	}
}

func (a *app) tellOutcome(s *live.Summary, note func(string)) {
	notes := session.Notes(s.Overview)
	if s.Overview.Messages == 0 {
		notes = append(notes, session.EmptyNotes(s.Overview.Frames, s.Empty, a.redact)...)
	}
	for _, text := range notes {
		note(text)
	}
}

func summaryOf(s *live.Summary) string {
	headline, _ := view.HeadlineOf(s.Overview, s.Findings)
	if s.Open > 0 {
		headline += fmt.Sprintf(" Still open: %d.", s.Open)
	}
	if faults := s.Incidents[analyze.Warning] + s.Incidents[analyze.Error]; faults > 0 {
		headline = view.FoundIncidents(int(faults), len(s.OpenIncidents))
	}
	lines := []string{headline}
	for _, open := range view.OpenAtEnd(s.OpenIncidents) {
		lines = append(lines, "Open:    "+open)
	}
	lines = append(lines, "Seen:    "+words.Count(s.Overview.Frames, "packet")+", with "+view.Contents(s.Overview))
	if s.Overview.Messages+s.Overview.Dropped > 0 {
		lines = append(lines, "Quality: "+view.Quality(s.Overview, nil))
	}
	if s.Overview.Redacted {
		lines = append(lines, "Privacy: redacted: "+view.Redaction)
	}
	if s.Unstored > 0 {
		lines = append(lines, "Lost:    "+words.Count(s.Unstored, "row")+" could not be stored")
	}
	return strings.Join(lines, "\n")
}

func lostWork(s *live.Summary, o live.Options) (err error) {
	if s.Unstored > 0 {
		err = fmt.Errorf("%s lacks %s that could not be stored", o.Database, words.Count(s.Unstored, "row"))
	}
	if s.PacketsUnkept {
		err = errors.Join(err, fmt.Errorf("%s lacks packets that could not be kept", o.EvidenceDir))
	}
	return err
}

func lostOutput(out *relay) error {
	switch unwritten, err := out.outcome(); {
	case errors.Is(err, syscall.EPIPE): // the reader, such as head, has seen enough
	case err != nil:
		return fmt.Errorf("cannot write the output: %w", err)
	case unwritten > 0:
		return fmt.Errorf("the output lacks %s, since it was not being read", words.Count(unwritten, "report"))
	}
	return nil
}
