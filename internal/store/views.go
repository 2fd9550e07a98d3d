package store

import (
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// The SQL views, and the rows behind them that are no List.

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
		for _, c := range l.definitions {
			if c.Kind == model.Time {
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
