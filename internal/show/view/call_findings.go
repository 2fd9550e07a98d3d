package view

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// A finding has all of a rule's occurrences on a gateway, and its sentence tells of only one. That may be another call's.

// PartOf returns a finding as far as it is about some calls.
func PartOf(f *analyze.Finding, calls ...*store.CallRecord) analyze.Finding {
	var endpoints []string
	var connections, transactions []int64
	for _, call := range calls {
		transactions = append(transactions, call.Failure.Transaction)
		for _, leg := range call.Legs {
			endpoints, connections = append(endpoints, leg.Endpoint), append(connections, leg.ID)
			for _, step := range leg.Steps {
				transactions = append(transactions, step.Transaction)
			}
		}
	}
	part := *f
	part.Endpoints, part.Connections = common(f.Endpoints, endpoints), common(f.Connections, connections)
	if f.Occurrences == 1 && len(part.Endpoints) == len(f.Endpoints) && len(part.Connections) == len(f.Connections) {
		return part
	}
	rule, _ := analyze.LookupRule(f.Rule)
	place := cmp.Or(strings.Join(part.Endpoints, ", "), f.Gateway, "this call")
	part.Summary, part.Advice = fmt.Sprintf("%s%s (on %s).", strings.ToUpper(rule.Title[:1]), rule.Title[1:], place), rule.Next
	part.Evidence = slices.DeleteFunc(slices.Clone(f.Evidence), func(e analyze.Evidence) bool {
		return e.Transaction == 0 || !slices.Contains(transactions, e.Transaction)
	})
	return part
}

func common[T comparable](list, others []T) []T {
	return slices.DeleteFunc(slices.Clone(list), func(item T) bool { return !slices.Contains(others, item) })
}

func (t *teller) addFindings() {
	for _, f := range t.Findings {
		about := fmt.Sprintf("%d, %s", f.ID, f.Rule)
		if f.Incident != 0 && f.Incident != t.Incident {
			about += fmt.Sprintf(", of incident %d", f.Incident)
		}
		t.add("Finding", about+": "+strings.TrimSpace(PartOf(f, t.CallRecord).Summary))
	}
}
