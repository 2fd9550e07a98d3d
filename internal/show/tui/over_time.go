package tui

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/gdamore/tcell/v2"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

func newAgents(a *app) *list {
	agents := a.newList("Agents", view.AgentsLayout, store.AgentColumns, func(row cells) target { return agentTarget(row.get("agent").Text) })
	agents.compute, agents.kind, agents.timeBy = a.Reader.Agents, inCounts, store.ByAgent
	return agents
}

func agentTarget(name string) target {
	t := target{title: name}
	if addr, err := netip.ParseAddr(name); err == nil {
		t.filter.Hosts = []netip.Addr{addr}
	}
	return t
}

// overTime is "stats --every": the slices in a list, beneath the chart of the agent or gateway that the cursor is on.
type overTime struct {
	*list
	how    store.Slicing
	sliced *store.OverTime
	openOn string // an agent or a gateway
}

func newOverTime(a *app, by store.Grouping, name string) *overTime {
	const slicesAtFirst = 40
	every := view.SliceFor(int64(a.overview.Last-a.overview.First), slicesAtFirst)
	p := &overTime{how: store.Slicing{Every: time.Duration(every), By: by, Zone: a.Zone}, openOn: name}
	p.list = a.newList("", nil, store.OverTimeColumns, p.sliceTarget)
	p.kind = inOverTime
	return p
}

func (l *list) openOverTime() {
	name := ""
	if row, ok := l.current(); ok && l.timeBy != store.InAll {
		name = row.Cells[0].Text
	}
	l.open(newOverTime(l.app, l.timeBy, name))
}

// load counts once, and lets the list sort and filter the result.
func (p *overTime) load() {
	reader, selection, how := p.Reader, p.selection, p.how
	p.start(&p.asking, func(ctx context.Context) (func(), error) {
		sliced, err := reader.OverTime(ctx, selection, how)
		return func() {
			p.sliced, p.title = sliced, "Over time, every "+words.Duration(how.Every)
			if at := slices.IndexFunc(sliced.Groups, func(g *store.TimeGroup) bool { return g.Label == p.openOn }); at >= 0 {
				p.startAt = int64(at * len(sliced.Groups[at].Slices))
			}
			if !p.placed { // the rows that are held are of other slices
				p.ids = nil
			}
			p.fields = view.OverTimeLayout(how.By).Fields(p.columns)
			p.compute = func(context.Context, *store.Selection) (rows []model.Row, _ error) {
				return rows, sliced.Rows(func(row model.Row) error {
					rows = append(rows, row)
					return nil
				})
			}
			p.list.load()
		}, err
	})
}

func (p *overTime) sliceTarget(row cells) target {
	t := target{title: "all"}
	switch name := row.get("name").Text; p.sliced.By {
	case store.ByAgent:
		t = agentTarget(name)
	case store.ByGateway:
		t = p.narrowed(gatewayTarget(name), row.gatewayAddress())
	}
	t.time, t.canJoin = row.get("time").Integer, false
	t.filter.Since, t.filter.Until = t.time, t.time+int64(p.sliced.Every)-1
	t.title += ", from " + p.style.Clock(t.time)
	return t
}

func (p *overTime) act(what action) {
	lengths := []time.Duration{
		time.Second, 5 * time.Second, 15 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute, time.Hour, 6 * time.Hour, 24 * time.Hour,
	}
	at, isListed := slices.BinarySearch(lengths, p.how.Every)
	switch {
	case what == regroup:
		groupings := []store.Grouping{store.InAll, store.ByAgent, store.ByGateway}
		p.how.By = groupings[(slices.Index(groupings, p.how.By)+1)%len(groupings)]
	case what == shorterSlices:
		p.how.Every = lengths[max(at-1, 0)]
	case what == longerSlices && isListed:
		p.how.Every = lengths[min(at+1, len(lengths)-1)]
	case what == longerSlices:
		p.how.Every = lengths[min(at, len(lengths)-1)]
	case p.sliced == nil:
		return
	default:
		p.list.act(what)
		return
	}
	p.sortBy, p.placed = "", false
	p.load()
}

func (p *overTime) draw(to area) {
	var lines []line
	if row, ok := p.current(); ok && len(p.sliced.Groups) > 0 {
		group := min(int(row.ID)/len(p.sliced.Groups[0].Slices), len(p.sliced.Groups)-1)
		for _, text := range view.ChartOverTime(p.sliced, p.sliced.Groups[group:group+1], p.style, to.width) {
			lines = append(lines, line{text, plain})
		}
	}
	if p.sliced == nil {
		to.put(2, 1, p.asking.orLoading(""), plain)
		return
	}
	chart, rest := to.splitAtRow(min(len(lines), to.height/2))
	chart.show(lines, new(int))
	p.list.draw(rest)
}

// drawBarsInASCII is for a terminal that lacks the characters of a chart.
func drawBarsInASCII(screen tcell.Screen) {
	for i, bar := range []rune(view.ChartBars) {
		screen.RegisterRuneFallback(bar, string(" _,:-=+*#"[i]))
	}
}
