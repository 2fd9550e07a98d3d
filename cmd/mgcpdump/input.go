package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/mgcpdump/mgcpdump/internal/heap"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// longInput is the size from which preparing the heap pays.
const longInput = 8 << 20

// analyzeFiles runs the whole analysis. With a path it also keeps it there.
func (a *app) analyzeFiles(inputs []string, path string, force bool) (*pipeline.Result, error) {
	reader, err := pipeline.Open(inputs, capture.Options{Stdin: a.stdin, Hash: path != ""})
	if err != nil {
		return nil, err
	}
	if err := spareInputs(a.keptAt, reader.Paths()); err != nil {
		return nil, err
	}
	if reader.Size() > longInput {
		heap.ExpectGrowth()
	}
	options := a.pipelineOptions()
	if path != "" {
		if options.Writer, err = store.Create(path, force, a.storedSettings()); err != nil {
			return nil, err
		}
	}
	stopProgress := a.showProgress(reader)
	result, err := pipeline.Analyze(a.reading, reader.Run, options)
	stopProgress()
	if w := options.Writer; w != nil && (err != nil || a.reading.Err() != nil && path == a.keptAt) {
		w.Abandon()
		if err == nil {
			a.note(path + " was not written, since the run was interrupted")
		}
	} else if w != nil {
		err = w.Close()
	}
	if err != nil {
		return nil, err
	}
	if !a.redact { // a redacted run tells its notes from the copy
		a.tellNotes(result.Overview)
	}
	a.explainEmpty(result.Overview.Messages, result.Overview.Frames, result.Empty)
	return result, nil
}

// spareInputs refuses an output that is one of the inputs, under any of its names.
func spareInputs(output string, inputs []string) error {
	existing, err := os.Stat(output)
	isOutput := func(input string) bool {
		info, err := os.Stat(input)
		return err == nil && os.SameFile(existing, info)
	}
	if err == nil && slices.ContainsFunc(inputs, isOutput) {
		return fmt.Errorf("%s is an input, and would be overwritten; choose another name", output)
	}
	return nil
}

func (a *app) pipelineOptions() pipeline.Options {
	return pipeline.Options{Rules: a.rules, Hosts: a.hostTable, NoMedia: a.noMedia}
}

func (a *app) tellNotes(o *model.Overview) {
	for _, note := range slices.Concat(o.Notes, view.ClockNotes(o)) {
		a.note(note)
	}
}

func (a *app) explainEmpty(messages, frames int64, census []string) {
	if messages > 0 {
		return
	}
	text := "no MGCP found"
	if frames > 0 {
		text += " in " + view.Count(frames, "packet")
	}
	a.note(text)
	for _, line := range census {
		if a.redact {
			line = redact.New("").Text(line)
		}
		a.note(line)
	}
}

// showProgress draws a bar on a terminal, if reading takes long enough to need one.
func (a *app) showProgress(reader *capture.Reader) (stop func()) {
	size := reader.Size()
	if a.screen != nil {
		a.screen.watch(reader)
	}
	if a.screen != nil || size < 0 || !term.IsTerminal(int(os.Stderr.Fd())) {
		return func() {}
	}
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
				bar = progressbar.NewOptions64(size+1, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription("reading"),
					progressbar.OptionShowBytes(true), progressbar.OptionFullWidth(), progressbar.OptionSetTheme(progressbar.ThemeASCII))
			}
			_ = bar.Set64(min(reader.Progress(), size))
		}
	}()
	return func() {
		close(done)
		<-stopped
	}
}

// scratch returns the name for a working file, which goes when the program ends.
func (a *app) scratch(name string) (string, error) {
	dir, err := store.NewScratch()
	if err != nil {
		return "", err
	}
	a.atExit(dir.Remove)
	return dir.Path(name), nil
}

// spool saves standard input to a file, if it is a database or always is set,
// and returns the inputs with that file in place of "-".
func (a *app) spool(inputs []string, always bool) ([]string, error) {
	at := slices.Index(inputs, "-")
	if at < 0 {
		return inputs, nil
	}
	if !always {
		buffered := bufio.NewReader(a.stdin)
		a.stdin = buffered
		// No capture starts with S, so no capture is kept waiting for more bytes.
		if first, _ := buffered.Peek(1); string(first) != store.Magic[:1] {
			return inputs, nil
		}
		if head, _ := buffered.Peek(len(store.Magic)); string(head) != store.Magic {
			return inputs, nil
		}
	}
	path, err := a.scratch("stdin")
	if err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	_, err = io.Copy(file, a.stdin)
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, fmt.Errorf("cannot save standard input: %w", err)
	}
	return slices.Replace(slices.Clone(inputs), at, at+1, path), nil
}

// session is an analysis in a database, ready to be asked.
type session struct {
	*store.Reader // redacted, if that was asked for
	overview      *model.Overview
	selection     *store.Selection
	filter        model.Filter // with its times resolved
}

func (a *app) isStored(inputs []string) bool {
	return len(inputs) == 1 && !a.rejudge && a.keptAt == "" && store.IsDatabase(inputs[0])
}

// needsDatabase reports whether a command that could stream its answer must call open.
func (a *app) needsDatabase(inputs []string) bool {
	return a.filtered() || a.redact || a.isStored(inputs)
}

// open gives every command one way to its answers: a capture is analysed into a
// working database, and a database is used as it is.
func (a *app) open(inputs []string) (_ *session, err error) {
	if inputs, err = a.spool(inputs, false); err != nil {
		return nil, err
	}
	path, stored := inputs[0], a.isStored(inputs)
	if !stored {
		if path, err = a.workingDatabase(); err != nil {
			return nil, err
		}
		if _, err = a.analyzeFiles(inputs, path, a.force); err != nil {
			return nil, err
		}
	}
	s, err := a.openDatabase(path)
	if err == nil && a.redact {
		err = a.redactSession(s)
	}
	if err == nil && !stored && a.redact {
		a.tellNotes(s.overview)
	}
	return s, err
}

// workingDatabase is where an analysis goes: to --db, unless that is to get a redacted copy.
func (a *app) workingDatabase() (string, error) {
	if a.keptAt != "" && !a.redact {
		return a.keptAt, nil
	}
	return a.scratch("analysis.db")
}

func (a *app) openDatabase(path string) (*session, error) {
	reader, err := store.Open(path)
	if err != nil {
		return nil, err
	}
	a.atExit(func() { _ = reader.Close() })
	s := &session{Reader: reader, filter: a.filter}
	if s.overview, err = reader.Overview(a.showing()); err != nil {
		return nil, err
	}
	if s.filter.Since, s.filter.Until, err = a.period(s.overview); err != nil {
		return nil, err
	}
	s.selection, err = reader.Select(a.showing(), s.filter)
	return s, err
}

// redactSession swaps the database for a redacted copy. Filters have been
// resolved on the original, so they take the real names.
func (a *app) redactSession(s *session) (err error) {
	path := a.keptAt
	if path == "" || a.reading.Err() != nil {
		if path, err = a.scratch("redacted.db"); err != nil {
			return err
		}
	}
	redactor := redact.New("")
	if s.Reader, err = s.Redacted(a.showing(), path, a.force, redactor); err != nil {
		return err
	}
	a.atExit(func() { _ = s.Close() })
	s.selection = s.selection.Renamed(redactor)
	s.overview, err = s.Overview(a.showing())
	return err
}
