package record

import (
	"cmp"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// earlierRows are those of the resumed calls, by id, as the earlier run left them. They hold what the Correlator does not take over.
type earlierRows struct {
	calls       map[int64]store.CallRow
	connections map[int64]store.ConnectionRow
}

// Resume goes on with the rows of an earlier run. It comes before any event.
func (r *Recorder) Resume(left *store.Leftovers) {
	r.earlier = earlierRows{left.CallRows, left.ConnectionRows}
	for _, g := range left.Gateways {
		r.gateways[g] = &gateway{GatewayCounts: left.Counts[g.ID]}
	}
	byOrdinal := func(a, b *correlate.Endpoint) int { return cmp.Compare(left.Ordinals[a.ID], left.Ordinals[b.ID]) }
	for _, e := range slices.SortedFunc(slices.Values(left.Endpoints), byOrdinal) {
		r.gateways[e.Gateway].coverage.resume(e.Local, left.Ordinals[e.ID])
	}
	for _, in := range left.Incidents {
		r.incidents[in.ID] = recordedIncident{in.Title, in.Calls, in.State == analyze.Open, int64(left.Clock)}
	}
}

func (e *earlierRows) completeConnection(row *store.ConnectionRow) {
	before, resumed := e.connections[row.ID]
	if !resumed {
		return
	}
	row.Counters, row.Metrics = cmp.Or(row.Counters, before.Counters), cmp.Or(row.Metrics, before.Metrics)
	row.Earlier = slices.Concat(before.Earlier, row.Earlier)
	if !row.HasReceived {
		row.Jitter = before.Jitter
	}
	row.HasSent, row.HasReceived = row.HasSent || before.HasSent, row.HasReceived || before.HasReceived
	row.Sent, row.Received, row.Lost = row.Sent+before.Sent, row.Received+before.Received, row.Lost+before.Lost
}

func (r *Recorder) completeCall(row *store.CallRow, call *correlate.Call) {
	before, resumed := r.earlier.calls[row.ID]
	if !resumed {
		return
	}
	fax, now := &call.Fax, row.Fax
	saysNoMore := fax.Reported == 0 && !fax.LastSignalAt.IsSet() && call.PagesReported() == 0
	if saysNoMore && before.Fax.Result != "" {
		row.Fax = before.Fax
		row.Fax.Method, row.Fax.Tones = now.Method, now.Tones
	}
	row.Fax.SenderID, row.Fax.ReceiverID = cmp.Or(now.SenderID, before.Fax.SenderID), cmp.Or(now.ReceiverID, before.Fax.ReceiverID)
	if leg, wasAttempt := r.earlier.connections[-row.ID]; wasAttempt && leg.End == 0 { // the leg that stood in for it
		leg.End = call.Legs[0].Created.Time
		r.batch.AddConnection(&leg)
	}
}
