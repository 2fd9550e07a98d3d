package store

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// A finding cites only so many commands. This file leads to it from the rest: a command that went wrong
// belongs to a finding if, while that lasted, it went wrong in the same way as one that the finding cites.

// mishap is how a command went wrong, and where.
type mishap struct {
	gateway, code int64
	fromGateway   bool
}

// The columns of a transaction t that make a mishap, and the condition that it has one.
var (
	mishapColumns = fmt.Sprintf("t.gateway, coalesce(t.code, %d), t.flags & %d != 0", model.NoAnswer, flagFromGateway)
	hasMishap     = "+t.gateway NOT NULL AND (t.code IS NULL OR t.code >= 400)"
)

type findingSpan struct {
	id int64
	model.Range
}

// mishapIndex has the findings that cite each.
type mishapIndex map[mishap][]findingSpan

func (r *Reader) indexMishaps(ctx context.Context) (mishapIndex, error) {
	index := mishapIndex{}
	var how mishap
	var span findingSpan
	// A command from before a finding's start, or of another gateway, is only its background.
	query := "SELECT DISTINCT f.id, f.start, coalesce(f.end, ?), " + mishapColumns +
		" FROM finding f, json_each(f.evidence) j CROSS JOIN txn t ON t.id = j.value ->> 'txn'" + whereClause([]string{
		Findings.where, hasMishap, "t.time >= f.start", "f.gateway = (SELECT name FROM gateway WHERE id = t.gateway)",
	})
	targets := []any{&span.id, &span.First, &span.Last, &how.gateway, &how.code, &how.fromGateway}
	return index, r.each(ctx, query, []any{int64(math.MaxInt64)}, targets, func() error {
		index[how] = append(index[how], span)
		return nil
	})
}

// eachAlike visits the transactions t that meet a condition, with each finding that they belong to.
func (r *Reader) eachAlike(ctx context.Context, index mishapIndex, condition string, visit func(txn, finding int64)) error {
	if len(index) == 0 {
		return nil
	}
	var txn, time int64
	var how mishap
	query := "SELECT t.id, t.time, " + mishapColumns + " FROM txn t" + whereClause([]string{condition, hasMishap})
	return r.each(ctx, query, nil, []any{&txn, &time, &how.gateway, &how.code, &how.fromGateway}, func() error {
		for _, span := range index[how] {
			if span.Has(time) {
				visit(txn, span.id)
			}
		}
		return nil
	})
}

// findingsAlike returns the findings that the transactions t which meet a condition belong to. It is never nil.
func (r *Reader) findingsAlike(ctx context.Context, condition string) ([]int64, error) {
	index, err := r.indexMishaps(ctx)
	if err != nil {
		return nil, err
	}
	found := idSet{}
	err = r.eachAlike(ctx, index, condition, func(_, finding int64) { found[finding] = true })
	return append([]int64{}, slices.Sorted(maps.Keys(found))...), err
}

// failedAt holds for the transactions t at which some calls failed.
func failedAt(calls []int64) string {
	return "t.id IN (SELECT txn FROM failure WHERE " + amongMany("call", calls) + ")"
}

func (r *Reader) selectFindingsOfCalls(ctx context.Context, s *Selection) (err error) {
	if s.callIDs != nil {
		s.callHits, err = r.findingsAlike(ctx, failedAt(s.callIDs))
	}
	return err
}
