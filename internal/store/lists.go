package store

import (
	"fmt"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// definition is a column, and the SQL that gives it.
type definition struct {
	Name string
	Kind model.Kind
	sql  string
}

// List is one of the tables that users see: as a view, from a command, and in
// the interactive view. All three get their columns from here.
type List struct {
	Name string

	definitions             []definition
	from, where, key, order string
	command                 string // gives the message that a row's event tells of, if it has one
	changes                 ChangeKind
	condition               func(*Selection) []string
}

// Columns returns the list's, in order.
func (l *List) Columns() (columns []model.Column) {
	for _, d := range l.definitions {
		columns = append(columns, model.Column{Name: d.Name, Kind: d.Kind})
	}
	return columns
}

// Index returns the position of a column, or -1.
func (l *List) Index(name string) int {
	for i, c := range l.definitions {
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
	const seconds = "strftime('%%Y-%%m-%%dT%%H:%%M:%%S', (%[1]s) / 1000000000, 'unixepoch')"
	return fmt.Sprintf(seconds+" || printf('.%%06dZ', (%[1]s) %% 1000000000 / 1000)", nanoseconds)
}

// ofLegs lists a value of call k's legs, leaving out those that repeat it, and repeat apartBy as well.
func ofLegs(value string, apartBy ...string) string {
	return fmt.Sprintf(`(SELECT json_group_array(v) FROM (SELECT DISTINCT %s FROM connection c JOIN endpoint e ON e.id = c.endpoint
		WHERE c.call = k.id AND %s IS NOT NULL ORDER BY c.id))`, strings.Join(append(apartBy, value+" AS v"), ", "), value)
}

func inputOf(id string) string { return "(SELECT path FROM input WHERE id = " + id + ")" }

const (
	// sameGateway finds the rows that other runs, or this one before an eviction, made for gateway g.
	sameGateway = "gateway o WHERE o.name = g.name AND o.addresses = g.addresses"
	// gatewayAddress tells endpoint e from one of its name on another gateway.
	gatewayAddress = "(SELECT address FROM gateway WHERE id = e.gateway)"
)

// Transactions lists each command with what came of it.
var Transactions = &List{
	Name: "transactions", key: "t.id", order: "t.id", command: "t.text", changes: TransactionChanged, condition: (*Selection).transactions,
	from: "txn t LEFT JOIN gateway g ON g.id = t.gateway LEFT JOIN endpoint e ON e.id = t.endpoint LEFT JOIN way w ON w.id = t.way",
	definitions: []definition{
		{"id", model.Integer, "t.id"},
		{"time", model.Time, known("t", "time")},
		{"gateway", model.Text, "g.name"},
		{"endpoint", model.Text, "coalesce(e.name, t.scope)"},
		{"verb", model.Text, "t.verb"},
		{"code", model.Integer, "t.code"},
		{"latency_ms", model.Decimal, elapsed("t", "t.time", "t.answer_time", flagUntimed|flagCoarse, time.Millisecond)},
		{"retransmissions", model.Integer, fmt.Sprintf("(SELECT count(*) FROM message m WHERE m.txn = t.id AND m.role = %d)", correlate.Repeat)},
		{"call_id", model.Integer, "(SELECT call FROM connection WHERE id = t.connection)"},
		{"transaction_id", model.Integer, "t.number"},
		{"agent", model.Text, fmt.Sprintf("CASE WHEN t.flags & %d THEN w.dst_host ELSE w.src_host END", flagFromGateway)},
		{"src", model.Text, "w.src"},
		{"dst", model.Text, "w.dst"},
		{"input", model.Text, inputOf("t.input")},
		{"frame", model.Integer, "t.frame"},
		{"answer_frame", model.Integer, "t.answer_frame"},
		{"event", model.Text, "t.event"},
		{"gateway_address", model.Text, "g.address"},
	},
}

// legNames falls back, for an attempt that left the choice of an endpoint to the gateway, on the name that it asked for.
var legNames = "coalesce(nullif(" + ofLegs("e.name", "e.gateway") + ", '[]'), (SELECT json_array(scope) FROM txn WHERE id = y.txn), '[]')"

// Calls lists calls, each with all its legs. One that an incident counts has the outcome that it is counted under.
var Calls = &List{
	Name: "calls", where: "k.merged IS NULL", key: "k.id", order: "k.id", changes: CallChanged, condition: (*Selection).calls,
	from: "call k LEFT JOIN harm h ON h.call = k.id LEFT JOIN failure y ON y.call = k.id" +
		" LEFT JOIN isdn_call q ON q.id = (SELECT max(id) FROM isdn_call WHERE call = k.id AND leads)",
	definitions: []definition{
		{"id", model.Integer, "k.id"},
		{"start", model.Time, known("k", "start")},
		{"end", model.Time, known("k", "end")},
		{"digits", model.Text, "k.digits"},
		{"outcome", model.Text, "coalesce(" + inWords("h.outcome_code", correlate.Failed, correlate.Dropped) + ", k.outcome)"},
		{"caller", model.Text, "k.caller"},
		{"legs", model.TextList, legNames},
		{"setup_s", model.Decimal, elapsed("k", "k.start", "k.answered", flagUntimed|flagOlder, time.Second)},
		{"duration_s", model.Decimal, elapsed("k", "k.answered", "k.end", flagUntimed|flagOlder, time.Second)},
		{"codecs", model.TextList, ofLegs("c.codec")},
		{"cleared_by", model.Text, "k.cleared_by"},
		{"fax_method", model.Text, "k.fax_method"},
		{"fax_result", model.Text, "k.fax_result"},
		{"fax_speed", model.Integer, "k.fax_speed"},
		{"fax_pages", model.Integer, "k.fax_pages"},
		{"counters", model.TextList, ofLegs("e.local || ': ' || c.counters")},
		{"metrics", model.TextList, ofLegs("e.local || ': ' || c.metrics")},
		{"call_names", model.TextList, ofLegs("c.call_name")},
		{"incident_id", model.Integer, "h.incident"},
		{"reason", model.Text, callReason},
		{"failure_input", model.Text, inputOf("y.input")},
		{"failure_frame", model.Integer, "y.frame"},
		{"fax_outcome", model.Text, faxOutcome},
		{"answered", model.Time, known("k", "answered")},
		{"direction", model.Text, "q.direction"},
		{"cause", model.Integer, "q.cause"},
		{"cause_text", model.Text, "q.cause_text"},
		{"cause_location", model.Text, "q.location_text"},
		{"redirecting", model.Text, ofSetup("redirecting")},
		{"bearer", model.Text, ofSetup("bearer")},
	},
}

// Connections lists the legs of calls.
var Connections = &List{
	Name: "connections", from: "connection c LEFT JOIN endpoint e ON e.id = c.endpoint", where: "c.name IS NOT NULL",
	key: "c.id", order: "c.id", condition: (*Selection).connections,
	definitions: []definition{
		{"id", model.Integer, "c.id"},
		{"call_id", model.Integer, "c.call"},
		{"endpoint", model.Text, "e.name"},
		{"connection", model.Text, "c.name"},
		{"start", model.Time, known("c", "start")},
		{"end", model.Time, known("c", "end")},
		{"mode", model.Text, "c.mode"},
		{"codec", model.Text, "c.codec"},
		{"call_name", model.Text, "c.call_name"},
		{"local", model.Text, "c.local"},
		{"remote", model.Text, "c.remote"},
		{"ended", model.Text, "c.cause"},
		{"counters", model.Text, "c.counters"},
		{"metrics", model.Text, "c.metrics"},
		{"media_sent", model.Integer, "c.media_sent"},
		{"media_received", model.Integer, "c.media_received"},
		{"media_lost", model.Integer, "c.media_lost"},
		{"media_jitter_ms", model.Decimal, "round(c.media_jitter / 1e6, 3)"},
		{"gateway_address", model.Text, gatewayAddress},
	},
}

func ofOpenConnections(value string) string {
	return fmt.Sprintf("(SELECT %s FROM connection c WHERE c.endpoint = e.id AND c.cause_code = %d)", value, correlate.NotEnded)
}

var oldestAge = "round(((SELECT max(clock) FROM run) - min(" + known("c", "start") + ")) / 1e9, 3)"

// Endpoints lists endpoints with their last state.
var Endpoints = &List{
	Name: "endpoints", from: "endpoint e LEFT JOIN gateway g ON g.id = e.gateway", key: "e.id", condition: (*Selection).endpoints,
	order: "g.name, g.id, rtrim(e.local, '0123456789'), length(e.local), e.local",
	where: `e.named AND NOT EXISTS (SELECT 1 FROM endpoint n CROSS JOIN gateway o ON o.id = n.gateway
		WHERE n.name = e.name AND n.id > e.id AND n.named AND o.addresses = g.addresses AND (SELECT count(*) > 1 OR sum(evicted) > 0 FROM run))`,
	definitions: []definition{
		{"endpoint", model.Text, "e.name"},
		{"gateway", model.Text, "g.name"},
		{"state", model.Text, stateText("e.state")},
		{"notified_entity", model.Text, "e.entity"},
		{"last_seen", model.Time, "e.last_seen"},
		{"notified_entity_list", model.Text, "e.entity_list"},
		{"request_mode", model.Text, "e.request_mode"},
		{"connections", model.TextList, ofOpenConnections("json_group_array(c.name)")},
		{"connection_age_s", model.Decimal, ofOpenConnections(oldestAge)},
		{"gateway_address", model.Text, "g.address"},
	},
}

func summed(column string) string { return "(SELECT sum(o." + column + ") FROM " + sameGateway + ")" }

// Gateways lists gateways.
var Gateways = &List{
	Name: "gateways", from: "gateway g", key: "g.id", order: "g.name, g.id", condition: (*Selection).gateways,
	where: "NOT EXISTS (SELECT 1 FROM " + sameGateway + " AND o.id > g.id)",
	definitions: []definition{
		{"gateway", model.Text, "g.name"},
		{"addresses", model.Text, "nullif(g.addresses, '')"},
		{"agents", model.Text, "nullif(g.agents, '')"},
		{"endpoints", model.Integer, `(SELECT count(DISTINCT e.name) FROM endpoint e
			WHERE e.named AND e.gateway IN (SELECT o.id FROM ` + sameGateway + "))"},
		{"transactions", model.Integer, summed("transactions")},
		{"errors", model.Integer, summed("errors")},
		{"retransmissions", model.Integer, summed("retransmissions")},
		{"unanswered", model.Integer, summed("unanswered")},
		{"first_seen", model.Time, "(SELECT min(o.first_seen) FROM " + sameGateway + ")"},
		{"last_seen", model.Time, "g.last_seen"},
	},
}

// Findings lists findings, worst first.
var Findings = &List{
	Name: "findings", from: "finding f", where: fmt.Sprintf("f.state_code != %d", analyze.Withdrawn),
	key: "f.id", order: "f.severity DESC, f.id", changes: FindingChanged, condition: (*Selection).findings,
	definitions: []definition{
		{"id", model.Integer, "f.id"},
		{"rule", model.Text, "f.rule"},
		{"severity", model.Text, inWords("f.severity", analyze.Info, analyze.Error)},
		{"gateway", model.Text, "f.gateway"},
		{"start", model.Time, "nullif(f.start, 0)"},
		{"end", model.Time, "nullif(f.end, 0)"},
		{"summary", model.Text, "f.summary"},
		{"advice", model.Text, "f.advice"},
		{"state", model.Text, "f.state"},
		{"cause", model.Text, "f.cause"},
		{"inferred", model.Integer, "f.inferred"},
		{"occurrences", model.Integer, "f.occurrences"},
		{"endpoints", model.TextList, "f.endpoints"},
		{"gateway_address", model.Text, "f.gateway_address"},
		{"incident_id", model.Integer, "f.incident"},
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
