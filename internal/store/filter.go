package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Selection is a Filter whose names have been looked up. A nil list of ids does
// not restrict; an empty one lets nothing pass. The zero Selection is everything.
type Selection struct {
	endpointIDs, gatewayIDs, wayIDs, hostGatewayIDs, callIDs, findingIDs, txnIDs []int64

	named        []namedEndpoint
	covering     map[int64][]int64 // for each wildcard transaction, the endpoints that it covers
	endpointHits []int64           // the findings on those endpoints
	evidenceIDs  []int64
	findingCalls []int64
	since, until int64
}

type namedEndpoint struct {
	id, gateway int64
	local, name string
}

// Select looks up the names of a filter. One that matches nothing is an error
// that offers the nearest names.
func (r *Reader) Select(ctx context.Context, f model.Filter) (*Selection, error) {
	s := &Selection{since: f.Since, until: f.Until, txnIDs: f.Transactions}
	for _, step := range []func(context.Context, *model.Filter, *Selection) error{r.selectEndpoints, r.selectGateways, r.selectHosts, r.selectCalls, r.selectFindings} {
		if err := step(ctx, &f, s); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func matchDomain(pattern, domain string) bool {
	if pattern == "" || pattern == domain {
		return true
	}
	matched, _ := path.Match(strings.ReplaceAll(pattern, "[", `\[`), domain)
	return matched
}

// covers reports whether a full name, which may be a wildcard, includes another.
func covers(pattern, name string) bool {
	p := decode.ParseEndpointName(pattern)
	n := decode.ParseEndpointName(name)
	return matchDomain(p.Domain, n.Domain) && decode.MatchLocal(p.Local, n.Local)
}

func (r *Reader) selectEndpoints(ctx context.Context, f *model.Filter, s *Selection) error {
	for _, given := range f.Endpoints {
		pattern := strings.ToLower(given)
		query, args := "SELECT id, gateway, local, name FROM endpoint", []any{}
		if name := decode.ParseEndpointName(pattern); !name.IsWildcard() && name.Domain != "" && !strings.Contains(name.Domain, "*") {
			query, args = query+" WHERE name = ?", []any{pattern}
		}
		var e namedEndpoint
		before := len(s.named)
		err := r.each(ctx, query, args, []any{&e.id, &e.gateway, &e.local, &e.name}, func() error {
			if covers(pattern, e.name) {
				s.named, s.endpointIDs = append(s.named, e), append(s.endpointIDs, e.id)
			}
			return nil
		})
		if err == nil && len(s.named) == before {
			err = r.standIn(ctx, given, s)
		}
		if err != nil {
			return err
		}
	}
	if len(s.named) == 0 {
		return nil
	}
	return errors.Join(r.findCovering(ctx, s), r.findFindingsOn(ctx, s))
}

// standIn lets a wildcard select the wildcard commands of a gateway none of whose
// endpoints was ever named.
func (r *Reader) standIn(ctx context.Context, given string, s *Selection) error {
	name := decode.ParseEndpointName(strings.ToLower(given))
	before := len(s.named)
	var e namedEndpoint
	var scope string
	err := r.each(ctx, "SELECT DISTINCT gateway, scope FROM txn WHERE scope IS NOT NULL", nil, []any{&e.gateway, &scope}, func() error {
		if covers(name.String(), scope) {
			e.local, e.name = decode.ParseEndpointName(scope).Local, scope
			s.named, s.endpointIDs = append(s.named, e), append(s.endpointIDs, 0)
		}
		return nil
	})
	if err == nil && len(s.named) == before {
		return r.unknown(ctx, "endpoint", given, "SELECT DISTINCT name FROM endpoint WHERE named")
	}
	return err
}

func (r *Reader) findCovering(ctx context.Context, s *Selection) error {
	byGateway, gateways := map[int64][]namedEndpoint{}, []int64{}
	for _, e := range s.named {
		byGateway[e.gateway] = append(byGateway[e.gateway], e)
		if len(byGateway[e.gateway]) == 1 {
			gateways = append(gateways, e.gateway)
		}
	}
	type key struct {
		gateway int64
		scope   string
	}
	s.covering = map[int64][]int64{}
	known := map[key][]int64{} // thousands of commands may share a scope
	var id, gateway int64
	var text string
	var m decode.Message
	return r.each(ctx, "SELECT id, gateway, text FROM txn WHERE scope IS NOT NULL AND +endpoint IS NULL AND "+among("gateway", gateways), nil, []any{&id, &gateway, &text}, func() error {
		m.Parse(text, false)
		k := key{gateway, m.Endpoint.Local}
		for p := range m.Params() {
			if p.Key == decode.KeyRedirectEndpoints || p.Key == decode.KeyRedirectMap {
				k.scope += "\n" + p.Value
			}
		}
		covered, seen := known[k]
		if !seen {
			covered = coveredBy(&m, byGateway[gateway])
			known[k] = covered
		}
		if len(covered) > 0 {
			s.covering[id] = covered
		}
		return nil
	})
}

func coveredBy(m *decode.Message, endpoints []namedEndpoint) (covered []int64) {
	selection, listed := m.Selection()
	if !listed || !m.Endpoint.IsGateway() {
		selection = decode.Selection{Patterns: []string{m.Endpoint.Local}}
	}
	names := map[string]bool{}
	for _, name := range selection.Names {
		names[strings.ToLower(name)] = true
	}
	for _, e := range endpoints {
		if names[e.local] || slices.ContainsFunc(selection.Patterns, func(p string) bool { return decode.MatchLocal(p, e.local) || strings.EqualFold(p, e.local) }) {
			covered = append(covered, e.id)
		}
	}
	return covered
}

func (r *Reader) findFindingsOn(ctx context.Context, s *Selection) error {
	names, byDomain := map[string]bool{}, map[string][]string{}
	for _, e := range s.named {
		domain := decode.ParseEndpointName(e.name).Domain
		names[e.name], byDomain[domain] = true, append(byDomain[domain], e.local)
	}
	s.endpointHits = []int64{}
	var id int64
	var text string
	return r.each(ctx, "SELECT f.id, j.value FROM finding f, json_each(f.endpoints) j", nil, []any{&id, &text}, func() error {
		name := decode.ParseEndpointName(text)
		if names[text] || name.IsWildcard() && slices.ContainsFunc(byDomain[name.Domain], func(local string) bool { return decode.MatchLocal(name.Local, local) }) {
			s.endpointHits = append(s.endpointHits, id)
		}
		return nil
	})
}

func (r *Reader) selectGateways(ctx context.Context, f *model.Filter, s *Selection) error {
	for _, given := range f.Gateways {
		var id int64
		var name, addresses string
		before := len(s.gatewayIDs)
		err := r.each(ctx, "SELECT id, name, addresses FROM gateway", nil, []any{&id, &name, &addresses}, func() error {
			if matchDomain(strings.ToLower(given), name) || slices.Contains(strings.Fields(addresses), given) {
				s.gatewayIDs = append(s.gatewayIDs, id)
			}
			return nil
		})
		if err != nil {
			return err
		}
		if len(s.gatewayIDs) == before {
			return r.unknown(ctx, "gateway", given, "SELECT DISTINCT name FROM gateway")
		}
	}
	return nil
}

func (r *Reader) selectHosts(ctx context.Context, f *model.Filter, s *Selection) error {
	for _, host := range f.Hosts {
		ways, errWays := column[int64](ctx, r, "SELECT id FROM way WHERE ?1 IN (src_host, dst_host)", host.String())
		gateways, err := column[int64](ctx, r, "SELECT id FROM gateway WHERE instr(' ' || addresses || ' ' || agents || ' ', ?)", " "+host.String()+" ")
		if err = errors.Join(errWays, err); err != nil {
			return err
		}
		if len(ways) == 0 {
			return r.unknown(ctx, "host", host.String(), "SELECT src_host FROM way WHERE src_host NOT NULL UNION SELECT dst_host FROM way WHERE dst_host NOT NULL")
		}
		s.wayIDs = append(s.wayIDs, ways...)
		s.hostGatewayIDs = append(append(gateways, s.hostGatewayIDs...), 0)
	}
	return nil
}

// withoutPunctuation takes a number as people write it.
var withoutPunctuation = strings.NewReplacer(" ", "", "-", "", "(", "", ")", "", ".", "", "+", "")

func (r *Reader) selectCalls(ctx context.Context, f *model.Filter, s *Selection) error {
	for _, given := range f.Calls {
		id, _ := strconv.ParseInt(given, 10, 64)
		ids, err := column[int64](ctx, r, "SELECT coalesce(merged, id) FROM call WHERE id = ? AND CAST(id AS TEXT) = ?", id, given)
		if err == nil && len(ids) == 0 {
			ids, err = column[int64](ctx, r, "SELECT DISTINCT call FROM connection WHERE call_name = ? COLLATE NOCASE", given)
		}
		if err != nil || len(ids) == 0 {
			return cmp.Or(err, fmt.Errorf(`there is no call %q; "mgcpdump calls" lists them`, given))
		}
		s.callIDs = append(s.callIDs, ids...)
	}
	if len(f.Numbers) == 0 {
		return nil
	}
	matching := []int64{}
	for _, number := range f.Numbers {
		digits := withoutPunctuation.Replace(number)
		ids, err := column[int64](ctx, r, `SELECT id FROM call k WHERE (digits LIKE ?1 ESCAPE '\' OR caller LIKE ?1 ESCAPE '\') AND `+allOf([]string{among("k.id", s.callIDs)}), containing(digits))
		if err != nil {
			return err
		}
		matching = append(matching, ids...)
	}
	s.callIDs = matching
	return nil
}

func (r *Reader) selectFindings(ctx context.Context, f *model.Filter, s *Selection) (err error) {
	if len(f.Findings)+len(f.Rules) == 0 {
		return nil
	}
	for _, id := range f.Findings {
		if ids, err := column[int64](ctx, r, "SELECT id FROM finding f WHERE id = ? AND "+Findings.where, id); err != nil || len(ids) == 0 {
			return cmp.Or(err, fmt.Errorf(`there is no finding %d; "mgcpdump analyze" lists them`, id))
		}
	}
	s.findingIDs, err = column[int64](ctx, r, "SELECT id FROM finding f"+whereClause([]string{
		among("f.id", f.Findings), Findings.where, "?1 = '[]' OR rule IN (SELECT value FROM json_each(?1))"}), jsonArray(f.Rules))
	if err != nil {
		return err
	}
	chosen := " WHERE " + among("f.id", s.findingIDs)
	var errs [2]error
	s.evidenceIDs, errs[0] = column[int64](ctx, r, "SELECT DISTINCT j.value ->> 'txn' FROM finding f, json_each(f.evidence) j"+chosen+" AND j.value ->> 'txn' NOT NULL")
	s.findingCalls, errs[1] = column[int64](ctx, r, "SELECT DISTINCT c.call FROM finding f, json_each(f.connections) j JOIN connection c ON c.id = j.value"+chosen)
	return errors.Join(errs[:]...)
}

// IsOneEndpoint reports whether the selection names exactly one endpoint.
func (s *Selection) IsOneEndpoint() bool {
	return len(s.named) > 0 && !slices.ContainsFunc(s.named, func(e namedEndpoint) bool { return e.name != s.named[0].name })
}
