package store

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/nametree"
)

// This file finds the endpoints that a filter, a command or a finding selects. decode.Scope has the rule.

type namedEndpoint struct {
	id, gateway int64
	local, name string
	address     string // its gateway's
}

func (s *Selection) name(e namedEndpoint) {
	s.named, s.endpointIDs = append(s.named, e), append(s.endpointIDs, e.id)
}

// IsOneEndpoint reports whether the selection names exactly one endpoint.
func (s *Selection) IsOneEndpoint() bool {
	return len(s.named) > 0 && !slices.ContainsFunc(s.named, func(e namedEndpoint) bool {
		return e.name != s.named[0].name || !s.namesakes.same(e.gateway, s.named[0].gateway)
	})
}

func (r *Reader) eachEndpoint(ctx context.Context, conditions []string, args []any, visit func(namedEndpoint)) error {
	var e namedEndpoint
	query := "SELECT id, gateway, local, name, coalesce(" + gatewayAddress + ", '') FROM endpoint e" + whereClause(conditions)
	return r.each(ctx, query, args, []any{&e.id, &e.gateway, &e.local, &e.name, &e.address}, func() error {
		visit(e)
		return nil
	})
}

// scopeOf returns what a command to a name would select.
func scopeOf(name decode.EndpointName) decode.Scope {
	return (&decode.Message{Kind: decode.Command, Endpoint: name}).Scope()
}

// matcher returns the test of whether a filter's name, in lower case, includes a full name.
func matcher(pattern decode.EndpointName) func(string) bool {
	scope := scopeOf(pattern)
	return func(full string) bool {
		name := decode.ParseEndpointName(full)
		return matchDomain(pattern.Domain, name.Domain) && scope.Covers(name.Local)
	}
}

func (r *Reader) selectEndpoints(ctx context.Context, f *model.Filter, s *Selection) error {
	for _, given := range f.Endpoints {
		pattern := decode.ParseEndpointName(strings.ToLower(given))
		var err error
		if pattern.Domain, err = r.fullDomain(ctx, pattern.Domain); err != nil {
			return err
		}
		var conditions []string
		var args []any
		if oneDomain := pattern.Domain != "" && !strings.Contains(pattern.Domain, "*"); oneDomain && !pattern.IsWildcard() {
			conditions, args = []string{"name = ?"}, []any{pattern.String()}
		}
		before, matches := len(s.named), matcher(pattern)
		err = r.eachEndpoint(ctx, conditions, args, func(e namedEndpoint) {
			if matches(e.name) {
				s.name(e)
			}
		})
		if err == nil && len(s.named) == before {
			err = r.standIn(ctx, matches, s)
		}
		if err != nil {
			return err
		}
		if len(s.named) == before {
			return r.unknown(ctx, "endpoint", given, "SELECT DISTINCT name FROM endpoint WHERE named")
		}
	}
	if len(s.named) == 0 {
		return nil
	}
	var errFindings, errIncidents error
	s.endpointHits, errFindings = r.mentioning(ctx, s, namesInFindings)
	s.brokenHits, errIncidents = r.mentioning(ctx, s, namesStillBroken)
	return errors.Join(r.findCovering(ctx, s), errFindings, errIncidents)
}

// standIn lets a wildcard select the wildcard commands of a gateway none of whose
// endpoints was ever named. Having no row, a stand-in gets a negative id.
func (r *Reader) standIn(ctx context.Context, matches func(string) bool, s *Selection) error {
	var e namedEndpoint
	const query = "SELECT gateway, scope, coalesce(" + gatewayAddress + `, '')
		FROM (SELECT DISTINCT gateway, scope FROM txn WHERE scope IS NOT NULL) e`
	return r.each(ctx, query, nil, []any{&e.gateway, &e.name, &e.address}, func() error {
		if matches(e.name) {
			e.id, e.local = -int64(len(s.named))-1, decode.ParseEndpointName(e.name).Local
			s.name(e)
		}
		return nil
	})
}

// findCovering finds the wildcard commands that select any of the named endpoints.
func (r *Reader) findCovering(ctx context.Context, s *Selection) error {
	s.covering = map[int64][]int64{}
	return r.eachCovering(ctx, s.named, "", func(txn int64, covered []int64) { s.covering[txn] = covered })
}

// coveredBy returns the endpoints that the wildcard commands among some transactions select. It is never nil.
func (r *Reader) coveredBy(ctx context.Context, txns []int64) ([]int64, error) {
	ofEachSelection, err := column[int64](ctx, r,
		"SELECT min(id) FROM txn WHERE scope IS NOT NULL AND +endpoint IS NULL AND "+amongMany("+id", txns)+" GROUP BY selection")
	if len(ofEachSelection) == 0 {
		return []int64{}, err
	}
	var named []namedEndpoint
	chosen := amongMany("id", ofEachSelection)
	errNames := r.eachEndpoint(ctx, []string{"gateway IN (SELECT gateway FROM txn WHERE " + chosen + ")"}, nil, func(e namedEndpoint) {
		named = append(named, e)
	})
	found := idSet{}
	errCovers := r.eachCovering(ctx, named, chosen, func(_ int64, covered []int64) {
		for _, id := range covered {
			found[id] = true
		}
	})
	return append([]int64{}, slices.Sorted(maps.Keys(found))...), errors.Join(err, errNames, errCovers)
}

