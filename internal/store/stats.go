package store

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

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

// tallies has a tally for each label of a group.
type tallies map[string]*tally

func (all tallies) of(label string) *tally {
	t := all[label]
	if t == nil {
		t = new(tally)
		all[label] = t
	}
	return t
}

func (all tallies) addForAgents(s *sample) {
	all.of(s.agent) // one that was asked nothing still has its row
	s.eachAttempt(func(attempt *sample) { all.of(attempt.agent).add(attempt) })
}

// appendRows takes the names of gateways by their labels. Any other label is a name.
func (all tallies) appendRows(rows []model.Row, group string, gateways map[string]gatewayName) []model.Row {
	for _, label := range slices.SortedFunc(maps.Keys(all), analyze.CompareNames) {
		t, who := all[label], cmp.Or(gateways[label], named(label))
		rows = append(rows, model.Row{ID: int64(len(rows)), Cells: []model.Value{
			{Text: group}, {Text: who.name},
			integerCell(t.transactions), integerCell(t.errors), integerCell(t.unanswered), integerCell(t.retransmissions),
			t.percentile(0.5), t.percentile(0.95), t.percentile(0.99), t.percentile(1), t.codesCell(),
			{Text: who.address, Null: who.address == ""}, {Null: true, Kind: model.Integer},
		}})
	}
	return rows
}

// Stats counts the selected transactions in all, and by verb, agent and gateway. An agent's row has
// only the commands sent to it. A gateway's counts all its transactions, and times only the answers that it gave.
// The last rows count the calls of PRIs by their cause.
func (r *Reader) Stats(ctx context.Context, s *Selection) ([]model.Row, error) {
	names, err := r.gatewayNames(ctx)
	if err != nil {
		return nil, err
	}
	inAll, byVerb, byAgent, byGateway, gateways := tallies{}, tallies{}, tallies{}, tallies{}, map[string]gatewayName{}
	ofRow := map[int64]*tally{}
	errSamples := r.samples(ctx, s, func(row *sample) {
		inAll.of(string(InAll)).add(row)
		byVerb.of(row.verb).add(row)
		byAgent.addForAgents(row)
		gateway := ofRow[row.gateway]
		if gateway == nil {
			who := names[row.gateway]
			gateway = byGateway.of(who.label)
			if ofRow[row.gateway] = gateway; gateways[who.label].address == "" {
				gateways[who.label] = who
			}
		}
		gateway.addForGateway(row)
	})
	rows := inAll.appendRows(nil, string(InAll), nil)
	rows = byVerb.appendRows(rows, "verb", nil)
	rows = byAgent.appendRows(rows, string(ByAgent), nil)
	rows = byGateway.appendRows(rows, string(ByGateway), gateways)
	causes, err := r.causeStats(ctx, s, len(rows))
	return append(rows, causes...), errors.Join(errSamples, err)
}

// AgentStats returns the agents' rows of Stats.
func (r *Reader) AgentStats(ctx context.Context, s *Selection) ([]model.Row, error) {
	byAgent := tallies{}
	err := r.samples(ctx, s, byAgent.addForAgents)
	return byAgent.appendRows(nil, string(ByAgent), nil), err
}

// Buckets divides the selected transactions into count slices of width nanoseconds, from start on.
func (r *Reader) Buckets(ctx context.Context, s *Selection, start, width int64, count int) ([]model.Bucket, error) {
	sliced := make([]tally, count)
	err := r.samples(ctx, s, func(row *sample) { sliced[sliceOf(row.time, start, width, count)].add(row) })
	buckets := make([]model.Bucket, count)
	for i := range sliced {
		t := &sliced[i]
		buckets[i] = model.Bucket{Transactions: t.transactions, Errors: t.errors, Unanswered: t.unanswered, LatencyMs: t.percentile(0.95).Decimal}
	}
	return buckets, err
}

// sliceOf puts a time before the first slice, or after the last, into that one.
func sliceOf(time, start, width int64, count int) int64 {
	return max(0, min((time-start)/width, int64(count-1)))
}
