package store

import (
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// The SQL views, and the rows behind them that are no List.

type view struct{ name, query string }

// selects returns the condition that the command of a txn row selects endpoint e, of
// the same gateway. Both forms get their answer from decode.Scope.
type selects func(txn string) string

// selectsByCover needs no function of ours, as the views in a file must not.
func selectsByCover(txn string) string {
	return "e.ordinal <= (SELECT last FROM cover WHERE selection = " + txn + ".selection AND first <= e.ordinal ORDER BY first DESC LIMIT 1)"
}

// selectsByFunction needs no cover, which an older file lacks.
func selectsByFunction(txn string) string { return "mgcp_selects(" + txn + ".text, e.local)" }

func views(selected selects) (all []view) {
	for _, l := range []*List{Transactions, Calls, Connections, Endpoints, Gateways, Findings, Incidents, Faxes} {
		all = append(all, view{l.Name, listQuery(l)})
	}
	all = append(all, incidentViews()...)
	evidence := `SELECT f.id AS finding_id, ` + inputOf("json_extract(j.value, '$.input')") + ` AS input,
  json_extract(j.value, '$.frame') AS frame, json_extract(j.value, '$.txn') AS "transaction", json_extract(j.value, '$.note') AS note
FROM finding f, json_each(f.evidence) j WHERE ` + Findings.where
	return append(all, view{"messages", messagesQuery()}, view{"timeline", timelineQuery(selected)}, view{"evidence", evidence},
		view{"inputs", "SELECT path, format, size, sha256, frames FROM input"})
}

func listQuery(l *List) string {
	var columns []string
	for _, c := range l.definitions {
		if c.Kind == model.Time {
			c.sql = rfc3339(c.sql)
		}
		columns = append(columns, fmt.Sprintf(`%s AS "%s"`, c.sql, c.Name))
	}
	return fmt.Sprintf("SELECT\n  %s\nFROM %s%s", strings.Join(columns, ",\n  "), l.from, whereClause([]string{l.where}))
}

// inWords returns the SQL that words a typed column, whose constants run from first to last.
func inWords[T interface {
	~uint8
	String() string
}](column string, first, last T) string {
	expression := "CASE " + column
	for value := first; value <= last; value++ {
		expression += fmt.Sprintf(" WHEN %d THEN '%s'", uint8(value), value.String())
	}
	return expression + " END"
}

func messagesQuery() string {
	return fmt.Sprintf(`SELECT %s AS input, m.frame, %s AS time, w.src, w.dst, m.number AS transaction_id, m.text,
  m.txn AS "transaction", m.seq AS position, %s AS role
FROM (%s) m LEFT JOIN way w ON w.id = m.way WHERE m.flags & %d = 0`,
		inputOf("m.input"), rfc3339(known("m", "time")), inWords("m.role", correlate.FirstCopy, correlate.Unreadable),
		messageRows("1", "1"), flagImplied)
}

// messageRows joins the three places that messages are kept, given a condition
// on transactions and one on the other messages.
func messageRows(ofTxn, ofMessage string) string {
	answerFlags := fmt.Sprintf("t.flags & ~%[1]d | CASE WHEN t.flags & %[2]d THEN %[1]d ELSE 0 END", flagCut, flagAnswerCut)
	return fmt.Sprintf(`SELECT t.seq, t.id AS txn, t.time, t.input, t.frame, t.way, t.flags, %[4]d AS role, t.number, t.text, %[6]d AS step
		FROM txn t WHERE %[1]s
	UNION ALL SELECT t.answer_seq, t.id, t.answer_time, t.answer_input, t.answer_frame, t.answer_way, %[3]s, %[5]d,
		t.number, t.answer_text, %[6]d FROM txn t WHERE t.code IS NOT NULL AND %[1]s
	UNION ALL SELECT m.seq, m.txn, m.time, m.input, m.frame, m.way, m.flags, m.role, m.number, m.text, %[6]d FROM message m WHERE %[2]s`,
		ofTxn, ofMessage, answerFlags, correlate.FirstCopy, correlate.Final, model.NoStep)
}

// stepOfTxn words a transaction's outcome after its event. A connection is said to be made, changed or deleted only if it was.
var stepOfTxn = fmt.Sprintf(`CASE WHEN t.code < 300 THEN t.event
	WHEN t.flags & %d THEN t.event || coalesce(' (refused with ' || t.code || ')', ' (no answer from the agent)')
	WHEN t.code IS NULL THEN CASE t.verb WHEN 'CRCX' THEN 'asked to make a connection' WHEN 'MDCX' THEN 'asked to change the connection'
		WHEN 'DLCX' THEN 'asked to delete the connection' ELSE t.event END || ' (no answer from the gateway)'
	ELSE CASE t.verb WHEN 'CRCX' THEN 'connection not made' WHEN 'MDCX' THEN 'connection not changed'
		WHEN 'DLCX' THEN 'connection not deleted' ELSE t.event END || ' (refused with ' || t.code || ')' END`, flagFromGateway)

// eventOfStep adds the outcome of a failed command to a step s, which may have been written before the answer came.
var eventOfStep = fmt.Sprintf(`coalesce((SELECT %s || coalesce(': ' || nullif(s.detail, ''), '') FROM txn t
	WHERE t.id = s.txn AND s.kind = %d AND coalesce(t.code >= 300, 1)), s.event)`, stepOfTxn, model.Reached)

// timelineRows has a row for each command to an endpoint, and for each step.
var timelineRows = commandTimelineRows + "\n\tUNION ALL " + stepTimelineRows

var commandTimelineRows = fmt.Sprintf(`SELECT t.endpoint, t.id AS txn, t.connection, t.seq, 0 AS step, t.time, t.input, t.frame, t.flags,
		%s AS event, t.state
	FROM txn t WHERE t.endpoint IS NOT NULL AND t.flags & %d = 0`, stepOfTxn, flagKeepAlive)

var stepTimelineRows = "SELECT endpoint, txn, connection, seq, id, time, input, frame, flags, " +
	eventOfStep + " AS event, state FROM step s"

// inTimelines picks the commands t that are in the timeline of each endpoint that they
// select. A CRCX is for the one endpoint that its answer names.
var inTimelines = fmt.Sprintf("t.scope IS NOT NULL AND +t.endpoint IS NULL AND t.flags & %d = 0 AND t.verb != 'CRCX'", flagKeepAlive)

// lastRestart gives the method of the last wildcard RSIP that selected endpoint e, up to a position.
func lastRestart(selected selects, position string) string {
	return fmt.Sprintf(`(SELECT w.method FROM txn w WHERE w.gateway = e.gateway AND w.scope IS NOT NULL AND w.verb = 'RSIP'
	AND w.code < 300 AND w.flags & %d = 0 AND w.seq <= %s AND %s ORDER BY w.id DESC LIMIT 1)`, flagKeepAlive, position, selected("w"))
}

// stateAfter stands in until an endpoint has a state of its own.
func stateAfter(method decode.RestartMethod) correlate.State {
	switch method {
	case decode.Restart:
		return correlate.State{Service: correlate.InService, Known: true}
	case decode.Forced:
		return correlate.State{Service: correlate.OutOfService, Known: true}
	}
	return correlate.State{}
}

func stateText(id string) string { return "(SELECT text FROM state WHERE id = " + id + ")" }

// timelineQuery joins in the wildcard commands that left an endpoint as it was, and so have no step.
func timelineQuery(selected selects) string {
	unknown := correlate.State{}.String()
	const stateBefore = `(SELECT state FROM (SELECT state, seq FROM txn p WHERE p.endpoint = e.id AND p.seq < t.seq
    UNION ALL SELECT state, seq FROM step s WHERE s.endpoint = e.id AND s.seq < t.seq) ORDER BY seq DESC LIMIT 1)`
	restarted := fmt.Sprintf("CASE %s WHEN %d THEN '%s' WHEN %d THEN '%s' ELSE '%s' END",
		lastRestart(selected, "t.seq"), decode.Restart, stateAfter(decode.Restart), decode.Forced, stateAfter(decode.Forced), unknown)
	own := fmt.Sprintf(`SELECT e.name AS endpoint, %s AS time, r.frame, r.event, coalesce(%s, '%s') AS state, %s AS input,
  r.txn AS "transaction", r.seq AS position, %s AS gateway_address
FROM endpoint e JOIN (%s) r ON r.endpoint = e.id`,
		rfc3339(known("r", "time")), stateText("r.state"), unknown, inputOf("r.input"), gatewayAddress, timelineRows)
	q931 := fmt.Sprintf(`
UNION ALL SELECT e.name, %s, t.frame, t.event, coalesce(%s, '%s'), %s, NULL, t.seq, %s
FROM endpoint e JOIN (%s) t ON t.endpoint = e.id`,
		rfc3339(known("t", "time")), stateText(stateBefore), unknown, inputOf("t.input"), gatewayAddress, isdnTimelineRows)
	return own + q931 + fmt.Sprintf(`
UNION ALL SELECT e.name, %s, t.frame, %s, coalesce(%s, %s), %s, t.id, t.seq, %s
FROM endpoint e JOIN txn t ON t.gateway = e.gateway
WHERE %s AND %s AND NOT EXISTS (SELECT 1 FROM step s WHERE s.endpoint = e.id AND s.txn = t.id)`,
		rfc3339(known("t", "time")), stepOfTxn, stateText(stateBefore), restarted, inputOf("t.input"), gatewayAddress,
		inTimelines, selected("t"))
}
