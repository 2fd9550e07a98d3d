package store

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file says what each filter means for each list. The SQL holds only our
// own ids and times, never a name.

// among returns "" for a nil list, which does not restrict.
func among(column string, ids []int64) string {
	if ids == nil {
		return ""
	}
	text := append([]byte(column), " IN ("...)
	for i, id := range ids {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendInt(text, id, 10)
	}
	return string(append(text, ')'))
}

// when formats a condition around another, unless that is empty.
func when(inner, format string) string {
	if inner == "" {
		return ""
	}
	return fmt.Sprintf(format, inner)
}

// during tests whether a span of time overlaps the selection's.
func (s *Selection) during(start, end string) (condition string) {
	if s.since != 0 {
		condition = fmt.Sprintf("coalesce(%s, %d) >= %[2]d", end, s.since)
	}
	if s.until != 0 {
		condition = allOf([]string{condition, fmt.Sprintf("%s <= %d", start, s.until)})
	}
	return condition
}

// afterCall is how long after a leg's end a new request still belongs to its call, in nanoseconds.
const afterCall = int64(500 * time.Millisecond)

// seenUntil ends a call that is still up with the input, so that it does not pass for one of any later time.
func seenUntil(end string) string { return "coalesce(" + end + ", (SELECT max(clock) FROM run))" }

// txnsOfCalls has what a call's endpoints did from its off-hook to just after its end, and the step that failed.
// pairCalls has the same rule.
var txnsOfCalls = `SELECT x.id FROM call k JOIN connection c ON c.call = k.id JOIN txn x ON x.endpoint = c.endpoint
	WHERE %[1]s AND (x.connection = c.id OR (x.connection IS NULL
		AND x.time BETWEEN k.start AND coalesce(c.end + ` + strconv.FormatInt(afterCall, 10) + `, x.time)
		AND (x.time <= c.end OR x.verb = 'RQNT' OR c.end IS NULL)))
	UNION SELECT p.txn FROM connection c JOIN call k ON k.id = c.call JOIN step p ON p.endpoint = c.endpoint
	WHERE %[1]s AND p.time BETWEEN c.start AND coalesce(c.end, p.time)
	UNION SELECT y.txn FROM call k JOIN failure y ON y.call = k.id WHERE %[1]s`

// txnsBetween has the transactions t with any message between some pairs of addresses.
const txnsBetween = "t.way %[1]s OR t.answer_way %[1]s OR t.id IN (SELECT txn FROM message WHERE way %[1]s)"

// fewCalls is how many calls a finding may concern for all of them to be part of its story.
const fewCalls = 4

func (s *Selection) coveringIDs() []int64 {
	return append([]int64{}, slices.Sorted(maps.Keys(s.covering))...)
}

func (s *Selection) ofChosenCalls() string {
	if s.callTxnIDs != nil {
		return amongMany("t.id", s.callTxnIDs)
	}
	return when(among("k.id", s.callIDs), "t.id IN ("+txnsOfCalls+")")
}

func (s *Selection) transactions() []string {
	conditions := []string{
		among("t.id", s.txnIDs), among("t.gateway", s.gatewayIDs), s.during("t.time", "t.time"),
		s.ofChosenCalls(), s.further.transactions,
		when(among("", s.addressPairIDs), txnsBetween), when(s.chosenIncidents(), "t.id IN "+provingTxns),
	}
	if s.endpointIDs != nil {
		conditions = append(conditions, fmt.Sprintf("%s OR %s OR t.id IN (SELECT txn FROM step WHERE %s)",
			among("t.endpoint", s.endpointIDs), among("t.id", s.coveringIDs()), among("endpoint", s.endpointIDs)))
	}
	if evidence := among("t.id", s.evidenceIDs); len(s.findingCalls) > 0 && len(s.findingCalls) <= fewCalls {
		conditions = append(conditions, evidence+" OR t.id IN ("+fmt.Sprintf(txnsOfCalls, among("k.id", s.findingCalls))+")")
	} else {
		conditions = append(conditions, evidence)
	}
	return conditions
}

// otherMessages selects repeats and the like with their transactions, and stray
// messages by what little is known of them.
func (s *Selection) otherMessages() string {
	ofTxn := allOf(s.transactions())
	if ofTxn == "1" {
		return "1"
	}
	return "(m.txn IN (SELECT t.id FROM txn t WHERE " + ofTxn + ") OR m.txn IS NULL AND " + s.strays() + ")"
}

func (s *Selection) strays() string {
	if s.endpointIDs != nil || s.gatewayIDs != nil || s.callIDs != nil || s.txnIDs != nil {
		return "0"
	}
	return allOf([]string{among("m.way", s.addressPairIDs), s.during("m.time", "m.time"), when(among("f.id", s.findingIDs),
		"(m.input, m.frame) IN (SELECT j.value ->> 'input', j.value ->> 'frame' FROM finding f, json_each(f.evidence) j WHERE %s)"),
		when(s.chosenIncidents(), "(m.input, m.frame) IN "+citedFrames), s.further.strays})
}

func (s *Selection) legs() []string {
	onGateways := restricting(among("gateway", s.gatewayIDs), among("gateway", s.hostGatewayIDs))
	return []string{
		among("c.endpoint", s.endpointIDs),
		when(onGateways, "c.endpoint IN (SELECT id FROM endpoint WHERE %s)"),
		when(among("id", s.txnIDs), "c.id IN (SELECT connection FROM txn WHERE %s)"),
	}
}

