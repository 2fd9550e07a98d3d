package store

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// migrations lead from each format to the next, starting at format 1. One that has been
// released never changes. A new column also needs a line in its rows_*.go and a class in redact's policy.
var migrations = [...][]addition{slices.Concat(toFormat2, incidentsOfFormat2, isdnOfFormat2, pointsOfFormat2, digestsOfFormat2)}

// toFormat2 puts a typed column beside each text that served as data. The numbers are the
// values of Go constants, which never change. The words here are format 1's, and are never reworded.
var toFormat2 = []addition{
	// Format 1 packed a state's fields into its id.
	{table: "state", columns: []addedColumn{
		{"known", "INTEGER", "(id - 1) & 1"},
		{"hook", "INTEGER", "((id - 1) >> 1) & 3"},
		{"notification", "INTEGER", "((id - 1) >> 3) & 3"},
		{"service", "INTEGER", "((id - 1) >> 5) & 7"},
		{"carrying", "INTEGER", "((id - 1) >> 8) & 3"},
		{"connections", "INTEGER", "(id - 1) >> 10"},
		{"doing", "INTEGER", "0"},
	}},
	// What a verdict cannot vouch for.
	{table: "run", columns: []addedColumn{
		{"streams", "INTEGER", "(SELECT count(*) FROM (SELECT 1 FROM step WHERE txn IS NULL LIMIT 1))"},
		{"lines", "INTEGER", "0"},
		{"unread_lines", "INTEGER", "0"},
		{"partial_inputs", "INTEGER", "0"},
		{"waiting", "INTEGER", "0"},
		{"media_skipped", "INTEGER", "0"},
		{"redacted", "INTEGER", "0"}, // format 1 masked too little to count
		{"stand_ins", "TEXT", "''"},
	}},
	// The first address tells apart gateways that share a name.
	{table: "gateway", columns: []addedColumn{
		{"address", "TEXT", "nullif(substr(addresses, 1, instr(addresses || ' ', ' ') - 1), '')"},
	}},
	// A gateway's endpoints are numbered, so that cover can give them in runs.
	{table: "endpoint", columns: []addedColumn{{"ordinal", "INTEGER", "id"}}},
	{table: "txn", only: "verb = 'RSIP' OR scope IS NOT NULL", columns: []addedColumn{
		{"method", "INTEGER", "mgcp_restart_method(text)"},
		{"selection", "INTEGER", "CASE WHEN scope IS NOT NULL THEN mgcp_selection(gateway, text) END"},
	}},
	// Which endpoints the commands with one SelectionID select, as runs of ordinals. time is when the row was written.
	{
		table:      "cover",
		definition: "(selection INTEGER, first INTEGER, last INTEGER, time INTEGER, PRIMARY KEY (selection, first)) WITHOUT ROWID",
		rows: `SELECT selection, min(ordinal) AS first, max(ordinal) AS last, time FROM (
			SELECT *, sum(NOT selected) OVER (PARTITION BY selection ORDER BY ordinal) AS gaps FROM (
				SELECT t.selection, t.time, e.ordinal, mgcp_selects(t.text, e.local) AS selected
				FROM (SELECT selection, gateway, text, max(time) AS time FROM txn WHERE scope IS NOT NULL GROUP BY selection) t
				CROSS JOIN endpoint e ON e.gateway = t.gateway))
			WHERE selected GROUP BY selection, gaps`,
	},
	// A step has a transaction unless the media made it. detail is what follows the command's words, or the direction.
	{table: "step", columns: []addedColumn{
		{"kind", "INTEGER", fmt.Sprintf("CASE WHEN txn IS NOT NULL THEN %d WHEN event LIKE 'media in: %%' THEN %d ELSE %d END",
			model.Reached, model.ReceivedMedia, model.SentMedia)},
		{"detail", "TEXT", `CASE WHEN txn IS NULL THEN substr(event, instr(event, ': ') + 2)
			ELSE nullif(substr(event, (SELECT length(t.event || ': ') + 1 FROM txn t WHERE t.id = step.txn)), '') END`},
	}},
	{table: "connection", columns: []addedColumn{
		{"cause_code", "INTEGER", codeOf("cause", correlate.NotEnded, map[string]correlate.Cause{
			"deleted by the agent": correlate.Cleared, "deleted by the agent with all others": correlate.ClearedWholesale,
			"deleted by the gateway": correlate.ClearedByGateway, "taken out of service": correlate.ForcedOut,
			"reset": correlate.Reset, "unknown to the gateway": correlate.Vanished, "refused": correlate.NeverMade,
			"not seen again after a restart": correlate.NotRevived, "no longer tracked": correlate.Forgotten,
		})},
	}},
	{table: "call", columns: []addedColumn{
		// It is NULL for a call that was merged into another.
		{"outcome_code", "INTEGER", "CASE WHEN merged IS NULL THEN " + codeOf("outcome", correlate.InProgress, map[string]correlate.Outcome{
			"completed": correlate.Completed, "unanswered": correlate.Unanswered, "failed": correlate.Failed,
			"dropped": correlate.Dropped, "end not seen": correlate.NotSeen,
		}) + " END"},
		{"clearer", "INTEGER", codeOf("coalesce(cleared_by, '')", correlate.SubscriberParty, map[string]correlate.Party{
			"": correlate.NoParty, "agent": correlate.AgentParty, "gateway": correlate.GatewayParty,
		})},
		{"fax_reached", "INTEGER", codeOf("coalesce(fax_method, '')", correlate.NotNegotiated, map[string]correlate.FaxMethod{
			"": correlate.NoFaxMethod, "gateway's choice": correlate.GatewaysChoice, "NSE pass-through": correlate.ByPassthrough,
			"VBD": correlate.ByVBD, "T.38 wanted": correlate.T38Wanted, "T.38 by NSE": correlate.ByNSET38, "T.38": correlate.ByT38,
		})},
		// Format 1 counted blocks and repeats as pages, so its results prove no outcome.
		{"fax_outcome", "INTEGER", fmt.Sprintf("CASE WHEN fax_method IS NOT NULL THEN %d END", correlate.FaxUnknown)},
		{"fax_stimulus", "INTEGER", "NULL"},
		{"fax_cause", "INTEGER", "NULL"},
		{"fax_tones", "INTEGER", "NULL"},
		{"fax_step", "TEXT", "NULL"},
		{"fax_sender", "TEXT", "NULL"},
		{"fax_receiver", "TEXT", "NULL"},
	}},
	{table: "finding", columns: []addedColumn{
		{"state_code", "INTEGER", codeOf("state", analyze.Closed, map[string]analyze.State{
			"open": analyze.Open, "withdrawn": analyze.Withdrawn,
		})},
		{"blame", "INTEGER", "mgcp_blame(coalesce(cause, ''))"},
		{"culprit", "TEXT", "nullif(mgcp_culprit(coalesce(cause, '')), '')"},
		// Format 1 gave gateways of one name one finding. Where it may concern several, it stays with them all, as NULL.
		{"gateway_id", "INTEGER", `coalesce(
			(SELECT max(t.gateway) FROM json_each(finding.evidence) j JOIN txn t ON t.id = j.value ->> 'txn'
				JOIN gateway g ON g.id = t.gateway AND g.name = finding.gateway
				WHERE finding.occurrences = 1 HAVING count(DISTINCT t.gateway) = 1),
			(SELECT max(g.id) FROM gateway g WHERE g.name = finding.gateway HAVING count(DISTINCT g.address) <= 1))`},
	}},
	{table: "finding", columns: []addedColumn{
		{"gateway_address", "TEXT", "(SELECT g.address FROM gateway g WHERE g.id = finding.gateway_id)"},
	}},
}

