package tui

import (
	"context"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Gateways may share a name, such as a factory's default. Their addresses tell them apart.

// narrowed keeps a target to the gateway at an address, if others have its name.
func (a *app) narrowed(t target, address netip.Addr) target {
	if !address.IsValid() || !slices.Contains(a.overview.SharedNames, t.gateway) {
		return t
	}
	t.address = address
	if selectsByName := len(t.filter.Endpoints)+len(t.filter.Gateways) > 0; selectsByName {
		t.filter.Gateways = []string{address.String()}
		t.title += " (" + address.String() + ")"
	}
	return t
}

// gatewayID returns the id of the gateway that a target was narrowed to, or 0.
func (t *target) gatewayID(ctx context.Context, reader *store.Reader) (id int64, err error) {
	if !t.address.IsValid() {
		return 0, nil
	}
	atAddress, err := reader.Select(ctx, model.Filter{Gateways: []string{t.address.String()}})
	if err != nil {
		return 0, err
	}
	err = reader.Rows(ctx, store.Gateways, atAddress, func(row model.Row) error {
		if row.Cells[store.Gateways.Index("gateway")].Text == t.gateway {
			id = row.ID
		}
		return nil
	})
	return id, err
}

func (c cells) gatewayAddress() netip.Addr {
	return model.ParseAddr(c.get("gateway_address").Text).Addr()
}

// endpointOf returns the target for the endpoint that a row names.
func (a *app) endpointOf(row cells) target {
	return a.narrowed(endpointTarget(row.get("endpoint").Text), row.gatewayAddress())
}

// gatewayOf returns the target for a row of the gateways' list.
func (a *app) gatewayOf(row cells) target {
	first, _, _ := strings.Cut(row.get("addresses").Text, " ")
	return a.narrowed(gatewayTarget(row.get("gateway").Text), model.ParseAddr(first).Addr())
}
