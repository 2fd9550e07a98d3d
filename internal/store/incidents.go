package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// incidentState words the state of incident i. One that is closed and has no end was open when a live run stopped.
var incidentState = fmt.Sprintf("CASE WHEN i.merged NOT NULL THEN 'merged' WHEN i.state_code = %d AND i.end IS NULL THEN '%s' ELSE %s END",
	analyze.Closed, correlate.NotSeen, inWords("i.state_code", analyze.Open, analyze.Withdrawn))

// Incidents lists incidents: the open ones first, and then by harm.
var Incidents = &List{
	Name: "incidents", from: "incident i", where: fmt.Sprintf("i.state_code != %d", analyze.Withdrawn),
	key: "i.id", changes: IncidentChanged, condition: (*Selection).incidents,
	order: `i.state_code, i.severity DESC, i.calls_failed + i.calls_dropped DESC,
		json_array_length(i.broken) DESC, json_array_length(i.victims) DESC, i.start, i.id`,
	definitions: []definition{
		{"id", model.Integer, "i.id"},
		{"cause", model.Text, "i.cause"},
		{"culprit", model.Text, "i.culprit"},
		{"confidence", model.Text, inWords("i.confidence", analyze.Possible, analyze.Proved)},
		{"severity", model.Text, inWords("i.severity", analyze.Info, analyze.Error)},
		{"start", model.Time, "nullif(i.start, 0)"},
		{"end", model.Time, "nullif(i.end, 0)"},
		{"summary", model.Text, "i.summary"},
		{"reasoning", model.Text, "i.reasoning"},
		{"advice", model.Text, "i.advice"},
		{"findings", model.IntegerList, "i.findings"},
		{"gateways", model.TextList, "i.gateways"},
		{"still_broken", model.TextList, "(SELECT json_group_array(j.value ->> 'name') FROM json_each(i.broken) j)"},
		{"calls_failed", model.Integer, "i.calls_failed"},
		{"calls_dropped", model.Integer, "i.calls_dropped"},
		{"title", model.Text, "i.title"},
		{"state", model.Text, incidentState},
		{"merged_into", model.Integer, "i.merged"},
	},
}

// incidentViews spread the arrays of incidents into rows.
func incidentViews() []view {
	of := func(array, columns string, values ...any) string {
		return fmt.Sprintf("SELECT i.id AS incident_id, %s\nFROM incident i, json_each(i.%s) j WHERE %s",
			fmt.Sprintf(columns, values...), array, Incidents.where)
	}
	field := func(name string) string { return "json_extract(j.value, '$." + name + "')" }
	moment := func(name string) string { return rfc3339("nullif(" + field(name) + ", 0)") }
	return []view{
		{"incident_gateways", of("victims", `%s AS gateway, %s AS gateway_address, %s AS start, %s AS "end", %s AS trouble, %s AS outcome`,
			field("gateway"), field("address"), moment("from"), moment("until"), field("trouble"), field("outcome"))},
		{"still_broken", of("broken", "%s AS name, %s AS since, %s AS reason, (SELECT address FROM gateway WHERE id = %s) AS gateway_address",
			field("name"), moment("since"), field("reason"), field("gateway_id"))},
		{"incident_evidence", of("evidence", `%s AS input, %s AS frame, %s AS time, %s AS "transaction", %s AS note`,
			inputOf(field("input")), field("frame"), moment("time"), field("txn"), field("note"))},
	}
}

// parseArray gives nil for an empty array.
func parseArray[T any](text string, into *[]T) error {
	err := json.Unmarshal([]byte(text), into)
	if len(*into) == 0 {
		*into = nil
	}
	return err
}

// Incidents returns the selected incidents, each of them whole: the open ones first, and then by harm.
// One that a live run left open, and that the next could not resume, is Closed and has no End.
func (r *Reader) Incidents(ctx context.Context, s *Selection) ([]analyze.Incident, error) {
	return r.incidentsWhere(ctx, s.incidents())
}

