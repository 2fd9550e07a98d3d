package textlog

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
)

// stamp is a time as a log gives it.
type stamp struct {
	time   int64
	timing capture.Timing
}

// calendar completes the stamps of a log, which may lack the year or the whole
// date, from those that came before. Zone names are ambiguous and are ignored.
type calendar struct {
	date   time.Time // midnight of the current day; zero until anything is known
	clock  time.Duration
	offset time.Duration // from UTC, where the log states it in numbers
	known  bool          // a year has been given
	lacks  string
}

const months = "JanFebMarAprMayJunJulAugSepOctNovDec"

var (
	clockTime   = regexp.MustCompile(`(?:^|[^\d:]|\D:)(\d\d?):(\d\d):(\d\d)(?:[.,](\d{1,9}))?(?: ?([+-]\d\d):?(\d\d)\b)?(?: (\d{4})\b)?`)
	yearFirst   = regexp.MustCompile(`(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ,]*$`)
	yearLast    = regexp.MustCompile(`(\d\d?)/(\d\d?)/(\d{4})[ ,]*$`)
	monthByName = regexp.MustCompile(`(?:(\d{4}) )?([A-Z][a-z]{2}) +(\d\d?)(?:,? (\d{4}))? *$`)
	packedTime  = regexp.MustCompile(`\b(20\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})\b`)
	macAddress  = regexp.MustCompile(`(?i)\b[0-9a-f]{2}(?::[0-9a-f]{2}){5}\b`)
	elapsedTime = regexp.MustCompile(`^(\d{1,9})[.,](\d{3,9})\b`)
	epochTime   = regexp.MustCompile(`^(1\d{9})\.(\d{3,9})\b`)
)

func atoi(digits string) int {
	n, _ := strconv.Atoi(digits) // a part that is absent counts as 0
	return n
}

func count(digits string, unit time.Duration) time.Duration {
	return time.Duration(atoi(digits)) * unit
}

func fraction(digits string) time.Duration { return time.Duration(atoi((digits + "000000000")[:9])) }

func day(year, month, dayOfMonth int) time.Time {
	return time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
}

// read finds the time in the text before a message. If there are several, as
// when syslog has added its own, the last is the program's.
func (c *calendar) read(text string) stamp {
	const longestPrefix = 300
	text = text[:min(len(text), longestPrefix)]
	if strings.Count(text, ":") >= 5 { // 02:00:00:00:00:01 is no time
		text = macAddress.ReplaceAllString(text, "")
	}
	if p := packedTime.FindStringSubmatch(text); p != nil {
		text = p[1] + "-" + p[2] + "-" + p[3] + " " + p[4] + ":" + p[5] + ":" + p[6] + "." + p[7]
	} else if p := epochTime.FindStringSubmatch(text); p != nil {
		return stamp{int64(atoi(p[1]))*1e9 + int64(fraction(p[2])), capture.Exact}
	}
	all := clockTime.FindAllStringSubmatchIndex(text, -1)
	if len(all) == 0 {
		return stamp{timing: capture.Untimed}
	}
	for _, earlier := range all[:len(all)-1] {
		if p := yearFirst.FindStringSubmatch(text[:earlier[2]]); p != nil && !c.known {
			c.setDate(atoi(p[1]), atoi(p[2]), atoi(p[3]))
		}
	}
	at := all[len(all)-1]
	part := func(i int) string { return text[max(at[2*i], 0):max(at[2*i+1], 0)] }
	clock := count(part(1), time.Hour) + count(part(2), time.Minute) + count(part(3), time.Second) + fraction(part(4))
	offset := c.offset
	if part(5) != "" {
		offset = zoneOffset(part(5), part(6))
	}
	c.followDate(text[:at[2]], atoi(part(7)), clock)
	c.clock = clock
	s := stamp{max(c.date.Add(clock-offset).UnixNano(), 1), capture.Exact}
	if len(part(4)) < 3 {
		s.timing = capture.Coarse
	}
	return s
}

// readOrElapsed is read, for a program that may give the seconds since its start instead.
func (c *calendar) readOrElapsed(text string) stamp {
	s := c.read(text)
	if p := elapsedTime.FindStringSubmatch(text); p != nil && s.timing == capture.Untimed {
		c.lacks = "date"
		return stamp{max(int64(count(p[1], time.Second)+fraction(p[2])), 1), capture.Exact}
	}
	return s
}

func zoneOffset(hours, minutes string) time.Duration {
	offset := count(hours[1:], time.Hour) + count(minutes, time.Minute)
	if hours[0] == '-' {
		return -offset
	}
	return offset
}

func (c *calendar) setDate(year, month, dayOfMonth int) {
	c.date, c.clock, c.known = day(year, month, dayOfMonth), 0, true
}

func (c *calendar) followDate(before string, yearAfter int, clock time.Duration) {
	if p := yearFirst.FindStringSubmatch(before); p != nil {
		c.setDate(atoi(p[1]), atoi(p[2]), atoi(p[3]))
	} else if p := yearLast.FindStringSubmatch(before); p != nil {
		c.setDate(atoi(p[3]), atoi(p[1]), atoi(p[2]))
	} else if p := monthByName.FindStringSubmatch(before); p != nil && strings.Index(months, p[2])%3 == 0 {
		c.followMonth(max(atoi(p[1]), atoi(p[4]), yearAfter), strings.Index(months, p[2])/3+1, atoi(p[3]))
	} else if c.date.IsZero() {
		c.date, c.lacks = day(1970, 1, 1), "date"
	} else if clock < c.clock-12*time.Hour { // midnight has passed
		c.date = c.date.AddDate(0, 0, 1)
	}
}

func (c *calendar) followMonth(year, month, dayOfMonth int) {
	if year >= 1970 && year < 2200 {
		c.setDate(year, month, dayOfMonth)
		return
	}
	year = c.date.Year()
	if c.date.IsZero() {
		year, c.lacks = 1970, "year"
	} else if month == 1 && c.date.Month() == time.December {
		year++
	}
	if !c.known && month == 2 && dayOfMonth == 29 {
		year = 1972 // the first leap year after 1970
	}
	c.date = day(year, month, dayOfMonth)
}
