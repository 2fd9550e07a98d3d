package tui

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gdamore/tcell/v2"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// grid shows a gateway's endpoints at one moment, a cell for each.
type grid struct {
	*app
	cursor  // among cells
	target  target
	moments []*model.Message // of the ladder that it was opened from
	moment  int
	asking  job

	cells  []gridCell
	legend string // of the message's map, if it has one
	rows   [][]int
}

type gridCell struct {
	model.EndpointState
	mapped string // a character of the map, or ""
}

func newGrid(a *app, t target, moments []*model.Message, moment int) *grid {
	return &grid{app: a, target: t, moments: moments, moment: moment}
}

func (*grid) scope() scope { return inGrid }

func (g *grid) load() {
	reader, t, stalls := g.Reader, g.target, g.stalls
	at := cmp.Or(t.time, int64(g.overview.Last))
	var m *model.Message
	if len(g.moments) > 0 {
		m = g.moments[g.moment]
		at = m.Time
	}
	g.start(&g.asking, func(ctx context.Context) (_ func(), err error) {
		position := int64(math.MaxInt64)
		if m != nil {
			position = m.Seq
		} else if t.time != 0 {
			if position, err = reader.PositionAt(ctx, t.time); err != nil {
				return nil, err
			}
		}
		gateway, err := t.gatewayID(ctx, reader)
		if err != nil {
			return nil, err
		}
		states, err := reader.StatesOn(ctx, t.gateway, gateway, position)
		for i := range states {
			states[i] = stalls.ShownAt(states[i], at)
		}
		cells, legend := withMap(states, m, t.gateway)
		return func() {
			name := t.endpoint
			if g.at < len(g.cells) {
				name = g.cells[g.at].Name
			}
			g.cells, g.legend, g.rows = cells, legend, nil
			g.at = max(slices.IndexFunc(cells, func(c gridCell) bool { return c.Name == name }), 0)
		}, err
	})
}

// withMap adds what a bulk audit or a RED map says, also of endpoints that nothing else names.
func withMap(states []model.EndpointState, m *model.Message, gateway string) (cells []gridCell, legend string) {
	var marks map[string]string
	if m != nil && m.IsMGCP() {
		marks, legend = mapOf(parsed(m), states)
	}
	for _, state := range states {
		cells = append(cells, gridCell{state, marks[state.Local]})
		delete(marks, state.Local)
	}
	for local, mark := range marks {
		cells = append(cells, gridCell{model.EndpointState{Name: local + "@" + gateway, Local: local, State: "unknown"}, mark})
	}
	slices.SortFunc(cells, func(a, b gridCell) int { return analyze.CompareNames(a.Local, b.Local) })
	return cells, legend
}

func mapOf(m *decode.Message, states []model.EndpointState) (marks map[string]string, legend string) {
	marks = map[string]string{}
	if m.Endpoint.IsGateway() && m.Has(decode.KeyRedirectEndpoints) {
		selected := m.Scope()
		for _, name := range selected.Names {
			marks[strings.ToLower(name)] = "T"
		}
		for _, state := range states {
			if selected.Covers(state.Local) {
				marks[state.Local] = "T"
			}
		}
		return marks, "map: T marks the endpoints that RED/EL and RED/MP select"
	}
	entries, _ := m.BulkReport()
	for _, entry := range entries {
		mark := strconv.FormatInt(int64(min(max(entry.Connections, len(entry.Modes)), 15)), 16)
		legend = "map: how many connections the audit reports"
		if entry.State != 0 {
			mark = escape.Text(string(rune(entry.State)))
			legend = "map: the audit says T (in the asked state), F (not in it), O (out of service)"
		}
		marks[strings.ToLower(entry.Endpoint)] = mark
	}
	return marks, legend
}

// looks are in the order in which one state hides another. The last fits any.
var looks = []struct {
	mark, word string
	style      tcell.Style
	fits       func(correlate.State) bool
}{
	{"X", "out of service", red, func(s correlate.State) bool { return s.Service > correlate.InService }},
	{"L", "lockstep", yellow, func(s correlate.State) bool { return s.Notification == correlate.Lockstep }},
	{"C", "in a call", green, func(s correlate.State) bool { return s.Connections > 0 }},
	{"*", "not idle", green, func(s correlate.State) bool { return s.Doing != correlate.NothingShown || s.Hook == correlate.OffHook }},
	{".", "idle", plain, func(s correlate.State) bool { return s.Known }},
	{"?", "unknown", faint, func(correlate.State) bool { return true }},
}

