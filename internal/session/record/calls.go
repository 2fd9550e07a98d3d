package record

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

func (r *Recorder) writeConnection(conn *correlate.Connection) {
	row := store.ConnectionRow{
		ID: conn.ID, Call: conn.Call.ID, Endpoint: conn.Endpoint.ID, Name: conn.Name, CallName: conn.CallID,
		Start: conn.Created.Time, End: conn.Ended.Time, Timing: conn.Created.Timing, Older: !conn.Watched,
		Mode: conn.Mode, Cause: conn.Cause, Codec: conn.Codec(), Counters: conn.Counters(), Metrics: conn.Metrics(),
		Local: conn.Local.Addr, Remote: conn.Remote.Addr, Earlier: conn.EarlierAddrs(),
	}
	if s := conn.Sent; s != nil {
		row.HasSent, row.Sent = true, s.Packets
	}
	if s := conn.Received; s != nil {
		row.HasReceived, row.Received, row.Lost, row.Jitter = true, s.Packets, s.Lost, s.Jitter
	}
	r.earlier.completeConnection(&row)
	r.batch.AddConnection(&row)
}

// mergedInto returns the id of the call that this one turned out to be part of, or 0.
func mergedInto(call *correlate.Call) int64 {
	if kept := call.Legs[0].Call; kept != call {
		return kept.ID
	}
	return 0
}

func (r *Recorder) writeCall(call *correlate.Call) {
	first := call.Legs[0]
	r.logChange(store.CallChanged, call.ID)
	row := store.CallRow{
		ID: call.ID, MergedInto: mergedInto(call), Start: call.Start, Answered: call.Answered, End: call.End,
		Timing: first.Created.Timing, Older: !first.Watched, Digits: call.Digits, Caller: call.Caller,
		Outcome: call.Outcome, Clearer: call.Clearer, ClearedBy: call.ClearedBy,
		Fax: r.faxRow(call),
	}
	r.completeCall(&row, call)
	r.batch.AddCall(&row)
	r.writeFailure(call.ID, &call.Failure)
	r.writeISDNCalls(call)
}

func (r *Recorder) writeFailure(call int64, f *correlate.Failure) {
	if f.Kind != correlate.NoFailure {
		r.batch.AddFailure(call, f)
	}
}

// writeAttempt gives it a leg that was never made, as a refused CRCX has, so that it is found as
// any call is. The leg takes the call's id, negated, which no connection has.
func (r *Recorder) writeAttempt(a *correlate.CallAttempt) {
	r.logChange(store.CallChanged, a.ID)
	row := store.CallRow{ID: a.ID, Start: a.First.Time, End: a.End, Timing: a.First.Timing, Digits: a.Digits, Outcome: a.Outcome}
	if a.ISDN != nil {
		r.addISDN(&row, a)
	}
	r.batch.AddCall(&row)
	r.writeFailure(a.ID, &a.Failure)
	if a.Endpoint != nil {
		r.batch.AddConnection(&store.ConnectionRow{
			ID: -a.ID, Call: a.ID, Endpoint: a.Endpoint.ID, Start: a.First.Time, End: a.End, Timing: a.First.Timing, Cause: correlate.NeverMade,
		})
	}
}

func (r *Recorder) faxRow(call *correlate.Call) (row store.FaxRow) {
	if !call.HasData() {
		return row
	}
	fax, verdict := &call.Fax, call.FaxVerdict(correlate.Time(r.batch.Clock))
	inMedia := verdict.Step != "" || verdict.EndAt.IsSet() || verdict.Cause == correlate.PathBlocked
	row = store.FaxRow{
		Method: fax.Reached, Stimulus: fax.Stimulus, Tones: fax.Tones, Outcome: verdict.Outcome, Cause: verdict.Cause, Result: verdict.Result(),
		Speed: int64(verdict.Speed), Pages: int64(verdict.Pages), PagesKnown: inMedia,
		SenderID: verdict.SenderID, ReceiverID: verdict.ReceiverID,
	}
	if verdict.Outcome != correlate.FaxOK {
		row.Step = verdict.Step
	}
	if r.Redacted { // media is judged as it is, and these are all that is kept of it
		row.SenderID, row.ReceiverID = redact.Number(row.SenderID), redact.Number(row.ReceiverID)
	}
	return row
}
