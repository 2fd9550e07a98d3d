package report

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// history is traffic, errors and latency in slices of time, with the worst stories on
// it. Each format draws its chart from this. Times are in nanoseconds.
type history struct {
	start, slice int64
	buckets      []model.Bucket
	stories      []*view.Story
}

// shortestShare is the least part of a chart's width that a story takes.
const shortestShare = 1.0 / 215

// sliceFor returns a round length that divides a span into at most so many parts.
func sliceFor(span, parts int64) int64 {
	for _, seconds := range []int64{1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200} {
		if span/(seconds*1e9) < parts {
			return seconds * 1e9
		}
	}
	const day = int64(24 * time.Hour)
	return (span/parts/day + 1) * day
}

func (r *report) addHistory(ctx context.Context, s *session.Analysis, selection *store.Selection, stories []*view.Story) (err error) {
	const mostSlices = 120
	first := max(int64(r.overview.First), s.Filter.Since)
	last := max(int64(r.overview.Last), r.overview.Clock)
	last = min(last, cmp.Or(s.Filter.Until, last))
	if r.overview.First == 0 || last < first {
		return nil
	}
	h := &history{slice: sliceFor(last-first, mostSlices), stories: stories[:min(len(stories), mostStories)]}
	h.start, r.history = first/h.slice*h.slice, h
	h.buckets, err = s.Buckets(ctx, selection, h.start, h.slice, int((last-h.start)/h.slice)+1)
	return err
}

func (h *history) span() int64 { return h.slice * int64(len(h.buckets)) }

func (h *history) sliceText() string { return words.Duration(time.Duration(h.slice)) }

// bucketAt returns the bucket that holds a time, or else the nearest.
func (h *history) bucketAt(at time.Time) int {
	return int(min(max((at.UnixNano()-h.start)/h.slice, 0), int64(len(h.buckets)-1)))
}

// extent returns when a story starts and ends on a chart, where even an instant needs some length.
func (h *history) extent(story *view.Story) (from, to time.Time) {
	shortest := time.Duration(float64(h.span()) * shortestShare)
	return story.Start, story.Start.Add(max(story.End.Sub(story.Start), shortest))
}

// caption names a story on a chart.
func caption(story *view.Story) string {
	return fmt.Sprintf("#%d %s", story.Lead().ID, story.Lead().Rule)
}
