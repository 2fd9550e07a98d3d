package when

import (
	"strings"
	"testing"
	"time"
)

func spanOf(t *testing.T, first string, length time.Duration) Span {
	at, err := time.Parse(time.DateTime, first)
	if err != nil {
		t.Fatal(err)
	}
	return Span{at, at.Add(length)}
}

// placed gives the instants in UTC, or the error.
func placed(text, zoneName string, input Span, use Use) string {
	zone, err := Zone(zoneName)
	if err != nil {
		return err.Error()
	}
	typed, err := Parse(text, zone)
	if err != nil {
		return err.Error()
	}
	instants, err := typed.Place(input, zone, use)
	if err != nil {
		return err.Error()
	}
	var texts []string
	for _, at := range instants {
		texts = append(texts, at.UTC().Format("2006-01-02 15:04:05.999"))
	}
	return strings.Join(texts, ", ")
}

func TestWaysToWriteOneTime(t *testing.T) {
	input := spanOf(t, "2026-09-21 14:14:00", 10*time.Minute)
	for want, texts := range map[string][]string{
		"2026-09-21 14:20:00": {
			"14:20", "2:20pm", "2:20 PM", "02:20:00 p.m.", "2.20pm", "14.20", "14:20 UTC", "14:20z", "14:20utc", "16:20+02:00", "16:20 +0200",
			"16:20 UTC+2", "16:20 CEST", "10:20am EDT", "9:20-05", "4:20pm europe/oslo", "10:20 new york", "2026-09-21 14:20Z", "2026-09-21T14:20",
			"2026-09-21T16:20:00+02:00", "2026/09/21 14:20", "21.09.2026 14:20", "9/21/2026 2:20 PM", "21/09/2026 14.20", "Sep 21 14:20",
			"21 september 14:20", "Sept 21st at 2:20pm", "Mon Sep 21 14:20:00 UTC 2026", "Mon, 21 Sep 2026 16:20:00 +0200", "14:20 2026-09-21",
			"2026-09-21 16:20:00 +0200 CEST", "1790000400", "@1790000400", "+6m", "4m", "-4m",
		},
		"2026-09-21 14:20:00.123": {
			"Sep 21 14:20:00.123", "*Sep 21 14:20:00.123:", ".Sep 21 2026 16:20:00.123 CEST: ", "14:20:00.123 UTC Mon Sep 21 2026",
			"Sep 21, 2026 14:20:00.123000000 UTC", "2026-09-21 14:20:00,123", "1790000400.123", "1790000400123",
		},
		"2026-09-21 14:00:00": {"2pm"},
		"2026-09-21 12:05:00": {"12:05pm"},
		"2026-09-21 00:05:00": {"12:05am"},
		"2026-09-21 00:00:00": {"2026-09-21", "sep 21", "21.9.2026"},
	} {
		for _, text := range texts {
			if got := placed(text, "", input, Start); got != want {
				t.Errorf("%q gave %s, want %s", text, got, want)
			}
		}
	}
	for _, text := range []string{"", "soon", "1420", "14", "25:00", "14:61", "14:2", "14:20am", "Feb 30 14:20", "2026-13-01", "14:20 7"} {
		if got := placed(text, "", input, Start); !strings.Contains(got, "is not a time") {
			t.Errorf("%q gave %s", text, got)
		}
	}
}

