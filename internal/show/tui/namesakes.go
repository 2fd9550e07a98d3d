package tui

import (
	"context"
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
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

func (a *app) addressOfFinding(id int64) netip.Addr {
	if at := slices.IndexFunc(a.findings, func(f analyze.Finding) bool { return f.ID == id }); at >= 0 {
		return a.findings[at].GatewayAddr
	}
	return netip.Addr{}
}

// gatewayEnd returns the end of a transaction that is not its agent.
func gatewayEnd(transaction cells) netip.Addr {
	end := func(column string) netip.Addr { return model.ParseAddr(transaction.get(column).Text).Addr() }
	if end("src") == end("agent") {
		return end("dst")
	}
	return end("src")
}
