package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/show/extract"
	"github.com/mgcpdump/mgcpdump/internal/show/report"
	"github.com/mgcpdump/mgcpdump/internal/show/tui"
)

func (a *app) tuiCommand() *cobra.Command {
	var o live.Options
	cmd := a.inputCommand("tui INPUT...", "Browse incidents, calls and ladders in the terminal", examples(
		"mgcpdump tui outage.pcap", "Enter opens a row's ladder; ? lists the keys",
		"mgcpdump tui voice.db", "follow what live is writing",
		"mgcpdump tui -i eth1", "watch an interface",
	), func(inputs []string) error {
		switch {
		case (len(inputs) > 0) == (len(o.Interfaces) > 0):
			return errors.New("name a capture, a log or a database; or else an interface, with -i")
		case len(inputs) == 0 && a.filtered():
			return errors.New("a live view is filtered with its / key, not by flags")
		}
		return a.browse(inputs, o)
	})
	cmd.Args = cobra.ArbitraryArgs
	addCaptureFlags(cmd, &o)
	return a.addCommonFlags(cmd)
}

func (a *app) browse(inputs []string, o live.Options) error {
	notes := make(chan string, 16)
	a.screen = &screenOwner{notes: notes}
	shown, leave := context.WithCancel(a.reading)
	defer leave()
	defer a.screen.released.Store(true)
	var soFar atomic.Pointer[tui.Glimpse]
	asked := a.sessionOptions()
	asked.OnGlimpse = func(o *model.Overview, found []analyze.Incident) {
		soFar.Store(&tui.Glimpse{Overview: o, Incidents: found})
	}
	s := a.newSession(asked)
	var opened atomic.Pointer[session.Analysis]
	options := tui.Options{
		Title: strings.Join(append(inputs, o.Interfaces...), ", "), Zone: a.style.Zone,
		Notes: notes, StopReading: a.screen.endReading, Progress: a.screen.progress, SoFar: soFar.Load,
		Save: func(filter model.Filter, packets bool) (string, error) {
			return a.saveSelection(opened.Load(), filter, packets)
		},
	}
	open := func() (*session.Analysis, error) { return s.Open(shown, inputs) }
	if len(inputs) == 0 {
		path, wait, err := a.watchInBackground(shown, s, o)
		if err != nil {
			return err
		}
		defer func() { leave(); wait() }()
		asWritten := a.newSession(session.Options{}) // a live run redacts as it writes
		open = func() (*session.Analysis, error) { return asWritten.OpenDatabase(shown, path) }
	}
	options.Open = func() (tui.Source, error) {
		analysis, err := open()
		if err != nil {
			return tui.Source{}, err
		}
		source := tui.Source{Reader: analysis.Reader, Selection: analysis.Selection}
		opened.Store(analysis)
		if !a.redact { // the filter has the real names
			source.Filter = analysis.Filter
		}
		return source, nil
	}
	return tui.Run(shown, options)
}

// watchInBackground starts a live run into working files.
func (a *app) watchInBackground(ctx context.Context, s *session.Session, o live.Options) (path string, wait func(), err error) {
	if o.Database, err = s.WorkingFile("live.db"); err != nil {
		return "", nil, err
	}
	o.Note, o.Retention.MaxSize, o.EvidenceSize = a.note, 512<<20, 512<<20
	if !a.redact {
		o.EvidenceDir = filepath.Dir(o.Database)
	}
	run, err := a.openLive(o)
	if err != nil {
		return "", nil, err
	}
	var running sync.WaitGroup
	running.Go(func() {
		if _, err := run.Watch(ctx); err != nil {
			a.note(err.Error())
		}
	})
	return o.Database, running.Wait, nil
}

// saveSelection picks a name that is free, and returns it with any notes on the file.
func (a *app) saveSelection(shown *session.Analysis, filter model.Filter, packets bool) (string, error) {
	write, stem, extension := a.reportWriter(report.HTML), "selection", "html"
	if packets && a.redact {
		return "", errors.New(`a redacted view has no packets; use "mgcpdump extract --redact"`)
	} else if packets {
		write, extension = a.packetWriter(extract.Options{}), "pcapng"
	}
	switch {
	case len(filter.Incidents) == 1:
		stem = fmt.Sprint("incident-", filter.Incidents[0])
	case len(filter.Findings) == 1:
		stem = fmt.Sprint("finding-", filter.Findings[0])
	case len(filter.Calls) == 1:
		stem = "call-" + filter.Calls[0]
	}
	name := fmt.Sprintf("mgcpdump-%s.%s", stem, extension)
	for n := 2; exists(name); n++ {
		name = fmt.Sprintf("mgcpdump-%s.%d.%s", stem, n, extension)
	}
	s := a.newSession(session.Options{Filter: filter})
	defer s.Close()
	chosen, err := s.OpenDatabase(a.reading, shown.Path()) // anew, since a live run has added to it
	if err != nil {
		return "", err
	}
	said := []string{name} // the view has one line for all that is to say
	chosen.Note = func(notes ...string) { said = append(said, notes...) }
	err = s.Save(a.reading, chosen, name, func(w io.Writer) error { return write(w, chosen) })
	return strings.Join(said, "; "), err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// screenOwner takes what would go to standard error, while the view has the terminal.
type screenOwner struct {
	notes    chan<- string
	released atomic.Bool
	reading  atomic.Pointer[session.Progress]
}

func (s *screenOwner) endReading() {
	if p := s.reading.Load(); p != nil {
		p.End()
	}
}

func (s *screenOwner) take(note string) (taken bool) {
	if s == nil || s.released.Load() {
		return false
	}
	select {
	case s.notes <- note:
	default: // the status line shows only the last anyway
	}
	return true
}

func (s *screenOwner) progress() string {
	switch p := s.reading.Load(); {
	case p == nil:
		return ""
	case p.Size <= 0:
		return fmt.Sprintf("%d MB", p.Read()/1e6)
	case p.Read() >= p.Size:
		return "indexing"
	default:
		return fmt.Sprintf("%d%% of %d MB", 100*p.Read()/p.Size, p.Size/1e6)
	}
}
