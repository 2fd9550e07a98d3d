package store

import (
	"context"
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// These are of call k, with its harm h and its failure y. An incident may know better than the call's own messages.
const (
	callOutcome = "coalesce(h.outcome_code, k.outcome_code)"
	callReason  = "coalesce(y.reason, (SELECT title FROM incident WHERE id = h.incident))"
)

// CallSummary counts the selected calls, and tells up to most of those that came to harm.
func (r *Reader) CallSummary(ctx context.Context, s *Selection, most int) (*model.CallSummary, error) {
	var sum model.CallSummary
	selected := append(s.calls(), Calls.where)
	counts := fmt.Sprintf(`SELECT count(*), count(*) FILTER (WHERE %[1]s = %[2]d), count(*) FILTER (WHERE %[1]s = %[3]d),
		count(h.incident) FILTER (WHERE %[1]s NOT IN (%[2]d, %[3]d)) FROM %[4]s%[5]s`,
		callOutcome, correlate.Failed, correlate.Dropped, Calls.from, whereClause(selected))
	if err := r.one(ctx, counts, nil, &sum.All, &sum.Failed, &sum.Dropped, &sum.DataOnly); err != nil {
		return nil, err
	}
	var row model.SpoiledCall
	var legs string
	isSpoiled := fmt.Sprintf("(%s IN (%d, %d) OR h.incident NOT NULL)", callOutcome, correlate.Failed, correlate.Dropped)
	query := fmt.Sprintf(`SELECT k.id, coalesce(%s, 0), %s, coalesce(%s, '[]'), coalesce(k.digits, ''), coalesce(%s, ''),
		coalesce(y.input, 0), coalesce(y.frame, 0), coalesce(h.incident, 0) FROM %s%s ORDER BY k.id LIMIT %d`,
		known("k", "start"), callOutcome, legNames, callReason, Calls.from, whereClause(append(selected, isSpoiled)), most)
	targets := []any{&row.ID, &row.Start, &row.Outcome, &legs, &row.Digits, &row.Reason, &row.Input, &row.Frame, &row.Incident}
	return &sum, r.each(ctx, query, nil, targets, func() error {
		call := row
		err := parseArray(legs, &call.Legs)
		sum.Spoiled = append(sum.Spoiled, call)
		return r.explain(ctx, err)
	})
}
