package correlate

import (
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Gap is a spell in which a busy capture holds nothing at all.
type Gap struct {
	Before Mark // the last frame before it
	Length time.Duration
	// Longer says that Length is only as long as was waited for its end.
	Longer bool
}

// String describes the gap, for a sentence.
func (g Gap) String() string {
	length := words.Span(g.Length)
	if g.Longer {
		length = "more than " + length
	}
	return fmt.Sprintf("nothing at all was captured for %s after %s, and what happened then is not judged",
		length, g.Before.Time.UTC().Format("15:04:05 UTC"))
}

// Skip moves time over a gap that begins now, without any wait running out in it.
// State is unknown after it, as after Interrupt.
func (c *Correlator) Skip(gap Gap) {
	c.Interrupt(0, "")
	ev := c.event(GapSkipped, nil)
	ev.Gap = &gap
	c.emit(ev)
	c.Advance(gap.Before.Time.Add(gap.Length))
	c.Interrupt(0, "")
}
