package main

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/mgcpdump/mgcpdump/internal/heap"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// sessionOptions is what the flags ask of a session.
func (a *app) sessionOptions() session.Options {
	options := session.Options{
		Rules: a.rules, Hosts: a.hostTable, NoMedia: a.noMedia, Rejudge: a.rejudge, Filter: a.filter, Offsets: a.offsets,
		Redact: a.redact, RedactKey: redactKey(), OnStandIn: a.onStandIn,
		Database: a.keptAt, Replace: a.force, Program: version(), Stdin: a.stdin, Note: a.note, OnRead: a.startReading,
		SettingsFiles: []string{a.configFile, a.hosts}, OnEmpty: a.tellWhyEmpty,
	}
	if a.terms.HasPeriod() {
		options.Period = a.period
	}
	if a.need != nil {
		options.Need = new(a.need())
	}
	return options
}

// needing says which transactions a command reads, given its flags. The others are then not stored for it.
func (a *app) needing(cmd *cobra.Command, need func() store.Need) *cobra.Command {
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		a.need = need
		return run(cmd, args)
	}
	return cmd
}

// newSession returns a session that is closed when the program ends, even by a signal.
func (a *app) newSession(options session.Options) *session.Session {
	s := session.New(options)
	a.atExit(s.Close)
	return s
}

// open analyses inputs as the flags say.
func (a *app) open(inputs []string) (*session.Analysis, error) {
	analysis, err := a.newSession(a.sessionOptions()).Open(a.reading, inputs)
	if err == nil {
		a.style.Redacted, a.style.OfLogs = analysis.Overview.Redacted, view.IsAllLogs(analysis.Overview)
		a.opened = analysis
	}
	return analysis, err
}

func (a *app) startReading(progress session.Progress) (done func()) {
	const longInput = 8 << 20 // the size from which preparing the heap pays
	if progress.Size > longInput {
		heap.ExpectGrowth()
	}
	started, stop := time.Now(), func() {}
	switch {
	case a.screen != nil:
		a.screen.reading.Store(&progress)
	case progress.Size < 0:
		return a.readsPipe(progress.End)
	case term.IsTerminal(int(os.Stderr.Fd())):
		stop = showProgress(besidePager{&a.pager}, progress)
	}
	return func() {
		stop()
		a.tookLong = a.tookLong || progress.Size > longInput/16 && time.Since(started) >= longRun
	}
}

// longRun is the time from which a second run on the same inputs is worth sparing.
const longRun = 2 * time.Second

// suggestDatabase comes last, below the answer.
func (a *app) suggestDatabase() {
	if a.tookLong && a.keptAt == "" {
		a.note(`to make further commands fast, run "mgcpdump --db FILE.db" on these inputs once, and then use FILE.db as the input`)
	}
}

// showProgress draws a bar, if reading takes long enough to need one.
func showProgress(to io.Writer, progress session.Progress) (stop func()) {
	done, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		var bar *progressbar.ProgressBar
		for wait := 400 * time.Millisecond; ; wait = 100 * time.Millisecond {
			select {
			case <-done:
				if bar != nil {
					_ = bar.Clear() // a bar that cannot be drawn is no loss
				}
				return
			case <-time.After(wait):
			}
			if bar == nil {
				bar = progressbar.NewOptions64(progress.Size+1, progressbar.OptionSetWriter(to),
					progressbar.OptionSetDescription("reading"), progressbar.OptionShowBytes(true),
					progressbar.OptionFullWidth(), progressbar.OptionSetTheme(progressbar.ThemeASCII))
			}
			_ = bar.Set64(min(progress.Read(), progress.Size))
		}
	}()
	return func() {
		close(done)
		<-stopped
	}
}
