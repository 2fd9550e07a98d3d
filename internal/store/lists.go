package store

import (
	"fmt"
	"strings"
)

// Kind is the type of a column's values.
type Kind uint8

// The kinds. A Time is nanoseconds since 1970 in a Value, and RFC 3339 in a view.
const (
	Text Kind = iota
	Integer
	Decimal
	Time
	TextList // a JSON array of strings
)

// Column is one column of a list.
type Column struct {
	Name string
	Kind Kind
	sql  string
}

// List is one of the tables that users see: as a view, from a command, and in
// the interactive view. All three get their columns from here.
type List struct {
	Name    string
	Columns []Column

	from, where, key, order string
	condition               func(*Selection) []string
}

// Index returns the position of a column, or -1.
func (l *List) Index(name string) int {
	for i, c := range l.Columns {
		if c.Name == name {
			return i
		}
	}
	return -1
}

// known hides the time of a row from a log that has no clock.
func known(table, column string) string {
	return fmt.Sprintf("CASE WHEN %s.flags & %d = 0 THEN %s.%s END", table, flagUntimed, table, column)
}

func elapsed(table, from, to string, unless int, unit string) string {
	return fmt.Sprintf("CASE WHEN %s.flags & %d = 0 THEN round(max(%s - %s, 0) / %s, 3) END", table, unless, to, from, unit)
}

func rfc3339(nanoseconds string) string {
	return fmt.Sprintf("strftime('%%Y-%%m-%%dT%%H:%%M:%%S', (%[1]s) / 1000000000, 'unixepoch') || printf('.%%06dZ', (%[1]s) %% 1000000000 / 1000)", nanoseconds)
}

func ofLegs(value string) string {
	return "(SELECT json_group_array(v) FROM (SELECT DISTINCT " + value + " AS v FROM connection c JOIN endpoint e ON e.id = c.endpoint WHERE c.call = k.id AND " + value + " IS NOT NULL ORDER BY c.id))"
}

const (
	inputOf = "(SELECT path FROM input WHERE id = %s)"
	// sameGateway finds the rows that other runs, or this one before an eviction, made for gateway g.
	sameGateway = "gateway o WHERE o.name = g.name AND o.addresses = g.addresses"
)

// Transactions lists each command with what came of it.
var Transactions = &List{
	Name: "transactions", key: "t.id", order: "t.id", condition: (*Selection).transactions,
	from: "txn t LEFT JOIN gateway g ON g.id = t.gateway LEFT JOIN endpoint e ON e.id = t.endpoint LEFT JOIN way w ON w.id = t.way",
	Columns: []Column{
		{"id", Integer, "t.id"}, {"time", Time, known("t", "time")}, {"gateway", Text, "g.name"}, {"endpoint", Text, "coalesce(e.name, t.scope)"},
		{"verb", Text, "t.verb"}, {"code", Integer, "t.code"},
		{"latency_ms", Decimal, elapsed("t", "t.time", "t.answer_time", flagUntimed|flagCoarse, "1e6")},
		{"retransmissions", Integer, "(SELECT count(*) FROM message m WHERE m.txn = t.id AND m.role = 1)"},
		{"call_id", Integer, "(SELECT call FROM connection WHERE id = t.connection)"}, {"transaction_id", Integer, "t.number"},
		{"agent", Text, fmt.Sprintf("CASE WHEN t.flags & %d THEN w.dst_host ELSE w.src_host END", flagFromGateway)},
		{"src", Text, "w.src"}, {"dst", Text, "w.dst"}, {"input", Text, fmt.Sprintf(inputOf, "t.input")}, {"frame", Integer, "t.frame"},
		{"answer_frame", Integer, "t.answer_frame"}, {"event", Text, "t.event"},
	},
}

