package pipeline

import (
	"context"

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
}

// resume comes before the first packet of a run that continues a database.
func (e *engine) resume(ctx context.Context) {
	if e.Live == nil || e.Writer == nil || e.Writer.Resume().Run == 1 {
		return
	}
	resumed := Resumed{Refused: e.Writer.EndLeftovers(context.WithoutCancel(ctx))}
	if e.Live.OnResume != nil {
		e.Live.OnResume(&resumed)
	}
}
