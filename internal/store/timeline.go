package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// TimelineColumns are the columns of Timeline's rows.
var TimelineColumns = []model.Column{
	{Name: "endpoint"}, {Name: "time", Kind: model.Time}, {Name: "frame", Kind: model.Integer}, {Name: "event"}, {Name: "state"}, {Name: "input"}, {Name: "transaction", Kind: model.Integer},
}

type timelineStep struct {
	endpoint, seq, step int64
	cells               [7]model.Value
	shown               bool
}

// Timeline visits what happened to the endpoints of a selection, in order, with
// the state after each step. A row's ID is its transaction's.
func (r *Reader) Timeline(ctx context.Context, s *Selection, visit func(model.Row) error) error {
	if s.endpointIDs == nil {
		var err error
		if s, err = r.withEndpoints(ctx, s); err != nil {
			return err
		}
	}
	steps, err := r.timelineSteps(ctx, s)
	if err != nil {
		return err
	}
	named := map[int64]namedEndpoint{}
	states := map[int64]model.Value{}
	hasOwn := map[int64]bool{}
	for _, e := range s.named {
		named[e.id] = e
	}
	slices.SortStableFunc(steps, func(a, b timelineStep) int { return cmp.Or(cmp.Compare(a.seq, b.seq), cmp.Compare(a.step, b.step)) })
	for i := range steps {
		step := &steps[i]
		e := named[step.endpoint]
		if !step.cells[4].Null {
			states[e.id], hasOwn[e.id] = step.cells[4], true
		} else if !hasOwn[e.id] && strings.HasPrefix(step.cells[3].Text, "reports ") {
			state, err := column[string](ctx, r, "SELECT "+restartedState("?1", "?2", "?3"), e.gateway, e.name, step.seq)
			if err != nil {
				return err
			}
			states[e.id] = model.Value{Text: state[0]}
		}
		step.cells[0], step.cells[4] = model.Value{Text: e.name}, cmp.Or(states[step.endpoint], model.Value{Text: "unknown"})
		step.cells[1].Kind = model.Time
		if step.shown {
			if err := visit(model.Row{ID: step.cells[6].Integer, Cells: step.cells[:]}); err != nil {
				return err
			}
		}
	}
	return nil
}

