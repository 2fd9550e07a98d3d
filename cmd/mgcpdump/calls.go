package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

func (a *app) callsCommand() *cobra.Command {
	var whole bool
	cmd := a.sessionCommand("calls INPUT...", "List calls and attempts, with their legs, digits, outcome, and why one failed", examples(
		"mgcpdump calls outage.pcap", "all of them",
		"mgcpdump calls --number 555-0142 --around 10:00am outage.pcap", "find a subscriber's call",
		"mgcpdump calls -v --number 5550142 outage.pcap", "the calls to or from a number, each in full",
		"mgcpdump calls --number 555 --format csv outage.pcap", "some, with every column",
	), func(s *session.Analysis) error {
		if !whole {
			return a.printList(s, store.Calls)
		}
		return a.tellCalls(s)
	})
	cmd.Flags().BoolVarP(&whole, "verbose", "v", false, "show each call in full: its waits, who cleared it, what failed, its loss and jitter")
	a.listing(cmd, func() (view.Layout, []model.Column) {
		if whole {
			return view.Printed(store.Calls), view.CallStoryColumns
		}
		return view.Printed(store.Calls), store.Calls.Columns()
	})
	return a.needing(a.addCommonFlags(cmd), func() store.Need { return store.Need{Calls: whole} })
}

func (a *app) tellCalls(s *session.Analysis) error {
	if a.style.Format != view.Table || len(a.columns) > 0 {
		return a.listStories(s)
	}
	told := 0
	err := s.CallRecords(a.reading, s.Selection, func(call *store.CallRecord) error {
		if told++; told > 1 {
			fmt.Fprintln(a.out)
		}
		return view.TellCall(s.Overview, a.style, call).Print(a.out, a.style)
	})
	if err == nil && told == 0 { // the list says why it is empty
		return a.printList(s, store.Calls)
	}
	view.SayRedacted(a.out, a.style)
	return err
}

// listStories prints the list of calls, with the further columns that their stories give.
func (a *app) listStories(s *session.Analysis) error {
	var style view.Style // programs get UTC
	if a.style.Format == view.Table {
		style = a.style
	}
	a.listed = store.Calls
	stories := func(visit func(model.Row) error) error {
		return s.CallRecords(a.reading, s.Selection, func(call *store.CallRecord) error {
			return visit(view.TellCall(s.Overview, style, call).Row())
		})
	}
	return a.streamRows(view.Printed(store.Calls), view.CallStoryColumns, a.shownApart(s, view.CallStoryColumns, stories))
}
