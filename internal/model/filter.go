package model

import "net/netip"

// Filter chooses what is shown. A row must pass every field that is set, by
// matching any of that field's values.
type Filter struct {
	Endpoints    []string // with MGCP's wildcards and ranges; without a domain, on any gateway
	Gateways     []string // * stands for any text
	Hosts        []netip.Addr
	Numbers      []string // part of the dialled or calling number
	Calls        []string // our id, or any leg's C:
	Findings     []int64
	Rules        []string
	Transactions []int64
	Since, Until int64
	Incidents    []int64
	Open         bool // only open incidents, and what belongs to them
}

// IsEmpty reports whether the filter lets everything pass.
func (f *Filter) IsEmpty() bool {
	names := len(f.Endpoints) + len(f.Gateways) + len(f.Hosts) + len(f.Numbers) + len(f.Rules)
	ids := len(f.Calls) + len(f.Findings) + len(f.Transactions) + len(f.Incidents)
	return names+ids == 0 && f.Since == 0 && f.Until == 0 && !f.Open
}
