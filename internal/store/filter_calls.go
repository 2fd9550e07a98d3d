package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file chooses calls by their outcome, and pairs many calls with their transactions.

// selectOutcomes takes the outcome that the list of calls shows.
func (r *Reader) selectOutcomes(ctx context.Context, f *model.Filter, s *Selection) (err error) {
	if !f.NamesOutcomes() {
		return nil
	}
	shown := fmt.Sprintf("iif(h.outcome_code IN (%d, %d), h.outcome_code, k.outcome_code)", correlate.Failed, correlate.Dropped)
	went := anyOf(among(shown, codesOf(f.Outcomes)), among("k.fax_outcome", codesOf(f.FaxOutcomes)))
	s.callIDs, err = column[int64](ctx, r, "SELECT k.id FROM call k LEFT JOIN harm h ON h.call = k.id"+
		whereClause([]string{went, Calls.where, among("k.id", s.callIDs)}))
	return err
}

// selectTxnsOfCalls looks up the transactions of many calls beforehand.
func (r *Reader) selectTxnsOfCalls(ctx context.Context, s *Selection) error {
	if len(s.callIDs) <= mostCallsInSQL {
		return nil
	}
	s.callTxnIDs = []int64{}
	return r.pairCalls(ctx, amongMany("+k.id", s.callIDs), restricting(among("t.gateway", s.gatewayIDs), s.during("t.time", "t.time")),
		func(txn, _ int64) { s.callTxnIDs = append(s.callTxnIDs, txn) })
}

// mostCallsInSQL is how many calls txnsOfCalls is quick for. It reads all the transactions of an endpoint for each of its legs.
const mostCallsInSQL = 200

func codesOf[T ~uint8](values []T) (codes []int64) {
	for _, value := range values {
		codes = append(codes, int64(value))
	}
	return codes
}

// legSpan is when a call had an endpoint.
type legSpan struct {
	call                  int64
	callStart, start, end int64
	latestEnd             int64 // of this leg and those before it
}

// legSpans has each endpoint's, in the order in which their calls began.
type legSpans map[int64][]legSpan

// near visits the legs of an endpoint whose call had begun at a time, and that had not long ended.
func (all legSpans) near(endpoint, time int64, visit func(*legSpan)) {
	spans := all[endpoint]
	later := sort.Search(len(spans), func(i int) bool { return spans[i].callStart > time })
	for i := later - 1; i >= 0 && time-afterCall <= spans[i].latestEnd; i-- {
		if time-afterCall <= spans[i].end {
			visit(&spans[i])
		}
	}
}

// pairCalls visits each transaction t with each call k that it is part of, given conditions on both. A pair may come twice.
// It is the rule of txnsOfCalls, at a cost that grows only with the number of rows.
func (r *Reader) pairCalls(ctx context.Context, ofCall, ofTxn string, visit func(txn, call int64)) error {
	spans, callOf, err := r.legSpans(ctx, ofCall, ofTxn)
	if err != nil {
		return err
	}
	var txn, call, endpoint, connection, time int64
	var isRequest bool
	onTheirEndpoints := when(ofCall, "IN (SELECT c.endpoint FROM connection c CROSS JOIN call k ON k.id = c.call WHERE %s)")
	query := "SELECT t.id, t.endpoint, coalesce(t.connection, 0), t.time, t.verb = 'RQNT' FROM txn t" +
		whereClause([]string{"+t.endpoint NOT NULL", ofTxn, when(onTheirEndpoints, "+t.endpoint %s")})
	errOwn := r.each(ctx, query, nil, []any{&txn, &endpoint, &connection, &time, &isRequest}, func() error {
		if connection == 0 {
			spans.near(endpoint, time, func(leg *legSpan) {
				if time <= leg.end || isRequest {
					visit(txn, leg.call)
				}
			})
		} else if call, chosen := callOf[connection]; chosen {
			visit(txn, call)
		}
		return nil
	})
	query = "SELECT t.id, p.endpoint, p.time FROM step p CROSS JOIN txn t ON t.id = p.txn" + whereClause([]string{ofTxn})
	errSteps := r.each(ctx, query, nil, []any{&txn, &endpoint, &time}, func() error {
		spans.near(endpoint, time, func(leg *legSpan) {
			if time >= leg.start && time <= leg.end {
				visit(txn, leg.call)
			}
		})
		return nil
	})
	query = "SELECT t.id, k.id FROM failure y CROSS JOIN call k ON k.id = y.call CROSS JOIN txn t ON t.id = y.txn" +
		whereClause([]string{ofCall, ofTxn})
	errFailures := r.each(ctx, query, nil, []any{&txn, &call}, func() error {
		visit(txn, call)
		return nil
	})
	return errors.Join(errOwn, errSteps, errFailures)
}

// legSpans also returns the call of each connection.
func (r *Reader) legSpans(ctx context.Context, ofCall, ofTxn string) (legSpans, map[int64]int64, error) {
	all, callOf := legSpans{}, map[int64]int64{}
	var leg legSpan
	var id, endpoint int64
	var onTheirGateways string
	if ofCall == "" {
		onTheirGateways = when(ofTxn, "c.endpoint IN (SELECT id FROM endpoint WHERE gateway IN (SELECT t.gateway FROM txn t WHERE %s))")
	}
	query := `SELECT c.id, c.endpoint, k.id, coalesce(k.start, 0), coalesce(c.start, 0), coalesce(c.end, ?)
		FROM connection c CROSS JOIN call k ON k.id = c.call` + whereClause([]string{"+c.endpoint NOT NULL", ofCall, onTheirGateways})
	targets := []any{&id, &endpoint, &leg.call, &leg.callStart, &leg.start, &leg.end}
	err := r.each(ctx, query, []any{int64(math.MaxInt64)}, targets, func() error {
		all[endpoint], callOf[id] = append(all[endpoint], leg), leg.call
		return nil
	})
	for _, spans := range all {
		slices.SortFunc(spans, func(a, b legSpan) int { return cmp.Compare(a.callStart, b.callStart) })
		latest := int64(math.MinInt64)
		for i := range spans {
			latest = max(latest, spans[i].end)
			spans[i].latestEnd = latest
		}
	}
	return all, callOf, err
}
