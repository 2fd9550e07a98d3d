package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// sessionCommand returns a command that shows part of an analysis.
func (a *app) sessionCommand(use, short, example string, show func(*session.Analysis) error) *cobra.Command {
	cmd := a.inputCommand(use, short, example, func(inputs []string) error {
		s, err := a.open(inputs)
		if err != nil {
			return err
		}
		return show(s)
	})
	a.addFormatFlag(cmd)
	a.addColumnsFlag(cmd)
	return cmd
}

func (a *app) listCommands() []*cobra.Command {
	list := func(l *store.List, short string, example ...string) *cobra.Command {
		show := func(s *session.Analysis) error { return a.printList(s, l) }
		cmd := a.addCommonFlags(a.sessionCommand(l.Name+" INPUT...", short, examples(example...), show))
		a.listing(cmd, always(view.Printed(l), l.Columns()))
		return a.needing(cmd, l.Need)
	}
	return []*cobra.Command{
		list(store.Incidents, "List incidents, open ones first: the cause, the effect, and who is still down",
			"mgcpdump incidents outage.pcap", "all of them",
			"mgcpdump incidents --open --format json outage.pcap", "those that are not over, with every field"),
		list(store.Findings, "List findings, worst first, each with its incident",
			"mgcpdump findings outage.pcap", "all of them",
			"mgcpdump findings --incident 1 outage.pcap", "the symptoms of one incident"),
		list(store.Transactions, "List each command with its answer, latency and repeats",
			"mgcpdump transactions outage.pcap", "all of them",
			"mgcpdump transactions --endpoint 'aaln/[1-4]' outage.pcap", "those of four lines"),
		a.callsCommand(),
		a.needing(a.faxesCommand(), func() store.Need { return store.Need{} }),
		list(store.Endpoints, "List endpoints, with their last state and open connections",
			"mgcpdump endpoints outage.pcap", "all of them",
			"mgcpdump endpoints --rule lockstep-stall outage.pcap", "those that stalled"),
		list(store.Gateways, "List gateways, with their addresses and agents", "mgcpdump gateways outage.pcap", "all of them"),
		a.agentsCommand(),
		a.statsCommand(),
	}
}

func (a *app) printList(s *session.Analysis, l *store.List) error {
	a.listed = l
	rows := func(visit func(model.Row) error) error { return s.Rows(a.reading, l, s.Selection, visit) }
	if l == store.Endpoints {
		rows = a.withStallsApart(s, l.Columns(), rows)
	}
	return a.streamRows(view.Printed(l), l.Columns(), a.shownApart(s, l.Columns(), rows))
}

// rowSource visits the rows of a list in order.
type rowSource func(visit func(model.Row) error) error

// shownApart gives gateways that share a name their addresses, and tells calls that are being cleared from those in progress, in a table.
func (a *app) shownApart(s *session.Analysis, columns []model.Column, source rowSource) rowSource {
	if a.style.Format != view.Table {
		return source
	}
	return func(visit func(model.Row) error) error {
		return source(func(row model.Row) error {
			return visit(view.WithClearing(columns, view.ShownApart(s.Overview, columns, row)))
		})
	}
}

// withStallsApart keeps the word "lockstep" for the lines that stalled, in a table.
func (a *app) withStallsApart(s *session.Analysis, columns []model.Column, source rowSource) rowSource {
	if a.style.Format != view.Table {
		return source
	}
	return func(visit func(model.Row) error) error {
		findings, err := s.Findings(a.reading, new(store.Selection))
		if err != nil {
			return err
		}
		stalls := view.StallsOf(findings)
		return source(func(row model.Row) error { return visit(stalls.Shown(columns, row)) })
	}
}

func (a *app) streamRows(layout view.Layout, columns []model.Column, source rowSource) error {
	w, err := a.newRowWriter(layout, columns)
	if err != nil {
		return err
	}
	count := 0
	err = source(func(row model.Row) error {
		count++
		return w.Write(row)
	})
	if err == nil && count == 0 && a.style.Format == view.Table {
		a.note("nothing to list")
	}
	if err == nil && count == 0 && a.opened != nil && a.filtered() {
		err = a.tellWhyEmpty(a.opened, cmp.Or(a.listed, store.Transactions))
	}
	return errors.Join(err, w.Close())
}

func (a *app) printRows(layout view.Layout, columns []model.Column, rows []model.Row) error {
	return a.streamRows(layout, columns, eachOf(rows))
}

