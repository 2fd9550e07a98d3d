package report

import (
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// How a report words times. What has not ended gets no time of ending, since the end of a capture is not the end of an outage.

func (r *report) captureEnd() time.Time {
	return time.Unix(0, max(int64(r.overview.Last), r.overview.Clock))
}

// moment is the time of day, with the date if the capture has several. It is empty if the time is not known.
func (r *report) moment(t time.Time) string {
	if !view.IsKnown(t) {
		return ""
	}
	day := func(nanoseconds int64) string { return r.style.Local(nanoseconds).Format(time.DateOnly) }
	layout := "15:04:05 MST"
	if day(int64(r.overview.First)) != day(r.captureEnd().UnixNano()) {
		layout = "Jan 2 " + layout
	}
	return r.style.Local(t.UnixNano()).Format(layout)
}

// at is a moment for the end of a clause.
func (r *report) at(t time.Time) string {
	if !view.IsKnown(t) {
		return ""
	}
	return " at " + r.moment(t)
}

// howLong takes a zero end for what still lasts.
func (r *report) howLong(start, end time.Time) string {
	switch {
	case !view.IsKnown(start):
		return ""
	case end.IsZero():
		return "at least " + words.Duration(max(r.captureEnd().Sub(start), 0))
	case end.Sub(start) < time.Second:
		return "under a second"
	}
	return words.Duration(end.Sub(start))
}

func (r *report) period(start, end time.Time) string {
	if !view.IsKnown(start) {
		return "the log gives no time"
	}
	return r.style.Period(start.UnixNano(), end.UnixNano())
}

// lifetime is the period of a finding or an incident.
func (r *report) lifetime(start, end time.Time, state analyze.State) string {
	switch {
	case !view.IsKnown(start):
	case state == analyze.Open:
		return "since " + r.period(start, start) + ", and not over when the " + r.Source() + " ends"
	case end.IsZero():
		return "since " + r.period(start, start) + "; its end was not seen"
	}
	return r.period(start, end)
}
