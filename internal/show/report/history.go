package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// history is calls and commands in slices of time, with the incidents of the first
// page on it. Each format draws its charts from this. Times are in nanoseconds.
type history struct {
	start, slice int64
	end          int64 // of the capture, or of the selected period
	isCutShort   bool  // by a filter
	commands     []model.Bucket
	calls        []model.CallBucket
	incidents    []*incident
}

// callSeries is one kind of call on a chart.
type callSeries struct {
	Name, Class string
	Total       int64
	of          func(model.CallBucket) int64
}

func (r *report) addHistory(ctx context.Context, s *session.Analysis, selection *store.Selection) error {
	const mostSlices = 80
	first, captureEnd := max(int64(r.overview.First), s.Filter.Since), r.captureEnd().UnixNano()
	last := min(captureEnd, cmp.Or(s.Filter.Until, captureEnd))
	if r.overview.First == 0 || last < first {
		return nil
	}
	h := &history{slice: view.SliceFor(last-first, mostSlices), end: last, isCutShort: last < captureEnd}
	h.start, h.incidents, r.history = first/h.slice*h.slice, append(append(h.incidents, r.Leading...), r.Further...), h
	var reported []int64
	for i := range r.diagnosed {
		reported = append(reported, r.diagnosed[i].ID)
	}
	count := int((last-h.start)/h.slice) + 1
	var errCommands, errCalls error
	h.commands, errCommands = s.Buckets(ctx, selection, h.start, h.slice, count)
	h.calls, errCalls = s.CallBuckets(ctx, selection, reported, h.start, h.slice, count)
	return errors.Join(errCommands, errCalls)
}

// series returns the kinds of call that there were, from the bottom of a bar up.
func (h *history) series() (present []callSeries) {
	for _, s := range []callSeries{
		{Name: "failed", Class: "error", of: func(b model.CallBucket) int64 { return b.Failed }},
		{Name: "dropped", Class: "dropped", of: func(b model.CallBucket) int64 { return b.Dropped }},
		{Name: "with a failed fax or modem session", Class: "fax", of: func(b model.CallBucket) int64 { return b.FaxFailed }},
		{Name: "worked", Class: "worked", of: func(b model.CallBucket) int64 { return b.Worked }},
		{Name: "failed for other reasons", Class: "unrelated", of: func(b model.CallBucket) int64 { return b.Unrelated }},
		{Name: "not picked up, or outcome unknown", Class: "other", of: func(b model.CallBucket) int64 { return b.Other }},
	} {
		for _, b := range h.calls {
			s.Total += s.of(b)
		}
		if s.Total > 0 {
			present = append(present, s)
		}
	}
	return present
}

func (h *history) span() int64 { return h.slice * int64(len(h.calls)) }

func (h *history) sliceText() string { return words.Duration(time.Duration(h.slice)) }

// bucketAt returns the bucket that holds a time, or else the nearest.
func (h *history) bucketAt(at int64) int {
	return int(min(max((at-h.start)/h.slice, 0), int64(len(h.calls)-1)))
}

// extent returns the part of a chart that an incident covers, and whether it may go on beyond that.
func (h *history) extent(in *analyze.Incident) (from, to int64, goesOn bool) {
	from = min(max(in.Start.UnixNano(), h.start), h.end)
	switch {
	case in.State == analyze.Open:
		return from, h.end, true
	case in.End.IsZero(): // it is known to have lasted up to its last frame
		to = from
		for _, e := range in.Evidence {
			to = max(to, e.Time.UnixNano())
		}
		return from, min(to, h.end), true
	}
	return from, max(min(in.End.UnixNano(), h.end), from), in.End.UnixNano() > h.end
}

// caption names an incident on a chart.
func caption(in *incident) string {
	text := fmt.Sprintf("%d. %s", in.ID, in.Title)
	switch {
	case in.source.State == analyze.Open:
		return text + " (not over)"
	case in.source.End.IsZero():
		return text + " (end not seen)"
	}
	return text
}
