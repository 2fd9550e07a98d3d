package model

import (
	"net/netip"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// Filter chooses what is shown. A row must pass every field that is set, by
// matching any of that field's values.
type Filter struct {
	Endpoints    []string // with MGCP's wildcards and ranges; without a domain, on any gateway
	Gateways     []string // * stands for any text; the domain may be left out, if one gateway has that name
	Hosts        []netip.Addr
	Numbers      []string // part of the dialled or calling number, or all of it with other prefixes
	Calls        []string // our id, or any leg's C:
	Findings     []int64
	Rules        []string
	Transactions []int64
	Since, Until int64
	Incidents    []int64
	Open         bool // only open incidents, and what belongs to them

	Networks    []netip.Prefix // further values of Hosts
	Outcomes    []correlate.Outcome
	FaxOutcomes []correlate.FaxOutcome // further values of Outcomes

	// One transaction must pass all of these.
	Codes  []Range  // NoAnswer stands for a command that has no final answer
	Verbs  []string // in capitals
	Frames []Frames
	Texts  []string // part of a message, in any case
}

// Range is the numbers from First to Last, with both.
type Range struct{ First, Last int64 }

// Has reports whether a number is among them.
func (r Range) Has(n int64) bool { return r.First <= n && n <= r.Last }

// NoAnswer is the code of a command that has no final answer.
const NoAnswer = -1

// Frames is some frames of the input with a path or a file name, or of every input if that is "".
type Frames struct {
	Input string
	Range
}

// NamesMessages reports whether the filter chooses by what a message says, or by its frame.
func (f *Filter) NamesMessages() bool {
	return len(f.Codes)+len(f.Verbs)+len(f.Frames)+len(f.Texts) > 0
}

// NamesOutcomes reports whether the filter chooses calls by how they went.
func (f *Filter) NamesOutcomes() bool { return len(f.Outcomes)+len(f.FaxOutcomes) > 0 }

// IsEmpty reports whether the filter lets everything pass.
func (f *Filter) IsEmpty() bool {
	names := len(f.Endpoints) + len(f.Gateways) + len(f.Hosts) + len(f.Networks) + len(f.Numbers) + len(f.Rules)
	ids := len(f.Calls) + len(f.Findings) + len(f.Transactions) + len(f.Incidents)
	return names+ids == 0 && f.Since == 0 && f.Until == 0 && !f.Open && !f.NamesMessages() && !f.NamesOutcomes()
}
