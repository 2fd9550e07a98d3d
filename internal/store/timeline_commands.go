package store

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file chooses the commands that a timeline reads. Each has the state of its endpoint, so one that is not shown
// matters only to a step that has none: a wildcard command, or Q.931.

// history is the commands from which such steps take their state: on some
// endpoints, those in a range of positions, and on each the last one before it.
type history struct {
	endpoints idSet
	positions model.Range
}

func historyOf(steps []timelineStep) *history {
	h := &history{idSet{}, model.Range{First: math.MaxInt64, Last: math.MinInt64}}
	for i := range steps {
		if step := &steps[i]; step.shown && step.cells[stateCell].Null {
			h.endpoints[step.endpoint] = true
			h.positions = model.Range{First: min(h.positions.First, step.seq), Last: max(h.positions.Last, step.seq)}
		}
	}
	return h
}

// mostByIndex is for how many endpoints it is quicker to read all their commands than to go through the table.
const mostByIndex = 500

// timelineCommands returns the ids of the selected transactions, and those of a history that are not among them.
func (r *Reader) timelineCommands(ctx context.Context, s *Selection, h *history) (shown, hidden []int64, err error) {
	onAny := *s
	if len(s.endpointIDs) > mostByIndex {
		onAny.endpointIDs = nil
	}
	if shown, err = column[int64](ctx, r, "SELECT t.id FROM txn t WHERE "+allOf(onAny.transactions())); err != nil {
		return nil, nil, err
	}
	if err := r.fetchHistory(ctx, h); err != nil {
		return nil, nil, err
	}
	hidden, err = r.commandsOf(ctx, h)
	isShown := setOf(shown)
	return shown, slices.DeleteFunc(hidden, func(id int64) bool { return isShown[id] }), err
}

// commandsOf may return others of the history's endpoints too.
func (r *Reader) commandsOf(ctx context.Context, h *history) ([]int64, error) {
	endpoints := slices.AppendSeq([]int64{}, maps.Keys(h.endpoints))
	if len(endpoints) <= mostByIndex {
		return column[int64](ctx, r, "SELECT id FROM txn WHERE "+among("endpoint", endpoints))
	}
	// Ids rise with positions.
	const query = `WITH bounds (before, last) AS MATERIALIZED (SELECT
			coalesce((SELECT id FROM txn WHERE seq < ?1 ORDER BY id DESC LIMIT 1), 0),
			(SELECT id FROM txn WHERE seq <= ?2 ORDER BY id DESC LIMIT 1))
		SELECT t.id FROM bounds b, json_each(?3) e CROSS JOIN txn t WHERE t.endpoint = e.value AND t.id <= b.last AND t.id >= coalesce(
			(SELECT id FROM txn WHERE endpoint = e.value AND id <= b.before AND flags & %d = 0 ORDER BY id DESC LIMIT 1), 0)`
	return column[int64](ctx, r, fmt.Sprintf(query, flagKeepAlive), h.positions.First, h.positions.Last, jsonArray(endpoints))
}

func (r *Reader) fetchHistory(ctx context.Context, h *history) error {
	if r.shelf == nil || len(h.endpoints) == 0 {
		return nil
	}
	w, lastBefore := &wanted{ids: idSet{}}, map[int64]int64{}
	err := r.shelf.each(ctx, func(t *shelvedRow) error {
		switch {
		case !h.endpoints[t.Endpoint] || t.whole().KeepAlive:
		case t.Command.Position < h.positions.First:
			lastBefore[t.Endpoint] = max(lastBefore[t.Endpoint], t.ID)
		case t.Command.Position <= h.positions.Last:
			w.ids[t.ID] = true
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, id := range lastBefore {
		w.ids[id] = true
	}
	return r.fetch(ctx, w)
}
