package record

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// gateway is what a gateway's rows need beyond the Gateway itself.
type gateway struct {
	store.GatewayCounts
	coverage       coverage
	sent, received usedPair // by its last messages
	changed        bool
	merged         bool // into another, so it gets no row
}

// changing returns a gateway's record, and has its row written again.
func (r *Recorder) changing(g *correlate.Gateway) *gateway {
	record := r.gateways[g]
	if record == nil {
		record = new(gateway)
		r.gateways[g] = record
	}
	record.changed = true
	return record
}

func (g *gateway) lastPair(sentByIt bool) *usedPair {
	if sentByIt {
		return &g.sent
	}
	return &g.received
}

// merged hands the counts of a gateway's new address to the gateway itself.
func (r *Recorder) merged(kept, former *correlate.Gateway) {
	into, from := r.changing(kept), r.changing(former)
	into.Transactions += from.Transactions
	into.Retransmissions += from.Retransmissions
	into.Unanswered += from.Unanswered
	*from = gateway{merged: true}
	if r.writer.IsLive() {
		r.batch.RemoveGateway(former.ID)
	}
}

// writeNetwork writes the gateways and endpoints that have changed, and which endpoints their wildcards cover.
func (r *Recorder) writeNetwork() {
	r.endpoints.drain(func(e *correlate.Endpoint) bool { return r.changing(e.Gateway).merged }, func(*correlate.Endpoint) {})
	for _, e := range r.endpoints.order {
		r.changing(e.record.Gateway).coverage.meet(e.record.Local)
	}
	var changed []*correlate.Gateway
	for g, record := range r.gateways {
		if record.changed && !record.merged {
			changed = append(changed, g)
		} else if record.merged || g.Forgotten() {
			delete(r.gateways, g)
		}
	}
	slices.SortFunc(changed, func(a, b *correlate.Gateway) int { return cmp.Compare(a.ID, b.ID) })
	for _, g := range changed {
		r.writeGateway(g, r.gateways[g])
	}
	r.endpoints.drain(always, r.writeEndpoint)
	for _, g := range changed {
		r.gateways[g].coverage.trim()
	}
}

func (r *Recorder) writeGateway(g *correlate.Gateway, record *gateway) {
	row := store.GatewayRow{ID: g.ID, Name: g.Name, Addresses: g.Addrs, LastSeen: g.LastSeen, GatewayCounts: record.GatewayCounts}
	for _, path := range g.Paths {
		if agent := path.Agent(); agent.IsValid() && !slices.Contains(row.Agents, agent) {
			row.Agents = append(row.Agents, agent)
		}
		row.FirstSeen = cmp.Or(row.FirstSeen, path.Opened.Time)
	}
	r.batch.AddGateway(&row)
	record.coverage.write(r.batch)
	record.changed = false
}

func (r *Recorder) writeEndpoint(e *correlate.Endpoint) {
	row := store.EndpointRow{
		ID: e.ID, Name: e.Name, Local: e.Local, Gateway: e.Gateway.ID, Named: e.Named, State: r.state(e), LastSeen: e.LastSeen,
		Ordinal: r.gateways[e.Gateway].coverage.ordinals[e.Local],
	}
	if e.Request.Set.IsSet() {
		row.RequestMode = "step"
		if e.Request.Loop {
			row.RequestMode = "loop"
		}
	}
	if e.Agents != nil {
		row.Entity, row.EntityList = e.Agents.Entity, strings.Join(e.Agents.List, ", ")
	}
	r.batch.AddEndpoint(&row)
}
