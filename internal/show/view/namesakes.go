package view

import (
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// GatewayLabel names a gateway for people: with its address, where another gateway has the same name.
func GatewayLabel(o *model.Overview, name string, address netip.Addr) string {
	return name + addressIfShared(o, name, address)
}

// GatewayOf returns the label of a finding's gateway.
func GatewayOf(o *model.Overview, f *analyze.Finding) string {
	return GatewayLabel(o, f.Gateway, f.GatewayAddr)
}

// ShownApart returns a row as people see it: where gateways share a name, the row's gateway
// and endpoint have the address after them. Programs get that in a column of its own.
func ShownApart(o *model.Overview, columns []model.Column, row model.Row) model.Row {
	if len(o.SharedNames) == 0 {
		return row
	}
	at := model.ColumnIndex(columns, "gateway_address")
	if at < 0 {
		return row
	}
	address := model.ParseAddr(row.Cells[at].Text).Addr()
	row.Cells = slices.Clone(row.Cells)
	for i, c := range columns {
		switch cell := &row.Cells[i]; c.Name {
		case "gateway", "name":
			cell.Text += addressIfShared(o, cell.Text, address)
		case "endpoint":
			cell.Text += addressIfShared(o, decode.ParseEndpointName(cell.Text).Domain, address)
		}
	}
	return row
}

func addressIfShared(o *model.Overview, gateway string, address netip.Addr) string {
	if _, shared := slices.BinarySearch(o.SharedNames, gateway); !shared || !address.IsValid() {
		return ""
	}
	return " (" + address.String() + ")"
}
