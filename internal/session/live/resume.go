package live

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
)

// resume takes what the run before has told as told, so that none of it is news again.
func (r *Run) resume(earlier *pipeline.Resumed) {
	if earlier.Unredacted {
		r.Note(r.Database + ": its earlier rows are not fully redacted; to share it, make a copy with --redact and --db")
	}
	if earlier.Refused != nil {
		r.Note(fmt.Sprintf("%s: what the run before left open is not resumed: %v", r.Database, earlier.Refused))
		return
	}
	for i := range earlier.Findings {
		f := &earlier.Findings[i]
		if r.ledger.resume(f, earlier.Clock); r.metrics != nil {
			r.metrics.recordFinding(standing{state: analyze.Closed, severity: f.Severity}, f)
		}
	}
	for i := range earlier.Incidents {
		in := &earlier.Incidents[i]
		if r.incidents.resume(in, earlier.Clock); r.metrics != nil {
			r.metrics.incidents.record(&analyze.Incident{State: analyze.Withdrawn, Severity: in.Severity}, in)
		}
	}
	if r.metrics != nil {
		r.metrics.incidents.current.Store(new(r.incidents.current(earlier.Clock)))
	}
	if r.ledger.open()+earlier.Calls+len(r.incidents.open()) > 0 {
		const resumed = "%s: resuming what was open; incidents: %d, findings: %d, calls: %d"
		r.Note(fmt.Sprintf(resumed, r.Database, len(r.incidents.open()), r.ledger.open(), earlier.Calls))
	}
}
