package report

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// The calls that a filter names. A report on a call may go to its customer or a vendor, so it tells of nobody else's trouble.

const mostCalls = 100

// toldCall is a call's story, escaped.
type toldCall struct {
	Title string
	Facts []view.CallFact

	story  *view.CallStory
	record *store.CallRecord
	links  []link
}

func tellsCalls(f *model.Filter) bool { return len(f.Calls)+len(f.Numbers) > 0 }

func (r *report) tellCalls(ctx context.Context, s *session.Analysis) error {
	if !tellsCalls(&s.Filter) {
		return nil
	}
	return s.CallRecords(ctx, s.Selection, func(record *store.CallRecord) error {
		if len(r.Calls) == mostCalls {
			r.leaveOut(`The first %d of the chosen calls are shown. "mgcpdump calls -v" shows them all.`, mostCalls)
			return store.ErrStop
		}
		story := view.TellCall(r.overview, r.style, record)
		call := toldCall{Title: story.Title, story: story, record: record}
		for _, f := range story.Facts {
			f.Text = bounded(f.Text)
			call.Facts = append(call.Facts, f)
		}
		r.Calls = append(r.Calls, call)
		return nil
	})
}

// reportOnCalls has their stories and their messages. Of findings and incidents, it keeps only what is about them.
func (r *report) reportOnCalls(ctx context.Context, s *session.Analysis, judged *session.Verdict) error {
	var records []*store.CallRecord
	for _, call := range r.Calls {
		records = append(records, call.record)
	}
	r.OnlyCalls, r.judged = true, narrowed(judged, records)
	r.all, r.diagnosed = r.judged.Findings, r.judged.Incidents
	r.describeCapture()
	r.headlineOfCalls()
	r.leaveOut(`All other calls and endpoints. "mgcpdump report" without --call covers the whole %s.`, r.Source())
	for _, in := range r.diagnosed {
		r.leaveOut(`The rest of incident %d. "mgcpdump report --incident %[1]d" writes its report.`, in.ID)
	}
	ladders, err := view.NewLadders(ctx, s.Reader, r.all)
	if err != nil {
		return err
	}
	ladder, err := ladders.Build(ctx, s.Selection, mostSelected)
	if err == nil {
		r.Selected = r.proofOf(ladder, anyFlow)
	}
	return err
}

// Subject says what kind of report this is.
func (r *report) Subject() string {
	if r.OnlyCalls {
		return "call"
	}
	return "incident"
}

func (r *report) headlineOfCalls() {
	var wrong, whole int
	for _, call := range r.Calls {
		if call.story.WentWrong {
			wrong++
		} else if call.record.Outcome == correlate.Completed && !call.record.Older {
			whole++
		}
	}
	r.Headline, r.Severity = r.Calls[0].Title, analyze.Info.String()
	if len(r.Calls) > 1 {
		r.Headline = fmt.Sprintf("%s, of which %d went wrong", words.Count(len(r.Calls), "call"), wrong)
	}
	switch {
	case wrong > 0:
		r.Severity = analyze.Error.String()
	case len(r.all) > 0:
		r.Severity = analyze.Warning.String()
	case whole == len(r.Calls):
		r.Severity = "none"
	}
	r.Lead = r.firstFault()
}

func (r *report) firstFault() string {
	for _, call := range r.Calls {
		if at := slices.IndexFunc(call.Facts, func(f view.CallFact) bool { return f.IsFault }); at >= 0 {
			return call.Facts[at].Label + ": " + call.Facts[at].Text + "."
		}
	}
	if len(r.all) > 0 {
		return bounded(r.all[0].Summary)
	}
	return "The messages in the " + r.Source() + " show no fault."
}

// narrowed keeps an incident's numbers, which no filter changes.
func narrowed(judged *session.Verdict, calls []*store.CallRecord) *session.Verdict {
	part := *judged
	part.Findings, part.Incidents = nil, nil
	var endpoints []string
	incidents, findings := map[int64]bool{}, map[int64]bool{}
	for _, call := range calls {
		incidents[call.Incident] = true
		for _, f := range call.Findings {
			findings[f.ID], incidents[f.Incident] = true, true
		}
		for _, leg := range call.Legs {
			endpoints = append(endpoints, leg.Endpoint)
		}
	}
	for i := range judged.Findings {
		if f := &judged.Findings[i]; findings[f.ID] {
			part.Findings = append(part.Findings, view.PartOf(f, calls...))
		}
	}
	for _, in := range judged.Incidents {
		if incidents[in.ID] {
			in.Summary, in.Reasoning, in.Advice, in.Evidence, in.Victims = in.Title+".", "", firstStepFor(in.Cause), nil, nil
			in.StillBroken = slices.DeleteFunc(slices.Clone(in.StillBroken), func(b analyze.Broken) bool {
				return !slices.ContainsFunc(endpoints, func(name string) bool { return covers(b, name) })
			})
			part.Incidents = append(part.Incidents, in)
		}
	}
	return &part
}

func covers(b analyze.Broken, endpoint string) bool {
	return b.Name == endpoint || b.Name == "*@"+decode.ParseEndpointName(endpoint).Domain
}

// firstStepFor is the advice for any incident of a cause, since this one's own may name other endpoints.
func firstStepFor(name string) string {
	if cause, found := analyze.LookupCause(name); found {
		return cause.Next
	}
	rule, _ := analyze.LookupRule(name)
	return rule.Next
}

// FirstSteps returns what to do about each incident of a report that is only about calls.
func (r *report) FirstSteps() (steps []fact) {
	for _, in := range r.diagnosed {
		if r.OnlyCalls {
			steps = append(steps, fact{fmt.Sprintf("First step for incident %d", in.ID), bounded(in.Advice)})
		}
	}
	return steps
}

func (r *report) callsAsJSON() []json.RawMessage {
	objects := []json.RawMessage{}
	for _, call := range r.Calls {
		row := view.TellCall(r.overview, view.Style{}, call.record).Row() // in UTC
		objects = append(objects, view.AppendJSON(nil, view.CallStoryColumns, row))
	}
	return objects
}

func markdownCalls(out *bufio.Writer, r *report) {
	for _, call := range r.Calls {
		fmt.Fprintf(out, "\n## %s\n", call.Title)
		var facts []fact
		for _, f := range call.Facts {
			facts = append(facts, fact{f.Label, f.Text})
		}
		markdownFacts(out, facts)
	}
	if steps := r.FirstSteps(); len(steps) > 0 {
		markdownFacts(out, steps)
	}
}