func TestTheInputGivesWhatIsMissing(t *testing.T) {
	for _, c := range []struct {
		first      string
		length     time.Duration
		zone, text string
		use        Use
		want       string
	}{
		{"2026-12-31 23:50:00", time.Hour, "", "00:05", Start, "2027-01-01 00:05:00"},
		{"2026-12-31 23:50:00", time.Hour, "", "01:30", Start, "2027-01-01 01:30:00"},
		{"2026-12-31 23:50:00", time.Hour, "", "23:40", End, "2026-12-31 23:40:00"},
		{"2026-12-31 23:50:00", time.Hour, "", "Jan  1 00:05:00", Start, "2027-01-01 00:05:00"},
		{"2027-01-01 00:05:00", time.Hour, "", "Dec 31 23:55", Start, "2026-12-31 23:55:00"},
		{"2027-01-01 00:05:00", time.Hour, "", "23:55", Start, "2026-12-31 23:55:00"},
		{"2027-01-01 00:05:00", time.Hour, "", "23:55", End, "2027-01-01 23:55:00"},
		{"2026-12-31 23:00:00", time.Minute, "", "00:05", End, "2027-01-01 00:05:00"},
		{"2026-12-31 23:00:00", time.Minute, "", "00:00", Start, "2026-12-31 00:00:00"},
		{"2026-12-31 23:00:00", time.Hour, "tokyo", "8:30", Middle, "2026-12-31 23:30:00"},
		{"1970-03-14 10:00:00", time.Hour, "", "Sep 21 14:20", Start, "1970-09-21 14:20:00"},
		{"2026-03-04 10:00:00", time.Hour, "", "03/04/2026 10:30", Start, "2026-03-04 10:30:00"},
		{"2026-04-03 10:00:00", time.Hour, "", "03/04/2026 10:30", Start, "2026-04-03 10:30:00"},
		{"2026-04-03 10:00:00", 40 * time.Hour, "", "11:00", Start, "2026-04-03 11:00:00, 2026-04-04 11:00:00"},
		{"2026-10-25 00:00:00", 2 * time.Hour, "oslo", "02:30", Start, "2026-10-25 00:30:00, 2026-10-25 01:30:00"},
		{"2026-10-25 00:00:00", 2 * time.Hour, "oslo", "02:30 CET", Start, "2026-10-25 01:30:00"},
		{"2026-10-25 00:00:00", time.Hour, "oslo", "02:30", Start, "2026-10-25 00:30:00"},
		{"2026-10-25 01:10:00", time.Hour, "oslo", "02:30", Start, "2026-10-25 01:30:00"},
		{"2026-03-29 00:00:00", 2 * time.Hour, "oslo", "03:30", Start, "2026-03-29 01:30:00"},
		{"2026-03-29 00:00:00", 2 * time.Hour, "oslo", "02:30", Start, "2026-03-29 01:30:00"},
		{"2026-03-01 00:00:00", time.Hour, "", "Feb 29 02:30", Start, "the calendar has no such day"},
		{"1970-03-14 10:00:00", time.Hour, "", "2025-03-14 10:15", Middle, "1970-03-14 10:15:00"},
		{"1970-03-14 10:00:00", time.Hour, "", "2030-01-01 00:00", End, "2030-01-01 00:00:00"},
		{"1970-01-01 00:08:00", time.Hour, "", "2030-01-01 00:00", End, "2030-01-01 00:00:00"},
		{"2026-09-21 14:00:00", time.Hour, "", "9/21/26 2:20 PM", Start, "2026-09-21 14:20:00"},
		{"2026-09-21 14:00:00", time.Hour, "", "today 14:20", Start, "write the date, or leave the day out"},
		{"2026-09-21 14:00:00", time.Hour, "asia/kolkata", "19:50 IST", Start, "2026-09-21 14:20:00"},
		{"2026-09-21 14:00:00", time.Hour, "london", "14:20 GMT", Start, "2026-09-21 14:20:00"},
		{"2026-09-21 14:00:00", time.Hour, "", "19:50 ist", Start, "IST is the name of several time zones; choose one with --tz: Asia/Kolkata"},
	} {
		got := placed(c.text, c.zone, spanOf(t, c.first, c.length), c.use)
		if isError := c.want[0] > '9'; got != c.want && (!isError || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestZones(t *testing.T) {
	summer := time.Date(2026, 7, 1, 0, 0, 0, 0, time.UTC)
	for want, names := range map[string][]string{
		"+00:00": {"", "utc", "Z", "gmt", "UTC+0"},
		"+02:00": {"europe/oslo", "EUROPE/OSLO", "Oslo", "+0200", "+02:00", "+2", "UTC+2", "gmt +2", "cest", "cet", "etc/gmt-2"},
		"+05:30": {"+530", "+5:30", "asia/kolkata"},
		"-04:00": {"america/new_york", "New York", "us/eastern", "eastern", "ET", "america/port-au-prince", "america/port_of_spain", "est5edt"},
	} {
		for _, name := range names {
			if zone, err := Zone(name); err != nil || summer.In(zone).Format("-07:00") != want {
				t.Errorf("%q gave %v, %v; want %s", name, zone, err, want)
			}
		}
	}
	for _, name := range []string{"Mars/Olympus", "+25", "+02:60", "europe", "../UTC", "CST"} {
		if zone, err := Zone(name); err == nil {
			t.Errorf("%q gave %v", name, zone)
		}
	}
}

func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2:20pm", "*Sep 21 14:20:00.123 CEST:", "2026-09-21T16:20:00+02:00", "1790000400123", "-7d", "3/4/2026"} {
		f.Add(seed)
	}
	input := Span{time.Unix(1790000000, 0), time.Unix(1790100000, 0)}
	f.Fuzz(func(t *testing.T, text string) {
		if typed, err := Parse(text, time.UTC); err == nil {
			if instants, err := typed.Place(input, time.UTC, Middle); err == nil && len(instants) == 0 {
				t.Errorf("%q has no instant and no error", text)
			}
		}
	})
}
