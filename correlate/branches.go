package correlate

import "github.com/mgcpdump/mgcpdump/internal/nametree"

// candidates returns the endpoints that some patterns may cover, in the gateway's order.
func (g *Gateway) candidates(patterns []string) (found []*Endpoint) {
	const fewEndpoints = 256
	switch {
	case len(patterns) == 0:
		return nil
	case len(g.endpoints) <= fewEndpoints:
		return g.endpoints
	case g.branches == nil:
		g.branches = new(nametree.Tree)
	}
	for _, e := range g.endpoints[g.branches.Len():] {
		g.branches.Add(e.Local)
	}
	for _, place := range g.branches.Candidates(patterns) {
		found = append(found, g.endpoints[place])
	}
	return found
}