func (r *Reader) incidentsWhere(ctx context.Context, conditions []string) (incidents []analyze.Incident, err error) {
	var row analyze.Incident
	var start int64
	var end sql.NullInt64
	var findings, gateways, victims, broken, evidence, calls string
	query := fmt.Sprintf(`SELECT id, cause, coalesce(culprit, ''), culprit_kind, confidence, severity, state_code, start, end,
		title, summary, reasoning, advice, calls_failed, calls_dropped, findings, gateways, victims, broken, evidence,
		(SELECT json_group_array(json_object('ID', call, 'Dropped', json(iif(outcome_code = %d, 'true', 'false')),
			'DataOnly', json(iif(outcome_code IS NULL, 'true', 'false'))) ORDER BY call)
			FROM harm WHERE incident = i.id)
		FROM incident i%s ORDER BY %s`, correlate.Dropped, whereClause(append(conditions, Incidents.where)), Incidents.order)
	targets := []any{
		&row.ID, &row.Cause, &row.Culprit, &row.CulpritKind, &row.Confidence, &row.Severity, &row.State, &start, &end,
		&row.Title, &row.Summary, &row.Reasoning, &row.Advice, &row.CallsFailed, &row.CallsDropped,
		&findings, &gateways, &victims, &broken, &evidence, &calls,
	}
	err = r.each(ctx, query, nil, targets, func() error {
		in := row
		if in.Start = timeAt(start); end.Valid {
			in.End = timeAt(end.Int64)
		}
		var touched []storedVictim
		var down []storedBroken
		var proof []storedEvidence
		err := errors.Join(parseArray(findings, &in.Findings), parseArray(gateways, &in.Gateways), parseArray(calls, &in.Calls),
			parseArray(victims, &touched), parseArray(broken, &down), parseArray(evidence, &proof))
		in.Victims, in.StillBroken = mapped(touched, storedVictim.load), mapped(down, storedBroken.load)
		in.Evidence = mapped(proof, storedEvidence.load)
		incidents = append(incidents, in)
		return r.explain(ctx, err)
	})
	return incidents, err
}

// CountFaults counts the incidents above info, whatever is selected.
func (r *Reader) CountFaults(ctx context.Context) (int, error) {
	var n int
	err := r.one(ctx, fmt.Sprintf("SELECT count(*) FROM incident i WHERE %s AND i.severity > %d", Incidents.where, analyze.Info), nil, &n)
	return n, err
}

// HasTransactions reports whether any transaction is selected.
func (r *Reader) HasTransactions(ctx context.Context, s *Selection) (some bool, err error) {
	err = r.one(ctx, "SELECT EXISTS (SELECT 1 FROM txn t WHERE "+allOf(s.transactions())+")", nil, &some)
	return some, err
}

// CallBuckets divides the selected calls into count slices of width nanoseconds, from start on.
// As failed and dropped it counts just what the given incidents do, so that a chart agrees with them.
func (r *Reader) CallBuckets(
	ctx context.Context, s *Selection, incidents []int64, start, width int64, count int,
) ([]model.CallBucket, error) {
	buckets := make([]model.CallBucket, count)
	const notBeforeItsIncident = "max(k.start, coalesce((SELECT start FROM incident WHERE id = h.incident), 0))"
	var began, ended, incident int64
	var outcome correlate.Outcome
	var answered, dataFailed bool
	query := "SELECT " + notBeforeItsIncident + ", coalesce(k.end, 0), coalesce(h.incident, 0), k.answered NOT NULL, " +
		callOutcome + ", " + hasFailedData + " FROM " + Calls.from + whereClause(append(s.calls(), Calls.where))
	return buckets, r.each(ctx, query, nil, []any{&began, &ended, &incident, &answered, &outcome, &dataFailed}, func() error {
		at, wentWrong := began, outcome == correlate.Failed || outcome == correlate.Dropped
		if outcome == correlate.Dropped {
			at = max(began, ended)
		}
		switch b := &buckets[sliceOf(at, start, width, count)]; {
		case wentWrong && !slices.Contains(incidents, incident):
			b.Unrelated++
		case outcome == correlate.Failed:
			b.Failed++
		case outcome == correlate.Dropped:
			b.Dropped++
		case dataFailed:
			b.FaxFailed++
		case answered || outcome == correlate.Completed:
			b.Worked++
		default:
			b.Other++
		}
		return nil
	})
}
