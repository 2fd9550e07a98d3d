package session

import (
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Notes says what was wrong with the inputs, and what could not be judged for want
// of exact times. The list is never nil.
func Notes(o *model.Overview) []string {
	notes := append([]string{}, o.Notes...)
	if o.Untimed > 0 {
		var skipped []string
		for _, rule := range analyze.Rules() {
			if rule.NeedsClock {
				skipped = append(skipped, rule.Name)
			}
		}
		const untimed = "there is no timestamp on %s: the order is kept, latencies are not shown, and waits are not judged; skipped rules: %s"
		notes = append(notes, fmt.Sprintf(untimed, words.Count(o.Untimed, "message"), strings.Join(skipped, ", ")))
	}
	if o.Messages == 0 && o.Q931 > 0 {
		notes = append(notes, "the input has Q.931 without its MGCP; \"mgcpdump calls\" lists those calls")
	}
	if o.Coarse > 0 {
		notes = append(notes, "the timestamps are not exact enough, so latencies are not shown and the rule slow-response is skipped")
	}
	return notes
}

// EmptyNotes explains inputs without MGCP. census says what their frames held instead.
func EmptyNotes(frames int64, census []string, redacted bool) []string {
	notes := []string{"no MGCP found"}
	if frames > 0 {
		notes[0] += " in " + words.Count(frames, "packet")
	}
	for _, line := range census {
		if redacted {
			line = redact.New("").Text(line)
		}
		notes = append(notes, line)
	}
	return notes
}
