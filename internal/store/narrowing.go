package store

import (
	"context"
	"encoding/json"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// narrowing is one more condition on each kind of row. An empty one does not restrict.
type narrowing struct {
	transactions, strays, backhaul, mediaSteps, looseSteps       string
	calls, connections, endpoints, gateways, findings, incidents string
}

// And returns what passes both selections, which are of one database.
func (s *Selection) And(other *Selection) *Selection {
	both := *s
	narrow := func(condition *string, more ...string) { *condition = restricting(append(more, *condition)...) }
	n := &both.further
	narrow(&n.transactions, other.transactions()...)
	narrow(&n.strays, other.strays())
	narrow(&n.backhaul, other.backhaul())
	narrow(&n.mediaSteps, other.mediaSteps())
	narrow(&n.looseSteps, other.looseSteps(), among("r.endpoint", other.endpointIDs))
	narrow(&n.calls, other.calls()...)
	narrow(&n.connections, other.connections()...)
	narrow(&n.endpoints, other.endpoints()...)
	narrow(&n.gateways, other.gateways()...)
	narrow(&n.findings, other.findings()...)
	narrow(&n.incidents, other.incidents()...)
	return &both
}

// amongMany is among for a list that may have millions of ids, which SQLite reads far faster as JSON than as SQL.
func amongMany(column string, ids []int64) string {
	if ids == nil {
		return ""
	}
	list, _ := json.Marshal(ids) // numbers always encode
	return column + " IN (SELECT value FROM json_each('" + string(list) + "'))"
}

// HasRows reports whether any row of a list passes a filter. If many messages match it, the first few will mostly tell.
func (r *Reader) HasRows(ctx context.Context, l *List, f model.Filter) (bool, error) {
	const few = 1000
	for _, mostMatches := range []int{few, 0} {
		s, err := r.selectUpTo(ctx, f, mostMatches)
		if err != nil {
			return false, err
		}
		if some, err := r.hasSelected(ctx, l, s); err != nil || some || !s.isSample {
			return some, err
		}
	}
	return false, nil
}

func (r *Reader) hasSelected(ctx context.Context, l *List, s *Selection) (some bool, err error) {
	need := l.Need()
	if need.Selected {
		need = Need{First: 1}
	}
	if err := r.Fetch(ctx, s, need); err != nil {
		return false, err
	}
	err = r.one(ctx, "SELECT EXISTS (SELECT 1 FROM "+l.from+whereClause(append(l.condition(s), l.where))+")", nil, &some)
	return some, err
}
