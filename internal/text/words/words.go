// Package words puts durations and counts into English.
//
// Findings are stored and compared as text, so their style (Span, Plural, Times)
// stays apart from that of tables and headlines (Duration, Count).
package words

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
)

const day = 24 * time.Hour

// Span words a duration for a sentence, in one unit: "4.5 s", "95 s", "12 min". A negative one is "0 ms".
func Span(d time.Duration) string {
	d = max(d, 0)
	switch {
	case d < time.Second:
		return fmt.Sprintf("%d ms", d.Milliseconds())
	case d < 10*time.Second:
		return strings.Replace(fmt.Sprintf("%.1f s", d.Seconds()), ".0", "", 1)
	case d < 3*time.Minute:
		return fmt.Sprintf("%.0f s", d.Seconds())
	case d < 3*time.Hour:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}

// Duration words a duration for a table or a headline, as a clock would: "5 s", "1 min 35 s", "2 h 0 min", "3 days".
func Duration(d time.Duration) string {
	switch whole := d.Round(time.Second); {
	case d < time.Second:
		return fmt.Sprintf("%d ms", d.Milliseconds())
	case whole < time.Minute:
		return fmt.Sprintf("%.0f s", whole.Seconds())
	case whole < time.Hour:
		return strings.TrimSuffix(fmt.Sprintf("%d min %d s", whole/time.Minute, whole%time.Minute/time.Second), " 0 s")
	case whole < 2*day:
		return fmt.Sprintf("%d h %d min", whole/time.Hour, whole%time.Hour/time.Minute)
	}
	return fmt.Sprintf("%d days", d/day)
}

// Offset words how far a clock is ahead, to the millisecond: "7.3 s ahead", "2 h 0.04 s behind".
func Offset(d time.Duration) string {
	side := " ahead"
	if d = d.Round(time.Millisecond); d < 0 {
		d, side = -d, " behind"
	}
	var parts []string
	if d >= day {
		parts = append(parts, Count(int64(d/day), "day"))
	}
	if hours := d % day / time.Hour; hours > 0 {
		parts = append(parts, fmt.Sprintf("%d h", hours))
	}
	if minutes := d % time.Hour / time.Minute; minutes > 0 {
		parts = append(parts, fmt.Sprintf("%d min", minutes))
	}
	if rest := d % time.Minute; rest > 0 || d == 0 {
		parts = append(parts, strconv.FormatFloat(float64(rest.Milliseconds())/1000, 'f', -1, 64)+" s")
	}
	return strings.Join(parts, " ") + side
}

// Count words a number of things for a table or a headline: "1 call", "1,200 calls".
func Count[N int | int64](n N, noun string) string { return Number(n) + " " + Noun(n, noun) }

// Plural words a number of things for a sentence, with no separator: "1 copy", "1200 copies".
func Plural[N int | int64](n N, noun string) string {
	return strconv.FormatInt(int64(n), 10) + " " + Noun(n, noun)
}

// Number words a number with a separator of thousands: "1,200".
func Number[N int | int64](n N) string { return humanize.Comma(int64(n)) }

// Noun returns the form of a singular noun that goes with n.
func Noun[N int | int64](n N, singular string) string {
	return english.PluralWord(int(n), singular, "")
}

// Times words how often something happened: "once", "twice", "3 times".
func Times(n int) string {
	switch n {
	case 1:
		return "once"
	case 2:
		return "twice"
	}
	return Plural(n, "time")
}

// Series joins items as a sentence does: "a and b", "a, b, and c".
func Series(items []string) string { return english.OxfordWordSeries(items, "and") }