// codeOf returns the SQL that turns the words of an older format into their constants.
func codeOf[T ~uint8](column string, otherwise T, codes map[string]T) string {
	expression := "CASE " + column
	for _, words := range slices.Sorted(maps.Keys(codes)) {
		expression += fmt.Sprintf(" WHEN '%s' THEN %d", strings.ReplaceAll(words, "'", "''"), codes[words])
	}
	return expression + fmt.Sprintf(" ELSE %d END", otherwise)
}

// format1Causes is how format 1 worded each kind of blame, around its culprit.
var format1Causes = []struct {
	kind          analyze.BlameKind
	before, after string
	ofAgent       bool
}{
	{analyze.AgentSilent, "", " stopped answering", true},
	{analyze.ContactLost, "gateways had lost contact with ", "", true},
	{analyze.GatewaysSilent, "gateways do not answer ", "", true},
	{analyze.GatewaysRefused, "", " refuses gateways", true},
	{analyze.CommandsRefused, "commands are refused with ", "", false},
	{analyze.CommandsRepeated, "commands to and from ", " have to be repeated", true},
	{analyze.AnswersSlow, "answers to and from ", " are slow", true},
	{analyze.AgentAnswersLost, "the answers of ", " do not arrive", true},
	{analyze.GatewayAnswersLost, "the answers of ", " do not arrive", false},
	{analyze.RequestsMissing, "", " answers Notifies and sends no new request", true},
	{analyze.RedirectIgnored, "gateways ignore their redirect to ", "", false},
	{analyze.RedirectRefused, "gateways refuse their redirect", "", false},
	{analyze.RedirectCircle, "agents redirect gateways in a circle", "", false},
	{analyze.CallsReset, "", " resets endpoints that are in a call", true},
	{analyze.TwoAgentsActive, "two agents are both active", "", false},
	{analyze.T38SwitchMissing, "", " does not switch faxes to T.38", true},
}

func format1Blame(cause string) analyze.Blame {
	for _, c := range format1Causes {
		culprit, starts := strings.CutPrefix(cause, c.before)
		culprit, ends := strings.CutSuffix(culprit, c.after)
		address, isAgent := strings.CutPrefix(culprit, "agent ")
		switch {
		case !starts || !ends:
		case !c.ofAgent:
			return analyze.Blame{Kind: c.kind, Culprit: culprit}
		case isAgent:
			return analyze.Blame{Kind: c.kind, Culprit: address}
		case culprit == "the agent":
			return analyze.Blame{Kind: c.kind}
		}
	}
	return analyze.Blame{}
}
