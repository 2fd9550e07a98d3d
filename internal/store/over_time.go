package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Grouping is whose statistics are kept apart.
type Grouping string

// The groupings, under the names that they have in the rows of Stats.
const (
	InAll     Grouping = "all"
	ByAgent   Grouping = "agent"
	ByGateway Grouping = "gateway"
)

// Slicing says how to divide a period.
type Slicing struct {
	Every time.Duration
	By    Grouping
	Zone  *time.Location // whose hours and days the slices keep to
}

// OverTime is the statistics of some groups, each for the same slices of time.
type OverTime struct {
	Slicing
	Start       int64 // of the first slice
	First, Last int64 // of what the input has of the period
	Groups      []*TimeGroup
}

// TimeGroup is an agent, a gateway or everything.
type TimeGroup struct {
	Label         string // Name, with the address of a gateway that shares it
	name, address string
	Slices        []TimeSlice
	hasCommands   bool
}

// TimeSlice counts the commands first sent in it, the calls that began in it, and those that were dropped in it.
type TimeSlice struct {
	Calls, Answered, Failed, Dropped int64
	undecided                        int64 // the input does not show whether they were answered
	commands                         tally
}

// AnswerRate is the percentage of the calls that were answered, among those whose fate is known.
func (s *TimeSlice) AnswerRate() (percent float64, known bool) {
	decided := s.Calls - s.undecided
	return math.Round(1000*float64(s.Answered)/float64(max(decided, 1))) / 10, decided > 0
}

// Errors counts the answers from 400 up.
func (s *TimeSlice) Errors() int64 { return s.commands.errors }

// Unanswered counts the commands with no final answer.
func (s *TimeSlice) Unanswered() int64 { return s.commands.unanswered }

// Latency is the 95th percentile, in milliseconds.
func (s *TimeSlice) Latency() (ms float64, known bool) {
	cell := s.commands.percentile(0.95)
	return cell.Decimal, !cell.Null
}

// OverTimeColumns are the columns of the rows of an OverTime.
var OverTimeColumns = []model.Column{
	{Name: "time", Kind: model.Time}, {Name: "seconds", Kind: model.Decimal}, {Name: "by"}, {Name: "name"}, {Name: "gateway_address"},
	{Name: "calls", Kind: model.Integer}, {Name: "answered", Kind: model.Integer}, {Name: "answer_rate", Kind: model.Decimal},
	{Name: "failed", Kind: model.Integer}, {Name: "dropped", Kind: model.Integer}, {Name: "undecided", Kind: model.Integer},
	{Name: "transactions", Kind: model.Integer}, {Name: "errors", Kind: model.Integer}, {Name: "unanswered", Kind: model.Integer},
	{Name: "retransmissions", Kind: model.Integer},
	{Name: "p50_ms", Kind: model.Decimal}, {Name: "p95_ms", Kind: model.Decimal}, {Name: "max_ms", Kind: model.Decimal},
}

// Rows visits a row for each group and slice, also for one in which nothing happened.
func (o *OverTime) Rows(visit func(model.Row) error) error {
	var id int64
	for _, g := range o.Groups {
		for i := range g.Slices {
			s, start := &g.Slices[i], o.Start+int64(i)*int64(o.Every)
			covered := time.Duration(min(start+int64(o.Every), o.Last) - max(start, o.First))
			cells := append([]model.Value{
				timeCellOf(start), decimalCell(float64(covered.Milliseconds())/1000, true), {Text: string(o.By)}, {Text: g.name},
				{Text: g.address, Null: g.address == ""},
				integerCell(s.Calls), integerCell(s.Answered), decimalCell(s.AnswerRate()), integerCell(s.Failed), integerCell(s.Dropped),
				integerCell(s.undecided), integerCell(s.commands.transactions), integerCell(s.commands.errors),
				integerCell(s.commands.unanswered), integerCell(s.commands.retransmissions),
			}, s.commands.latencyCells()...)
			if err := visit(model.Row{ID: id, Cells: cells}); err != nil {
				return err
			}
			id++
		}
	}
	return nil
}

// mostSlices bounds the memory of an OverTime, in all its groups.
const mostSlices = 1_000_000

var errTooManySlices = fmt.Errorf("that makes more than %d rows; choose longer slices, or a period with --since and --until", mostSlices)

// slicer fills an OverTime.
type slicer struct {
	*OverTime
	count    int64
	gateways map[int64]gatewayName
	byLabel  map[string]*TimeGroup
	tooMany  bool
}

