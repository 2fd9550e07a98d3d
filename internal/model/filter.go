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
}

// IsEmpty reports whether the filter lets everything pass.
func (f *Filter) IsEmpty() bool {
	return len(f.Endpoints)+len(f.Gateways)+len(f.Hosts)+len(f.Numbers)+len(f.Calls)+len(f.Findings)+len(f.Rules)+len(f.Transactions) == 0 && f.Since == 0 && f.Until == 0
}
