package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// The pass over transactions that agents and statistics over time share. It joins nothing in SQL, since it may see millions.

const unknownAgent = "unknown" // a log may not say

// exchange is a transaction, with what ties it to a call.
type exchange struct {
	sample
	endpoint, connection int64
	isTimed, isSelected  bool
	later                []laterMessage
}

// attempts returns a sample for each agent that a gateway's command was sent to, and none for an agent's own command.
func (x *exchange) attempts() []sample {
	if !x.fromGateway {
		return nil
	}
	return x.byAgent(x.later)
}

func agentName(s *sample) string { return cmp.Or(s.agent.Text, unknownAgent) }

// hostPair is the two ends of a way.
type hostPair struct{ src, dst string }

func (r *Reader) hostPairs(ctx context.Context) (map[int64]hostPair, error) {
	pairs := map[int64]hostPair{}
	var id int64
	var pair hostPair
	const query = "SELECT id, coalesce(src_host, ''), coalesce(dst_host, '') FROM way"
	return pairs, r.each(ctx, query, nil, []any{&id, &pair.src, &pair.dst}, func() error {
		pairs[id] = pair
		return nil
	})
}

func (r *Reader) repeatCounts(ctx context.Context) (map[int64]int64, error) {
	counts := map[int64]int64{}
	var txn, count int64
	query := fmt.Sprintf("SELECT txn, count(*) FROM message WHERE txn NOT NULL AND role = %d GROUP BY txn", correlate.Repeat)
	return counts, r.each(ctx, query, nil, []any{&txn, &count}, func() error {
		counts[txn] = count
		return nil
	})
}

// exchanges visits the transactions of one selection, and marks those that are also in another. The exchange is reused.
func (r *Reader) exchanges(ctx context.Context, visited, marked *Selection, visit func(*exchange)) error {
	pairs, errPairs := r.hostPairs(ctx)
	repeats, errRepeats := r.repeatCounts(ctx)
	later, errLater := r.laterMessages(ctx, visited)
	if err := errors.Join(errPairs, errRepeats, errLater); err != nil {
		return err
	}
	var x exchange
	var flags, way, answerWay, code, isSelected int64
	query := `SELECT t.id, t.time, t.gateway, t.flags, t.way, coalesce(t.code, -1), coalesce(t.answer_time, 0), coalesce(t.answer_way, 0),
		coalesce(t.endpoint, 0), coalesce(t.connection, 0), (` + allOf(marked.transactions()) + ") IS TRUE FROM txn t" +
		whereClause(visited.transactions())
	targets := []any{&x.id, &x.time, &x.gatewayID, &flags, &way, &code, &x.answerTime, &answerWay, &x.endpoint, &x.connection, &isSelected}
	return r.each(ctx, query, nil, targets, func() error {
		x.fromGateway, x.isTimed, x.isSelected = flags&flagFromGateway != 0, flags&flagUntimed == 0, isSelected != 0
		if x.agent.Text = pairs[way].src; x.fromGateway {
			x.agent.Text = pairs[way].dst
		}
		x.answerer, x.retransmissions, x.later = pairs[answerWay].src, repeats[x.id], later[x.id]
		x.code = model.Value{Null: code < 0, Integer: code}
		took := time.Duration(max(x.answerTime-x.time, 0)).Round(time.Microsecond)
		x.latency = model.Value{Null: code < 0 || flags&(flagUntimed|flagCoarse) != 0, Decimal: float64(took) / float64(time.Millisecond)}
		visit(&x)
		return nil
	})
}

// gatewayName is a gateway as people know it: namesakes have different labels, and the rows of one device the same.
type gatewayName struct{ label, name, address string }

func (r *Reader) gatewayNames(ctx context.Context) (map[int64]gatewayName, error) {
	known, err := r.namesakes(ctx)
	if err != nil {
		return nil, err
	}
	names := map[int64]gatewayName{}
	var id int64
	var g gatewayName
	return names, r.each(ctx, "SELECT id, name, coalesce(address, '') FROM gateway", nil, []any{&id, &g.name, &g.address}, func() error {
		g.label = known.label(id, g.name)
		names[id] = g
		return nil
	})
}

func integerCell(n int64) model.Value {
	return model.Value{Kind: model.Integer, Integer: n, Decimal: float64(n)}
}

func decimalCell(value float64, known bool) model.Value {
	return model.Value{Kind: model.Decimal, Null: !known, Decimal: value}
}

func timeCellOf(at int64) model.Value {
	return model.Value{Kind: model.Time, Null: at == 0, Integer: at}
}

// latencyCells returns the median, the 95th percentile and the highest.
func (t *tally) latencyCells() []model.Value {
	slices.Sort(t.latencies)
	return []model.Value{t.percentile(0.5), t.percentile(0.95), t.percentile(1)}
}
