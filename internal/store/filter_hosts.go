package store

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file finds hosts by a part of their name or address.

// fullDomain returns the name of the one gateway that a short name, in lower case, stands for. Any other name stays as it is.
func (r *Reader) fullDomain(ctx context.Context, given string) (string, error) {
	const mostNamed = 5
	if given == "" {
		return "", nil
	}
	// A slash comes right after the dot in ASCII.
	const query = "SELECT DISTINCT name FROM gateway WHERE name = ?1 OR (name > ?1 || '.' AND name < ?1 || '/') ORDER BY name LIMIT ?2"
	names, err := column[string](ctx, r, query, given, mostNamed+1)
	switch {
	case err != nil || len(names) == 0 || names[0] == given:
		return given, err
	case len(names) == 1:
		return names[0], nil
	case len(names) > mostNamed:
		names[mostNamed] = "and more"
	}
	return "", fmt.Errorf("%q is short for several gateways: %s; write more of the name, or %[1]s.* for them all",
		given, strings.Join(names, ", "))
}

func (r *Reader) selectHosts(ctx context.Context, f *model.Filter, s *Selection) error {
	const allHosts = "SELECT src_host FROM way WHERE src_host NOT NULL UNION SELECT dst_host FROM way WHERE dst_host NOT NULL"
	networks := slices.Clone(f.Networks)
	for _, host := range f.Hosts {
		networks = append(networks, netip.PrefixFrom(host, host.BitLen()))
	}
	for _, network := range networks {
		pairs, err := r.rowsIn(ctx, network, "SELECT id, coalesce(src_host, '') || ' ' || coalesce(dst_host, '') FROM way")
		if err != nil {
			return err
		}
		if len(pairs) == 0 && network.IsSingleIP() {
			return r.unknown(ctx, "host", network.Addr().String(), allHosts)
		} else if len(pairs) == 0 {
			return r.unknown(ctx, "host in", network.String(), allHosts)
		}
		gateways, err := r.rowsIn(ctx, network, "SELECT id, coalesce(addresses, '') || ' ' || coalesce(agents, '') FROM gateway")
		if err != nil {
			return err
		}
		s.addressPairIDs = append(s.addressPairIDs, pairs...)
		s.hostGatewayIDs = append(append(gateways, s.hostGatewayIDs...), 0)
	}
	return nil
}

// rowsIn takes a query of ids with lists of addresses, and returns the ids that have one in a network.
func (r *Reader) rowsIn(ctx context.Context, network netip.Prefix, query string) (ids []int64, err error) {
	var id int64
	var addresses string
	isInside := func(address string) bool { return network.Contains(model.ParseAddr(address).Addr().WithZone("")) }
	err = r.each(ctx, query, nil, []any{&id, &addresses}, func() error {
		if slices.ContainsFunc(strings.Fields(addresses), isInside) {
			ids = append(ids, id)
		}
		return nil
	})
	return ids, err
}
