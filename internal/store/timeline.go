package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// TimelineColumns are the columns of Timeline's rows.
var TimelineColumns = []model.Column{
	endpointCell: {Name: "endpoint"}, timeCell: {Name: "time", Kind: model.Time}, frameCell: {Name: "frame", Kind: model.Integer},
	eventCell: {Name: "event"}, stateCell: {Name: "state"}, inputCell: {Name: "input"},
	transactionCell: {Name: "transaction", Kind: model.Integer}, addressCell: {Name: "gateway_address"},
}

const (
	endpointCell = iota
	timeCell
	frameCell
	eventCell
	stateCell
	inputCell
	transactionCell
	addressCell
	timelineCells
)

type timelineStep struct {
	endpoint, seq, step int64
	cells               [timelineCells]model.Value
	shown, restarts     bool
}

func (step *timelineStep) transaction() int64 { return step.cells[transactionCell].Integer }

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
		if state := step.cells[stateCell]; !state.Null {
			states[e.id], hasOwn[e.id] = state, true
		} else if step.restarts && !hasOwn[e.id] {
			restarted, err := r.restartedState(ctx, e, step.seq)
			if err != nil {
				return err
			}
			states[e.id] = model.Value{Text: restarted.String()}
		}
		step.cells[endpointCell], step.cells[addressCell] = model.Value{Text: e.name}, model.Value{Text: e.address, Null: e.address == ""}
		step.cells[stateCell] = cmp.Or(states[e.id], model.Value{Text: correlate.State{}.String()})
		step.cells[timeCell].Kind = model.Time
		if step.shown {
			if err := visit(model.Row{ID: step.transaction(), Cells: step.cells[:]}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Reader) restartedState(ctx context.Context, e namedEndpoint, position int64) (correlate.State, error) {
	var method decode.RestartMethod
	query := "SELECT coalesce(" + lastRestart(selectsByFunction, "?3") + ", 0) FROM (SELECT ?1 AS gateway, ?2 AS local) e"
	err := r.one(ctx, query, []any{e.gateway, e.local, position}, &method)
	return stateAfter(method), err
}

// withEndpoints names the endpoints that the other filters choose.
func (r *Reader) withEndpoints(ctx context.Context, from *Selection) (*Selection, error) {
	s := *from
	s.endpointIDs = []int64{}
	if err := r.eachEndpoint(ctx, append(from.endpoints(), "named"), nil, s.name); err != nil {
		return nil, err
	}
	return &s, r.findCovering(ctx, &s)
}

// shownSteps is the condition on a row r of a timeline that the filters other than the endpoints' make.
func (s *Selection) shownSteps() string {
	others := *s
	others.endpointIDs = nil
	ofTxn := restricting(others.transactions()...)
	if ofTxn == "" {
		return "1"
	}
	return "EXISTS (SELECT 1 FROM txn t WHERE t.id = r.txn AND " + ofTxn + ") OR (r.txn IS NULL AND " + s.looseSteps() + ")"
}

// looseSteps is the condition on a row r of a timeline that the media or Q.931 made.
func (s *Selection) looseSteps() string {
	ofCalls := when(among("call", s.callIDs), "r.connection IN (SELECT id FROM connection WHERE %s)")
	return allOf([]string{s.during("r.time", "r.time"), ofCalls, s.further.looseSteps})
}

// timelineSteps returns also steps that are not shown, where they carry the state forward.
func (r *Reader) timelineSteps(ctx context.Context, s *Selection) (steps []timelineStep, err error) {
	var step timelineStep
	targets := []any{&step.endpoint, &step.seq, &step.step, &step.shown}
	for i := timeCell; i <= transactionCell; i++ {
		targets = append(targets, &step.cells[i])
	}
	columnsWith := func(shown string) string {
		return fmt.Sprintf("SELECT r.endpoint, r.seq, r.step, %s, %s, r.frame, r.event, %s, %s, r.txn",
			shown, known("r", "time"), stateText("r.state"), inputOf("r.input"))
	}
	columns := columnsWith(s.shownSteps())
	own := " FROM (" + isdnTimelineRows + " UNION ALL " + stepTimelineRows + ") r WHERE "
	stepped := map[[2]int64]bool{}
	err = r.each(ctx, columns+own+among("r.endpoint", s.endpointIDs), nil, targets, func() error {
		steps = append(steps, step)
		if step.step != 0 {
			stepped[[2]int64{step.endpoint, step.transaction()}] = true
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	wildcards := fmt.Sprintf(`SELECT 0 AS endpoint, t.id AS txn, NULL AS connection, t.seq, 0 AS step, t.time, t.input, t.frame, t.flags,
		%s AS event, NULL AS state, t.verb FROM txn t WHERE %s AND %s`, stepOfTxn, among("t.id", s.coveringIDs()), inTimelines)
	err = r.each(ctx, columns+", r.verb = 'RSIP' FROM ("+wildcards+") r", nil, append(targets, &step.restarts), func() error {
		for _, step.endpoint = range s.covering[step.transaction()] {
			if !stepped[[2]int64{step.endpoint, step.transaction()}] {
				steps = append(steps, step)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	shown, hidden, err := r.timelineCommands(ctx, s, historyOf(steps))
	if err != nil {
		return nil, err
	}
	read := func(isShown string, ids []int64) error {
		query := columnsWith(isShown) + " FROM (" + commandTimelineRows + ") r" +
			whereClause([]string{amongMany("r.txn", ids), among("+r.endpoint", s.endpointIDs)})
		return r.each(ctx, query, nil, targets, func() error {
			steps = append(steps, step)
			return nil
		})
	}
	err = errors.Join(read("1", shown), read("0", hidden))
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
	latest := "SELECT max(n.id) FROM gateway g JOIN endpoint n ON n.gateway = g.id" +
		whereClause([]string{"g.name = ?1", among("g.id", chosen)}) + " GROUP BY n.name"
	query := `SELECT e.name, e.local, CASE WHEN s.id IS NULL THEN coalesce(` + lastRestart(selectsByFunction, "?2") + `, 0) END,
		coalesce(s.known, 0), coalesce(s.hook, 0), coalesce(s.notification, 0), coalesce(s.service, 0), coalesce(s.carrying, 0),
		coalesce(s.connections, 0), coalesce(s.doing, 0)
		FROM endpoint e LEFT JOIN state s ON s.id = ` + ownState + " WHERE e.id IN (" + latest + ")"
	var state model.EndpointState
	var restart sql.Null[decode.RestartMethod]
	facts := &state.Facts
	targets := []any{
		&state.Name, &state.Local, &restart, &facts.Known, &facts.Hook, &facts.Notification, &facts.Service, &facts.Carrying, &facts.Connections,
		&facts.Doing,
	}
	err = r.each(ctx, query, []any{gateway, position}, targets, func() error {
		if restart.Valid {
			state.Facts = stateAfter(restart.V)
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
