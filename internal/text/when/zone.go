// Package when reads times, lengths of time and time zones as people type them.
//
// A typed time may lack its day, its year or its zone. It becomes an instant only
// beside the period of an input, and never by the wall clock.
package when

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // a static binary cannot count on the system's
)

// offsetForm takes UTC+2 to be east of Greenwich, as people do. POSIX has it the other way.
var offsetForm = regexp.MustCompile(`^(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?$`)

// abbreviations has those with one usual meaning, and their offsets. CET, EET, WET, EST, MST and HST are names of zones.
var abbreviations = map[string]string{
	"WEST": "+1", "CEST": "+2", "EEST": "+3", "MSK": "+3", "WAT": "+1", "CAT": "+2", "SAST": "+2", "EAT": "+3",
	"PKT": "+5", "SGT": "+8", "HKT": "+8", "JST": "+9", "KST": "+9", "NZST": "+12", "NZDT": "+13",
	"AWST": "+8", "ACST": "+9:30", "ACDT": "+10:30", "AEST": "+10", "AEDT": "+11", "BRT": "-3", "NST": "-3:30", "NDT": "-2:30",
	"ADT": "-3", "EDT": "-4", "CDT": "-5", "MDT": "-6", "PDT": "-7", "PST": "-8", "AKDT": "-8", "AKST": "-9",
}

// ambiguous has the abbreviations that mean different times in different countries.
var ambiguous = map[string]string{
	"AST": "America/Halifax or Asia/Riyadh",
	"BST": "Europe/London or Asia/Dhaka",
	"CST": "America/Chicago, Asia/Shanghai or America/Havana",
	"GST": "Asia/Dubai or Atlantic/South_Georgia",
	"IST": "Asia/Kolkata, Europe/Dublin or Asia/Jerusalem",
	"SST": "Asia/Singapore or Pacific/Pago_Pago",
}

var aliases = map[string]string{
	"Z": "UTC", "LOCAL": "Local", "ET": "America/New_York", "CT": "America/Chicago", "MT": "America/Denver", "PT": "America/Los_Angeles",
}

// regions are tried before a city that is given alone.
var regions = []string{"", "Europe/", "America/", "Asia/", "Africa/", "Australia/", "Pacific/", "Atlantic/", "Indian/", "US/"}

// oddWords are those in the names of zones that are not spelt with one capital.
var oddWords = strings.Fields("US UTC GMT NSW ACT LHI of es au McMurdo DumontDUrville DeNoronha EasterIsland BajaNorte BajaSur")

var letters = regexp.MustCompile(`[A-Za-z]+`)

// Zone reads the name of a zone or its city in any case, an abbreviation, or an offset. An empty text is UTC.
func Zone(text string) (*time.Location, error) {
	name := strings.TrimSpace(text)
	upper := strings.ToUpper(name)
	if seconds, ok := offsetOf(upper); ok {
		return Fixed(seconds), nil
	}
	if seconds, ok := offsetOf(abbreviations[upper]); ok {
		return time.FixedZone(upper, seconds), nil
	}
	if zones := ambiguous[upper]; zones != "" {
		return nil, fmt.Errorf("%s is the name of several time zones; choose one with --tz: %s", upper, zones)
	}
	spellings := []string{cmp.Or(aliases[upper], name), upper}
	for _, region := range regions {
		spellings = append(spellings, region+letters.ReplaceAllStringFunc(strings.ReplaceAll(name, " ", "_"), capitalised))
	}
	for _, spelling := range spellings {
		if zone, err := time.LoadLocation(spelling); err == nil {
			return zone, nil
		}
	}
	return nil, fmt.Errorf("there is no time zone %q; use a name such as Europe/Oslo, or an offset such as +05:30", text)
}

// Fixed returns the zone that is so many seconds ahead of UTC, under a name such as +05:30.
func Fixed(seconds int) *time.Location {
	return time.FixedZone(time.Unix(0, 0).In(time.FixedZone("", seconds)).Format("-07:00"), seconds)
}

func offsetOf(text string) (seconds int, ok bool) {
	const mostHours = 24
	parts := offsetForm.FindStringSubmatch(text)
	if parts == nil || number(parts[2]) > mostHours {
		return 0, false
	}
	if seconds = number(parts[2])*3600 + number(parts[3])*60; parts[1] == "-" {
		seconds = -seconds
	}
	return seconds, true
}

// number takes a few digits that a pattern has found. None give 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func capitalised(word string) string {
	for _, odd := range oddWords {
		if strings.EqualFold(word, odd) {
			return odd
		}
	}
	return strings.ToUpper(word[:1]) + strings.ToLower(word[1:])
}
