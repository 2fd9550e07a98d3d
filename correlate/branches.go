package correlate

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// branches lists a large gateway's endpoints under each start of their names that ends in a slash,
// so that a wildcard for one span costs as much as that span, and not as the gateway.
type branches struct {
	under  map[string][]*Endpoint
	listed int // how many of the gateway's endpoints
}

// candidates returns the endpoints that some patterns may cover, in the gateway's order.
func (g *Gateway) candidates(patterns []string) []*Endpoint {
	const fewEndpoints, deepest = 256, 8
	switch {
	case len(patterns) == 0:
		return nil
	case len(g.endpoints) <= fewEndpoints:
		return g.endpoints
	case g.branches == nil:
		g.branches = &branches{under: map[string][]*Endpoint{}}
	}
	b := g.branches
	for ; b.listed < len(g.endpoints); b.listed++ {
		e := g.endpoints[b.listed]
		for end, depth := 0, 0; depth < deepest && strings.Contains(e.Local[end:], "/"); depth++ {
			end += strings.IndexByte(e.Local[end:], '/') + 1
			b.under[e.Local[:end]] = append(b.under[e.Local[:end]], e)
		}
	}
	var found []*Endpoint
	for _, pattern := range patterns {
		branch := decode.FixedStart(pattern)
		if branch == "" || strings.Count(branch, "/") > deepest {
			return g.endpoints
		}
		if found = append(found, b.under[branch]...); len(found) >= len(g.endpoints) {
			return g.endpoints
		}
	}
	if len(patterns) > 1 {
		slices.SortFunc(found, func(a, b *Endpoint) int { return cmp.Compare(a.ID, b.ID) })
	}
	return slices.Compact(found)
}
