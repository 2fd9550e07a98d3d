package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// StatsColumns are the columns of the rows that Stats returns.
var StatsColumns = []model.Column{
	{Name: "by"}, {Name: "name"}, {Name: "transactions", Kind: model.Integer}, {Name: "errors", Kind: model.Integer},
	{Name: "unanswered", Kind: model.Integer}, {Name: "retransmissions", Kind: model.Integer},
	{Name: "p50_ms", Kind: model.Decimal}, {Name: "p95_ms", Kind: model.Decimal}, {Name: "p99_ms", Kind: model.Decimal},
	{Name: "max_ms", Kind: model.Decimal}, {Name: "error_codes"},
}

type tally struct {
	transactions, errors, unanswered, retransmissions int64
	latencies                                         []float32
	codes                                             map[int64]int
}

// sample is what statistics need of one transaction.
type sample struct {
	time, gatewayID      int64
	verb, gateway, agent model.Value
	code, latency        model.Value
	retransmissions      int64
}

func (t *tally) add(s *sample) {
	t.transactions++
	t.retransmissions += s.retransmissions
	if s.code.Null {
		t.unanswered++
	} else if s.code.Integer >= 400 {
		t.errors++
		if t.codes == nil {
			t.codes = map[int64]int{}
		}
		t.codes[s.code.Integer]++
	}
	if !s.latency.Null {
		t.latencies = append(t.latencies, float32(s.latency.Decimal))
	}
}

// percentile takes the nearest rank of the sorted latencies.
func (t *tally) percentile(share float64) model.Value {
	if len(t.latencies) == 0 {
		return model.Value{Null: true, Kind: model.Decimal}
	}
	value := t.latencies[max(0, int(math.Ceil(share*float64(len(t.latencies))))-1)]
	return model.Value{Kind: model.Decimal, Decimal: math.Round(float64(value)*1000) / 1000}
}

func (r *Reader) samples(ctx context.Context, s *Selection, visit func(*sample)) error {
	var row sample
	expressions := []string{"t.time", "t.gateway"}
	for _, name := range []string{"verb", "gateway", "agent", "code", "latency_ms", "retransmissions"} {
		expressions = append(expressions, Transactions.definitions[Transactions.Index(name)].sql)
	}
	return r.each(ctx, "SELECT "+strings.Join(expressions, ", ")+" FROM "+Transactions.from+whereClause(s.transactions()), nil,
		[]any{&row.time, &row.gatewayID, &row.verb, &row.gateway, &row.agent, &row.code, &row.latency, &row.retransmissions}, func() error {
			visit(&row)
			return nil
		})
}

// Stats counts the selected transactions in all, and by verb, agent and gateway.
func (r *Reader) Stats(ctx context.Context, s *Selection) ([]model.Row, error) {
	groups := [...]string{"all", "verb", "agent", "gateway"}
	var tallies [len(groups)]map[string]*tally
	for i := range tallies {
		tallies[i] = map[string]*tally{}
	}
	known, err := r.namesakes(ctx)
	if err != nil {
		return nil, err
	}
	err = r.samples(ctx, s, func(row *sample) {
		gateway := known.label(row.gatewayID, row.gateway.Text)
		for i, name := range [...]string{"all", row.verb.Text, cmp.Or(row.agent.Text, "unknown"), gateway} {
			if tallies[i][name] == nil {
				tallies[i][name] = new(tally)
			}
			tallies[i][name].add(row)
		}
	})
	var rows []model.Row
	for i, group := range groups {
		for _, name := range slices.SortedFunc(maps.Keys(tallies[i]), analyze.CompareNames) {
			t := tallies[i][name]
			slices.Sort(t.latencies)
			var codes []string
			for _, code := range slices.Sorted(maps.Keys(t.codes)) {
				codes = append(codes, fmt.Sprintf("%d:%d", code, t.codes[code]))
			}
			count := func(n int64) model.Value { return model.Value{Kind: model.Integer, Integer: n, Decimal: float64(n)} }
			rows = append(rows, model.Row{ID: int64(len(rows)), Cells: []model.Value{
				{Text: group}, {Text: name}, count(t.transactions), count(t.errors), count(t.unanswered), count(t.retransmissions),
				t.percentile(0.5), t.percentile(0.95), t.percentile(0.99), t.percentile(1), {Text: strings.Join(codes, " "), Null: codes == nil},
			}})
		}
	}
	return rows, err
}

// Buckets divides the selected transactions into count slices of width nanoseconds, from start on.
func (r *Reader) Buckets(ctx context.Context, s *Selection, start, width int64, count int) ([]model.Bucket, error) {
	tallies := make([]tally, count)
	err := r.samples(ctx, s, func(row *sample) { tallies[sliceOf(row.time, start, width, count)].add(row) })
	buckets := make([]model.Bucket, count)
	for i := range tallies {
		t := &tallies[i]
		slices.Sort(t.latencies)
		buckets[i] = model.Bucket{Transactions: t.transactions, Errors: t.errors, Unanswered: t.unanswered, LatencyMs: t.percentile(0.95).Decimal}
	}
	return buckets, err
}

// sliceOf puts a time before the first slice, or after the last, into that one.
func sliceOf(time, start, width int64, count int) int64 {
	return max(0, min((time-start)/width, int64(count-1)))
}
