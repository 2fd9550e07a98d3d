package store

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file has the tables of a PRI's backhaul and its calls, and what the filters mean for them.

var isdnOfFormat2 = []addition{
	{table: "run", columns: []addedColumn{{"backhaul", "INTEGER", "0"}, {"q931", "INTEGER", "0"}, {"without_q931", "INTEGER", "0"}}},
	// A message, in hexadecimal, or another correlate.TCPStep. seq is of one series with the MGCP messages'.
	emptyTable("backhaul", `seq INTEGER PRIMARY KEY, time INTEGER, input INTEGER, frame INTEGER, way INTEGER, flags INTEGER,
		gateway INTEGER, isdn_call INTEGER, step INTEGER, data TEXT, event TEXT`, ""),
	// A Q.931 call, once it is part of a call. That has two if it goes from one PRI to another, and shows the one that leads.
	emptyTable("isdn_call", `id INTEGER PRIMARY KEY, call INTEGER, leads INTEGER, connection INTEGER, endpoint INTEGER, gateway INTEGER,
		direction TEXT, redirecting TEXT, bearer TEXT, cause INTEGER, cause_text TEXT, location INTEGER, location_text TEXT`, ""),
}

const isdnIndexes = `
CREATE INDEX isdn_call_by_call ON isdn_call (call);
CREATE INDEX isdn_call_by_endpoint ON isdn_call (endpoint);
CREATE INDEX backhaul_by_call ON backhaul (isdn_call);`

// ofSetup gives what only a SETUP tells of call k. A live run that restarts in the call adds a row that lacks it.
func ofSetup(column string) string {
	return fmt.Sprintf("CASE WHEN q.id THEN coalesce(q.%[1]s, (SELECT max(%[1]s) FROM isdn_call WHERE call = k.id)) END", column)
}

// BackhaulRow is a message of a backhaul, or a step of its connection.
type BackhaulRow struct {
	Place             Place
	Gateway, ISDNCall int64
	Step              correlate.TCPStep
	Raw, Event        string
	Cut, FromGateway  bool
}

// AddBackhaul adds a message or a step.
func (b *Batch) AddBackhaul(row *BackhaulRow) {
	c := &b.tables[backhaulTable]
	c.putPlace(&row.Place)
	c.put("flags", row.Place.flags()|flag(row.Cut, flagCut)|flag(row.FromGateway, flagFromGateway))
	c.put("gateway", orNull(row.Gateway))
	c.put("isdn_call", orNull(row.ISDNCall))
	c.put("step", int64(row.Step))
	c.put("data", hex.EncodeToString([]byte(row.Raw)))
	c.put("event", row.Event)
}

// ISDNCallRow is what Q.931 adds to a call.
type ISDNCallRow struct {
	ID, Call, Connection, Endpoint, Gateway int64
	Leads                                   bool
	Direction, Redirecting, Bearer          string
	Cause                                   decode.Q850Cause
}

// AddISDNCall adds a Q.931 call.
func (b *Batch) AddISDNCall(q *ISDNCallRow) {
	hasCause, location := q.Cause.Value != 0, ""
	if hasCause {
		location = q.Cause.Location.String()
	}
	c := &b.tables[isdnCallTable]
	c.put("id", q.ID)
	c.put("call", q.Call)
	c.put("leads", flag(q.Leads, 1))
	c.put("connection", q.Connection)
	c.put("endpoint", orNull(q.Endpoint))
	c.put("gateway", q.Gateway)
	c.put("direction", q.Direction)
	c.put("redirecting", orNull(q.Redirecting))
	c.put("bearer", orNull(q.Bearer))
	c.put("cause", onlyIf(hasCause, int64(q.Cause.Value)))
	c.put("cause_text", orNull(q.Cause.Meaning()))
	c.put("location", onlyIf(hasCause, int64(q.Cause.Location)))
	c.put("location_text", orNull(location))
}

// backhaulRows is messageRows for the backhaul, given a condition on its row b. In place of a role it has the TCP step.
func backhaulRows(condition string) string {
	return fmt.Sprintf("SELECT seq, NULL, time, input, frame, way, flags, step, 0, data, %d FROM backhaul b WHERE %s",
		model.Backhauled, condition)
}

