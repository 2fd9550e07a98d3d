package analyze

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// How the names of an endpoint's agents are tied to the paths that its commands take.

// addressesOf returns what an agent's name is known to stand for.
func (p *pass) addressesOf(name string) []netip.Addr {
	entity := decode.ParseEntity(name)
	if entity.Addr.IsValid() {
		return []netip.Addr{entity.Addr}
	}
	return p.Resolve(entity.Host)
}

// leadsTo reports whether an agent's name is known to stand for the end of a gateway's path.
// A name without a port fits any, since gateways differ on the default.
func (p *pass) leadsTo(name string, path *correlate.Path) bool {
	port := decode.ParseEntity(name).Port
	return slices.Contains(p.addressesOf(name), path.To) && (port == 0 || path.Port == 0 || port == path.Port)
}

// namesInOrder returns the notified entity list (RFC 3991 §2.1).
func namesInOrder(agents *correlate.Agents) []string {
	switch {
	case agents == nil:
		return nil
	case agents.Entity == "":
		return agents.List
	}
	return append([]string{agents.Entity}, agents.List...)
}

// belongsTo reports whether a path leads to the notified entity of a command's endpoint.
func (p *pass) belongsTo(t *correlate.Transaction, path *correlate.Path) bool {
	first := p.AgentsOf(t).First()
	if len(p.addressesOf(first.Name)) == 0 { // an agent that cannot be resolved is taken to have named itself
		return first.Set.IsSet() && first.SetBy == path.To
	}
	return p.leadsTo(first.Name, path)
}

// wasRedirected reports whether an agent's command has moved the endpoint since a silence began.
func (p *pass) wasRedirected(s *correlate.Silence, t *correlate.Transaction) bool {
	agents := p.AgentsOf(t)
	first := agents.First()
	return first.SetBy.IsValid() && !agents.Referred && first.Answer.Time > s.First.Time
}

// furtherAgent returns an entry of the endpoint's RED/NL that is not the agent at the end of a path.
func (p *pass) furtherAgent(agents *correlate.Agents, path *correlate.Path) string {
	if agents == nil || !path.To.IsValid() { // a log without addresses cannot show who was tried
		return ""
	}
	var unresolved []string
	// accounted says that the path has a name of its own, which may be an N that cannot be resolved.
	accounted := agents.Entity != "" && len(p.addressesOf(agents.Entity)) == 0
	for _, name := range agents.List {
		host := decode.ParseEntity(name).Host
		sameHost := func(other string) bool { return strings.EqualFold(decode.ParseEntity(other).Host, host) }
		switch {
		case p.leadsTo(name, path):
			accounted = true
		case len(p.addressesOf(name)) > 0:
			return name
		case !sameHost(agents.Entity) && !slices.ContainsFunc(unresolved, sameHost):
			unresolved = append(unresolved, name)
		}
	}
	needed := 2 // one of them may be the path's own
	if accounted {
		needed = 1
	}
	if len(unresolved) >= needed {
		return unresolved[len(unresolved)-1]
	}
	return ""
}

// agentAtEnd names the agent of a gateway's path, with its port if the gateway has used several on that host.
func agentAtEnd(path *correlate.Path) string {
	sharesHost := func(other *correlate.Path) bool {
		return other.FromGateway && other.To == path.To && other.Port != path.Port
	}
	if path.Port != 0 && path.To.IsValid() && slices.ContainsFunc(path.Gateway.Paths, sharesHost) {
		return agentName(netip.AddrPortFrom(path.To, path.Port).String())
	}
	return agent(path.To).String()
}
