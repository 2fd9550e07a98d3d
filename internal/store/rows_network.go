package store

import (
	"net/netip"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// AddAddressPair adds a source and a destination, for messages to refer to.
func (b *Batch) AddAddressPair(id int64, src, dst netip.AddrPort) {
	c := &b.tables[addressTable]
	c.put("id", id)
	c.put("src", orNull(model.AddrPortText(src)))
	c.put("dst", orNull(model.AddrPortText(dst)))
	c.put("src_host", orNull(model.AddrText(src.Addr())))
	c.put("dst_host", orNull(model.AddrText(dst.Addr())))
	c.put("time", b.Clock)
}

// AddState adds a state, for endpoints, transactions and steps to refer to.
func (b *Batch) AddState(id int64, s correlate.State) {
	c := &b.tables[stateTable]
	c.put("id", id)
	c.put("text", s.String())
	c.put("known", flag(s.Known, 1))
	c.put("hook", int64(s.Hook))
	c.put("notification", int64(s.Notification))
	c.put("service", int64(s.Service))
	c.put("carrying", int64(s.Carrying))
	c.put("connections", int64(s.Connections))
	c.put("doing", int64(s.Doing))
}

// GatewayRow is a gateway as one run knows it.
type GatewayRow struct {
	ID                  int64
	Name                string
	Addresses, Agents   []netip.Addr
	FirstSeen, LastSeen correlate.Time
	GatewayCounts
}

// GatewayCounts counts a gateway's transactions.
type GatewayCounts struct{ Transactions, Errors, Retransmissions, Unanswered int64 }

func spaced(addrs []netip.Addr) string {
	texts := make([]string, len(addrs))
	for i, addr := range addrs {
		texts[i] = addr.String()
	}
	return strings.Join(texts, " ")
}

// AddGateway adds a gateway.
func (b *Batch) AddGateway(g *GatewayRow) {
	c := &b.tables[gatewayTable]
	c.put("id", g.ID)
	c.put("name", g.Name)
	c.put("address", orNull(spaced(g.Addresses[:min(len(g.Addresses), 1)])))
	c.put("addresses", spaced(g.Addresses))
	c.put("agents", spaced(g.Agents))
	c.put("first_seen", timeOrNull(g.FirstSeen))
	c.put("last_seen", timeOrNull(g.LastSeen))
	c.put("transactions", g.Transactions)
	c.put("errors", g.Errors)
	c.put("retransmissions", g.Retransmissions)
	c.put("unanswered", g.Unanswered)
}

// RemoveGateway deletes the rows of a gateway and its endpoints, if they were written: it turned out to be another.
func (b *Batch) RemoveGateway(id int64) { b.gone = append(b.gone, id) }

// EndpointRow is an endpoint as it was last seen.
type EndpointRow struct {
	ID, Gateway, State              int64
	Ordinal                         int64 // its number among the gateway's, for covers
	Name, Local                     string
	Named                           bool
	RequestMode, Entity, EntityList string
	LastSeen                        correlate.Time
}

// AddEndpoint adds an endpoint.
func (b *Batch) AddEndpoint(e *EndpointRow) {
	c := &b.tables[endpointTable]
	c.put("id", e.ID)
	c.put("name", e.Name)
	c.put("local", e.Local)
	c.put("gateway", e.Gateway)
	c.put("ordinal", e.Ordinal)
	c.put("named", flag(e.Named, 1))
	c.put("state", e.State)
	c.put("request_mode", orNull(e.RequestMode))
	c.put("entity", orNull(e.Entity))
	c.put("entity_list", orNull(e.EntityList))
	c.put("last_seen", timeOrNull(e.LastSeen))
}

// Span is a run of endpoints' ordinals, both ends included.
type Span struct{ First, Last int64 }

// AddCover says that the commands with a SelectionID select a run of their gateway's
// endpoints. It replaces a run that starts at the same one.
func (b *Batch) AddCover(selection int64, endpoints Span) {
	c := &b.tables[coverTable]
	c.put("selection", selection)
	c.put("first", endpoints.First)
	c.put("last", endpoints.Last)
	c.put("time", b.Clock)
}
