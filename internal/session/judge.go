package session

import (
	"cmp"
	"context"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Verdict is what some inputs hold, and what was found in them.
type Verdict struct {
	Overview  *model.Overview
	Incidents []analyze.Incident // those that pass the filter, open ones first
	Findings  []analyze.Finding  // those that pass the filter, worst first
	// Filtered says that a filter has chosen these, and HiddenFaults counts the incidents above info that it left out.
	Filtered     bool
	HiddenFaults int
	// NothingPasses says that the filter chose no transaction, finding or call.
	NothingPasses bool
	// Calls is set if the filter names calls, numbers or outcomes, or messages that are part of calls.
	Calls *model.CallSummary
	// Empty says what captures or logs without MGCP hold instead.
	Empty []string
}

// Judge returns the verdict on inputs. In the usual case that takes no database.
func (s *Session) Judge(ctx context.Context, inputs []string) (*Verdict, error) {
	inputs, err := s.spool(ctx, inputs)
	if err != nil {
		return nil, err
	}
	if !s.needsDatabase(inputs) {
		return s.analyze(ctx, inputs, s.options.Database)
	}
	s.options.Need = &store.Need{First: 1}
	a, err := s.open(ctx, inputs)
	if err != nil {
		return nil, err
	}
	verdict, err := a.Verdict(ctx)
	if err == nil && s.isJudged(inputs) { // other inputs tell their notes as they are read
		s.tell(Notes(a.Overview)...)
		if a.Overview.Messages == 0 {
			verdict.Empty = EmptyNotes(a.Overview.Frames, nil, false)
			s.tell(verdict.Empty...)
		}
	}
	return verdict, err
}

// Verdict returns what was found in the selected part.
func (a *Analysis) Verdict(ctx context.Context) (_ *Verdict, err error) {
	const mostCalls = 3
	v := &Verdict{Overview: a.Overview, Filtered: !a.Filter.IsEmpty()}
	if v.Findings, err = a.Findings(ctx, a.Selection); err != nil {
		return nil, err
	}
	if v.Incidents, err = a.Incidents(ctx, a.Selection); err != nil {
		return nil, err
	}
	if v.HiddenFaults, err = a.CountFaults(ctx); err != nil {
		return nil, err
	}
	v.HiddenFaults -= len(v.Faults())
	asksForCalls := len(a.Filter.Numbers)+len(a.Filter.Calls) > 0 || a.Filter.NamesOutcomes()
	if asksForCalls || a.Filter.NamesMessages() {
		if v.Calls, err = a.CallSummary(ctx, a.Selection, mostCalls); err != nil {
			return nil, err
		}
		if !asksForCalls && v.Calls.All == 0 { // a message need not be part of one
			v.Calls = nil
		}
	}
	// A rule or --open says what to look for, not where, and to find none is an answer.
	asksForFaults := len(a.Filter.Rules) > 0 || a.Filter.Open
	if v.Filtered && !asksForFaults && len(v.Findings)+len(v.Incidents) == 0 && (v.Calls == nil || v.Calls.All == 0) {
		var some bool
		some, err = a.HasTransactions(ctx, a.Selection)
		v.NothingPasses = !some
	}
	switch {
	case err != nil || !v.NothingPasses && (v.Calls == nil || v.Calls.All > 0):
		return v, err
	case asksForCalls:
		return v, a.TellEmpty(store.Calls)
	}
	return v, a.TellEmpty(store.Transactions)
}

// Faults returns the incidents above info.
func (v *Verdict) Faults() []analyze.Incident {
	return slices.DeleteFunc(slices.Clone(v.Incidents), func(in analyze.Incident) bool { return in.Severity <= analyze.Info })
}

// isJudged reports whether the inputs are one database, whose stored analysis will do.
func (s *Session) isJudged(inputs []string) bool {
	if len(inputs) != 1 || s.options.Rejudge || s.options.Database != "" {
		return false
	}
	return store.IsDatabase(inputs[0])
}

// needsDatabase reports whether an answer must come from a database, and cannot be streamed.
func (s *Session) needsDatabase(inputs []string) bool {
	filtered := !s.options.Filter.IsEmpty() || s.options.Period != nil
	return filtered || s.options.Redact || s.isJudged(inputs)
}

// analyze runs the whole analysis, and keeps it in a database unless that is "".
func (s *Session) analyze(ctx context.Context, inputs []string, database string) (*Verdict, error) {
	reader, err := pipeline.Open(inputs, capture.Options{Stdin: s.options.Stdin, Hash: database != "" && s.options.needsHashes()})
	if err != nil {
		return nil, err
	}
	if err := s.spareInputs(s.options.Database, reader.Paths()); err != nil {
		return nil, err
	}
	engine := s.options.Engine()
	if !s.options.Redact {
		engine.OnGlimpse = s.options.OnGlimpse
	}
	if engine.Plan, err = s.align(ctx, reader); err != nil {
		return nil, err
	}
	if database != "" {
		if engine.Writer, err = store.Create(database, s.options.Replace, s.options.Settings()); err != nil {
			return nil, err
		}
		defer context.AfterFunc(ctx, engine.Writer.Discard)() // building the indexes cannot be stopped
		if err := s.shelve(engine.Writer); err != nil {
			engine.Writer.Abandon()
			return nil, err
		}
	}
	reading, done := s.startReading(ctx, reader.Size(), reader.Progress)
	result, err := pipeline.Analyze(reading, reader.Run, engine)
	done()
	switch err = cmp.Or(ctx.Err(), err); {
	case engine.Writer == nil:
	case err != nil:
		engine.Writer.Abandon()
	default:
		if err = engine.Writer.Close(); err != nil {
			err = cmp.Or(ctx.Err(), err)
		}
	}
	if err != nil {
		return nil, err
	}
	if !s.options.Redact { // a redacted run tells its notes from the copy
		s.tell(Notes(result.Overview)...)
	}
	verdict := &Verdict{Overview: result.Overview, Incidents: result.Incidents, Findings: result.Findings}
	if result.Overview.Messages == 0 {
		verdict.Empty = EmptyNotes(result.Overview.Frames, result.Empty, s.options.Redact)
		s.tell(verdict.Empty...)
	}
	return verdict, nil
}
