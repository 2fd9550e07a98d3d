package when

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Duration reads a length of time such as 1h30m, and also days, as in 7d.
func Duration(text string) (time.Duration, error) {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		d, err := time.ParseDuration(days + "h")
		return 24 * max(min(d, math.MaxInt64/24), math.MinInt64/24), err
	}
	return time.ParseDuration(text)
}

type form uint8

const (
	onTheClock form = iota
	afterStart
	beforeEnd
	sinceEpoch
)

// date has a year of 0 if none was typed.
type date struct {
	year  int
	month time.Month
	day   int
}

// Time is a time as it was typed.
type Time struct {
	// Unit is the smallest that was typed: a day, an hour, a minute, a second, or 0 for a part of a second.
	Unit time.Duration

	form   form
	offset time.Duration // from the start, the end, the epoch or midnight, as form says
	dates  []date        // none if only a time of day was typed, and two if it may be 3 April or 4 March
	zone   *time.Location
	// abbreviation tells the two apart, when a zone has an hour twice.
	abbreviation string
}

// HasDate reports whether more was typed than a time of day.
func (t Time) HasDate() bool { return t.form != onTheClock || len(t.dates) > 0 }

// LacksZone reports whether the instant depends on the zone that the time is read in.
func (t Time) LacksZone() bool { return t.form == onTheClock && t.zone == nil }