// Calls lists calls, each with all its legs.
var Calls = &List{
	Name: "calls", from: "call k", where: "k.merged IS NULL", key: "k.id", order: "k.id", condition: (*Selection).calls,
	Columns: []Column{
		{"id", Integer, "k.id"}, {"start", Time, known("k", "start")}, {"end", Time, known("k", "end")}, {"digits", Text, "k.digits"},
		{"outcome", Text, "k.outcome"}, {"caller", Text, "k.caller"}, {"legs", TextList, ofLegs("e.name")},
		{"setup_s", Decimal, elapsed("k", "k.start", "k.answered", flagUntimed|flagOlder, "1e9")},
		{"duration_s", Decimal, elapsed("k", "k.answered", "k.end", flagUntimed|flagOlder, "1e9")},
		{"codecs", TextList, ofLegs("c.codec")}, {"cleared_by", Text, "k.cleared_by"},
		{"fax_method", Text, "k.fax_method"}, {"fax_result", Text, "k.fax_result"}, {"fax_speed", Integer, "k.fax_speed"}, {"fax_pages", Integer, "k.fax_pages"},
		{"counters", TextList, ofLegs("e.local || ': ' || c.counters")}, {"metrics", TextList, ofLegs("e.local || ': ' || c.metrics")},
		{"call_names", TextList, ofLegs("c.call_name")},
	},
}

// Connections lists the legs of calls.
var Connections = &List{
	Name: "connections", from: "connection c LEFT JOIN endpoint e ON e.id = c.endpoint", where: "c.name IS NOT NULL", key: "c.id", order: "c.id",
	condition: (*Selection).connections,
	Columns: []Column{
		{"id", Integer, "c.id"}, {"call_id", Integer, "c.call"}, {"endpoint", Text, "e.name"}, {"connection", Text, "c.name"},
		{"start", Time, known("c", "start")}, {"end", Time, known("c", "end")}, {"mode", Text, "c.mode"}, {"codec", Text, "c.codec"},
		{"call_name", Text, "c.call_name"}, {"local", Text, "c.local"}, {"remote", Text, "c.remote"}, {"ended", Text, "c.cause"},
		{"counters", Text, "c.counters"}, {"metrics", Text, "c.metrics"}, {"media_sent", Integer, "c.media_sent"},
		{"media_received", Integer, "c.media_received"}, {"media_lost", Integer, "c.media_lost"}, {"media_jitter_ms", Decimal, "round(c.media_jitter / 1e6, 3)"},
	},
}

const openConnections = "FROM connection c WHERE c.endpoint = e.id AND c.cause IS NULL"

// Endpoints lists endpoints with their last state.
var Endpoints = &List{
	Name: "endpoints", from: "endpoint e LEFT JOIN gateway g ON g.id = e.gateway", key: "e.id", condition: (*Selection).endpoints,
	order: "g.name, g.id, rtrim(e.local, '0123456789'), length(e.local), e.local",
	where: `e.named AND NOT EXISTS (SELECT 1 FROM endpoint n CROSS JOIN gateway o ON o.id = n.gateway
		WHERE n.name = e.name AND n.id > e.id AND n.named AND o.addresses = g.addresses AND (SELECT count(*) > 1 OR sum(evicted) > 0 FROM run))`,
	Columns: []Column{
		{"endpoint", Text, "e.name"}, {"gateway", Text, "g.name"}, {"state", Text, "(SELECT text FROM state WHERE id = e.state)"},
		{"notified_entity", Text, "e.entity"}, {"last_seen", Time, "e.last_seen"}, {"notified_entity_list", Text, "e.entity_list"},
		{"request_mode", Text, "e.request_mode"}, {"connections", TextList, "(SELECT json_group_array(c.name) " + openConnections + ")"},
		{"connection_age_s", Decimal, "(SELECT round(((SELECT max(clock) FROM run) - min(" + known("c", "start") + ")) / 1e9, 3) " + openConnections + ")"},
	},
}

func summed(column string) string { return "(SELECT sum(o." + column + ") FROM " + sameGateway + ")" }

