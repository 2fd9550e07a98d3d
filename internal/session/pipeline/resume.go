package pipeline

import (
	"context"
	"errors"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
)

// Resumed is what a live run has taken over from the one before it.
type Resumed struct {
	Clock int64 // when that one stopped
	Calls int
	// Findings and Incidents are those that are open, and those that may still open again.
	Findings  []analyze.Finding
	Incidents []analyze.Incident
	// Refused says why nothing was taken over, and what was open has been ended instead.
	Refused error
	// Unredacted says that this run redacts, and that its database holds rows of one that did not.
	Unredacted bool
}

// resume comes before the first packet of a run that continues a database.
func (e *engine) resume(ctx context.Context) {
	if e.Live == nil || e.Writer == nil || e.Writer.Resume().Run == 1 {
		return
	}
	resumed := e.takeOver(context.WithoutCancel(ctx)) // a run that is stopped at once must not give up what is open
	if e.Live.OnResume != nil {
		e.Live.OnResume(resumed)
	}
}

var errOtherNames = errors.New("it gave the hosts other names; use --redact with one MGCPDUMP_REDACT_KEY in every run, or in none")

func (e *engine) takeOver(ctx context.Context) *Resumed {
	const mayOpenAgain = time.Hour // beyond the usual well-time
	left, err := e.Writer.Leftovers(ctx, mayOpenAgain)
	hasRows := err == nil && left.Clock != 0
	unredacted := hasRows && e.overview.Redacted && !left.Redacted
	if hasRows && left.StandIns != e.overview.StandIns {
		err = errOtherNames
	}
	if err != nil {
		return &Resumed{Refused: errors.Join(err, e.Writer.EndLeftovers(ctx)), Unredacted: unredacted}
	}
	e.correlator.Resume(&left.Earlier)
	e.runner.Resume(&left.Checkpoint, &left.Earlier)
	e.recorder.Resume(left)
	return &Resumed{
		Clock: int64(left.Clock), Calls: len(left.CallRows), Findings: left.Findings, Incidents: left.Incidents, Unredacted: unredacted,
	}
}
