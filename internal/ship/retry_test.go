package ship

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

type brokenSocket struct{}

func (brokenSocket) RoundTrip(*http.Request) (*http.Response, error) { return nil, syscall.EPIPE }

// A program takes a broken pipe for the end of its reader's interest, and exits with 0.
func TestBrokenSocketIsNoBrokenOutput(t *testing.T) {
	server := &clickhouse{client: &http.Client{Transport: brokenSocket{}}}
	if _, err := server.run(t.Context(), "SELECT 1", nil); !mayPass(err) || errors.Is(err, syscall.EPIPE) {
		t.Errorf("got %#v", err)
	}
}

func TestLastingFaultIsToldAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const changesAt, endsAt = 30 * time.Minute, time.Hour
		start := time.Now()
		var notes []string
		var times []time.Duration
		note := func(text string) { notes, times = append(notes, text), append(times, time.Since(start)) }
		s := &shipper{Options: Options{Follow: true, Note: note}}
		err := s.retry(t.Context(), func() error {
			switch passed := time.Since(start); {
			case passed < changesAt:
				return &networkFault{"cannot reach", "warehouse", syscall.ECONNREFUSED}
			case passed < endsAt:
				return &refusal{status: http.StatusInternalServerError, code: 201, text: "quota"}
			}
			return nil
		})
		if err != nil || len(notes) < 8 || len(notes) > 12 || !strings.HasPrefix(notes[len(notes)-1], "shipping again") {
			t.Fatalf("%v, after %q", err, notes)
		}
		changed := slices.IndexFunc(notes, func(note string) bool { return strings.Contains(note, "quota") })
		if times[1] > firstReminder+latestRetry || times[changed] > changesAt+latestRetry {
			t.Errorf("told at %v", times)
		}
	})
}