// Gateways lists gateways.
var Gateways = &List{
	Name: "gateways", from: "gateway g", key: "g.id", order: "g.name, g.id", condition: (*Selection).gateways,
	where: "NOT EXISTS (SELECT 1 FROM " + sameGateway + " AND o.id > g.id)",
	Columns: []Column{
		{"gateway", Text, "g.name"}, {"addresses", Text, "nullif(g.addresses, '')"}, {"agents", Text, "nullif(g.agents, '')"},
		{"endpoints", Integer, "(SELECT count(DISTINCT e.name) FROM endpoint e WHERE e.named AND e.gateway IN (SELECT o.id FROM " + sameGateway + "))"},
		{"transactions", Integer, summed("transactions")}, {"errors", Integer, summed("errors")},
		{"retransmissions", Integer, summed("retransmissions")}, {"unanswered", Integer, summed("unanswered")},
		{"first_seen", Time, "(SELECT min(o.first_seen) FROM " + sameGateway + ")"}, {"last_seen", Time, "g.last_seen"},
	},
}

// Findings lists findings, worst first.
var Findings = &List{
	Name: "findings", from: "finding f", where: "f.state != 'withdrawn'", key: "f.id", order: "f.severity DESC, f.id", condition: (*Selection).findings,
	Columns: []Column{
		{"id", Integer, "f.id"}, {"rule", Text, "f.rule"}, {"severity", Text, "CASE f.severity WHEN 3 THEN 'error' WHEN 2 THEN 'warning' ELSE 'info' END"},
		{"gateway", Text, "f.gateway"}, {"start", Time, "nullif(f.start, 0)"}, {"end", Time, "nullif(f.end, 0)"}, {"summary", Text, "f.summary"}, {"advice", Text, "f.advice"},
		{"state", Text, "f.state"}, {"cause", Text, "f.cause"}, {"inferred", Integer, "f.inferred"}, {"occurrences", Integer, "f.occurrences"},
		{"endpoints", TextList, "f.endpoints"},
	},
}

// stepOfTxn words a transaction's outcome after its event.
const stepOfTxn = `t.event || CASE WHEN t.code IS NULL THEN ' (no answer)' WHEN t.code >= 300 THEN ' (refused with ' || t.code || ')' ELSE '' END`

// restartedState gives the state in which its gateway's last wildcard RSIP up to a
// position left an endpoint. It stands in until the endpoint has a state of its own.
func restartedState(gateway, name, position string) string {
	return fmt.Sprintf(`coalesce((SELECT CASE WHEN w.event LIKE 'reports restart%%' THEN 'idle' WHEN w.event LIKE 'reports forced%%' THEN 'out of service' END
	FROM txn w WHERE w.gateway = %s AND w.scope IS NOT NULL AND w.verb = 'RSIP' AND w.code < 300 AND w.flags & %d = 0 AND w.seq <= %s AND %s GLOB w.scope
	ORDER BY w.id DESC LIMIT 1), 'unknown')`, gateway, flagKeepAlive, position, name)
}

// timelineRows has a row for each command to an endpoint, and for each step.
var timelineRows = fmt.Sprintf(`SELECT t.endpoint, t.id AS txn, t.connection, t.seq, 0 AS step, t.time, t.input, t.frame, t.flags, %s AS event, t.state
	FROM txn t WHERE t.endpoint IS NOT NULL AND t.flags & %d = 0
	UNION ALL SELECT endpoint, txn, connection, seq, id, time, input, frame, flags, event, state FROM step`, stepOfTxn, flagKeepAlive)

