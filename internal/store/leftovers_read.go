package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Leftovers is what earlier runs left open, or closed so lately that it may open again, with the gateways that it concerns.
type Leftovers struct {
	correlate.Earlier
	analyze.Checkpoint
	StandIns string // as in the Overview of the last run
	Redacted bool   // all that the file holds
	// The rest is by id, and for writing the rows again.
	Counts         map[int64]GatewayCounts
	Ordinals       map[int64]int64
	CallRows       map[int64]CallRow
	ConnectionRows map[int64]ConnectionRow
}

// Leftovers reads them. closedWithin is how long before the end of the last run an incident may have closed.
func (w *Writer) Leftovers(ctx context.Context, closedWithin time.Duration) (*Leftovers, error) {
	r, err := Open(w.path)
	if err != nil {
		return nil, err
	}
	l := &leftoverReader{Reader: r, gateways: map[int64]*correlate.Gateway{}, endpoints: map[int64]*correlate.Endpoint{}}
	l.left = Leftovers{
		Earlier: correlate.Earlier{Ports: map[int64]uint16{}, States: map[int64]correlate.State{}},
		Counts:  map[int64]GatewayCounts{}, Ordinals: map[int64]int64{}, CallRows: map[int64]CallRow{}, ConnectionRows: map[int64]ConnectionRow{},
	}
	err = l.readJudgements(ctx, closedWithin)
	for _, read := range [...]func(context.Context) error{l.readGateways, l.readEndpoints, l.readLegs, l.readRepeatedAttempts} {
		if err == nil {
			err = read(ctx)
		}
	}
	return &l.left, errors.Join(err, r.Close())
}

type leftoverReader struct {
	*Reader
	left      Leftovers
	gateways  map[int64]*correlate.Gateway
	endpoints map[int64]*correlate.Endpoint
}

