package decode

import (
	"slices"
	"strings"
)

// Scope is the endpoints that a command selects on its gateway: by its own name, which may hold wildcards and ranges, or, if
// that is the gateway's, by RED/EL and RED/MP (RFC 3991 §2.2). The zero Scope selects none.
type Scope struct {
	Selection
	// Each says that the command acts on every endpoint that it selects. One with a $ acts on one of the gateway's
	// choosing, and one for the gateway itself on none.
	Each bool
	// Mapped says that RED/MP chose the endpoints one by one.
	Mapped bool

	names map[string]bool // Names in lower case, since there may be thousands
}

// Scope returns the endpoints that a command selects. Keep it to ask about many.
func (m *Message) Scope() Scope {
	if m.Kind != Command {
		return Scope{}
	}
	own, toGateway := m.Endpoint.Local, m.Endpoint.IsGateway()
	if !toGateway || !m.Has(KeyRedirectEndpoints) {
		return Scope{Selection: Selection{Patterns: []string{own}}, Each: !toGateway && !strings.Contains(own, "$")}
	}
	s := Scope{Each: true, Mapped: m.Has(KeyRedirectMap)}
	s.Selection, _ = m.Selection()
	s.names = make(map[string]bool, len(s.Names))
	for _, name := range s.Names {
		s.names[strings.ToLower(name)] = true
	}
	return s
}

// Covers reports whether the scope includes a local name, in any case. A name that is a range itself is covered by the same range.
func (s Scope) Covers(local string) bool {
	if len(s.names) > 0 && s.names[strings.ToLower(local)] {
		return true
	}
	return slices.ContainsFunc(s.Patterns, func(pattern string) bool { return MatchLocal(pattern, local) || is(pattern, local) })
}
