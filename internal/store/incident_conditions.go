package store

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file says what belongs to an incident, and which incidents the other filters touch.

var isOpenIncident = fmt.Sprintf("i.state_code = %d", analyze.Open)

// chosenIncidents is the condition on incident i that the filters on incidents themselves make.
func (s *Selection) chosenIncidents() string {
	if s.onlyOpen {
		return restricting(among("i.id", s.incidentIDs), isOpenIncident)
	}
	return among("i.id", s.incidentIDs)
}

// Each of these takes a condition on incident i.
const (
	harmedCalls = "(SELECT h.call FROM incident i JOIN harm h ON h.incident = i.id WHERE %s)"
	provingTxns = "(SELECT j.value ->> 'txn' FROM incident i, json_each(i.evidence) j WHERE %s)"
	citedFrames = "(SELECT j.value ->> 'input', j.value ->> 'frame' FROM incident i, json_each(i.evidence) j WHERE %s)"
	// isVictim holds for gateway g also if its row is a later run's. Format 1 may not say which of one name it was.
	isVictim = `(g.name, g.addresses) IN (SELECT o.name, o.addresses FROM incident i, json_each(i.victims) j
			CROSS JOIN gateway o ON o.id = j.value ->> 'gateway_id' WHERE %[1]s)
		OR g.name IN (SELECT j.value ->> 'gateway' FROM incident i, json_each(i.victims) j WHERE %[1]s AND j.value ->> 'gateway_id' = 0)`
)

// ofChosenIncidents is the condition on finding f that the filters on incidents make.
func (s *Selection) ofChosenIncidents() string {
	if !s.onlyOpen {
		return among("f.incident", s.incidentIDs)
	}
	open := fmt.Sprintf("f.state_code = %d OR f.incident IN (SELECT id FROM incident i WHERE %s)", analyze.Open, isOpenIncident)
	return restricting(among("f.incident", s.incidentIDs), open)
}

// anyOf is empty if all its conditions are.
func anyOf(conditions ...string) string {
	return strings.Join(slices.DeleteFunc(conditions, func(c string) bool { return c == "" }), " OR ")
}

// incidents takes each filter by itself, since one may be met by a finding and another by a call.
func (s *Selection) incidents() []string {
	const (
		withVictim = "EXISTS (SELECT 1 FROM json_each(i.victims) j WHERE j.value ->> 'gateway_id' %s)"
		citing     = "EXISTS (SELECT 1 FROM json_each(i.evidence) j JOIN txn t ON t.id = j.value ->> 'txn' WHERE %s)"
	)
	onItsGateway := when(among("id", s.endpointIDs), hurtsWholeGateways+" AND "+
		fmt.Sprintf(withVictim, "IN (SELECT gateway FROM endpoint WHERE %s)"))
	return []string{
		s.chosenIncidents(), s.during("i.start", "i.end"), s.further.incidents,
		(&Selection{findingIDs: s.findingIDs}).touchedIncidents(),
		(&Selection{callIDs: s.callIDs, callHits: s.callHits}).touchedIncidents(),
		anyOf((&Selection{gatewayIDs: s.gatewayIDs}).touchedIncidents(), when(among("", s.gatewayIDs), withVictim)),
		anyOf((&Selection{txnIDs: s.txnIDs}).touchedIncidents(), when(among("t.id", s.txnIDs), citing)),
		anyOf((&Selection{addressPairIDs: s.addressPairIDs}).touchedIncidents(), when(among("", s.hostGatewayIDs), withVictim),
			when(when(among("", s.addressPairIDs), txnsBetween), citing)),
		anyOf((&Selection{endpointIDs: s.endpointIDs, endpointHits: s.endpointHits}).touchedIncidents(),
			among("i.id", s.brokenHits), onItsGateway),
	}
}

// hurtsWholeGateways holds unless incident i is of one span, or is known only by a rule's findings.
var hurtsWholeGateways = fmt.Sprintf("i.culprit_kind != %d AND i.cause IN ('%s')", analyze.SpanCulprit,
	strings.Join(mapped(analyze.Causes(), func(c analyze.Cause) string { return c.Name }), "', '"))

// touchedIncidents holds for an incident i that has one of the selected findings or calls.
func (s *Selection) touchedIncidents() string {
	return anyOf(when(restricting(s.findings()...), "i.id IN (SELECT f.incident FROM finding f WHERE "+Findings.where+" AND %s)"),
		when(restricting(s.calls()...), "i.id IN (SELECT h.incident FROM harm h JOIN call k ON k.id = h.call WHERE %s)"))
}

func (r *Reader) selectIncidents(ctx context.Context, f *model.Filter, s *Selection) error {
	s.onlyOpen = f.Open
	for _, id := range f.Incidents {
		// An id that a live run once printed leads to the incident that it became part of.
		ids, err := column[int64](ctx, r, `WITH RECURSIVE heir(id) AS (SELECT ? UNION SELECT merged FROM incident JOIN heir USING (id))
			SELECT id FROM incident i WHERE id IN heir AND `+Incidents.where, id)
		if err != nil || len(ids) == 0 {
			return cmp.Or(err, fmt.Errorf(`there is no incident %d; "mgcpdump incidents" lists them`, id))
		}
		s.incidentIDs = append(s.incidentIDs, ids...)
	}
	chosen := s.chosenIncidents()
	if chosen == "" {
		return nil
	}
	query := namesInFindings + whereClause([]string{s.ofChosenIncidents(), Findings.where}) +
		" UNION ALL " + namesStillBroken + " WHERE " + chosen
	var err error
	s.incidentEndpoints, err = r.mentionedEndpoints(ctx, s, query)
	return err
}

// namesStillBroken gives the mentions of incidents i.
const namesStillBroken = `SELECT i.id, j.value ->> 'gateway_id',
	coalesce((SELECT name FROM gateway WHERE id = j.value ->> 'gateway_id'), ''),
	j.value ->> 'name' FROM incident i, json_each(i.broken) j`

// mentioning returns the ids of the findings or incidents whose mentions include a named endpoint.
func (r *Reader) mentioning(ctx context.Context, s *Selection, query string) ([]int64, error) {
	all, err := r.mentions(ctx, s, query)
	hits := map[int64]bool{}
	for _, e := range s.named {
		for m := range all.of(e) {
			hits[m.owner] = true
		}
	}
	return slices.AppendSeq([]int64{}, maps.Keys(hits)), err
}