func viewSQL() string {
	var out strings.Builder
	for _, l := range []*List{Transactions, Calls, Connections, Endpoints, Gateways, Findings} {
		var columns []string
		for _, c := range l.Columns {
			if c.Kind == Time {
				c.sql = rfc3339(c.sql)
			}
			columns = append(columns, fmt.Sprintf(`%s AS "%s"`, c.sql, c.Name))
		}
		fmt.Fprintf(&out, "CREATE VIEW %s AS SELECT\n  %s\nFROM %s%s;\n", l.Name, strings.Join(columns, ",\n  "), l.from, whereClause([]string{l.where}))
	}
	fmt.Fprintf(&out, `CREATE VIEW messages AS SELECT %s AS input, m.frame, %s AS time, w.src, w.dst, m.number AS transaction_id, m.text,
  m.txn AS "transaction", m.seq AS position,
  json_extract('["command", "repeat", "duplicate", "provisional", "answer", "answer again", "ack", "unmatched", "unreadable"]', '$[' || m.role || ']') AS role
FROM (%s) m LEFT JOIN way w ON w.id = m.way WHERE m.flags & %d = 0;
`, fmt.Sprintf(inputOf, "m.input"), rfc3339(known("m", "time")), messageRows("1", "1"), flagImplied)
	// A wildcard command that left an endpoint as it was has no step; it is joined here.
	fmt.Fprintf(&out, `CREATE VIEW timeline AS SELECT e.name AS endpoint, %s AS time, r.frame, r.event,
  coalesce((SELECT text FROM state WHERE id = r.state), 'unknown') AS state, %s AS input, r.txn AS "transaction", r.seq AS position
FROM endpoint e JOIN (%s) r ON r.endpoint = e.id
UNION ALL SELECT e.name, %s, t.frame, %s,
  coalesce((SELECT text FROM state WHERE id = (SELECT state FROM (SELECT state, seq FROM txn p WHERE p.endpoint = e.id AND p.seq < t.seq
    UNION ALL SELECT state, seq FROM step s WHERE s.endpoint = e.id AND s.seq < t.seq) ORDER BY seq DESC LIMIT 1)), %s), %s, t.id, t.seq
FROM endpoint e JOIN txn t ON t.gateway = e.gateway AND t.scope IS NOT NULL
WHERE t.endpoint IS NULL AND t.flags & %d = 0 AND t.verb != 'CRCX'
  AND (t.scope NOT LIKE '%%[%%' AND e.name GLOB t.scope OR t.scope LIKE 'mg@%%' AND replace(t.text, ' ', '') LIKE '%%RED/EL:*%%')
  AND NOT EXISTS (SELECT 1 FROM step s WHERE s.endpoint = e.id AND s.txn = t.id);
CREATE VIEW evidence AS SELECT f.id AS finding_id, %s AS input, json_extract(j.value, '$.frame') AS frame,
  json_extract(j.value, '$.txn') AS "transaction", json_extract(j.value, '$.note') AS note
FROM finding f, json_each(f.evidence) j WHERE f.state != 'withdrawn';
CREATE VIEW inputs AS SELECT path, format, size, sha256, frames FROM input;
`, rfc3339(known("r", "time")), fmt.Sprintf(inputOf, "r.input"), timelineRows, rfc3339(known("t", "time")), stepOfTxn,
		restartedState("e.gateway", "e.name", "t.seq"), fmt.Sprintf(inputOf, "t.input"), flagKeepAlive, fmt.Sprintf(inputOf, "json_extract(j.value, '$.input')"))
	return out.String()
}

// messageRows joins the three places that messages are kept, given a condition
// on transactions and one on the other messages.
func messageRows(ofTxn, ofMessage string) string {
	return fmt.Sprintf(`SELECT t.seq, t.id AS txn, t.time, t.input, t.frame, t.way, t.flags, 0 AS role, t.number, t.text FROM txn t WHERE %[1]s
	UNION ALL SELECT t.answer_seq, t.id, t.answer_time, t.answer_input, t.answer_frame, t.answer_way,
		t.flags & ~%[3]d | (t.flags & %[4]d) / 2, 4, t.number, t.answer_text FROM txn t WHERE t.code IS NOT NULL AND %[1]s
	UNION ALL SELECT m.seq, m.txn, m.time, m.input, m.frame, m.way, m.flags, m.role, m.number, m.text FROM message m WHERE %[2]s`,
		ofTxn, ofMessage, flagCut, flagAnswerCut)
}

func whereClause(conditions []string) string {
	if joined := allOf(conditions); joined != "1" {
		return " WHERE " + joined
	}
	return ""
}

func allOf(conditions []string) string {
	var parts []string
	for _, condition := range conditions {
		if condition != "" {
			parts = append(parts, "("+condition+")")
		}
	}
	if len(parts) == 0 {
		return "1"
	}
	return strings.Join(parts, " AND ")
}
