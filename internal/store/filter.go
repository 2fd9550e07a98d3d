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

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Selection is a Filter whose names have been looked up. A nil list of ids does
// not restrict; an empty one lets nothing pass. The zero Selection is everything.
type Selection struct {
	endpointIDs, gatewayIDs, addressPairIDs, hostGatewayIDs, callIDs, findingIDs, txnIDs []int64

	named             []namedEndpoint
	covering          map[int64][]int64 // for each wildcard transaction, the endpoints that it covers
	endpointHits      []int64           // the findings on those endpoints
	callHits          []int64           // those that have the failure of a chosen call, and may not cite it
	evidenceIDs       []int64
	findingCalls      []int64
	findingEndpoints  []int64
	incidentIDs       []int64
	onlyOpen          bool
	incidentEndpoints []int64
	brokenHits        []int64 // the incidents by which a named endpoint is still broken
	namesakes         namesakes
	since, until      int64

	further narrowing
	// callTxnIDs, if set, has the transactions of callIDs. matchedSeqs has the messages that a frame or a text chose.
	callTxnIDs, matchedSeqs []int64
	// mostMatches, unless it is 0, ends the search for messages early. isSample says that it did.
	mostMatches int
	isSample    bool
}

// Select looks up the names of a filter. One that matches nothing is an error
// that offers the nearest names.
func (r *Reader) Select(ctx context.Context, f model.Filter) (*Selection, error) {
	return r.selectUpTo(ctx, f, 0)
}

func (r *Reader) selectUpTo(ctx context.Context, f model.Filter, mostMatches int) (*Selection, error) {
	known, err := r.namesakes(ctx)
	if err != nil {
		return nil, err
	}
	s := &Selection{since: f.Since, until: f.Until, txnIDs: f.Transactions, namesakes: known, mostMatches: mostMatches}
	for _, step := range []func(context.Context, *model.Filter, *Selection) error{
		r.selectEndpoints, r.selectGateways, r.selectHosts, r.selectCalls, r.selectNumbers, r.selectOutcomes,
		r.followCalls, r.selectFindings, r.selectIncidents, r.selectMessages,
	} {
		if err := step(ctx, &f, s); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// followCalls reads transactions, so Fetch does it again once they are stored.
func (r *Reader) followCalls(ctx context.Context, _ *model.Filter, s *Selection) error {
	return errors.Join(r.selectTxnsOfCalls(ctx, s), r.selectFindingsOfCalls(ctx, s))
}

func matchDomain(pattern, domain string) bool {
	if pattern == "" || pattern == domain {
		return true
	}
	matched, _ := path.Match(strings.ReplaceAll(pattern, "[", `\[`), domain)
	return matched
}

func (r *Reader) selectGateways(ctx context.Context, f *model.Filter, s *Selection) error {
	for _, given := range f.Gateways {
		pattern, err := r.fullDomain(ctx, strings.ToLower(given))
		if err != nil {
			return err
		}
		var id int64
		var name, addresses string
		before, taken := len(s.gatewayIDs), map[*device]bool{}
		err = r.each(ctx, "SELECT id, name, addresses FROM gateway", nil, []any{&id, &name, &addresses}, func() error {
			if found := s.namesakes[id]; found != nil && taken[found] {
				return nil
			}
			if matchDomain(pattern, name) || slices.Contains(strings.Fields(addresses), given) {
				s.gatewayIDs = append(s.gatewayIDs, s.namesakes.rowsOf(id)...)
				taken[s.namesakes[id]] = true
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
	slices.Sort(s.gatewayIDs)
	s.gatewayIDs = slices.Compact(s.gatewayIDs)
	return nil
}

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
	var errEvidence, errCalls error
	s.evidenceIDs, errEvidence = column[int64](ctx, r,
		"SELECT DISTINCT j.value ->> 'txn' FROM finding f, json_each(f.evidence) j"+chosen+" AND j.value ->> 'txn' NOT NULL")
	s.findingCalls, errCalls = column[int64](ctx, r,
		"SELECT DISTINCT c.call FROM finding f, json_each(f.connections) j JOIN connection c ON c.id = j.value"+chosen)
	s.findingEndpoints, err = r.mentionedEndpoints(ctx, s, namesInFindings+chosen)
	return errors.Join(errEvidence, errCalls, err)
}