// restricting is allOf, but empty if all its conditions are.
func restricting(conditions ...string) string {
	if joined := allOf(conditions); joined != "1" {
		return joined
	}
	return ""
}

func (s *Selection) calls() []string {
	var onPRIThere string // a call that only Q.931 shows has no leg while its span is unknown
	if s.endpointIDs == nil && s.txnIDs == nil {
		onPRIThere = restricting(among("gateway", s.gatewayIDs), among("gateway", s.hostGatewayIDs))
	}
	var failedThere string // a gateway that refuses a CRCX for any endpoint has no leg
	if s.endpointIDs == nil {
		failedThere = restricting(among("gateway", s.gatewayIDs), among("gateway", s.hostGatewayIDs), among("txn", s.txnIDs))
	}
	return []string{
		among("k.id", s.callIDs), among("k.id", s.findingCalls), s.during("k.start", seenUntil("k.end")),
		anyOf(when(restricting(s.legs()...), "k.id IN (SELECT c.call FROM connection c WHERE %s)"),
			when(failedThere, "k.id IN (SELECT call FROM failure WHERE %s)"),
			when(onPRIThere, "k.id IN (SELECT call FROM isdn_call WHERE %s)")),
		when(s.chosenIncidents(), "k.id IN "+harmedCalls), s.further.calls,
	}
}

func (s *Selection) connections() []string {
	return append(s.legs(), among("c.call", s.callIDs), among("c.call", s.findingCalls), s.during("c.start", seenUntil("c.end")),
		when(s.chosenIncidents(), "c.call IN "+harmedCalls), s.further.connections)
}

func (s *Selection) endpoints() []string {
	return []string{
		among("e.id", s.endpointIDs), among("e.gateway", s.gatewayIDs), among("e.gateway", s.hostGatewayIDs),
		when(among("call", s.callIDs), "e.id IN (SELECT endpoint FROM connection WHERE %s)"),
		among("e.id", s.findingEndpoints), among("e.id", s.incidentEndpoints), s.further.endpoints,
		when(s.during("time", "time"), "e.id IN (SELECT endpoint FROM txn WHERE %[1]s UNION SELECT endpoint FROM step WHERE %[1]s)"),
	}
}

func (s *Selection) gateways() []string {
	return []string{
		among("g.id", s.gatewayIDs), among("g.id", s.hostGatewayIDs), s.during("g.first_seen", "g.last_seen"),
		when(among("id", s.endpointIDs), "g.id IN (SELECT gateway FROM endpoint WHERE %s)"),
		when(among("call", s.callIDs), `g.id IN (SELECT e.gateway FROM connection c JOIN endpoint e ON e.id = c.endpoint WHERE %[1]s
			UNION SELECT gateway FROM failure WHERE %[1]s)`),
		when(s.chosenIncidents(), isVictim), s.further.gateways,
		when(among("id", s.evidenceIDs), "g.id IN (SELECT gateway FROM txn WHERE %s)"),
	}
}

func (s *Selection) findings() []string {
	const citing = "EXISTS (SELECT 1 FROM json_each(f.evidence) j JOIN txn t ON t.id = j.value ->> 'txn' WHERE %s)"
	const ofGateways = "f.gateway_id %[1]s OR (f.gateway_id IS NULL AND f.gateway IN (SELECT name FROM gateway WHERE id %[1]s))"
	const ofCalls = "t.connection IN (SELECT c.id FROM connection c WHERE %[1]s) OR t.id IN (SELECT txn FROM failure c WHERE %[1]s)"
	const onLegs = "EXISTS (SELECT 1 FROM json_each(f.connections) j JOIN connection c ON c.id = j.value WHERE %[1]s)"
	return []string{
		among("f.id", s.findingIDs), among("f.id", s.endpointHits), s.during("f.start", "f.end"), when(among("t.id", s.txnIDs), citing),
		when(among("", s.gatewayIDs), ofGateways+" OR "+fmt.Sprintf(citing, "t.gateway %[1]s")),
		when(among("", s.addressPairIDs), fmt.Sprintf(citing, txnsBetween)),
		anyOf(when(among("c.call", s.callIDs), onLegs+" OR "+fmt.Sprintf(citing, ofCalls)), among("f.id", s.callHits)),
		s.ofChosenIncidents(), s.further.findings,
	}
}

// mediaSteps selects the steps of the media that go with the selected messages.
func (s *Selection) mediaSteps() string {
	others := *s
	others.incidentIDs, others.onlyOpen, others.further = nil, false, narrowing{}
	conditions := others.connections()
	if s.findingIDs != nil && len(s.findingCalls) > fewCalls {
		return "0"
	}
	return allOf([]string{fmt.Sprintf("p.kind IN (%d, %d)", model.SentMedia, model.ReceivedMedia), s.during("p.time", "p.time"),
		when(s.chosenIncidents(), "(p.input, p.frame) IN "+citedFrames), s.further.mediaSteps,
		when(restricting(conditions...), "(p.endpoint, p.connection) IN (SELECT c.endpoint, c.id FROM connection c WHERE %s)")})
}
