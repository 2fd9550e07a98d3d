package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/show/tui"
)

func (a *app) tuiCommand() *cobra.Command {
	var o live.Options
	cmd := a.inputCommand("tui INPUT...", "Browse findings, calls and ladders in the terminal", examples(
		"mgcpdump tui outage.pcap", "Enter opens a finding's ladder; ? lists the keys",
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
	signalled, notes := a.reading, make(chan string, 16)
	reading, stopReading := context.WithCancel(signalled)
	defer stopReading()
	a.reading, a.screen = reading, &screenOwner{notes: notes}
	defer a.screen.released.Store(true)
	var opened atomic.Pointer[session]
	options := tui.Options{
		Title: strings.Join(append(inputs, o.Interfaces...), ", "), Zone: a.style.Zone, Notes: notes, StopReading: stopReading, Progress: a.screen.progress,
		Save: func(filter model.Filter, packets bool) (string, error) {
			return a.saveSelection(opened.Load(), filter, packets)
		},
	}
	open := func() (*session, error) { return a.open(inputs) }
	if len(inputs) == 0 {
		path, wait, err := a.watchInBackground(o)
		if err != nil {
			return err
		}
		defer func() { stopReading(); wait() }()
		open, options.StopReading = func() (*session, error) { return a.openDatabase(path) }, func() {}
	}
	options.Open = func() (tui.Source, error) {
		s, err := open()
		if err != nil {
			return tui.Source{}, err
		}
		source := tui.Source{Reader: s.Reader, Selection: s.selection}
		opened.Store(s)
		if !a.redact { // the filter has the real names
			source.Filter = s.filter
		}
		return source, nil
	}
	return tui.Run(signalled, options)
}

// watchInBackground starts a live run into working files.
func (a *app) watchInBackground(o live.Options) (path string, wait func(), err error) {
	if o.Database, err = a.scratch("live.db"); err != nil {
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
		if _, err := run.Watch(a.reading); err != nil {
			a.note(err.Error())
		}
	})
	return o.Database, running.Wait, nil
}

// saveSelection picks a name that is free.
func (a *app) saveSelection(s *session, filter model.Filter, packets bool) (string, error) {
	options := export.Options{Format: export.HTML, Filter: export.Filter(filter), Zone: a.style.Zone}
	stem := "selection"
	if packets && a.redact {
		return "", errors.New(`a redacted view has no packets; use "mgcpdump extract --redact"`)
	} else if packets {
		options.Format = export.Pcapng
	}
	if len(filter.Findings) == 1 {
		stem = fmt.Sprint("finding-", filter.Findings[0])
	} else if len(filter.Calls) == 1 {
		stem = "call-" + filter.Calls[0]
	}
	name := fmt.Sprintf("mgcpdump-%s.%s", stem, options.Format)
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil {
			return name, a.save(s, name, options)
		}
		name = fmt.Sprintf("mgcpdump-%s.%d.%s", stem, n, options.Format)
	}
}

// screenOwner takes what would go to standard error, while the view has the terminal.
type screenOwner struct {
	notes      chan<- string
	released   atomic.Bool
	reader     atomic.Pointer[capture.Reader]
	totalBytes atomic.Int64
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

func (s *screenOwner) watch(reader *capture.Reader) {
	s.totalBytes.Store(reader.Size())
	s.reader.Store(reader)
}

func (s *screenOwner) progress() string {
	switch reader, total := s.reader.Load(), s.totalBytes.Load(); {
	case reader == nil:
		return ""
	case total <= 0:
		return fmt.Sprintf("%d MB", reader.Progress()/1e6)
	case reader.Progress() >= total:
		return "indexing"
	default:
		return fmt.Sprintf("%d%% of %d MB", 100*reader.Progress()/total, total/1e6)
	}
}
