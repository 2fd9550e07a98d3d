package decode

import (
	"slices"
	"strings"
)

// Selection is the endpoints that RED/EL and RED/MP choose (RFC 3991 §2.2).
type Selection struct {
	Names    []string // local names, in order
	Patterns []string // wildcards, and ranges too large to spread
}

// mostUnmapped is how many endpoints of lists without a map are spread out.
// Further ranges stay patterns.
const mostUnmapped = 8192

// Selection returns the endpoints that the message's lists and maps choose,
// and whether it has a list at all. A map shorter than its list leaves the
// rest out.
func (m *Message) Selection() (s Selection, listed bool) {
	if !m.Has(KeyRedirectEndpoints) {
		return s, false
	}
	params := slices.Collect(m.Params())
	for i, p := range params {
		if p.Key != KeyRedirectEndpoints {
			continue
		}
		names := SplitList(p.Value)
		if choices, mapped := mapAfter(params, i); mapped && countListed(names) >= 0 {
			s.addMapped(names, choices)
			continue
		}
		for _, name := range names {
			if count := countListed([]string{name}); count >= 0 && len(s.Names)+count <= mostUnmapped {
				s.Names = expandFirst(s.Names, name, count)
			} else {
				s.Patterns = append(s.Patterns, name)
			}
		}
	}
	return s, true
}

// mapAfter returns the RED/MP on the line after a parameter, if there is one.
func mapAfter(params []Param, at int) (choices string, ok bool) {
	if next := at + 1; next < len(params) && params[next].Key == KeyRedirectMap {
		return params[next].Value, true
	}
	return "", false
}

// countListed returns how many endpoints names stand for, or -1 if they hold a
// wildcard or pass MaxExpansion.
func countListed(names []string) (total int) {
	for _, name := range names {
		count, fits := CountLocal(name)
		total += count
		if !fits || total > MaxExpansion || strings.Contains(name, "*") {
			return -1
		}
	}
	return total
}

func (s *Selection) addMapped(names []string, choices string) {
	var listed []string
	for _, name := range names {
		count, _ := CountLocal(name)
		listed = expandFirst(listed, name, min(count, len(choices)-len(listed)))
	}
	for at, name := range listed {
		if upper(choices[at]) == 'T' {
			s.Names = append(s.Names, name)
		}
	}
}

func (m *Message) appendMapProblems(found []Problem) []Problem {
	var before Param
	for p := range m.Params() {
		if p.Key == KeyRedirectMap {
			if before.Key != KeyRedirectEndpoints {
				found = addProblem(found, MapWithoutList, p.Value)
			} else if strings.Contains(before.Value, "*") {
				found = addProblem(found, MapAfterWildcard, p.Value)
			} else if listed := countListed(SplitList(before.Value)); listed >= 0 && len(p.Value) > listed {
				found = addProblem(found, MapTooLong, p.Value)
			}
		}
		before = p
	}
	return found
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
	for p := range m.Params() {
		if p.Key == KeyRedirectEndpoints {
			wild, ranged = wild || strings.Contains(p.Value, "*"), ranged || strings.Contains(p.Value, "[")
		}
	}
	if wild && ranged {
		found = addProblem(found, ListMixesWildcard, "")
	}
	return m.appendMapProblems(found)
}