// loadBackhaul sorts out what was scanned from one of backhaulRows.
func loadBackhaul(m *model.Message) {
	raw, _ := hex.DecodeString(m.Text) // we wrote it
	m.TCPStep, m.Raw, m.Role, m.Text = correlate.TCPStep(m.Role), string(raw), mediaRole, ""
}

// Signalling is Messages, with the backhaul among them.
func (r *Reader) Signalling(ctx context.Context, s *Selection, visit func(*model.Message) error) error {
	return r.messages(ctx, messageRows(allOf(s.transactions()), s.otherMessages())+" UNION ALL "+backhaulRows(s.backhaul()), visit)
}

// backhaul is the condition on a row b of the backhaul. What is about no call has no endpoint.
func (s *Selection) backhaul() string {
	const (
		ofCalls = "b.isdn_call IN (SELECT id FROM isdn_call WHERE %s)"
		cited   = "(b.input, b.frame) IN (SELECT j.value ->> 'input', j.value ->> 'frame' FROM finding f, json_each(f.evidence) j WHERE %s)"
		// Until MGCP has named a gateway, only its address tells.
		ofGateways = `b.gateway %[1]s OR b.gateway IS NULL AND b.way IN (SELECT w.id FROM gateway g, way w
			WHERE g.id %[1]s AND g.address IN (w.src_host, w.dst_host)) OR b.isdn_call IN (SELECT id FROM isdn_call WHERE gateway %[1]s)`
	)
	if s.txnIDs != nil {
		return "0"
	}
	ofFindings := when(among("f.id", s.findingIDs), cited)
	if ofFindings != "" {
		ofFindings += " OR " + s.backhaulOfFewCalls()
	}
	return allOf([]string{
		s.during("b.time", "b.time"), among("b.way", s.addressPairIDs), when(among("", s.gatewayIDs), ofGateways),
		when(restricting(among("call", s.callIDs), among("endpoint", s.endpointIDs)), ofCalls),
		ofFindings, when(s.chosenIncidents(), "(b.input, b.frame) IN "+citedFrames), s.further.backhaul,
	})
}

// backhaulOfFewCalls is the condition on a row b that it is part of the story of the selected findings.
func (s *Selection) backhaulOfFewCalls() string {
	if len(s.findingCalls) == 0 || len(s.findingCalls) > fewCalls {
		return "0"
	}
	return "b.isdn_call IN (SELECT id FROM isdn_call WHERE " + among("call", s.findingCalls) + ")"
}

// CommandNear returns the id of the nearest command for the connection of the Q.931 message at a position, or 0.
func (r *Reader) CommandNear(ctx context.Context, position int64) (id int64, err error) {
	const query = `SELECT t.id FROM backhaul b JOIN isdn_call q ON q.id = b.isdn_call JOIN txn t ON t.endpoint = q.endpoint
		WHERE b.seq = ? AND t.connection = q.connection ORDER BY abs(t.seq - b.seq) LIMIT 1`
	err = r.one(ctx, query, []any{position}, &id)
	return id, err
}

// isdnTimelineRows is timelineRows for Q.931, which leaves an endpoint's state as it was.
const isdnTimelineRows = `SELECT q.endpoint, NULL AS txn, q.connection, b.seq, 0 AS step, b.time, b.input, b.frame, b.flags, b.event,
	NULL AS state FROM isdn_call q JOIN backhaul b ON b.isdn_call = q.id`

// causeStats counts the selected calls by their Q.850 cause, as rows of Stats.
func (r *Reader) causeStats(ctx context.Context, s *Selection, firstID int) (rows []model.Row, err error) {
	var cause decode.Q850Cause
	var calls model.Value
	query := "SELECT q.cause, count(*) FROM isdn_call q CROSS JOIN call k ON k.id = q.call" +
		whereClause(append(s.calls(), Calls.where, "q.leads AND q.cause NOT NULL")) + " GROUP BY 1 ORDER BY 1"
	err = r.each(ctx, query, nil, []any{&cause.Value, &calls}, func() error {
		cells := mapped(StatsColumns, func(c model.Column) model.Value { return model.Value{Null: true, Kind: c.Kind} })
		cells[0], cells[len(cells)-1] = model.Value{Text: "cause"}, calls
		cells[1] = model.Value{Text: fmt.Sprint(cause.Value, " ", cmp.Or(cause.Meaning(), "not in Q.850"))}
		rows = append(rows, model.Row{ID: int64(firstID + len(rows)), Cells: cells})
		return nil
	})
	return rows, err
}
