package words

import (
	"testing"
	"time"
)

func TestDurations(t *testing.T) {
	for _, c := range []struct {
		d              time.Duration
		span, duration string
	}{
		{0, "0 ms", "0 ms"},
		{999 * time.Millisecond, "999 ms", "999 ms"},
		{2 * time.Second, "2 s", "2 s"},
		{4600 * time.Millisecond, "4.6 s", "5 s"},
		{59600 * time.Millisecond, "60 s", "1 min"},
		{95 * time.Second, "95 s", "1 min 35 s"},
		{2 * time.Hour, "120 min", "2 h 0 min"},
		{50 * time.Hour, "50.0 h", "2 days"},
		{3 * day, "72.0 h", "3 days"},
	} {
		got, want := [2]string{Span(c.d), Duration(c.d)}, [2]string{c.span, c.duration}
		if got != want {
			t.Errorf("%v: got %q, want %q", c.d, got, want)
		}
	}
	if got := Span(-time.Second); got != "0 ms" {
		t.Errorf("a negative span is %q", got)
	}
}

func TestOffsets(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0:                                  "0 s ahead",
		7300 * time.Millisecond:            "7.3 s ahead",
		-2*time.Hour - 40*time.Millisecond: "2 h 0.04 s behind",
		70 * time.Minute:                   "1 h 10 min ahead",
		-20089 * day:                       "20,089 days behind",
	} {
		if got := Offset(d); got != want {
			t.Errorf("%v: got %q, want %q", d, got, want)
		}
	}
}

func TestCounts(t *testing.T) {
	for _, c := range [][2]string{
		{Count(0, "call"), "0 calls"},
		{Count(1, "call"), "1 call"},
		{Count(int64(1234567), "gateway"), "1,234,567 gateways"},
		{Plural(1, "copy"), "1 copy"},
		{Plural(1200, "copy"), "1200 copies"},
		{Times(1), "once"},
		{Times(2), "twice"},
		{Times(1000), "1000 times"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
