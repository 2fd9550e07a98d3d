package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// CallRecord is all that the database holds of one call. What is not known of it is zero.
type CallRecord struct {
	Row                  model.Row // of Calls
	Start, Answered, End int64
	Timing               correlate.Timing
	Older                bool // its start is not in the input
	Digits, Caller       string
	// Outcome is the one that its incident counts it under, and OwnOutcome what its own messages show.
	Outcome, OwnOutcome correlate.Outcome
	Clearer             correlate.Party
	ClearedBy           string // an endpoint's name, if Clearer is a subscriber
	Failure             CallFailure
	Fax                 CallFax
	Incident            int64
	IncidentTitle       string
	Redirecting         string
	Legs                []CallLeg
	Q931                []Q931Step
	// Findings are those above info that name one of its connections, or rest on one of its commands.
	Findings []*analyze.Finding
}

// CallFailure is a stored correlate.Failure.
type CallFailure struct {
	Kind               correlate.FailureKind
	Code, Input        int
	Dialled            bool
	Transaction, Frame int64
	Reason             string
	Asked              string // the endpoint or wildcard, if the step is a CRCX
}

// CallFax is what a call carried other than speech, in the words of Faxes. Without that, Method is empty.
type CallFax struct {
	Kind, Method, Result, Cause string
	Failed                      bool
}

// CallLeg is one endpoint's part in a call.
type CallLeg struct {
	ID, endpoint             int64
	Endpoint, GatewayAddress string
	Made                     bool // it had a connection
	Start, End               int64
	Cause                    correlate.Cause
	Codec, Counters, Metrics string
	// Captured says that the input has media on its way to the leg. The three after it are measured from that.
	Captured       bool
	Received, Lost int64
	Jitter         time.Duration
	Steps          []CallStep
	MovedOn        bool // its line was seen in another call before its connection was seen to end
}

