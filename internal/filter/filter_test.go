package filter

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

func termsOf(line string) Terms {
	_, terms := Line(line)
	return terms
}

func TestSpellingsOfOneFilter(t *testing.T) {
	for _, lines := range [][]string{
		{"code:5xx", "--code 5XX", "--code=5xx,", `code="5xx"`},
		{"verb:CRCX,DLCX", "verb:crcx verb:DeleteConnection", "verb: crcx, dlcx"},
		{"outcome:in progress", "outcome:In-Progress", "outcome:in_progress"},
		{"host:192.0.2.0/24", "host:192.0.2.", "host:192.0.2", "host:192.0.2.*", "host:192.0.2.77/24"},
		{"host:2001:db8::1", "host:[2001:DB8::1]", "host:[2001:db8::1]:2427"},
		{"frame:40-50", "frame:#40..50", "frame:40 - 50"},
		{"number:555-0116", "number:tel:555\u20110116"},
		{"finding:17", "finding:#17", "finding:0x11"},
		{"--open", "open:", "open=true"},
	} {
		want, _ := termsOf(lines[0]).Read()
		for _, line := range lines {
			if got, err := termsOf(line).Read(); err != nil || got.IsEmpty() || !reflect.DeepEqual(got, want) {
				t.Errorf("%s gave %+v, %v; want %+v", line, got, err, want)
			}
		}
	}
}

func TestMistakesNameTheirFilter(t *testing.T) {
	for _, line := range []string{
		"code:34", "code:5x5", "code:error", "verb:INVITE", "verb:crxc", "outcome:busy", "frame:0", "frame:9-3", "frame:first",
		"host:gw1", "host:192.0.2.0/33", "host:300", "finding:one", "rule:agent-down",
		"since:soon", "around:14:20 CST", "within:10m", "within:10 around:14:20",
	} {
		terms := termsOf(line)
		_, err := terms.Read()
		if err == nil {
			err = terms.CheckPeriod(time.UTC)
		}
		if err == nil || !strings.HasPrefix(err.Error(), "--"+terms[0].Name) {
			t.Errorf("%s gave %v", line, err)
		}
	}
}

func TestALineHasTextAndThenFilters(t *testing.T) {
	for line, want := range map[string]string{
		"a:PCMU ":                           "a:PCMU ",
		"gw7 code:5xx around:Sep 21 2:20pm": "gw7|code 5xx|around Sep 21 2:20pm",
		"grep:L: a:PCMU, p:20 --verb crcx":  "|grep L: a:PCMU, p:20|verb crcx",
		"(212) 555-0116 outcome:failed":     "|outcome failed|number (212) 555-0116",
		"192.0.2.1":                         "192.0.2.1",
	} {
		got, terms := LineOnCalls(line)
		for _, term := range terms {
			got += "|" + term.Name + " " + term.Value
		}
		if got != want {
			t.Errorf("%q gave %q", line, got)
		}
	}
}

func TestPeriods(t *testing.T) {
	first := time.Date(2026, 12, 30, 12, 0, 0, 0, time.UTC)
	input := &model.Overview{Totals: correlate.Totals{First: correlate.Time(first.UnixNano())}}
	input.Last = input.First.Add(40 * time.Hour)
	for line, want := range map[string]string{
		"around:14:20":                          "Dec 30 14:18:00 Dec 30 14:22:59",
		"around:14:20:10":                       "Dec 30 14:19:40 Dec 30 14:20:40",
		"around:2pm within:1h":                  "Dec 30 13:00:00 Dec 30 15:00:59",
		"around:dec 31":                         "Dec 31 00:00:00 Dec 31 23:59:59",
		"around:14:20 since:14:19 until:15:00":  "Dec 30 14:19:00 Dec 30 14:22:59",
		"since:23:55 until:00:05":               "Dec 30 23:55:00 Dec 31 00:05:59",
		"since:Dec 31 23:55 until:00:05":        "Dec 31 23:55:00 Jan  1 00:05:59",
		"since:14:00 until:+3h":                 "Dec 30 14:00:00 Dec 30 15:00:00",
		"since:+1h until:2026-12-31 10:15":      "Dec 30 13:00:00 Dec 31 10:15:00",
		"since:1900-01-01 until:9999-12-31T0:0": "not a time",
		"since:1900-01-01 until:9999-12-31":     "Jan  1 00:00:00 Apr 11 23:47:16",
	} {
		p, err := termsOf(line).Period(input, time.UTC)
		stamp := func(at int64) string { return time.Unix(0, at).UTC().Format(time.Stamp) }
		if got := fmt.Sprint(stamp(p.Since), " ", stamp(p.Until), " ", err); !strings.Contains(got, want) {
			t.Errorf("%s gave %s", line, got)
		}
	}
	const twice = `--since: the input has 14:20 twice, and the first is taken; for the next, write "2026-12-31 14:20:00+00:00"`
	if p, _ := termsOf("since:14:20").Period(input, time.UTC); len(p.Notes) != 1 || p.Notes[0] != twice {
		t.Errorf("the notes are %q", p.Notes)
	}
}

func FuzzLine(f *testing.F) {
	f.Add("gw7 code:5xx --verb crcx frame=a.pcap:4-9 host:10. number:+1 (212) outcome:ok grep:'x' --open around:2pm within:1d since:-5m")
	input := &model.Overview{Totals: correlate.Totals{First: 1790000000e9, Last: 1790100000e9}}
	f.Fuzz(func(t *testing.T, line string) {
		_, terms := LineOnCalls(line)
		_, _ = terms.OnFaxes().Read()
		if p, err := terms.Period(input, time.UTC); err == nil && min(p.Since, p.Until) < 0 {
			t.Errorf("%q gave %+v", line, p)
		}
	})
}
