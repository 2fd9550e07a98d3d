package store

import (
	"cmp"
	"context"
	"errors"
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
	{Name: "max_ms", Kind: model.Decimal}, {Name: "error_codes"}, {Name: "gateway_address"}, {Name: "calls", Kind: model.Integer},
}

type tally struct {
	transactions, errors, unanswered, retransmissions int64
	latencies                                         []float32
	codes                                             map[int64]int
	name, address                                     model.Value
}

// sample is what statistics need of one transaction.
type sample struct {
	id, time, gatewayID  int64
	fromGateway          bool
	answerTime           int64
	answerer             string
	address              model.Value // the gateway's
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

// samples visits the selected transactions, in no particular order. The sample is reused.
func (r *Reader) samples(ctx context.Context, s *Selection, visit func(*sample)) error {
	switch uses, err := r.usesDigests(ctx, s); {
	case err != nil:
		return err
	case uses:
		return r.digestSamples(ctx, s, visit)
	}
	return r.rowSamples(ctx, s, visit)
}

func (r *Reader) rowSamples(ctx context.Context, s *Selection, visit func(*sample)) error {
	var row sample
	expressions := []string{
		"t.id", "t.time", "t.gateway", fmt.Sprintf("t.flags & %d != 0", flagFromGateway), "coalesce(t.answer_time, 0)",
		"coalesce((SELECT src_host FROM way WHERE id = t.answer_way), '')", "g.address",
	}
	for _, name := range []string{"verb", "gateway", "agent", "code", "latency_ms", "retransmissions"} {
		expressions = append(expressions, Transactions.definitions[Transactions.Index(name)].sql)
	}
	targets := []any{
		&row.id, &row.time, &row.gatewayID, &row.fromGateway, &row.answerTime, &row.answerer, &row.address,
		&row.verb, &row.gateway, &row.agent, &row.code, &row.latency, &row.retransmissions,
	}
	query := "SELECT " + strings.Join(expressions, ", ") + " FROM " + Transactions.from + whereClause(s.transactions())
	return r.each(ctx, query, nil, targets, func() error {
		visit(&row)
		return nil
	})
}

// Stats counts the selected transactions in all, and by verb, agent and gateway. An agent's row has
// only the commands sent to it. A gateway's counts all its transactions, and times only the answers that it gave.
// The last rows count the calls of PRIs by their cause.
func (r *Reader) Stats(ctx context.Context, s *Selection) ([]model.Row, error) {
	const inAll, byVerb, byAgent, byGateway = 0, 1, 2, 3
	groups := [...]string{inAll: "all", byVerb: "verb", byAgent: "agent", byGateway: "gateway"}
	var tallies [len(groups)]map[string]*tally
	for i := range tallies {
		tallies[i] = map[string]*tally{}
	}
	tallyOf := func(group int, label string) *tally {
		if tallies[group][label] == nil {
			tallies[group][label] = &tally{name: model.Value{Text: label}, address: model.Value{Null: true}}
		}
		return tallies[group][label]
	}
	known, errNames := r.namesakes(ctx)
	later, err := r.laterMessages(ctx)
	if err = errors.Join(errNames, err); err != nil {
		return nil, err
	}
	err = r.samples(ctx, s, func(row *sample) {
		tallyOf(inAll, "all").add(row)
		tallyOf(byVerb, row.verb.Text).add(row)
		tallyOf(byAgent, cmp.Or(row.agent.Text, "unknown")) // one that was asked nothing still has its row
		if row.fromGateway {
			for _, attempt := range row.byAgent(later[row.id]) {
				tallyOf(byAgent, cmp.Or(attempt.agent.Text, "unknown")).add(&attempt)
			}
			row.latency.Null = true // it is the agent's
		}
		gateway := tallyOf(byGateway, known.label(row.gatewayID, row.gateway.Text))
		gateway.add(row)
		if gateway.name.Text = row.gateway.Text; gateway.address.Null {
			gateway.address = row.address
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
				{Text: group}, t.name, count(t.transactions), count(t.errors), count(t.unanswered), count(t.retransmissions),
				t.percentile(0.5), t.percentile(0.95), t.percentile(0.99), t.percentile(1), {Text: strings.Join(codes, " "), Null: codes == nil},
				t.address, {Null: true, Kind: model.Integer},
			}})
		}
	}
	causes, errCauses := r.causeStats(ctx, s, len(rows))
	return append(rows, causes...), cmp.Or(err, errCauses)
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