// eachCovering visits the wildcard commands that meet a condition and select any of some endpoints.
func (r *Reader) eachCovering(ctx context.Context, named []namedEndpoint, condition string, visit func(txn int64, covered []int64)) error {
	byGateway, trees := map[int64][]namedEndpoint{}, map[int64]*nametree.Tree{}
	for _, e := range named {
		if trees[e.gateway] == nil {
			trees[e.gateway] = new(nametree.Tree)
		}
		trees[e.gateway].Add(e.local)
		byGateway[e.gateway] = append(byGateway[e.gateway], e)
	}
	bySelection := map[int64][]int64{} // thousands of commands may share one
	var id, gateway, selection int64
	var text string
	query := "SELECT id, gateway, selection, text FROM txn WHERE scope IS NOT NULL AND +endpoint IS NULL AND " +
		allOf([]string{among("gateway", slices.AppendSeq([]int64{}, maps.Keys(byGateway))), condition})
	return r.each(ctx, query, nil, []any{&id, &gateway, &selection, &text}, func() error {
		covered, seen := bySelection[selection]
		if !seen {
			scope := parsed(text).Scope()
			for _, place := range trees[gateway].Candidates(slices.Concat(scope.Patterns, scope.Names)) {
				if e := byGateway[gateway][place]; scope.Covers(e.local) {
					covered = append(covered, e.id)
				}
			}
			bySelection[selection] = covered
		}
		if len(covered) > 0 {
			visit(id, covered)
		}
		return nil
	})
}

// mention is one of the names in a finding's Endpoints, or an incident's StillBroken.
type mention struct {
	owner   int64 // the id of that finding or incident
	gateway int64 // the row of the gateway that the name is on, or 0 if it may be any of that name
	scope   decode.Scope
}

// mentions finds them by an endpoint.
type mentions struct {
	byName    map[string][]mention
	wildcards map[string][]mention // by domain
	domains   map[string]bool
	namesakes namesakes
}

// namesInFindings gives the mentions of findings f: the owner, the id and the name of its gateway, and the name mentioned.
const namesInFindings = "SELECT f.id, coalesce(f.gateway_id, 0), f.gateway, j.value FROM finding f, json_each(f.endpoints) j"

func (r *Reader) mentions(ctx context.Context, s *Selection, query string) (*mentions, error) {
	all := &mentions{byName: map[string][]mention{}, wildcards: map[string][]mention{}, domains: map[string]bool{}, namesakes: s.namesakes}
	var m mention
	var gateway, text string
	return all, r.each(ctx, query, nil, []any{&m.owner, &m.gateway, &gateway, &text}, func() error {
		name := decode.ParseEndpointName(text)
		if name.Domain != gateway { // the far end of a call
			m.gateway = 0
		}
		m.scope, all.domains[name.Domain] = scopeOf(name), true
		if name.IsWildcard() {
			all.wildcards[name.Domain] = append(all.wildcards[name.Domain], m)
		} else {
			all.byName[text] = append(all.byName[text], m)
		}
		return nil
	})
}

// of yields the mentions that include an endpoint.
func (all *mentions) of(e namedEndpoint) iter.Seq[*mention] {
	return func(yield func(*mention) bool) {
		for _, list := range [][]mention{all.byName[e.name], all.wildcards[decode.ParseEndpointName(e.name).Domain]} {
			for i := range list {
				m := &list[i]
				onItsGateway := m.gateway == 0 || all.namesakes.same(m.gateway, e.gateway)
				if onItsGateway && m.scope.Covers(e.local) && !yield(m) {
					return
				}
			}
		}
	}
}

func (r *Reader) mentionedEndpoints(ctx context.Context, s *Selection, query string) ([]int64, error) {
	all, err := r.mentions(ctx, s, query)
	if err != nil {
		return nil, err
	}
	ids := []int64{}
	onGateways := []string{"gateway IN (SELECT id FROM gateway WHERE name IN (SELECT value FROM json_each(?)))"}
	err = r.eachEndpoint(ctx, onGateways, []any{jsonArray(slices.Collect(maps.Keys(all.domains)))}, func(e namedEndpoint) {
		for m := range all.of(e) {
			if m.scope.Each { // a $ is for no endpoint in particular
				ids = append(ids, e.id)
				break
			}
		}
	})
	return ids, err
}