// OverTime divides the selected calls and transactions into slices. It counts commands as Stats does. A call counts for
// each of its gateways, or of their agents. An input without times has no groups.
func (r *Reader) OverTime(ctx context.Context, s *Selection, how Slicing) (*OverTime, error) {
	first, last, errPeriod := r.period(ctx, s)
	gateways, err := r.gatewayNames(ctx)
	o := &OverTime{Slicing: how, First: first, Last: last}
	if err = errors.Join(errPeriod, err); err != nil || first == 0 || last < first {
		return o, err
	}
	_, ahead := timeAt(first).In(cmp.Or(how.Zone, time.UTC)).Zone()
	every := int64(how.Every)
	o.Start = first - ((first+int64(ahead)*int64(time.Second))%every+every)%every
	into := &slicer{OverTime: o, count: (last-o.Start)/every + 1, gateways: gateways, byLabel: map[string]*TimeGroup{}}
	if into.count > mostSlices {
		return nil, errTooManySlices
	}
	calls, err := r.placedCalls(ctx, s, how.By)
	if err != nil {
		return nil, err
	}
	err = r.samples(ctx, s, func(x *sample) {
		into.addCommand(x)
		calls.learnAgent(x)
	})
	calls.takeAgents()
	for _, call := range calls.list {
		into.addCall(call)
	}
	if into.tooMany {
		return nil, errTooManySlices
	}
	into.finish(s.endpointIDs != nil || s.gatewayIDs != nil || s.addressPairIDs != nil)
	return o, err
}

// sliceAt returns a slice that nobody reads for a time outside the period.
func (c *slicer) sliceAt(who gatewayName, at int64) (*TimeGroup, *TimeSlice) {
	g := c.byLabel[who.label]
	if g == nil {
		c.tooMany = c.tooMany || int64(len(c.byLabel)+1)*c.count > mostSlices
	}
	if c.tooMany || at < c.First || at > c.Last {
		return new(TimeGroup), new(TimeSlice)
	}
	if g == nil {
		g = &TimeGroup{Label: who.label, name: who.name, address: who.address, Slices: make([]TimeSlice, c.count)}
		c.byLabel[who.label] = g
	}
	return g, &g.Slices[(at-c.Start)/int64(c.Every)]
}

func named(name string) gatewayName { return gatewayName{label: name, name: name} }

func (c *slicer) addCommand(x *sample) {
	commandsOf := func(who gatewayName, at int64) *tally {
		g, slice := c.sliceAt(who, at)
		g.hasCommands = true
		return &slice.commands
	}
	switch {
	case !x.isTimed:
	case c.By == InAll:
		commandsOf(named(string(InAll)), x.time).add(x)
	case c.By == ByGateway:
		commandsOf(c.gateways[x.gateway], x.time).addForGateway(x)
	case !x.fromGateway: // an agent that was asked nothing still has its rows
		commandsOf(named(x.agent), x.time)
	default:
		x.eachAttempt(func(attempt *sample) { commandsOf(named(attempt.agent), attempt.time).add(attempt) })
	}
}

func (c *slicer) groupsOf(call *placedCall) (groups []gatewayName) {
	switch c.By {
	case ByGateway:
		groups = mapped(call.gateways, func(id int64) gatewayName { return c.gateways[id] })
	case ByAgent:
		if groups = mapped(call.agents, named); groups == nil {
			groups = []gatewayName{named(unknownAgent)}
		}
	default:
		groups = []gatewayName{named(string(InAll))}
	}
	slices.SortFunc(groups, func(a, b gatewayName) int { return cmp.Compare(a.label, b.label) })
	return slices.CompactFunc(groups, func(a, b gatewayName) bool { return a.label == b.label })
}

func (c *slicer) addCall(call *placedCall) {
	for _, who := range c.groupsOf(call) {
		if call.droppedAt != 0 {
			_, slice := c.sliceAt(who, call.droppedAt)
			slice.Dropped++
		}
		if call.began == 0 {
			continue
		}
		_, slice := c.sliceAt(who, call.began)
		switch slice.Calls++; {
		case call.failed:
			slice.Failed++
		case call.answered:
			slice.Answered++
		case call.undecided:
			slice.undecided++
		}
	}
}

// finish leaves out, under a filter on places, the groups that only the far ends of calls have brought in.
func (c *slicer) finish(isPlaced bool) {
	all := slices.Collect(maps.Values(c.byLabel))
	c.Groups = slices.DeleteFunc(slices.Clone(all), func(g *TimeGroup) bool { return isPlaced && !g.hasCommands })
	if len(c.Groups) == 0 {
		c.Groups = all
	}
	slices.SortFunc(c.Groups, func(a, b *TimeGroup) int { return analyze.CompareNames(a.Label, b.Label) })
}
