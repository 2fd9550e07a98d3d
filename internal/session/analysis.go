package session

import (
	"context"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// Analysis is a judged input in a database, ready to be asked until its Session is closed.
type Analysis struct {
	*store.Reader // the database as it is shown: a redacted copy, if that was asked for
	Overview      *model.Overview
	Filter        model.Filter     // with its times resolved
	Selection     *store.Selection // what passes Filter

	// Original has the real names. Unless Redactor is set, it is Reader.
	Original *store.Reader
	Redactor *redact.Redactor

	// Note takes a remark on what is made from the analysis.
	Note func(...string)

	files   []string // the database and its inputs, which no output may replace
	onEmpty func(*Analysis, *store.List) error
}

// TellEmpty lets the session's owner say why no row of a list passes the filter, if there is one.
func (a *Analysis) TellEmpty(l *store.List) error {
	if a.onEmpty == nil || a.Filter.IsEmpty() {
		return nil
	}
	return a.onEmpty(a, l)
}

// Choose looks up a filter, which takes the real names, for use on the database as it is shown.
func (a *Analysis) Choose(ctx context.Context, filter model.Filter) (*store.Selection, error) {
	selection, err := a.Original.Select(ctx, filter)
	if err != nil || a.Redactor == nil {
		return selection, err
	}
	return selection.Renamed(a.Redactor), nil
}

// Open analyses captures and logs into a working database, and takes a database as
// it is, so that all of them answer the same queries.
func (s *Session) Open(ctx context.Context, inputs []string) (*Analysis, error) {
	inputs, err := s.spool(ctx, inputs)
	if err != nil {
		return nil, err
	}
	return s.open(ctx, inputs)
}

func (s *Session) open(ctx context.Context, inputs []string) (_ *Analysis, err error) {
	if s.isJudged(inputs) {
		return s.OpenDatabase(ctx, inputs[0])
	}
	path := s.options.Database
	if path == "" || s.options.Redact { // the file that was asked for gets the redacted copy
		if path, err = s.WorkingFile("analysis.db"); err != nil {
			return nil, err
		}
	}
	if _, err := s.analyze(ctx, inputs, path); err != nil {
		return nil, err
	}
	a, err := s.OpenDatabase(ctx, path)
	if err == nil && s.options.Redact {
		s.tell(Notes(a.Overview)...)
	}
	return a, err
}

// OpenDatabase opens a stored analysis, which a live run may still be writing.
func (s *Session) OpenDatabase(ctx context.Context, path string) (*Analysis, error) {
	reader, err := store.Open(path)
	if err != nil {
		return nil, err
	}
	s.atClose(func() { _ = reader.Close() }) // it was only read
	reader.Use(s.shelf)
	a := &Analysis{Reader: reader, Original: reader, Filter: s.options.Filter, Note: s.tell, onEmpty: s.options.OnEmpty}
	if a.Overview, err = reader.Overview(ctx); err != nil {
		return nil, err
	}
	a.files = []string{path}
	for _, in := range a.Overview.Inputs {
		a.files = append(a.files, in.FullPath)
	}
	if s.options.Period != nil {
		if a.Filter.Since, a.Filter.Until, err = s.options.Period(a.Overview); err != nil {
			return nil, err
		}
	}
	if a.Selection, err = a.Choose(ctx, a.Filter); err != nil {
		return nil, err
	}
	if need := s.options.Need; need != nil {
		if err := reader.Fetch(ctx, a.Selection, *need); err != nil {
			return nil, err
		}
	}
	if s.options.Redact {
		return s.Redacted(ctx, a)
	}
	return a, nil
}

// Redacted returns an analysis as it is fit to share.
func (s *Session) Redacted(ctx context.Context, original *Analysis) (_ *Analysis, err error) {
	if original.Overview.Redacted { // stand-ins for stand-ins would match no other output
		return original, nil
	}
	path := s.options.Database
	if path == "" {
		if path, err = s.WorkingFile("redacted.db"); err != nil {
			return nil, err
		}
	}
	redactor := redact.New(s.options.RedactKey).Tell(s.options.OnStandIn)
	a := &Analysis{Filter: original.Filter, Original: original.Reader, Redactor: redactor, Note: s.tell, files: original.files}
	a.onEmpty = original.onEmpty
	if a.Reader, err = original.Redacted(ctx, path, s.options.Replace, a.Redactor); err != nil {
		return nil, err
	}
	s.atClose(func() { _ = a.Close() }) // it was only read
	a.Selection = original.Selection.Renamed(a.Redactor)
	if a.Overview, err = a.Reader.Overview(ctx); err != nil {
		return nil, err
	}
	return a, nil
}
