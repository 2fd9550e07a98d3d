package record

import (
	"cmp"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

func (r *Recorder) backhaulSeen(ev *correlate.Event) {
	r.last.Position++
	r.batch.Clock = max(r.batch.Clock, int64(ev.Origin.Time))
	item := ev.Backhaul
	row := store.BackhaulRow{Place: r.place(ev.Origin), Step: item.Step, Raw: item.Raw, Cut: item.Cut, FromGateway: item.FromGateway}
	if row.Event = item.Step.String(); item.Step == correlate.TCPCarried {
		row.Event = explain.BackhaulOf(item.Raw).Step()
	}
	if ev.Gateway != nil {
		row.Gateway = ev.Gateway.ID
	}
	if q := ev.ISDNCall; q != nil {
		row.ISDNCall = q.ID
		r.isdnChanged(q)
	}
	r.batch.AddBackhaul(&row)
	if !r.writer.IsLive() && r.batch.Full() {
		r.sendFinished()
	}
}

func (r *Recorder) isdnChanged(q *correlate.ISDNCall) {
	if q.Leg != nil {
		r.calls.add(q.Leg.Call.ID, q.Leg.Call)
	}
}

// writeISDNCalls lets the one lead that was cleared first: the others only pass its cause on.
func (r *Recorder) writeISDNCalls(call *correlate.Call) {
	if len(call.ISDN) == 0 || mergedInto(call) != 0 {
		return
	}
	lead := slices.MinFunc(call.ISDN, func(a, b *correlate.ISDNCall) int {
		if a.Cleared.IsSet() != b.Cleared.IsSet() {
			a, b = b, a
		}
		return cmp.Compare(a.Cleared.Time, b.Cleared.Time)
	})
	passesThrough := slices.ContainsFunc(call.ISDN, func(q *correlate.ISDNCall) bool { return q.Incoming != lead.Incoming })
	for _, q := range call.ISDN {
		row := isdnRow(q, call.ID, q.Leg.ID)
		if row.Leads = q == lead; passesThrough {
			row.Direction = "transit"
		}
		r.batch.AddISDNCall(row)
	}
}

// addISDN completes the row of a call that only Q.931 shows. Its gateway and its endpoint may be new.
func (r *Recorder) addISDN(row *store.CallRow, a *correlate.CallAttempt) {
	q := a.ISDN
	row.Caller, row.Answered, row.Older, row.Clearer, row.ClearedBy = q.Calling, q.Answered.Time, !q.Watched, q.Clearer, q.ClearedBy()
	if r.changing(a.Gateway); a.Endpoint != nil {
		r.endpoints.add(a.Endpoint.ID, a.Endpoint)
	}
	r.batch.AddISDNCall(isdnRow(q, a.ID, -a.ID))
}

func isdnRow(q *correlate.ISDNCall, call, connection int64) *store.ISDNCallRow {
	row := &store.ISDNCallRow{
		ID: q.ID, Call: call, Connection: connection, Gateway: q.Gateway.ID, Leads: true,
		Direction: "outgoing", Redirecting: q.Redirecting, Cause: q.Cause,
	}
	if q.Incoming {
		row.Direction = "incoming"
	}
	if q.Endpoint != nil {
		row.Endpoint = q.Endpoint.ID
	}
	if q.HasBearer {
		row.Bearer = q.Bearer.String()
	}
	return row
}