// CallRecords visits the selected calls in order. Of the commands, it reads only those of their endpoints.
func (r *Reader) CallRecords(ctx context.Context, s *Selection, visit func(*CallRecord) error) error {
	const callsAtOnce = 500
	ids, errIDs := r.IDs(ctx, Calls, s, Order{})
	steps, errSteps := r.newStepCache(ctx, s)
	findings, errFindings := r.indexFindings(ctx)
	if err := errors.Join(errIDs, errSteps, errFindings); err != nil {
		return err
	}
	for page := range slices.Chunk(ids, callsAtOnce) {
		calls, err := r.callRecords(ctx, page)
		if err != nil {
			return err
		}
		errAlike := r.eachAlike(ctx, findings.mishaps, failedAt(page), findings.addAlike)
		if err := errors.Join(errAlike, r.addLegs(ctx, page, calls), r.addQ931(ctx, page, calls), steps.addTo(ctx, calls)); err != nil {
			return err
		}
		for _, id := range page {
			if call := calls[id]; call != nil { // a live run may have pruned it
				call.Findings = findings.of(call)
				if err := visit(call); errors.Is(err, ErrStop) {
					return nil
				} else if err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (l *List) sqlOf(name string) string { return l.definitions[l.Index(name)].sql }

func (r *Reader) callRecords(ctx context.Context, ids []int64) (map[int64]*CallRecord, error) {
	rows, err := r.Page(ctx, Calls, ids)
	if err != nil {
		return nil, err
	}
	calls := map[int64]*CallRecord{}
	for _, row := range rows {
		calls[row.ID] = &CallRecord{Row: row}
	}
	var k CallRecord
	var id, flags int64
	query := fmt.Sprintf(`SELECT k.id, k.start, coalesce(k.answered, 0), coalesce(k.end, 0), k.flags, coalesce(k.digits, ''),
		coalesce(k.caller, ''), coalesce(%s, 0), coalesce(k.outcome_code, 0), k.clearer, coalesce(k.cleared_by, ''),
		coalesce(y.kind, 0), coalesce(y.code, 0), coalesce(y.input, 0), coalesce(y.dialled, 0), coalesce(y.txn, 0), coalesce(y.frame, 0),
		coalesce((SELECT coalesce(e.name, t.scope) FROM txn t LEFT JOIN endpoint e ON e.id = t.endpoint
			WHERE t.id = y.txn AND t.verb = 'CRCX'), ''),
		coalesce(y.reason, ''), %s, coalesce(k.fax_method, ''), coalesce(k.fax_result, ''), coalesce(%s, ''), %s,
		coalesce(h.incident, 0), coalesce((SELECT title FROM incident WHERE id = h.incident), ''), coalesce(%s, '') FROM %s WHERE %s`,
		callOutcome, Faxes.sqlOf("kind"), Faxes.sqlOf("cause"), hasFailedData, Calls.sqlOf("redirecting"), Calls.from, among("k.id", ids))
	y, fax := &k.Failure, &k.Fax
	targets := []any{
		&id, &k.Start, &k.Answered, &k.End, &flags, &k.Digits, &k.Caller, &k.Outcome, &k.OwnOutcome, &k.Clearer, &k.ClearedBy,
		&y.Kind, &y.Code, &y.Input, &y.Dialled, &y.Transaction, &y.Frame, &y.Asked, &y.Reason,
		&fax.Kind, &fax.Method, &fax.Result, &fax.Cause, &fax.Failed, &k.Incident, &k.IncidentTitle, &k.Redirecting,
	}
	return calls, r.each(ctx, query, nil, targets, func() error {
		if call := calls[id]; call != nil {
			k.Row, k.Timing, k.Older = call.Row, timingOf(int(flags)), flags&flagOlder != 0
			if k.Outcome == correlate.Completed && isFalseAnswer(k.Answered, k.End, k.Timing) {
				k.Answered, k.Outcome, k.OwnOutcome = 0, correlate.Unanswered, correlate.Unanswered
			}
			*call = k
		}
		return nil
	})
}

// isFalseAnswer tells a call that format 1 took to be answered at its very end, when its ringing leg was deleted.
// The list of calls still shows it as it was stored.
func isFalseAnswer(answered, end int64, timing correlate.Timing) bool {
	return answered != 0 && answered == end && timing == correlate.Exact
}

func (r *Reader) addLegs(ctx context.Context, ids []int64, calls map[int64]*CallRecord) error {
	var leg CallLeg
	var call int64
	query := `SELECT c.call, c.id, e.id, e.name, coalesce(` + gatewayAddress + `, ''), c.id > 0 AND c.cause_code != ?, c.start,
		coalesce(c.end, 0), c.cause_code, coalesce(c.codec, ''), coalesce(c.counters, ''), coalesce(c.metrics, ''), c.media_received NOT NULL,
		coalesce(c.media_received, 0), coalesce(c.media_lost, 0), coalesce(c.media_jitter, 0)
		FROM connection c JOIN endpoint e ON e.id = c.endpoint WHERE ` + among("c.call", ids) + " ORDER BY c.id"
	targets := []any{
		&call, &leg.ID, &leg.endpoint, &leg.Endpoint, &leg.GatewayAddress, &leg.Made, &leg.Start, &leg.End, &leg.Cause,
		&leg.Codec, &leg.Counters, &leg.Metrics, &leg.Captured, &leg.Received, &leg.Lost, &leg.Jitter,
	}
	return r.each(ctx, query, []any{int64(correlate.NeverMade)}, targets, func() error {
		if k := calls[call]; k != nil {
			k.Legs = append(k.Legs, leg)
		}
		return nil
	})
}

// Q931Step is one Q.931 message of a call.
type Q931Step struct {
	Moment
	Type     decode.Q931Type
	Cause    decode.Q850Cause
	InBand   bool // it says that the far end plays tones or an announcement
	Digits   bool // it holds some of the called number
	FromPeer bool // and not from the agent
	Incoming bool // its call came in on that PRI
	Endpoint string
	Gateway  string
}

func (r *Reader) addQ931(ctx context.Context, ids []int64, calls map[int64]*CallRecord) error {
	const inBandTones = 8 // Q.931 §4.5.23
	var step Q931Step
	var call int64
	var stored model.Message
	query := fmt.Sprintf(`SELECT q.call, b.time, b.input, b.frame, b.flags & %d != 0, b.data, coalesce(e.name, ''), coalesce(g.name, '')
		FROM isdn_call q JOIN backhaul b ON b.isdn_call = q.id LEFT JOIN endpoint e ON e.id = q.endpoint
		LEFT JOIN gateway g ON g.id = q.gateway WHERE %s ORDER BY b.seq`, flagFromGateway, among("q.call", ids))
	targets := []any{&call, &step.Time, &step.Input, &step.Frame, &step.FromPeer, &stored.Text, &step.Endpoint, &step.Gateway}
	return r.each(ctx, query, nil, targets, func() error {
		loadBackhaul(&stored)
		framed, _ := decode.ParseBackhaul(stored.Raw)
		m, ok := decode.ParseQ931(framed.Body)
		if k := calls[call]; ok && k != nil {
			progress, _ := m.Element(decode.ProgressElement).Progress()
			step.Type, step.InBand, step.Incoming = m.Type, progress == inBandTones, step.FromPeer != m.ToCaller
			step.Digits = m.Element(decode.CalledElement).Value+m.Element(decode.KeypadElement).Value != ""
			step.Cause, _, _ = m.Element(decode.CauseElement).Cause()
			k.Q931 = append(k.Q931, step)
		}
		return nil
	})
}

// findingIndex leads from a connection or a transaction to its findings.
type findingIndex struct {
	byConnection, byTransaction map[int64][]*analyze.Finding
	byID                        map[int64]*analyze.Finding
	mishaps                     mishapIndex
}

func (index findingIndex) addAlike(txn, finding int64) {
	if f := index.byID[finding]; f != nil {
		index.byTransaction[txn] = append(index.byTransaction[txn], f)
	}
}

func (r *Reader) indexFindings(ctx context.Context) (findingIndex, error) {
	mishaps, errMishaps := r.indexMishaps(ctx)
	index := findingIndex{map[int64][]*analyze.Finding{}, map[int64][]*analyze.Finding{}, map[int64]*analyze.Finding{}, mishaps}
	findings, err := r.findingsWhere(ctx, []string{fmt.Sprint("f.severity > ", int(analyze.Info))})
	for i := range findings {
		f := &findings[i]
		index.byID[f.ID] = f
		for _, id := range f.Connections {
			index.byConnection[id] = append(index.byConnection[id], f)
		}
		for _, e := range f.Evidence {
			if e.Transaction != 0 {
				index.byTransaction[e.Transaction] = append(index.byTransaction[e.Transaction], f)
			}
		}
	}
	return index, errors.Join(errMishaps, err)
}

func (index findingIndex) of(call *CallRecord) []*analyze.Finding {
	found := slices.Clone(index.byTransaction[call.Failure.Transaction])
	for _, leg := range call.Legs {
		found = append(found, index.byConnection[leg.ID]...)
		for _, step := range leg.Steps {
			for _, f := range index.byTransaction[step.Transaction] {
				// A finding may cite another endpoint's command, to show that it went well.
				if !step.Succeeded() || slices.Contains(f.Endpoints, leg.Endpoint) {
					found = append(found, f)
				}
			}
		}
	}
	slices.SortFunc(found, func(a, b *analyze.Finding) int { return cmp.Compare(a.ID, b.ID) })
	return slices.Compact(found)
}
