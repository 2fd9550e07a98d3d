package tui

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// target is what a row, a message or a cell stands for.
type target struct {
	title   string
	filter  model.Filter
	canJoin bool // its filter can be merged with its neighbours'

	// Where a ladder starts: at a transaction, a time, or the first line with some text.
	transaction, time int64
	text              string
	endpoint, gateway string
	address           netip.Addr // of the gateway, where another has the same name
}

func joined(targets map[int64]target) target {
	t := target{title: words.Count(len(targets), "marked row")}
	for _, id := range slices.Sorted(maps.Keys(targets)) {
		to, from := &t.filter, targets[id].filter
		if id := targets[id].transaction; id != 0 {
			from = model.Filter{Transactions: []int64{id}}
		}
		to.Incidents = append(to.Incidents, from.Incidents...)
		to.Findings = append(to.Findings, from.Findings...)
		to.Calls = append(to.Calls, from.Calls...)
		to.Transactions = append(to.Transactions, from.Transactions...)
		to.Endpoints = append(to.Endpoints, from.Endpoints...)
		to.Gateways = append(to.Gateways, from.Gateways...)
	}
	return t
}

// follow does what all pages do alike with their selection.
func (a *app) follow(what action, t target) {
	switch what {
	case enter:
		a.open(newLadder(a, t))
	case saveReport, savePackets:
		a.save(t.filter, what == savePackets)
	case showTimeline:
		t.filter.Since, t.filter.Until = 0, 0
		if len(t.filter.Incidents)+len(t.filter.Findings)+len(t.filter.Calls)+len(t.filter.Endpoints) == 0 {
			a.message = "This row has no timeline. Choose an endpoint, a call, a finding or an incident."
		} else {
			a.open(newTimeline(a, t))
		}
	case showGrid:
		if t.gateway == "" {
			a.message = "This row names no gateway."
		} else {
			a.open(newGrid(a, t, nil, 0))
		}
	}
}

func endpointTarget(name string) target {
	return target{
		title: name, filter: model.Filter{Endpoints: []string{name}}, canJoin: true,
		endpoint: name, gateway: decode.ParseEndpointName(name).Domain,
	}
}

func gatewayTarget(name string) target {
	return target{title: name, filter: model.Filter{Gateways: []string{name}}, canJoin: true, gateway: name}
}

func callTarget(id int64) target {
	return target{title: fmt.Sprint("call ", id), filter: model.Filter{Calls: []string{fmt.Sprint(id)}}, canJoin: true}
}

// around puts a transaction among those that went just before and after it.
func (t target) around(transaction int64, at model.Value) target {
	const before, after = int64(30 * time.Second), int64(5 * time.Minute)
	t.transaction, t.time = transaction, at.Integer
	if !at.Null && len(t.filter.Calls) == 0 {
		t.filter.Since, t.filter.Until = at.Integer-before, at.Integer+after
	}
	return t
}

func (a *app) transactionTarget(row cells) target {
	t := endpointTarget(row.get("endpoint").Text)
	if name := decode.ParseEndpointName(t.endpoint); !row.get("call_id").Null {
		t = callTarget(row.get("call_id").Integer)
	} else if name.IsWildcard() || name.IsGateway() {
		t = gatewayTarget(row.get("gateway").Text)
	}
	t.gateway = row.get("gateway").Text
	return a.narrowed(t, row.gatewayAddress()).around(row.ID, row.get("time"))
}

func (a *app) findingTarget(row cells) target {
	t := target{
		title: fmt.Sprintf("finding %d, %s", row.ID, row.get("rule").Text), filter: model.Filter{Findings: []int64{row.ID}},
		canJoin: true, gateway: row.get("gateway").Text, time: row.get("start").Integer,
	}
	return a.narrowed(t, row.gatewayAddress())
}

func (a *app) statsTarget(row cells) target {
	name := row.get("name").Text
	t := target{title: name}
	switch row.get("by").Text {
	case "gateway":
		return a.narrowed(gatewayTarget(name), row.gatewayAddress())
	case "verb":
		t.text = name
	case "agent":
		return agentTarget(name)
	}
	return t
}

func newTabs(a *app) []*list {
	stored := func(title string, l *store.List, targetOf func(cells) target) *list {
		tab := a.newList(title, view.LayoutOf(l), l.Columns(), targetOf)
		tab.stored, tab.growsAtEnd = l, l == store.Transactions || l == store.Calls
		switch l {
		case store.Calls:
			tab.kind = inCalls
		case store.Gateways:
			tab.kind, tab.timeBy = inCounts, store.ByGateway
		}
		return tab
	}
	stats := a.newList("Stats", view.StatsLayout, store.StatsColumns, a.statsTarget)
	stats.compute, stats.kind, stats.timeBy = a.Reader.Stats, inCounts, store.InAll
	return []*list{
		stored("Incidents", store.Incidents, a.incidentTarget),
		stored("Findings", store.Findings, a.findingTarget),
		stored("Calls", store.Calls, func(row cells) target {
			t := callTarget(row.ID)
			if legs := view.Items(row.get("legs")); len(legs) > 0 {
				t.gateway = decode.ParseEndpointName(legs[0]).Domain
			}
			t.time = row.get("start").Integer
			return t
		}),
		stored("Endpoints", store.Endpoints, a.endpointOf),
		stored("Gateways", store.Gateways, a.gatewayOf),
		stored("Transactions", store.Transactions, a.transactionTarget),
		stats,
		newAgents(a),
	}
}

func newTimeline(a *app, t target) *list {
	layout := view.TimelineLayout
	if len(t.filter.Endpoints) == 1 {
		layout = view.OneEndpointLayout
	}
	l := a.newList("Timeline of "+escape.Text(t.title), layout, store.TimelineColumns, func(row cells) target {
		return a.endpointOf(row).around(row.ID, row.get("time"))
	})
	l.startAt, l.growsAtEnd, l.standsAlone = t.transaction, true, true
	l.compute = func(ctx context.Context, typed *store.Selection) (rows []model.Row, err error) {
		selection, err := a.Reader.Select(ctx, t.filter)
		if err == nil {
			err = a.Reader.Timeline(ctx, selection.And(typed), func(row model.Row) error {
				rows = append(rows, model.Row{ID: row.ID, Cells: slices.Clone(row.Cells)})
				return nil
			})
		}
		return rows, err
	}
	return l
}