var (
	epochForm = regexp.MustCompile(`^@?(?:(\d{9,10})(\.\d+)?|(\d{10})(\d{3}|\d{6}|\d{9}))$`)
	// clockForm has what comes before the clock, its hour, minute, second and fraction, am or pm, and the rest.
	clockForm = regexp.MustCompile(`(?i)^(|.*?[ _]|.*?\dT)(\d\d?)` +
		`(?::(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([ap])\.?m\b\.?)?|(?:\.(\d\d))? ?([ap])\.?m\b\.?|\.(\d\d)(?: |$))(|[^\d].*)$`)
	weekday = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*$`)
	// relativeDay would need the wall clock.
	relativeDay = regexp.MustCompile(`(?i)\b(today|yesterday|tonight)\b`)
	ordinal     = regexp.MustCompile(`(?i)^(\d\d?)(?:st|nd|rd|th|\.)$`)
	// zoneWord starts with a sign or a letter, where a date starts with a digit or a month.
	zoneWord = regexp.MustCompile(`^[-+A-Za-z]`)
)

var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2.1.2006", "1/2/2006", "2/1/2006", "2-Jan-2006", "Jan 2 2006", "2 Jan 2006", "2006 Jan 2", "Jan 2", "2 Jan",
	"2.1.06", "1/2/06", "2/1/06", "2-Jan-06",
}

// Parse reads a time. An abbreviation that the zone shown has, such as IST, means that zone's.
func Parse(text string, shown *time.Location) (Time, error) {
	bare := strings.Join(strings.Fields(text), " ")
	if offset, err := Duration(bare); err == nil && strings.HasPrefix(bare, "+") {
		return Time{Unit: time.Second, form: afterStart, offset: offset}, nil
	} else if err == nil {
		return Time{Unit: time.Second, form: beforeEnd, offset: offset.Abs()}, nil
	}
	if parts := epochForm.FindStringSubmatch(bare); parts != nil {
		offset, err := time.ParseDuration(parts[1] + parts[3] + "." + strings.TrimPrefix(parts[2], ".") + parts[4] + "s")
		if err == nil {
			return Time{Unit: time.Second, form: sinceEpoch, offset: offset}, nil
		}
	}
	t := Time{Unit: day}
	// Cisco puts a * or a . before the time of a clock that is not in step, and a colon after it.
	rest, valid := t.takeClock(strings.TrimLeft(strings.TrimRight(bare, ": "), "*."))
	dateText, zoneText := splitDateAndZone(rest)
	t.dates = datesOf(dateText)
	lacksDate := len(t.dates) == 0 && (dateText != "" || t.Unit == day)
	if !valid || lacksDate {
		return Time{}, fmt.Errorf("%q is not a time; write 14:20, 2:20pm, 2025-03-14 14:20:05Z, Mar 14 14:20, "+
			"+30s after the start, or 5m before the end", text)
	}
	if relativeDay.MatchString(zoneText) {
		return Time{}, fmt.Errorf("write the date, or leave the day out of %q; a time of day is looked for in the input", text)
	}
	if zoneText == "" {
		return t, nil
	}
	var err error
	t.abbreviation = strings.ToUpper(zoneText)
	if t.zone = abbreviatedIn(shown, zoneText); t.zone == nil {
		t.zone, err = Zone(zoneText)
	}
	return t, err
}

// takeClock notes the time of day in a text, if it has one, and returns the rest.
func (t *Time) takeClock(text string) (rest string, valid bool) {
	parts := clockForm.FindStringSubmatch(text)
	if parts == nil {
		return text, true
	}
	hour, minutes, seconds, fraction := number(parts[2]), parts[3]+parts[7]+parts[9], parts[4], parts[5]
	half := strings.ToLower(parts[6] + parts[8])
	if half != "" && hour <= 12 {
		hour %= 12
	}
	if half == "p" && hour < 12 {
		hour += 12
	}
	t.offset = time.Duration(hour*3600+number(minutes)*60+number(seconds)) * time.Second
	switch {
	case fraction != "":
		part, _ := time.ParseDuration("0." + fraction[1:] + "s") // it is all digits
		t.Unit, t.offset = 0, t.offset+part
	case seconds != "":
		t.Unit = time.Second
	case minutes != "":
		t.Unit = time.Minute
	default:
		t.Unit = time.Hour
	}
	contradicts := half == "a" && hour > 12
	inRange := t.offset <= day && number(minutes) < 60 && number(seconds) < 60
	return strings.TrimRight(parts[1], "Tt_") + " " + parts[10], inRange && !contradicts
}

// splitDateAndZone sorts the words around a clock, which programs print in every order.
func splitDateAndZone(text string) (dateText, zoneText string) {
	var dateWords, zoneWords []string
	for _, word := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		switch month := monthOf(word); {
		case month != "":
			dateWords = append(dateWords, month)
		case weekday.MatchString(word), strings.EqualFold(word, "at"):
		case zoneWord.MatchString(word):
			zoneWords = append(zoneWords, word)
		default:
			dateWords = append(dateWords, ordinal.ReplaceAllString(word, "$1"))
		}
	}
	if len(zoneWords) == 2 && offsetForm.MatchString(zoneWords[0]) { // as in "+0200 CEST"
		zoneWords = zoneWords[:1]
	}
	return strings.Join(dateWords, " "), strings.Join(zoneWords, " ")
}

// monthOf returns the three letters of the month that a word begins, or "".
func monthOf(word string) string {
	word = strings.ToLower(strings.TrimSuffix(word, "."))
	for month := time.January; month <= time.December && len(word) >= 3; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), word) {
			return word[:3]
		}
	}
	return ""
}

func datesOf(text string) (dates []date) {
	for _, layout := range dateLayouts {
		if read, err := time.Parse(layout, text); err == nil {
			dates = append(dates, date{read.Year(), read.Month(), read.Day()})
		}
	}
	return dates
}

// abbreviatedIn returns a zone if it has this abbreviation in winter or in summer, or else nil.
// The zone then decides, since people say EST all year.
func abbreviatedIn(zone *time.Location, abbreviation string) *time.Location {
	const lateYear = 2030                       // the rules of today go on
	if strings.EqualFold(abbreviation, "GMT") { // London has it in winter, but it never means summer time
		return nil
	}
	for _, month := range []time.Month{time.January, time.July} {
		if name, _ := time.Date(lateYear, month, 1, 0, 0, 0, 0, zone).Zone(); strings.EqualFold(name, abbreviation) {
			return zone
		}
	}
	return nil
}
