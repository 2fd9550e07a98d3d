package filter

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/when"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Period is the times of a model.Filter.
type Period struct {
	Since, Until int64
	// Notes say how a time was taken, where that was our choice.
	Notes []string
}

func (p Period) isReversed() bool { return p.Until != 0 && p.Since > p.Until }

// last returns the value that counts, of a kind that takes only one.
func (terms Terms) last(kind *Kind) (value string) {
	for _, term := range terms {
		if term.Kind == kind {
			value = term.Value
		}
	}
	return value
}

// HasPeriod reports whether any term names a time.
func (terms Terms) HasPeriod() bool {
	return slices.ContainsFunc(terms, func(term Term) bool { return term.add == nil && term.Value != "" })
}

// Period reads the times beside those of an input. Those that name no zone are in the one that is shown.
func (terms Terms) Period(o *model.Overview, zone *time.Location) (Period, error) {
	p := placing{terms: terms, style: view.Style{Zone: zone}, input: when.Span{First: o.First.UTC(), Last: o.Last.UTC()}}
	if err := p.around(); err != nil {
		return Period{}, err
	}
	if _, start, ok := p.place(since, when.Start); ok {
		p.Since = max(p.Since, nanoseconds(start))
		if start.After(p.input.First) && start.Before(p.input.Last) {
			p.start = start
		}
	}
	if typed, end, ok := p.place(until, when.End); ok {
		if !typed.HasDate() && typed.Unit > 0 { // it has all of its last second or minute
			end = end.Add(min(typed.Unit, time.Minute) - 1)
		}
		if p.Until == 0 || nanoseconds(end) < p.Until {
			p.Until = nanoseconds(end)
		}
	}
	if p.isReversed() { // no error, since a script's times may cross on a short input
		p.Notes = append(p.Notes, fmt.Sprintf("the period ends at %s, before it begins at %s",
			p.style.Period(p.Until, p.Until), p.style.Period(p.Since, p.Since)))
	}
	if o.Clock != 0 && p.Since > o.Clock { // a fault that is not over passes even so
		p.Notes = append(p.Notes, "the input ends before that time, at "+p.style.Period(o.Clock, o.Clock))
	}
	return p.Period, p.err
}

// CheckPeriod finds the mistakes in the times that show before an input is read.
func (terms Terms) CheckPeriod(zone *time.Location) error {
	_, err := terms.reach(0)
	for _, kind := range []*Kind{since, until, around} {
		_, _, errTime := terms.time(kind, zone)
		err = errors.Join(err, errTime)
	}
	return err
}

func (terms Terms) time(kind *Kind, zone *time.Location) (_ when.Time, given bool, _ error) {
	text := terms.last(kind)
	if text == "" {
		return when.Time{}, false, nil
	}
	typed, err := when.Parse(text, zone)
	if err != nil {
		return typed, false, fmt.Errorf("--%s: %w", kind.Name, err)
	}
	return typed, true, nil
}

// reach returns how far --around goes either way. A rough time gets more room.
func (terms Terms) reach(unit time.Duration) (time.Duration, error) {
	if text := terms.last(within); text != "" {
		reach, err := when.Duration(text)
		if err != nil || reach < 0 {
			return 0, fmt.Errorf("--within: %q is not a period; write one such as 10m or 30s", text)
		} else if terms.last(around) == "" {
			return 0, errors.New("--within needs a time; give one with --around")
		}
		return reach, nil
	}
	switch {
	case unit <= time.Second:
		return 30 * time.Second, nil
	case unit == time.Minute:
		return 2 * time.Minute, nil
	case unit == time.Hour:
		return 15 * time.Minute, nil
	}
	return 0, nil
}

// placing is the work of Terms.Period.
type placing struct {
	Period
	terms Terms
	style view.Style
	input when.Span
	start time.Time // that of --since, once it is known to be in the input
	err   error
}

func (p *placing) place(kind *Kind, use when.Use) (typed when.Time, at time.Time, ok bool) {
	typed, given, err := p.terms.time(kind, p.style.Zone)
	if p.err = errors.Join(p.err, err); !given {
		return typed, at, false
	}
	input := p.input
	if !typed.HasDate() && !p.start.IsZero() { // such an end is the first after its start
		input.First = p.start
	}
	instants, err := typed.Place(input, p.style.Zone, use)
	if err != nil {
		p.err = errors.Join(p.err, fmt.Errorf("--%s %s: %w", kind.Name, p.terms.last(kind), err))
		return typed, at, false
	}
	if len(instants) > 1 {
		const whole = "2006-01-02 15:04:05-07:00"
		p.Notes = append(p.Notes, fmt.Sprintf(`--%s: the input has %s %s, and the first is taken; for the next, write "%s"`,
			kind.Name, strings.TrimSpace(p.terms.last(kind)), words.Times(len(instants)), instants[1].Format(whole)))
	}
	return typed, instants[0], true
}

func (p *placing) around() error {
	typed, middle, ok := p.place(around, when.Middle)
	reach, err := p.terms.reach(typed.Unit)
	if !ok || err != nil {
		return err
	}
	end := middle
	switch {
	case typed.Unit > time.Hour:
		end = middle.AddDate(0, 0, 1).Add(-1)
	case typed.Unit > 0:
		end = middle.Add(min(typed.Unit, time.Minute) - 1)
	}
	p.Since, p.Until = nanoseconds(middle.Add(-reach)), nanoseconds(end.Add(reach))
	if p.terms.last(within) == "" {
		p.Notes = append(p.Notes, "--around takes "+p.style.Period(p.Since, p.Until)+"; --within changes that")
	}
	return nil
}

// nanoseconds keeps to what a filter can hold, where 0 is no time at all.
func nanoseconds(t time.Time) int64 {
	switch {
	case t.After(time.Unix(0, math.MaxInt64)):
		return math.MaxInt64
	case !t.After(time.Unix(0, 0)):
		return 1
	}
	return t.UnixNano()
}
