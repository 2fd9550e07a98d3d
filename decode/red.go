package decode

import "strings"

// Selection is the endpoints that RED/EL and RED/MP choose (RFC 3991 §2.2).
type Selection struct {
	Names    []string // local names, in order
	Patterns []string // wildcards, and ranges too large to spread
}

// Selection returns the endpoints that the message's lists and maps choose,
// and whether it has a list at all. A map shorter than its list leaves the
// rest out.
func (m *Message) Selection() (Selection, bool) {
	selection, _ := m.selection()
	return selection, m.Has(KeyRedirectEndpoints)
}

func (m *Message) selection() (s Selection, problems []Problem) {
	listStart, spread, mappable := 0, 0, false
	for i, p := range m.Params {
		switch {
		case p.Key == KeyRedirectEndpoints:
			listStart, mappable = len(s.Names), true
			for _, name := range SplitList(p.Value) {
				count, fits := countLocal(name)
				fits = fits && spread+count <= MaxExpansion && !strings.Contains(name, "*")
				if fits {
					s.Names, fits = ExpandLocal(s.Names, name)
					spread += count
				}
				if !fits {
					s.Patterns, mappable = append(s.Patterns, name), false
				}
			}
		case p.Key != KeyRedirectMap:
		case i == 0 || m.Params[i-1].Key != KeyRedirectEndpoints:
			problems = addProblem(problems, MapWithoutList, p.Value)
		case mappable:
			listed := s.Names[listStart:]
			if len(p.Value) > len(listed) {
				problems = addProblem(problems, MapTooLong, p.Value)
			}
			s.Names = s.Names[:listStart]
			for at, name := range listed[:min(len(listed), len(p.Value))] {
				if upper(p.Value[at]) == 'T' {
					s.Names = append(s.Names, name)
				}
			}
		}
	}
	return s, problems
}

func (m *Message) appendRedirectProblems(found []Problem) []Problem {
	if m.Kind != Command {
		return found
	}
	if m.Has(KeyReset) && m.Verb != EPCF {
		found = addProblem(found, ResetOutsideEPCF, "")
	}
	if m.Has(KeyRedirectEndpoints) && (m.Verb != EPCF || !m.Endpoint.IsGateway()) {
		found = addProblem(found, ListOnOtherEndpoint, m.Endpoint.Local)
	}
	wild, ranged := false, false
	for _, p := range m.Params {
		if p.Key == KeyRedirectEndpoints {
			wild, ranged = wild || strings.Contains(p.Value, "*"), ranged || strings.Contains(p.Value, "[")
		}
	}
	if wild && ranged {
		found = addProblem(found, ListMixesWildcard, "")
	}
	_, problems := m.selection()
	return append(found, problems...)
}