// withEndpoints names the endpoints that the other filters choose.
func (r *Reader) withEndpoints(ctx context.Context, from *Selection) (*Selection, error) {
	s := *from
	s.endpointIDs = []int64{}
	var e namedEndpoint
	err := r.each(ctx, "SELECT id, gateway, local, name FROM endpoint e"+whereClause(append(from.endpoints(), "named")), nil, []any{&e.id, &e.gateway, &e.local, &e.name}, func() error {
		s.named, s.endpointIDs = append(s.named, e), append(s.endpointIDs, e.id)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &s, r.findCovering(ctx, &s)
}

func (r *Reader) timelineSteps(ctx context.Context, s *Selection) (steps []timelineStep, err error) {
	// Steps that the other filters leave out still carry the state forward.
	others := *s
	others.endpointIDs = nil
	shown := cmp.Or(when(restricting(others.transactions()...), "EXISTS (SELECT 1 FROM txn t WHERE t.id = r.txn AND %s) OR r.txn IS NULL AND "+
		allOf([]string{s.during("r.time", "r.time"), when(among("call", s.callIDs), "r.connection IN (SELECT id FROM connection WHERE %s)")})), "1")
	var step timelineStep
	targets := []any{&step.endpoint, &step.seq, &step.step, &step.shown}
	for i := 1; i < len(step.cells); i++ {
		targets = append(targets, &step.cells[i])
	}
	columns := fmt.Sprintf("SELECT r.endpoint, r.seq, r.step, %s, %s, r.frame, r.event, (SELECT text FROM state WHERE id = r.state), %s, r.txn FROM ",
		shown, known("r", "time"), fmt.Sprintf(inputOf, "r.input"))
	stepped := map[[2]int64]bool{}
	err = r.each(ctx, columns+"("+timelineRows+") r WHERE "+among("r.endpoint", s.endpointIDs), nil, targets, func() error {
		steps = append(steps, step)
		if step.step != 0 {
			stepped[[2]int64{step.endpoint, step.cells[6].Integer}] = true
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	wide := []int64{}
	for id := range s.covering {
		wide = append(wide, id)
	}
	err = r.each(ctx, columns+fmt.Sprintf(`(SELECT 0 AS endpoint, t.id AS txn, NULL AS connection, t.seq, 0 AS step, t.time, t.input, t.frame, t.flags, %s AS event, NULL AS state
		FROM txn t WHERE %s AND t.flags & %d = 0 AND t.verb != 'CRCX') r`, stepOfTxn, among("t.id", wide), flagKeepAlive), nil, targets, func() error {
		for _, step.endpoint = range s.covering[step.cells[6].Integer] {
			if !stepped[[2]int64{step.endpoint, step.cells[6].Integer}] {
				steps = append(steps, step)
			}
		}
		return nil
	})
	return steps, err
}

// StatesAt returns the state of each endpoint of a gateway just after the message at a
// position. Of several gateways that share the name, it takes the endpoints seen last.
func (r *Reader) StatesAt(ctx context.Context, gateway string, position int64) ([]model.EndpointState, error) {
	return r.StatesOn(ctx, gateway, 0, position)
}

// StatesOn is StatesAt for one of the gateways that share a name: the one with this
// id, as in Finding.GatewayID. An id of 0 stands for them all.
func (r *Reader) StatesOn(ctx context.Context, gateway string, id, position int64) (states []model.EndpointState, err error) {
	var chosen []int64
	if id != 0 {
		known, err := r.namesakes(ctx)
		if err != nil {
			return nil, err
		}
		chosen = known.rowsOf(id)
	}
	const ownState = `(SELECT state FROM (
		SELECT * FROM (SELECT state, seq FROM txn WHERE endpoint = e.id AND seq <= ?2 ORDER BY id DESC LIMIT 1)
		UNION ALL SELECT state, max(seq) FROM step WHERE endpoint = e.id AND seq <= ?2) ORDER BY seq DESC LIMIT 1)`
	query := `SELECT name, local, coalesce(` + ownState + `, 0), ` + restartedState("e.gateway", "e.name", "?2") + `
		FROM endpoint e WHERE id IN (SELECT max(n.id) FROM gateway g JOIN endpoint n ON n.gateway = g.id
		WHERE ` + allOf([]string{"g.name = ?1", among("g.id", chosen)}) + ` GROUP BY n.name)`
	var state model.EndpointState
	var own int64
	var restarted string
	err = r.each(ctx, query, []any{gateway, position}, []any{&state.Name, &state.Local, &own, &restarted}, func() error {
		state.Facts = map[string]correlate.State{
			"idle": {Service: correlate.InService, Known: true}, "out of service": {Service: correlate.OutOfService, Known: true},
		}[restarted]
		if bits := own - 1; own != 0 {
			state.Facts = correlate.State{
				Known: bits&1 != 0, Hook: correlate.Hook(bits >> 1 & 3), Notification: correlate.Notification(bits >> 3 & 3),
				Service: correlate.Service(bits >> 5 & 7), Carrying: correlate.Carrying(bits >> 8 & 3), Connections: uint8(bits >> 10),
			}
		}
		state.State = state.Facts.String()
		states = append(states, state)
		return nil
	})
	return states, err
}

// PositionAt returns the position that a time had reached, once the commands
// sent by then were answered.
func (r *Reader) PositionAt(ctx context.Context, time int64) (position int64, err error) {
	err = r.one(ctx, "SELECT coalesce(answer_seq, seq) FROM txn WHERE time <= ? ORDER BY id DESC LIMIT 1", []any{time}, &position)
	return position, err
}