func (l *leftoverReader) readJudgements(ctx context.Context, closedWithin time.Duration) error {
	left := &l.left
	// A redacted copy does not say whose stand-ins it has.
	const lastRun = `SELECT clock, coalesce(nullif(stand_ins, ''), iif(redacted, 'unknown', '')), (SELECT min(redacted) FROM run)
		FROM run WHERE clock > 0 ORDER BY id DESC LIMIT 1`
	if err := l.one(ctx, lastRun, nil, &left.Clock, &left.StandIns, &left.Redacted); err != nil {
		return err
	}
	incidents := fmt.Sprintf(`SELECT id FROM incident i WHERE %[1]s AND (%[2]s OR i.end >= %[3]d OR i.end NOT NULL AND id IN
		(SELECT incident FROM finding WHERE state_code != %[4]d AND (state_code = %[5]d OR end >= %[3]d)))`,
		Incidents.where, isOpenIncident, left.Clock.Add(-closedWithin), analyze.Withdrawn, analyze.Open)
	ofFindings := fmt.Sprintf("f.state_code = %d OR f.incident IN (%s)", analyze.Open, incidents)
	var errs [4]error
	left.Incidents, errs[0] = l.incidentsWhere(ctx, []string{"i.id IN (" + incidents + ")"})
	left.Findings, errs[1] = l.findingsWhere(ctx, []string{ofFindings})
	left.IncidentFacts, errs[2] = l.facts(ctx, "incident WHERE id IN ("+incidents+")")
	left.FindingFacts, errs[3] = l.facts(ctx, "finding f WHERE "+ofFindings)
	slices.SortFunc(left.Findings, func(a, b analyze.Finding) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(left.Incidents, func(a, b analyze.Incident) int { return cmp.Compare(a.ID, b.ID) })
	for i := range left.Findings {
		// In format 1 each run had a row of its own for a gateway, and a finding may lack its address.
		if f := &left.Findings[i]; left.FindingFacts[f.ID] == "" && f.Gateway != "" {
			const latest = "SELECT id FROM gateway WHERE name = ?1 AND ?2 IN ('', address) ORDER BY id DESC LIMIT 1"
			errs[1] = cmp.Or(errs[1], l.one(ctx, latest, []any{f.Gateway, model.AddrText(f.GatewayAddr)}, &f.GatewayID))
		}
	}
	return errors.Join(errs[:]...)
}

func (l *leftoverReader) facts(ctx context.Context, rows string) (map[int64]string, error) {
	var id int64
	var text string
	facts := map[int64]string{}
	return facts, l.each(ctx, "SELECT id, coalesce(facts, '') FROM "+rows, nil, []any{&id, &text}, func() error {
		facts[id] = text
		return nil
	})
}

var legsInProgress = fmt.Sprintf("call k CROSS JOIN connection c ON c.call = k.id AND k.outcome_code = %d", correlate.InProgress)

// addressOfMute gives where gateway g takes commands, unless it has lately sent one. Its whole history would take too long to search.
var addressOfMute = fmt.Sprintf(`SELECT iif(max(t.flags & %d), NULL, max(w.dst)) FROM txn t JOIN way w ON w.id = t.way WHERE t.id IN (
	SELECT (SELECT max(id) FROM txn WHERE endpoint = e.id) FROM endpoint e WHERE e.gateway = g.id
	UNION ALL SELECT id FROM (SELECT id FROM txn WHERE gateway = g.id AND scope IS NOT NULL ORDER BY id DESC LIMIT 16))`, flagFromGateway)

// readGateways starts from what findings and incidents say of theirs, since the row of one that has long been silent may be pruned.
func (l *leftoverReader) readGateways(ctx context.Context) error {
	mention := func(id int64, name string, addr netip.Addr) {
		if id != 0 {
			l.gateways[id] = earlierGateway(&GatewayRow{ID: id, Name: name, Addresses: parseAddrs(model.AddrText(addr))})
		}
	}
	for _, f := range l.left.Findings {
		mention(f.GatewayID, f.Gateway, f.GatewayAddr)
	}
	for _, in := range l.left.Incidents {
		for i := 0; l.left.IncidentFacts[in.ID] != "" && i < len(in.Victims); i++ {
			mention(in.Victims[i].GatewayID, in.Victims[i].Gateway, in.Victims[i].GatewayAddr)
		}
	}
	query := fmt.Sprintf(`SELECT id, name, addresses, agents, coalesce(first_seen, 0), coalesce(last_seen, 0),
		transactions, errors, retransmissions, unanswered, coalesce((%s), '')
		FROM gateway g WHERE %s OR id IN (SELECT e.gateway FROM %s JOIN endpoint e ON e.id = c.endpoint UNION ALL SELECT y.gateway FROM %s)`,
		addressOfMute, among("id", slices.AppendSeq([]int64{}, maps.Keys(l.gateways))), legsInProgress, l.repeatedAttempts())
	var row GatewayRow
	var addresses, agents, listensAt string
	targets := []any{
		&row.ID, &row.Name, &addresses, &agents, &row.FirstSeen, &row.LastSeen,
		&row.Transactions, &row.Errors, &row.Retransmissions, &row.Unanswered, &listensAt,
	}
	err := l.each(ctx, query, nil, targets, func() error {
		row.Addresses, row.Agents = parseAddrs(addresses), parseAddrs(agents)
		l.gateways[row.ID], l.left.Counts[row.ID] = earlierGateway(&row), row.GatewayCounts
		l.left.Ports[row.ID] = model.ParseAddr(listensAt).Port()
		return nil
	})
	for _, id := range slices.Sorted(maps.Keys(l.gateways)) {
		l.left.Gateways = append(l.left.Gateways, l.gateways[id])
	}
	return err
}

func parseAddrs(list string) []netip.Addr {
	return mapped(strings.Fields(list), func(text string) netip.Addr { return model.ParseAddr(text).Addr() })
}

// earlierGateway gives it a path from each of its agents.
func earlierGateway(row *GatewayRow) *correlate.Gateway {
	g := &correlate.Gateway{ID: row.ID, Name: row.Name, Addrs: row.Addresses, LastSeen: row.LastSeen}
	agents := row.Agents
	if len(agents) == 0 {
		agents = []netip.Addr{{}}
	}
	for _, agent := range agents {
		path := &correlate.Path{From: agent, Opened: correlate.Mark{Time: row.FirstSeen}}
		if len(g.Addrs) > 0 {
			path.To = g.Addrs[0]
		}
		g.Paths = append(g.Paths, path)
	}
	return g
}

func (l *leftoverReader) readEndpoints(ctx context.Context) error {
	query := `SELECT e.id, e.gateway, e.ordinal, e.name, e.local, e.named, coalesce(e.last_seen, 0),
		coalesce(s.service, 0), coalesce(s.hook, 0), coalesce(s.notification, 0) FROM endpoint e LEFT JOIN state s ON s.id = e.state
		WHERE ` + among("e.gateway", slices.AppendSeq([]int64{}, maps.Keys(l.gateways))) + " ORDER BY e.id"
	var row EndpointRow
	var state correlate.State
	targets := []any{
		&row.ID, &row.Gateway, &row.Ordinal, &row.Name, &row.Local, &row.Named, &row.LastSeen, &state.Service, &state.Hook, &state.Notification,
	}
	return l.each(ctx, query, nil, targets, func() error {
		e := &correlate.Endpoint{
			ID: row.ID, Gateway: l.gateways[row.Gateway], Name: row.Name, Local: row.Local, Named: row.Named, LastSeen: row.LastSeen,
		}
		l.endpoints[e.ID], l.left.Endpoints = e, append(l.left.Endpoints, e)
		l.left.States[e.ID], l.left.Ordinals[e.ID] = state, row.Ordinal
		return nil
	})
}

// readLegs reads the calls that are in progress, a leg at a time.
func (l *leftoverReader) readLegs(ctx context.Context) error {
	query := fmt.Sprintf(`SELECT k.id, k.start, coalesce(k.answered, 0), coalesce(k.digits, ''), coalesce(k.caller, ''), k.clearer,
		coalesce(k.cleared_by, ''), k.fax_reached, coalesce(k.fax_result, ''), coalesce(k.fax_speed, 0), coalesce(k.fax_pages, 0),
		k.fax_pages NOT NULL, coalesce(k.fax_outcome, 0), coalesce(k.fax_stimulus, 0), coalesce(k.fax_cause, 0), coalesce(k.fax_tones, 0),
		coalesce(k.fax_step, ''), coalesce(k.fax_sender, ''), coalesce(k.fax_receiver, ''),
		c.id, coalesce(c.endpoint, 0), coalesce(c.name, ''), coalesce(c.call_name, ''), c.start, coalesce(c.end, 0),
		c.flags & %d != 0, c.cause_code, coalesce(c.codec, ''), coalesce(c.counters, ''), coalesce(c.metrics, ''),
		c.media_sent NOT NULL, c.media_received NOT NULL, coalesce(c.media_sent, 0), coalesce(c.media_received, 0),
		coalesce(c.media_lost, 0), coalesce(c.media_jitter, 0), coalesce(c.mode, ''), coalesce(c.local, ''), coalesce(c.remote, ''), c.ports,
		coalesce(t.code, 0), coalesce(t.id, 0), coalesce(t.input, 0), coalesce(t.frame, 0)
		FROM %s LEFT JOIN txn t ON t.id = CASE c.cause_code WHEN %d THEN
			(SELECT max(id) FROM txn WHERE endpoint = c.endpoint AND connection = c.id) END
		ORDER BY k.id, c.id`, flagOlder, legsInProgress, correlate.NeverMade)
	var k CallRow
	var c ConnectionRow
	var mode, local, remote, ports string
	var refusal int
	var refused correlate.Mark
	fax := &k.Fax
	targets := []any{
		&k.ID, &k.Start, &k.Answered, &k.Digits, &k.Caller, &k.Clearer, &k.ClearedBy, &fax.Method, &fax.Result, &fax.Speed, &fax.Pages,
		&fax.PagesKnown, &fax.Outcome, &fax.Stimulus, &fax.Cause, &fax.Tones, &fax.Step, &fax.SenderID, &fax.ReceiverID,
		&c.ID, &c.Endpoint, &c.Name, &c.CallName, &c.Start, &c.End, &c.Older, &c.Cause, &c.Codec, &c.Counters, &c.Metrics,
		&c.HasSent, &c.HasReceived, &c.Sent, &c.Received, &c.Lost, &c.Jitter, &mode, &local, &remote, &ports,
		&refusal, &refused.Transaction, &refused.Input, &refused.Frame,
	}
	var calls []*correlate.Call
	err := l.each(ctx, query, nil, targets, func() error {
		var listed []string
		err := parseArray(ports, &listed)
		c.Call, c.Mode, c.Local, c.Remote = k.ID, decode.ParseMode(mode), model.ParseAddr(local), model.ParseAddr(remote)
		if c.Earlier = mapped(listed, model.ParseAddr); c.Local.IsValid() && len(listed) > 0 {
			c.Earlier = c.Earlier[:len(listed)-1]
		}
		if _, known := l.left.CallRows[k.ID]; !known {
			calls = append(calls, earlierCall(&k))
		}
		l.left.CallRows[k.ID], l.left.ConnectionRows[c.ID] = k, c
		if e, call := l.endpoints[c.Endpoint], calls[len(calls)-1]; e != nil && c.ID > 0 {
			call.Legs = append(call.Legs, earlierLeg(&c, e, refusal, refused))
		}
		return l.explain(ctx, err)
	})
	for _, call := range calls {
		l.addCall(call)
	}
	return err
}

// repeatedAttempts are those that failed by a command without an answer, so lately that its sender may still repeat it.
func (l *leftoverReader) repeatedAttempts() string {
	const longestRetry, mostSearched = 30 * time.Second, 100_000
	return fmt.Sprintf(`(SELECT * FROM failure ORDER BY call DESC LIMIT %d) y CROSS JOIN call k ON k.id = y.call
		AND y.kind IN (%d, %d) AND k.outcome_code = %d AND k.end >= %d CROSS JOIN connection c ON c.id = -k.id`,
		mostSearched, correlate.NotifyUnanswered, correlate.CommandUnanswered, correlate.Failed, l.left.Clock.Add(-longestRetry))
}

func (l *leftoverReader) readRepeatedAttempts(ctx context.Context) error {
	row := correlate.CallAttempt{Outcome: correlate.Failed}
	var endpoint int64
	query := "SELECT k.id, k.start, k.end, coalesce(k.digits, ''), y.kind, y.dialled, c.endpoint FROM " +
		l.repeatedAttempts() + " ORDER BY k.id"
	targets := []any{&row.ID, &row.First.Time, &row.End, &row.Digits, &row.Failure.Kind, &row.Failure.Dialled, &endpoint}
	return l.each(ctx, query, nil, targets, func() error {
		if e := l.endpoints[endpoint]; e != nil {
			row.Gateway, row.Endpoint = e.Gateway, e
			l.left.Attempts = append(l.left.Attempts, new(row))
		}
		return nil
	})
}

// addCall tells a call from an attempt, which has only the leg that stands in for it.
func (l *leftoverReader) addCall(call *correlate.Call) {
	isUp := func(leg *correlate.Connection) bool { return leg.Cause == correlate.NotEnded }
	switch e := l.endpoints[l.left.ConnectionRows[-call.ID].Endpoint]; {
	case slices.ContainsFunc(call.Legs, isUp):
		l.left.Calls = append(l.left.Calls, call)
	case len(call.Legs) == 0 && e != nil:
		l.left.Attempts = append(l.left.Attempts, &correlate.CallAttempt{
			ID: call.ID, Gateway: e.Gateway, Endpoint: e, First: correlate.Mark{Time: call.Start}, Digits: call.Digits,
		})
	}
}

func earlierCall(k *CallRow) *correlate.Call {
	return &correlate.Call{
		ID: k.ID, Start: k.Start, Answered: k.Answered, Digits: k.Digits, Caller: k.Caller, Clearer: k.Clearer, ClearedBy: k.ClearedBy,
		Fax: correlate.Fax{Reached: k.Fax.Method, Stimulus: k.Fax.Stimulus, Tones: k.Fax.Tones, Speed: int(k.Fax.Speed), Pages: int(k.Fax.Pages)},
	}
}

// earlierLeg takes, for one that was never made, the code and the frame of its CRCX.
func earlierLeg(c *ConnectionRow, e *correlate.Endpoint, refusal int, created correlate.Mark) *correlate.Connection {
	created.Time = c.Start
	return &correlate.Connection{
		ID: c.ID, Endpoint: e, Name: c.Name, CallID: c.CallName, Watched: !c.Older, Cause: c.Cause, Mode: c.Mode, Reason: refusal,
		Created: created, Ended: correlate.Mark{Time: c.End},
		Local:  correlate.Description{Addr: c.Local, Codec: c.Codec, Image: c.Codec == decode.CodecT38},
		Remote: correlate.Description{Addr: c.Remote},
	}
}