func eachOf(rows []model.Row) rowSource {
	return func(visit func(model.Row) error) (err error) {
		for i := 0; i < len(rows) && err == nil; i++ {
			err = visit(rows[i])
		}
		return err
	}
}

func (a *app) timelineCommand() *cobra.Command {
	cmd := a.sessionCommand("timeline --endpoint NAME INPUT...", "Show what happened to an endpoint, with its state after each step", examples(
		"mgcpdump timeline --endpoint aaln/1@gw1.example.net outage.pcap", "one line",
		"mgcpdump timeline --finding 1 outage.pcap", "the steps of a finding",
	), func(s *session.Analysis) error {
		layout := view.TimelineLayout
		if s.Selection.IsOneEndpoint() {
			layout = view.OneEndpointLayout
		}
		steps := func(visit func(model.Row) error) error { return s.Timeline(a.reading, s.Selection, visit) }
		steps = a.withStallsApart(s, store.TimelineColumns, steps)
		return a.streamRows(layout, store.TimelineColumns, a.shownApart(s, store.TimelineColumns, steps))
	})
	a.listing(cmd, always(view.TimelineLayout, store.TimelineColumns))
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if !a.filtered() {
			return errors.New(`name an endpoint with --endpoint; "mgcpdump endpoints" lists them`)
		}
		return nil
	}
	return a.needing(a.addCommonFlags(cmd), func() store.Need { return store.Need{Selected: true, Active: true} })
}

func (a *app) flowCommand() *cobra.Command {
	var limit int
	cmd := a.sessionCommand("flow INPUT...", "Draw a ladder diagram, with findings marked where they happen", examples(
		"mgcpdump flow --finding 1 outage.pcap", "the proof of a finding",
		"mgcpdump flow --call 1 outage.pcap", "one call, with all its legs",
	), func(s *session.Analysis) error {
		findings, err := s.Findings(a.reading, new(store.Selection))
		if err != nil {
			return err
		}
		ladders, err := view.NewLadders(a.reading, s.Reader, findings)
		if err != nil {
			return err
		}
		ladder, err := ladders.Build(a.reading, s.Selection, max(limit, 1))
		if err != nil {
			return err
		}
		if ladder.More {
			defer a.note("there are more messages; add a filter, or raise --limit")
		}
		if a.style.Format != view.Table || len(a.columns) > 0 || len(ladder.Rungs) == 0 {
			return a.printRows(view.AllColumns, view.LadderColumns, ladder.Rows())
		}
		ladder.Print(a.out, a.style)
		view.SayRedacted(a.out, a.style)
		return a.out.Flush()
	})
	cmd.Flags().IntVar(&limit, "limit", 5000, "draw at most this `NUMBER` of transactions")
	a.listing(cmd, always(view.AllColumns, view.LadderColumns))
	return a.needing(a.addCommonFlags(cmd), func() store.Need { return store.Need{First: max(limit, 1)} })
}

func (a *app) queryCommand() *cobra.Command {
	cmd := a.inputCommand("query DB SQL", "Run a read-only SQL query on a database or a capture", examples(
		`mgcpdump query outage.pcap 'SELECT verb, count(*) FROM transactions GROUP BY 1'`, "commands by verb",
	), func(args []string) error {
		s, err := a.open(args[:len(args)-1])
		if err != nil {
			return err
		}
		if a.style.Redacted && a.style.Format != view.Table { // the columns are the query's own
			a.style.Redacted = false
			a.note("redacted: " + view.Redaction)
		}
		var w view.RowWriter
		err = s.Query(a.reading, args[len(args)-1], func(columns []model.Column) error {
			w = view.NewRowWriter(a.out, a.style, view.AllColumns, columns)
			return nil
		}, func(row model.Row) error { return w.Write(row) })
		if w != nil {
			err = errors.Join(err, w.Close())
		}
		return err
	})
	cmd.Long = "The views are messages, transactions, calls, faxes, connections, endpoints, gateways,\n" +
		"timeline, incidents, incident_gateways, still_broken, incident_evidence, findings,\n" +
		"evidence and inputs."
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) < 2 {
			return errors.New(`give a database and then a query; see "mgcpdump query --help"`)
		}
		return nil
	}
	a.addFormatFlag(cmd)
	a.addOutputFlags(cmd)
	return cmd
}
