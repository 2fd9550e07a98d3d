// Package session is the one way from inputs to answers. It opens captures, logs and
// databases, analyses them, applies filters and redaction, and owns the working files
// that this takes.
//
// It lays nothing out, prints nothing and reads no flags: callers do that, through
// [Options]. A Session answers one question, by [Session.Judge], [Session.Open] or
// [Session.Decode]. Its Close may be called from any goroutine at any time.
package session

import (
	"context"
	"io"
	"io/fs"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Options say how inputs are judged, and what is shown of them.
type Options struct {
	Rules   analyze.Config
	Hosts   map[string][]netip.Addr
	NoMedia bool
	Offsets []Offset
	// Rejudge says that these settings were chosen, so a database's stored findings will not do.
	Rejudge bool

	Filter model.Filter
	// Period, if set, gives the filter its times, which may be relative to the input's.
	Period func(*model.Overview) (since, until int64, err error)
	// Need, if set, promises that the analysis is asked nothing else, so a capture's other transactions are never stored.
	Need   *store.Need
	Redact bool
	// RedactKey, if set, gives a host the same stand-in wherever the key is the same.
	RedactKey string
	// OnStandIn, if set, is told the original of each stand-in, perhaps more than once.
	OnStandIn func(kind, standIn, original string)

	Database string // also keep the analysis in this file
	Program  string // the version that the database records
	// Replace lets Database take the place of any file, and Save that of a capture, log or database; but never of an input.
	Replace bool
	// SettingsFiles were read for these options, and are spared as inputs are.
	SettingsFiles []string

	Stdin io.Reader // what the input "-" reads
	// ReadTwice saves standard input and other pipes to working files, for a caller that needs the packets again.
	ReadTwice bool

	// Note, if set, gets remarks on the inputs as they are analysed.
	Note func(string)
	// OnEmpty, if set, is called when the filter leaves a verdict, an extract or Decode no row of a list.
	OnEmpty func(*Analysis, *store.List) error
	// OnRead, if set, is called before the inputs are analysed, and what it returns afterwards.
	OnRead func(Progress) (done func())
	// OnGlimpse, if set, is told now and then what the inputs have shown so far, unless that would have to be redacted.
	OnGlimpse func(*model.Overview, []analyze.Incident)
}

// Progress tells how far the reading has come.
type Progress struct {
	Size int64        // of all inputs in bytes, or -1 if one is a pipe
	Read func() int64 // the bytes so far; any goroutine may call it
	// End ends the reading, and not the work: what was read is still answered for. Any goroutine may call it.
	End func()
}

// Engine returns the options of the stages that read and judge.
func (o *Options) Engine() pipeline.Options {
	return pipeline.Options{Rules: o.Rules, Hosts: o.Hosts, NoMedia: o.NoMedia}
}

// Settings returns what a database records of how it was judged.
func (o *Options) Settings() model.Settings {
	var lines []string
	for _, t := range o.Rules.Thresholds() {
		lines = append(lines, t.Name+"="+t.Value)
	}
	return model.Settings{Program: o.Program, Thresholds: strings.Join(lines, "\n"), Disabled: strings.Join(o.Rules.Disabled(), " ")}
}

// Session is one piece of work on some inputs, with the files that it needs.
type Session struct {
	options   Options
	stdinFile fs.FileInfo  // what standard input was opened from, if that is known
	spooled   bool         // it was read into a working file
	shelf     *store.Shelf // what the working database lacks so far

	mu       sync.Mutex
	cleanups []func()
}

// New returns a Session, which the caller must close.
func New(options Options) *Session {
	s := &Session{options: options}
	if file, ok := options.Stdin.(fs.File); ok {
		s.stdinFile, _ = file.Stat() // reading will say what is wrong
	}
	return s
}

// Close releases the databases, and removes the working files.
func (s *Session) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
	s.cleanups = nil
}

func (s *Session) atClose(cleanup func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cleanups = append(s.cleanups, cleanup)
}

// WorkingFile returns the path for a file in a private directory, which Close removes.
func (s *Session) WorkingFile(name string) (string, error) {
	dir, err := store.NewScratch()
	if err != nil {
		return "", err
	}
	s.atClose(dir.Remove)
	return dir.Path(name), nil
}

// startReading returns the context for reading inputs, which Progress.End ends too.
func (s *Session) startReading(ctx context.Context, size int64, read func() int64) (reading context.Context, done func()) {
	reading, end := context.WithCancel(ctx)
	if s.options.OnRead == nil {
		return reading, end
	}
	told := s.options.OnRead(Progress{Size: size, Read: read, End: end})
	return reading, func() { told(); end() }
}

func (s *Session) tell(notes ...string) {
	if s.options.Note == nil {
		return
	}
	for _, note := range notes {
		s.options.Note(note)
	}
}
