package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Need says which transactions a question reads, beside those that findings, incidents, failures and steps
// refer to. The zero Need suits the lists that only look at those.
type Need struct {
	Selected   bool // all that pass the filter: Messages, Signalling, Timeline and the list of transactions
	First      int  // only this many of them, and whether there are more: Flow and HasTransactions
	Active     bool // one of each endpoint in the period, if there is one: Timeline and the list of endpoints
	Calls      bool // those that CallRecords reads
	Proofs     bool // the Flow of each selected finding
	Hashes     bool // and the SHA-256 of each input
	Repeated   bool // all that were sent again: Agents
	Statistics bool // Stats, Buckets, OverTime and Agents, also without the filters on findings and incidents
}

// Need returns what the rows of a list take.
func (l *List) Need() Need {
	return Need{Selected: l == Transactions, Active: l == Endpoints}
}

// A test holds for every transaction that some SQL selects. It may hold for others too, which that SQL then leaves
// out; so a filter that this file does not know costs time, and never changes an answer.
type test func(*shelvedRow) bool

type idSet map[int64]bool

// setOf returns nil for a nil list, which does not restrict.
func setOf(ids []int64) idSet {
	if ids == nil {
		return nil
	}
	set := make(idSet, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

func (set idSet) allows(id int64) bool { return set == nil || set[id] }

// wanted is a Need, looked up.
type wanted struct {
	ids   idSet
	tests []test
	first *firstFew
}

type firstFew struct {
	test
	condition string
	count     int
	upTo      int64 // no higher id is needed
}

func (w *wanted) isNothing() bool { return len(w.ids)+len(w.tests) == 0 && w.first == nil }

func (w *wanted) wants(t *shelvedRow) bool {
	for _, holds := range w.tests {
		if holds(t) {
			return true
		}
	}
	return w.ids[t.ID] || w.first != nil && t.ID <= w.first.upTo && w.first.test(t)
}

const referredTo = `SELECT txn FROM (SELECT j.value ->> 'txn' AS txn FROM finding f, json_each(f.evidence) j
	UNION SELECT j.value ->> 'txn' FROM incident i, json_each(i.evidence) j
	UNION SELECT txn FROM failure UNION SELECT txn FROM step) WHERE txn NOT NULL`

func (r *Reader) wanted(ctx context.Context, s *Selection, need Need) (*wanted, error) {
	query := referredTo
	if need.Repeated {
		query += fmt.Sprintf(" UNION SELECT txn FROM message WHERE txn NOT NULL AND role = %d", correlate.Repeat)
	}
	ids, err := column[int64](ctx, r, query)
	w := &wanted{ids: setOf(append(ids, s.txnIDs...))}
	add := func(holds test, errTest error) {
		if err = errors.Join(err, errTest); holds != nil {
			w.tests = append(w.tests, holds)
		}
	}
	if need.Selected || need.Statistics && !s.suitsDigests() || need.First > 0 && s.NamesFindings() {
		add(r.mayPass(ctx, s))
	} else if need.First > 0 {
		holds, errTest := r.mayPass(ctx, s)
		if err = errors.Join(err, errTest); holds != nil {
			w.first = &firstFew{holds, allOf(s.transactions()), need.First, math.MaxInt64}
		}
	}
	if background := s.withoutFaults(); need.Statistics && !background.suitsDigests() {
		add(r.mayPass(ctx, background))
	}
	if need.Active && (s.since != 0 || s.until != 0) {
		add(s.firstOfEachEndpoint(), nil)
	}
	if need.Calls {
		add(r.aroundCalls(ctx, s))
	}
	if need.Proofs {
		const legs = "FROM finding f, json_each(f.connections) j JOIN connection c ON c.id = j.value WHERE"
		const ofFewCalls = "k.id IN (SELECT c.call %[1]s f.id IN (SELECT f.id %[1]s %[2]s GROUP BY f.id HAVING count(DISTINCT c.call) <= %[3]d))"
		add(r.ofCalls(ctx, fmt.Sprintf(ofFewCalls, legs, allOf([]string{among("f.id", s.findingIDs), s.ofChosenIncidents()}), fewCalls)))
	}
	return w, err
}

func (s *Selection) withoutFaults() *Selection {
	wider := *s
	wider.findingIDs, wider.evidenceIDs, wider.findingCalls, wider.incidentIDs, wider.onlyOpen = nil, nil, nil, nil, false
	return &wider
}

// mayPass is the test for Selection.transactions, or nil if only those pass that are fetched anyway.
func (r *Reader) mayPass(ctx context.Context, s *Selection) (test, error) {
	isFetched := s.further.transactions != "" // by fetchMatches
	if isFetched || s.NamesIncidents() || s.txnIDs != nil || s.NamesFindings() && len(s.findingCalls) > fewCalls {
		return nil, nil //nolint:nilnil // no test is needed
	}
	var ofCalls []test
	for _, calls := range [][]int64{s.callIDs, s.findingCalls} {
		if calls == nil {
			continue
		}
		holds, err := r.ofCalls(ctx, among("k.id", calls))
		if holds == nil {
			return nil, err
		}
		ofCalls = append(ofCalls, holds)
	}
	isBetween, err := r.between(ctx, s)
	gateways, endpoints := setOf(s.gatewayIDs), setOf(s.endpointIDs)
	return func(t *shelvedRow) bool {
		return s.Covers(int64(t.Command.Time)) && gateways.allows(t.Gateway) && endpoints.allows(t.Endpoint) &&
			isBetween(t.ID, t.Command.AddressPair, t.Answer.AddressPair) &&
			!slices.ContainsFunc(ofCalls, func(holds test) bool { return !holds(t) })
	}, err
}

// between is txnsBetween for the selected hosts, exactly.
func (r *Reader) between(ctx context.Context, s *Selection) (func(id, way, answerWay int64) bool, error) {
	if s.addressPairIDs == nil {
		return func(_, _, _ int64) bool { return true }, nil
	}
	ids, err := column[int64](ctx, r, "SELECT DISTINCT txn FROM message WHERE txn NOT NULL AND "+among("way", s.addressPairIDs))
	ways, byLaterMessage := setOf(s.addressPairIDs), setOf(ids)
	return func(id, way, answerWay int64) bool { return ways[way] || ways[answerWay] || byLaterMessage[id] }, err
}

// ofCalls is the test for txnsOfCalls, given a condition on call k, or nil if they have no leg.
func (r *Reader) ofCalls(ctx context.Context, condition string) (test, error) {
	type period struct{ from, to int64 }
	legs, busy := idSet{}, map[int64]period{}
	var leg, endpoint int64
	var during period
	query := fmt.Sprintf(`SELECT c.id, c.endpoint, min(k.start, c.start), coalesce(max(c.end, coalesce(k.end, 0)) + %d, %d)
		FROM call k JOIN connection c ON c.call = k.id WHERE c.endpoint NOT NULL AND %s`, afterCall, math.MaxInt64, condition)
	err := r.each(ctx, query, nil, []any{&leg, &endpoint, &during.from, &during.to}, func() error {
		if earlier, seen := busy[endpoint]; seen {
			during = period{min(during.from, earlier.from), max(during.to, earlier.to)}
		}
		legs[leg], busy[endpoint] = true, during
		return nil
	})
	if len(legs) == 0 || err != nil {
		return nil, err
	}
	return func(t *shelvedRow) bool {
		during, isUsed := busy[t.Endpoint]
		return isUsed && (legs[t.Connection] || during.from <= int64(t.Command.Time) && int64(t.Command.Time) <= during.to)
	}, nil
}

// aroundCalls is the test for what a stepCache reads.
func (r *Reader) aroundCalls(ctx context.Context, s *Selection) (test, error) {
	cache, errPeriod := r.newStepCache(ctx, s)
	ids, err := column[int64](ctx, r, "SELECT DISTINCT endpoint FROM connection c"+
		whereClause([]string{"+endpoint NOT NULL", s.callsAmong("c.call")}))
	endpoints, period := setOf(ids), model.Range{First: cache.since, Last: cache.until}
	return func(t *shelvedRow) bool { return endpoints[t.Endpoint] && period.Has(int64(t.Command.Time)) }, errors.Join(errPeriod, err)
}

// firstOfEachEndpoint is the test, for one pass, for what shows that an endpoint did something in the period.
func (s *Selection) firstOfEachEndpoint() test {
	seen := idSet{}
	return func(t *shelvedRow) bool {
		if !s.Covers(int64(t.Command.Time)) || seen[t.Endpoint] {
			return false
		}
		seen[t.Endpoint] = true
		return true
	}
}
