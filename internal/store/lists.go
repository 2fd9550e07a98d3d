package store

import (
	"fmt"
	"strings"
	"time"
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

// elapsed gives three decimals of a unit. It rounds in integers, since SQLite's round goes through text.
func elapsed(table, from, to string, unless int, unit time.Duration) string {
	step := unit / 1000
	return fmt.Sprintf("CASE WHEN %s.flags & %d = 0 THEN (max(%s - %s, 0) + %d) / %d / 1e3 END", table, unless, to, from, step/2, step)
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
		{"latency_ms", Decimal, elapsed("t", "t.time", "t.answer_time", flagUntimed|flagCoarse, time.Millisecond)},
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
		{"setup_s", Decimal, elapsed("k", "k.start", "k.answered", flagUntimed|flagOlder, time.Second)},
		{"duration_s", Decimal, elapsed("k", "k.answered", "k.end", flagUntimed|flagOlder, time.Second)},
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
