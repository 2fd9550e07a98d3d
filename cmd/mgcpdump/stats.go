package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

func (a *app) agentsCommand() *cobra.Command {
	const short = "List call agents: their gateways, load, own latency, refusals and silences"
	cmd := a.addCommonFlags(a.sessionCommand("agents INPUT...", short, examples(
		"mgcpdump agents outage.pcap", "all of them",
		"mgcpdump agents --format json outage.pcap", "with every field, and the names of their gateways",
	), func(s *session.Analysis) error {
		rows, err := s.Agents(a.reading, s.Selection)
		if err != nil {
			return err
		}
		return a.printRows(view.AgentsLayout, store.AgentColumns, rows)
	}))
	a.listing(cmd, always(view.AgentsLayout, store.AgentColumns))
	return a.needing(cmd, func() store.Need { return store.Need{Statistics: true, Repeated: true} })
}

// groupingValue is the flag --by.
type groupingValue store.Grouping

func (*groupingValue) Type() string     { return "grouping" }
func (v *groupingValue) String() string { return string(*v) }

func (v *groupingValue) Set(text string) error {
	by := store.Grouping(strings.TrimSuffix(strings.ToLower(text), "s"))
	if *v = groupingValue(by); by != store.InAll && by != store.ByAgent && by != store.ByGateway {
		return errors.New("write all, agent or gateway")
	}
	return nil
}

func (a *app) statsCommand() *cobra.Command {
	var every periodValue
	var by groupingValue
	const short = "Count commands, errors, repeats and latency by verb, agent and gateway, or over time"
	cmd := a.sessionCommand("stats INPUT...", short, examples(
		"mgcpdump stats outage.pcap", "the whole capture",
		"mgcpdump stats --since 2m outage.pcap", "its last two minutes",
		"mgcpdump stats --every 1m outage.pcap", "calls, errors and latency over time, with a chart",
		"mgcpdump stats --every 10s --by agent outage.pcap", "the same for each agent",
	), func(s *session.Analysis) error {
		if every != 0 {
			return a.printOverTime(s, store.Slicing{Every: time.Duration(every), By: cmp.Or(store.Grouping(by), store.InAll), Zone: a.style.Zone})
		}
		rows, err := s.Stats(a.reading, s.Selection)
		if err != nil {
			return err
		}
		rows = slices.DeleteFunc(rows, func(row model.Row) bool { return by != "" && row.Cells[0].Text != string(by) })
		return a.streamRows(view.StatsLayout, store.StatsColumns, a.shownApart(s, store.StatsColumns, eachOf(rows)))
	})
	cmd.Flags().Var(&every, "every", "count calls, errors and latency for each `PERIOD`, such as 10s, 1m or 1h")
	cmd.Flags().Var(&by, "by", "count separately by this `GROUP`: agent or gateway")
	complete(cmd, "by", string(store.InAll), string(store.ByAgent), string(store.ByGateway))
	a.listing(cmd, func() (view.Layout, []model.Column) {
		if every != 0 {
			return view.OverTimeLayout(cmp.Or(store.Grouping(by), store.InAll)), store.OverTimeColumns
		}
		return view.StatsLayout, store.StatsColumns
	})
	return a.needing(a.addCommonFlags(cmd), func() store.Need { return store.Need{Statistics: true} })
}

func (a *app) printOverTime(s *session.Analysis, how store.Slicing) error {
	sliced, err := s.OverTime(a.reading, s.Selection, how)
	if err != nil {
		return fmt.Errorf("--every %s: %w", how.Every, err)
	}
	if s.Overview.First == 0 && s.Overview.Messages > 0 {
		a.note(`the log has no timestamps to divide; "mgcpdump stats" without --every counts all of it`)
	}
	err = a.streamRows(view.OverTimeLayout(how.By), store.OverTimeColumns, a.shownApart(s, store.OverTimeColumns, sliced.Rows))
	if a.style.Format == view.Table {
		view.PrintChart(a.out, a.style, sliced)
	}
	return err
}
