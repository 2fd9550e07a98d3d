package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// AgentColumns are the columns of the rows that Agents returns.
var AgentColumns = []model.Column{
	{Name: "agent"}, {Name: "gateway_count", Kind: model.Integer}, {Name: "gateways", Kind: model.TextList},
	{Name: "sent", Kind: model.Integer}, {Name: "received", Kind: model.Integer}, {Name: "per_s", Kind: model.Decimal},
	{Name: "peak_per_s", Kind: model.Integer}, {Name: "peak_at", Kind: model.Time},
	{Name: "p50_ms", Kind: model.Decimal}, {Name: "p95_ms", Kind: model.Decimal}, {Name: "max_ms", Kind: model.Decimal},
	{Name: "refusals", Kind: model.Integer}, {Name: "refusal_codes"}, {Name: "unanswered", Kind: model.Integer},
	{Name: "retransmissions", Kind: model.Integer}, {Name: "silences", Kind: model.Integer},
	{Name: "longest_silence_s", Kind: model.Decimal}, {Name: "longest_silence_at", Kind: model.Time},
	{Name: "silent_since", Kind: model.Time}, {Name: "last_heard", Kind: model.Time},
}

// agentLoad is what one agent did with the selected transactions, and its life among all of them.
type agentLoad struct {
	received tally
	sent     int64
	gateways map[string]bool
	bySecond map[int64]int64
	agentLife
}

type agentLoads map[string]*agentLoad

func (all agentLoads) of(name string) *agentLoad {
	if all[name] == nil {
		all[name] = &agentLoad{gateways: map[string]bool{}, bySecond: map[int64]int64{}}
	}
	return all[name]
}

func (a *agentLoad) count(x *sample, at int64, gateway string) {
	if a.gateways[gateway] = true; x.isTimed {
		a.bySecond[at/int64(time.Second)]++
	}
}

func (all agentLoads) addLoad(x *sample, gateway string) {
	if !x.fromGateway {
		a := all.of(x.agent)
		a.sent++
		a.count(x, x.time, gateway)
	}
	x.eachAttempt(func(attempt *sample) {
		a := all.of(attempt.agent)
		a.received.add(attempt)
		a.count(x, attempt.time, gateway)
	})
}

func (all agentLoads) addLife(x *sample) {
	if !x.isTimed {
		return
	}
	if !x.fromGateway {
		a := all.of(x.agent)
		a.heard = append(a.heard, x.time)
	}
	x.eachAttempt(func(attempt *sample) {
		a := all.of(attempt.agent)
		if attempt.time == x.time { // its later copies come with the other messages
			a.asked = append(a.asked, x.time)
		}
		if attempt.isAnswered() {
			a.heard = append(a.heard, max(x.answerTime, attempt.time))
		}
	})
}

// Agents returns a row for each agent of the selected transactions. Its latency, refusals and unanswered commands
// are of those sent to it. Of the filters, only a period narrows its silences: an agent that serves others is not silent.
func (r *Reader) Agents(ctx context.Context, s *Selection) (rows []model.Row, err error) {
	names, errNames := r.gatewayNames(ctx)
	first, last, errPeriod := r.period(ctx, s)
	all, period := agentLoads{}, &Selection{since: s.since, until: s.until}
	errLoad := r.samples(ctx, s, func(x *sample) { all.addLoad(x, names[x.gateway].label) })
	errLife := r.samples(ctx, period, all.addLife)
	if err = errors.Join(errNames, errPeriod, errLoad, errLife, r.addOtherSigns(ctx, period, all)); err != nil {
		return nil, err
	}
	for _, name := range slices.SortedFunc(maps.Keys(all), analyze.CompareNames) {
		if a := all[name]; len(a.gateways) > 0 {
			rows = append(rows, model.Row{ID: int64(len(rows)), Cells: a.cells(name, time.Duration(last-first))})
		}
	}
	return rows, nil
}

// addOtherSigns takes repeats, provisional answers and answers to commands that the input lacks.
func (r *Reader) addOtherSigns(ctx context.Context, period *Selection, all agentLoads) error {
	var at int64
	var src, dst string
	var isRepeat bool
	query := fmt.Sprintf(`SELECT m.time, coalesce(w.src_host, ''), coalesce(w.dst_host, ''), m.role = %d AND t.flags & %d != 0
		FROM message m JOIN way w ON w.id = m.way LEFT JOIN txn t ON t.id = m.txn%s`, correlate.Repeat, flagFromGateway, whereClause([]string{
		fmt.Sprintf("m.flags & %d = 0 AND m.role NOT IN (%d, %d)", flagUntimed, correlate.Duplicate, correlate.TurnedAway),
		period.during("m.time", "m.time"),
	}))
	return r.each(ctx, query, nil, []any{&at, &src, &dst, &isRepeat}, func() error {
		if asked := all[cmp.Or(dst, unknownAgent)]; isRepeat && asked != nil {
			asked.asked, asked.repeated = append(asked.asked, at), append(asked.repeated, at)
		} else if heard := all[src]; !isRepeat && heard != nil {
			heard.heard = append(heard.heard, at)
		}
		return nil
	})
}

// period returns the part of the input that a selection covers. It is zero if the input has no times.
func (r *Reader) period(ctx context.Context, s *Selection) (first, last int64, err error) {
	err = r.one(ctx, "SELECT coalesce(min(first), 0), coalesce(max(last), 0) FROM run", nil, &first, &last)
	if first == 0 || err != nil {
		return 0, 0, err
	}
	var oldest int64 // pruning leaves the totals as they were
	err = r.one(ctx, "SELECT time FROM txn WHERE EXISTS (SELECT 1 FROM meta WHERE key = ?) ORDER BY id LIMIT 1",
		[]any{prunedKey(txnTable)}, &oldest)
	return max(first, oldest, s.since), min(last, cmp.Or(s.until, last)), err
}

func (a *agentLoad) cells(name string, period time.Duration) []model.Value {
	var peak, peakAt int64
	for second, count := range a.bySecond {
		if at := second * int64(time.Second); count > peak || count == peak && at < peakAt {
			peak, peakAt = count, at
		}
	}
	rate := float64(a.sent+a.received.transactions) / max(period.Seconds(), 1)
	life, isTimed := a.summary(), peak > 0
	known := func(n int64, isKnown bool) model.Value {
		return model.Value{Kind: model.Integer, Null: !isKnown, Integer: n}
	}
	return slices.Concat([]model.Value{
		{Text: name}, integerCell(int64(len(a.gateways))),
		{Kind: model.TextList, Text: jsonArray(slices.SortedFunc(maps.Keys(a.gateways), analyze.CompareNames))},
		integerCell(a.sent), integerCell(a.received.transactions), decimalCell(math.Round(rate*100)/100, isTimed),
		known(peak, isTimed), timeCellOf(peakAt),
	}, a.received.latencyCells(), []model.Value{
		integerCell(a.received.errors), a.received.codesCell(), integerCell(a.received.unanswered),
		integerCell(a.received.retransmissions), known(life.silences, isTimed && (life.silences > 0 || !life.inDoubt)),
		decimalCell(math.Round(life.longest.Seconds()*10)/10, life.silences > 0), timeCellOf(life.longestAt),
		timeCellOf(life.silentSince), timeCellOf(life.lastHeard),
	})
}
