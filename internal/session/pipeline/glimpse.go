package pipeline

import (
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// glimpse tells how the analysis of a file stands, for someone who waits for it. It changes no result.
func (e *engine) glimpse() {
	const (
		shortestPause = 400 * time.Millisecond
		pausePerCost  = 20 // a vast outage is diagnosed less often, so that it is read as fast
	)
	if e.OnGlimpse == nil || time.Now().Before(e.nextGlimpse) {
		return
	}
	started := time.Now()
	soFar := &model.Overview{Totals: e.correlator.Totals(), Clock: e.overview.Clock, SharedNames: e.correlator.SharedNames()}
	e.OnGlimpse(soFar, e.runner.Incidents())
	e.nextGlimpse = time.Now().Add(max(shortestPause, pausePerCost*time.Since(started)))
}
