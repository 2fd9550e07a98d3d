package store

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// placedCall is when and where a call counts. A time of 0 counts nowhere.
type placedCall struct {
	began, droppedAt            int64
	answered, failed, undecided bool
	gateways                    []int64
	agents                      []string
}

// attemptStart is the endpoint and the time of the first command of an attempt, which has no connection to be known by.
type attemptStart struct{ endpoint, time int64 }

// placedCalls holds calls, and the legs whose agent is yet to be learned.
type placedCalls struct {
	list         []*placedCall
	byConnection map[int64]*placedLeg
	byAttempt    map[attemptStart]*placedLeg
}

// placedLeg has the first of a leg's commands that has been seen so far, if any.
type placedLeg struct {
	call    *placedCall
	command int64
	agent   string
}

func (p *placedCalls) learnAgent(x *sample) {
	for _, leg := range [...]*placedLeg{p.byConnection[x.connection], p.byAttempt[attemptStart{x.endpoint, x.time}]} {
		if leg != nil && (leg.command == 0 || x.id < leg.command) {
			leg.command, leg.agent = x.id, x.agent
		}
	}
}

// takeAgents gives each call the agents of its legs' first commands.
func (p *placedCalls) takeAgents() {
	for _, leg := range slices.AppendSeq(slices.Collect(maps.Values(p.byConnection)), maps.Values(p.byAttempt)) {
		if leg.command != 0 {
			leg.call.agents = append(leg.call.agents, leg.agent)
		}
	}
}

func (r *Reader) placedCalls(ctx context.Context, s *Selection, by Grouping) (*placedCalls, error) {
	p := &placedCalls{byConnection: map[int64]*placedLeg{}, byAttempt: map[attemptStart]*placedLeg{}}
	byID := map[int64]*placedCall{}
	var id, start, dropped, flags, answered, end, gateway int64
	var outcome correlate.Outcome
	var agent string
	// A drop counts where it first shows: at the loss of a leg, at the call's end, or else when its incident began.
	droppedAt := fmt.Sprintf(`CASE %s WHEN %d THEN coalesce(
		(SELECT min(end) FROM connection WHERE call = k.id AND cause_code BETWEEN %d AND %d),
		k.end, max(k.start, (SELECT start FROM incident WHERE id = h.incident)), 0) ELSE 0 END`,
		callOutcome, correlate.Dropped, correlate.ClearedByGateway, correlate.Vanished)
	query := "SELECT k.id, k.start, " + droppedAt + ", k.flags, " + callOutcome +
		", coalesce(k.answered, -1), coalesce(k.end, 0), coalesce(y.gateway, 0), coalesce(y.agent, '') FROM " + Calls.from +
		whereClause(append(s.calls(), Calls.where))
	err := r.each(ctx, query, nil, []any{&id, &start, &dropped, &flags, &outcome, &answered, &end, &gateway, &agent}, func() error {
		if outcome == correlate.Completed && isFalseAnswer(answered, end, timingOf(int(flags))) {
			answered, outcome = -1, correlate.Unanswered
		}
		isDecided := outcome == correlate.Unanswered || outcome == correlate.Dropped
		call := &placedCall{droppedAt: dropped, answered: answered >= 0, failed: outcome == correlate.Failed, undecided: !isDecided}
		if flags&flagOlder == 0 || call.failed { // an older call did not begin when it was first seen
			call.began = start
		}
		if gateway != 0 {
			call.gateways = []int64{gateway}
		}
		if agent != "" {
			call.agents = []string{agent}
		}
		p.list, byID[id] = append(p.list, call), call
		return nil
	})
	if err != nil || by == InAll {
		return p, err
	}
	if err := r.placeLegs(ctx, s, by, p, byID); err != nil {
		return nil, err
	}
	return p, r.placeOnPRIs(ctx, s, byID)
}

func (s *Selection) callsAmong(column string) string {
	return when(restricting(s.calls()...), column+" IN (SELECT k.id FROM call k WHERE %s)")
}

func (r *Reader) placeLegs(ctx context.Context, s *Selection, by Grouping, p *placedCalls, byID map[int64]*placedCall) error {
	var id, connection, gateway int64
	var first attemptStart
	query := "SELECT c.call, c.id, c.endpoint, c.start, e.gateway FROM connection c JOIN endpoint e ON e.id = c.endpoint" +
		whereClause([]string{s.callsAmong("c.call")})
	return r.each(ctx, query, nil, []any{&id, &connection, &first.endpoint, &first.time, &gateway}, func() error {
		switch call := byID[id]; {
		case call == nil:
		case by == ByGateway:
			call.gateways = append(call.gateways, gateway)
		case connection > 0:
			p.byConnection[connection] = &placedLeg{call: call}
		case call.agents == nil:
			p.byAttempt[first] = &placedLeg{call: call}
		}
		return nil
	})
}

// placeOnPRIs is for the calls that only Q.931 shows.
func (r *Reader) placeOnPRIs(ctx context.Context, s *Selection, byID map[int64]*placedCall) error {
	var id, gateway int64
	var agent string
	query := fmt.Sprintf(`SELECT q.call, q.gateway, coalesce((SELECT iif(b.flags & %d, w.dst_host, w.src_host)
		FROM backhaul b JOIN way w ON w.id = b.way WHERE b.isdn_call = q.id LIMIT 1), '') FROM isdn_call q%s`,
		flagFromGateway, whereClause([]string{"q.connection < 0", s.callsAmong("q.call")}))
	return r.each(ctx, query, nil, []any{&id, &gateway, &agent}, func() error {
		if call := byID[id]; call != nil {
			if call.gateways = append(call.gateways, gateway); agent != "" && !slices.Contains(call.agents, agent) {
				call.agents = append(call.agents, agent)
			}
		}
		return nil
	})
}