func lookOf(state correlate.State) line {
	for _, look := range looks {
		if look.fits(state) {
			return line{look.mark, look.style}
		}
	}
	return line{}
}

func (g *grid) act(what action) {
	switch {
	case what == earlier || what == later:
		if len(g.moments) == 0 {
			g.message = "Open the grid from a ladder to step through its messages."
			return
		}
		g.moment = min(max(g.moment+map[action]int{earlier: -1, later: 1}[what], 0), len(g.moments)-1)
		g.load()
	case len(g.cells) == 0:
	case what == left || what == right:
		g.move(map[action]action{left: up, right: down}[what], len(g.cells))
	case what == enter || what == showTimeline:
		g.follow(what, g.narrowed(endpointTarget(g.cells[g.at].Name), g.target.address))
	case len(g.rows) > 0:
		row := cursor{at: g.rowOf(g.at), height: g.height}
		column := g.at - g.rows[row.at][0]
		row.move(what, len(g.rows))
		g.at = g.rows[row.at][min(column, len(g.rows[row.at])-1)]
	}
}

func (g *grid) rowOf(cell int) int {
	return slices.IndexFunc(g.rows, func(row []int) bool { return cell <= row[len(row)-1] })
}

func prefixOf(local string) string { return local[:strings.LastIndexByte(local, '/')+1] }

// layOut starts a row for each span or card, and returns the rows' labels.
func (g *grid) layOut(width int) (labels []string, labelWidth int) {
	for _, c := range g.cells {
		labelWidth = min(max(labelWidth, len(c.Local)+4), width/3)
	}
	g.rows = nil
	for i, c := range g.cells {
		last := len(g.rows) - 1
		if i == 0 || prefixOf(c.Local) != prefixOf(g.cells[i-1].Local) || len(g.rows[last]) >= (width-labelWidth-1)/2 {
			g.rows, last = append(g.rows, nil), last+1
		}
		g.rows[last] = append(g.rows[last], i)
	}
	for _, row := range g.rows {
		label, last := g.cells[row[0]].Local, g.cells[row[len(row)-1]].Local
		if last != label {
			label += "-" + last[len(prefixOf(last)):]
		}
		labels = append(labels, view.Shorten(escape.Text(label), labelWidth-1))
	}
	return labels, labelWidth
}

func (g *grid) draw(to area) {
	when := "at the end"
	if len(g.moments) > 0 {
		when = "after " + view.Heading(g.overview, g.style, g.moments[g.moment])
	} else if g.target.time != 0 {
		when = "at " + g.style.Clock(g.target.time)
	}
	gateway := view.GatewayLabel(g.overview, g.target.gateway, g.target.address)
	body, foot := to.rule(escape.Text(gateway) + ", " + when).splitAtRow(to.height - 4)
	if len(g.cells) == 0 {
		body.put(2, 1, g.asking.orLoading("No message has named an endpoint of this gateway."), plain)
		return
	}
	labels, x := g.layOut(to.width)
	pitch := 1
	if g.legend != "" { // a map takes a line under each row
		pitch = 2
	}
	g.reveal(g.rowOf(g.at), g.rowOf(g.at), len(g.rows), body.height/pitch)
	for y, row := range g.rows[min(g.first, len(g.rows)):min(len(g.rows), g.first+g.height)] {
		body.put(0, y*pitch, labels[g.first+y], plain)
		if pitch == 2 {
			body.put(2, y*pitch+1, "map", faint)
		}
		for column, i := range row {
			look := lookOf(g.cells[i].Facts)
			body.put(x+2*column+1, y*pitch, look.text, look.style.Reverse(i == g.at))
			body.put(x+2*column+1, y*pitch+1, g.cells[i].mapped, cyan)
			if i == g.at {
				body.put(x+2*column, y*pitch, ">", bold)
			}
		}
	}
	foot = foot.rule(escape.Text(g.cells[g.at].Name + ": " + g.cells[g.at].State))
	x = 0
	for _, look := range looks {
		x = foot.put(foot.put(x, 0, look.mark, look.style), 0, " "+look.word+"  ", plain)
	}
	foot.put(0, 1, g.legend, cyan)
}
