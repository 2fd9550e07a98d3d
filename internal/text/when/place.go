package when

import (
	"cmp"
	"errors"
	"slices"
	"time"
)

// Span is the period of an input.
type Span struct{ First, Last time.Time }

// epochYear is where a log without a year is put.
const epochYear = 1970

// LacksYear reports whether the period is that of a log which gives no year, and perhaps no day.
func (s Span) LacksYear() bool { return s.First.UTC().Year() == epochYear }

// Use is what a time is for, which decides its day if the input does not.
type Use uint8

// The uses.
const (
	Start Use = iota
	End
	Middle
)

// overMidnight is how far from an input a time of day may be, and still be taken for one of the day before or after.
const overMidnight = 3 * time.Hour

// Place returns the instants that a time may mean, the likeliest first. There are several only if the input has them all,
// as when it is longer than a day, or the clocks go back.
func (t Time) Place(input Span, shown *time.Location, use Use) ([]time.Time, error) {
	switch t.form {
	case afterStart:
		return []time.Time{input.First.Add(t.offset)}, nil
	case beforeEnd:
		return []time.Time{input.Last.Add(-t.offset)}, nil
	case sinceEpoch:
		return []time.Time{time.Unix(0, int64(t.offset))}, nil
	}
	zone := cmp.Or(t.zone, shown)
	first, last := input.First.In(zone), input.Last.In(zone)
	var all []time.Time
	for _, d := range t.days(first, last) {
		all = append(all, t.on(d, zone)...)
	}
	if len(all) == 0 {
		return nil, errors.New("the calendar has no such day")
	}
	distance := func(at time.Time) time.Duration { return max(first.Sub(at.Add(t.Unit)), at.Sub(last), 0) }
	slices.SortStableFunc(all, func(a, b time.Time) int { return cmp.Or(cmp.Compare(distance(a), distance(b)), a.Compare(b)) })
	all = slices.CompactFunc(all, time.Time.Equal)
	if distance(all[0]) == 0 {
		return slices.DeleteFunc(all, func(at time.Time) bool { return distance(at) > 0 }), nil
	}
	// A start after the input, or an end before it, would let nothing pass.
	nearest := all[0]
	if dayBefore := nearest.AddDate(0, 0, -1); !t.HasDate() && use != End && nearest.After(last) && distance(dayBefore) < overMidnight {
		nearest = dayBefore
	}
	if dayAfter := nearest.AddDate(0, 0, 1); !t.HasDate() && use != Start && nearest.Before(first) && distance(dayAfter) < overMidnight {
		nearest = dayAfter
	}
	return []time.Time{nearest}, nil
}

// days returns those that the time may be on.
func (t Time) days(first, last time.Time) (days []date) {
	const mostDays = 4000 // a clock that jumps may make an input decades long; then its last days count
	// A log that gives no year may be of the one that was typed. On 1 January, it may give no day either.
	lacksYear := first.Year() == epochYear && first.UTC().YearDay() > 1
	for _, d := range t.dates {
		inLog := date{epochYear, d.month, d.day}
		if lacksYear && t.Unit < day && (inLog == dateOf(first) || inLog == dateOf(last)) {
			days = append(days, inLog)
			continue
		}
		if d.year != 0 {
			days = append(days, d)
			continue
		}
		for year := max(first.Year()-1, min(first.Year(), epochYear)); year <= last.Year()+1; year++ {
			days = append(days, date{year, d.month, d.day})
		}
	}
	if len(t.dates) > 0 {
		return days
	}
	days = []date{dateOf(first)}
	for at := last; at.After(first) && len(days) < mostDays; at = at.AddDate(0, 0, -1) {
		days = append(days, dateOf(at))
	}
	return days
}

func dateOf(t time.Time) date { return date{t.Year(), t.Month(), t.Day()} }

// on returns when the clocks of a zone show the time on a day: once or twice. A time that they skip is taken as if they had not.
func (t Time) on(d date, zone *time.Location) (instants []time.Time) {
	midnight := time.Date(d.year, d.month, d.day, 0, 0, 0, 0, time.UTC)
	if dateOf(midnight) != d { // 29 February
		return nil
	}
	if t.Unit == day { // some zones skip midnight itself
		return []time.Time{time.Date(d.year, d.month, d.day, 0, 0, 0, 0, zone)}
	}
	shown := midnight.Add(t.offset)
	for _, near := range []time.Time{shown.Add(-day), shown.Add(day)} {
		_, ahead := near.In(zone).Zone()
		at := shown.Add(-time.Duration(ahead) * time.Second).In(zone)
		switch name, aheadThen := at.Zone(); {
		case aheadThen != ahead:
		case name == t.abbreviation:
			return []time.Time{at}
		default:
			instants = append(instants, at)
		}
	}
	if instants == nil {
		_, aheadBefore := shown.Add(-day).In(zone).Zone()
		return []time.Time{shown.Add(-time.Duration(aheadBefore) * time.Second).In(zone)}
	}
	return instants
}
