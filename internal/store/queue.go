package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Position is how far a reader has followed a database: the last row of each
// list that it has had, and the last change.
type Position struct {
	Transaction, Call, Finding, Change, Incident int64
}

// Horizon is what a follower can still get.
type Horizon struct {
	FirstChange int64
	Pruned      Position // the highest ids that are gone
}

// Horizon returns the present one.
func (r *Reader) Horizon(ctx context.Context) (h Horizon, err error) {
	query := "SELECT (SELECT coalesce(min(id), 0) FROM change), " +
		strings.Join(mapped([]table{txnTable, callTable, findingTable, incidentTable}, lastPruned), ", ")
	err = r.one(ctx, query, nil, &h.FirstChange, &h.Pruned.Transaction, &h.Pruned.Call, &h.Pruned.Finding, &h.Pruned.Incident)
	return h, err
}

// RowsAfter visits up to limit rows of a list that follow an id.
func (r *Reader) RowsAfter(ctx context.Context, l *List, id int64, limit int, visit func(model.Row) error) error {
	return r.rows(ctx, l, []string{fmt.Sprintf("%s > %d", l.key, id), l.where}, fmt.Sprintf("%s LIMIT %d", l.key, limit), visit)
}

// RowsChanged visits the rows up to an id that were written again after one change
// and up to another. Among them are merged calls and withdrawn findings and incidents.
func (r *Reader) RowsChanged(ctx context.Context, l *List, id, after, upTo int64, visit func(model.Row) error) error {
	changed := func(kind ChangeKind) string {
		return fmt.Sprintf("SELECT row FROM change WHERE id > %d AND id <= %d AND kind = '%s'", after, upTo, kind)
	}
	ids := changed(l.changes)
	if l == Incidents { // those of format 1 change with their findings, and have no log of their own
		ids += " UNION SELECT incident FROM finding WHERE id IN (" + changed(FindingChanged) + ")"
	}
	return r.rows(ctx, l, []string{fmt.Sprintf("%[1]s IN (%[2]s) AND %[1]s <= %[3]d", l.key, ids, id)}, l.key, visit)
}

// Identity returns the database's id, and a secret that never leaves it.
func (r *Reader) Identity(ctx context.Context) (id, secret string, err error) {
	meta, err := r.meta(ctx)
	return meta["id"], meta["secret"], err
}

// GatewayNames returns the name of every gateway.
func (r *Reader) GatewayNames(ctx context.Context) ([]string, error) {
	return column[string](ctx, r, "SELECT DISTINCT name FROM gateway")
}

// SiteNames returns the name of every site that any run was given.
func (r *Reader) SiteNames(ctx context.Context) ([]string, error) {
	return column[string](ctx, r, "SELECT DISTINCT name FROM site")
}

// Pulse is a cheap sign of what a live run has written.
type Pulse struct {
	Clock   int64
	Changes int64 // grows with anything but the clock
}

// Pulse returns the present one.
func (r *Reader) Pulse(ctx context.Context) (p Pulse, err error) {
	err = r.one(ctx, `SELECT coalesce(max(clock), 0), coalesce(sum(messages + dropped), 0) +
		`+lastID(changeTable)+" + "+lastID(stepTable)+" FROM run", nil, &p.Clock, &p.Changes)
	return p, err
}
