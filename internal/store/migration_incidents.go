package store

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
)

// Format 1 has no incidents. Its findings make one for each stored cause, and one for each rule among the rest.

var incidentsOfFormat2 = []addition{
	{
		table: "incident",
		// A long array is slow to step over, so those come last.
		definition: `(id INTEGER PRIMARY KEY, cause TEXT, culprit TEXT, culprit_kind INTEGER, confidence INTEGER, severity INTEGER,
			state_code INTEGER, start INTEGER, end INTEGER, merged INTEGER, calls_failed INTEGER, calls_dropped INTEGER,
			title TEXT, summary TEXT, reasoning TEXT, advice TEXT, evidence TEXT, findings TEXT, gateways TEXT, broken TEXT, victims TEXT,
			facts TEXT)`,
		rows: format1Incidents,
	},
	{table: "finding", columns: []addedColumn{{"incident", "INTEGER",
		"(WITH s AS MATERIALIZED (" + format1Stories + ") SELECT id FROM s WHERE story = coalesce(finding.cause, finding.rule))"}}},
	// Like an incident's, these are for the run that resumes it, and only analyze reads them.
	{table: "finding", only: "0", columns: []addedColumn{{"facts", "TEXT", "NULL"}}},
	// The calls that incidents count. A row without an incident takes an earlier one back.
	emptyTable("harm", "call INTEGER PRIMARY KEY, incident INTEGER, outcome_code INTEGER", ""),
	// A correlate.Failure. txn, input and frame are those of the step that failed.
	emptyTable("failure", `call INTEGER PRIMARY KEY, kind INTEGER, verb INTEGER, code INTEGER, cause_code INTEGER, dialled INTEGER,
		gateway INTEGER, agent TEXT, txn INTEGER, input INTEGER, frame INTEGER, reason TEXT`, ""),
	// The sites of earlier runs stay, since their incidents name them.
	emptyTable("site", "name TEXT, prefix TEXT, run INTEGER", ", PRIMARY KEY (name, prefix)"),
}

func emptyTable(name, columns, constraints string) addition {
	nulls := mapped(strings.Split(columns, ","), func(column string) string { return "NULL AS " + strings.Fields(column)[0] })
	return addition{table: name, definition: "(" + columns + constraints + ")", rows: "SELECT " + strings.Join(nulls, ", ") + " WHERE 0"}
}

// format1Stories numbers the incidents. In a live run's file, where the order may change, each takes the id of its first finding.
const format1Stories = `SELECT *, CASE WHEN EXISTS (SELECT 1 FROM main.change) THEN first
		ELSE row_number() OVER (ORDER BY open DESC, severity DESC, victims DESC, start, first) END AS id
	FROM (SELECT coalesce(cause, rule) AS story, min(id) AS first, max(state = 'open') AS open, max(severity) AS severity,
		min(start) AS start, max(end) AS end, count(DISTINCT nullif(gateway, '')) AS victims, json_group_array(id ORDER BY id) AS findings,
		json_group_array(DISTINCT gateway ORDER BY gateway) FILTER (WHERE gateway != '') AS gateways,
		json_group_array(id ORDER BY severity DESC, rule = 'failover', id) ->> 0 AS worst
		FROM main.finding WHERE state != 'withdrawn' GROUP BY story)`

const format1Reasoning = "An earlier release wrote this database, and kept only findings. These share a cause or a rule; " +
	"their calls are not counted, and who is still down is not listed. Analyze the capture again to learn both."

var format1Incidents = fmt.Sprintf(`WITH touched AS MATERIALIZED (
		SELECT story, json_group_array(json_object('gateway', gateway, 'gateway_id', coalesce(row, 0), 'from', start,
			'address', (SELECT nullif(substr(addresses, 1, instr(addresses || ' ', ' ') - 1), '') FROM main.gateway WHERE id = row),
			'until', iif(open, NULL, end), 'trouble', mgcp_rule_title(rule), 'outcome', iif(open, 'its finding is open', 'its findings closed'))
			ORDER BY open DESC, gateway) AS victims
		FROM (SELECT coalesce(cause, rule) AS story, gateway, min(rule) AS rule, max(state = 'open') AS open, min(start) AS start,
			max(end) AS end, (SELECT max(g.id) FROM main.gateway g WHERE g.name = f.gateway HAVING count(DISTINCT g.addresses) = 1) AS row
			FROM main.finding f WHERE state != 'withdrawn' AND gateway != '' GROUP BY story, gateway) GROUP BY story)
	SELECT s.id AS id, iif(f.rule = 'failover', 'call-agent-unreachable', f.rule) AS cause,
		coalesce(mgcp_blamed_agent(f.cause), iif(s.victims = 1, s.gateways ->> 0, NULL)) AS culprit,
		CASE WHEN mgcp_blamed_agent(f.cause) NOT NULL THEN %d WHEN s.victims = 1 THEN %d ELSE %d END AS culprit_kind,
		%d AS confidence, s.severity AS severity, iif(s.open, %d, %d) AS state_code, s.start AS start, iif(s.open, NULL, s.end) AS end,
		NULL AS merged, 0 AS calls_failed, 0 AS calls_dropped,
		coalesce(upper(substr(f.cause, 1, 1)) || substr(f.cause, 2),
			iif(s.victims = 1, (s.gateways ->> 0) || ': ', iif(s.victims > 1, 'On ' || s.victims || ' gateways: ', ''))
				|| mgcp_rule_title(f.rule)) AS title,
		f.summary AS summary, '%s' AS reasoning, f.advice AS advice, f.evidence AS evidence, s.findings AS findings, s.gateways AS gateways,
		'[]' AS broken, coalesce(touched.victims, '[]') AS victims, NULL AS facts
	FROM (%s) s CROSS JOIN main.finding f ON f.id = s.worst LEFT JOIN touched USING (story)`,
	analyze.AgentCulprit, analyze.GatewayCulprit, analyze.NoCulprit, analyze.Possible, analyze.Open, analyze.Closed,
	format1Reasoning, format1Stories)

// format1Agent returns the agent that a stored cause holds to be at fault, or "".
func format1Agent(cause string) string {
	switch blame := format1Blame(cause); blame.Kind {
	case analyze.AgentSilent, analyze.ContactLost, analyze.GatewaysRefused, analyze.RequestsMissing, analyze.CallsReset,
		analyze.T38SwitchMissing:
		return blame.Culprit
	}
	return ""
}

func ruleTitle(name string) string {
	rule, _ := analyze.LookupRule(name)
	return cmp.Or(rule.Title, name)
}
