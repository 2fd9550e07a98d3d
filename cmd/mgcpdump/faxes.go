package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

func (a *app) faxesCommand() *cobra.Command {
	const short = "List fax and modem calls: pages, speed, outcome, and where one stopped"
	cmd := a.addCommonFlags(a.sessionCommand("faxes INPUT...", short, examples(
		"mgcpdump faxes outage.pcap", "all of them, with success rates by gateway and method",
		"mgcpdump faxes --gateway gw1.example.net --format csv outage.pcap", "those of one gateway, with every column",
	), func(s *session.Analysis) error {
		if err := a.printList(s, store.Faxes); err != nil || a.style.Format != view.Table || len(a.columns) > 0 {
			return err
		}
		var rates []model.Row
		err := s.FaxRates(a.reading, s.Selection, func(row model.Row) error {
			rates = append(rates, model.Row{Cells: slices.Clone(row.Cells)})
			return nil
		})
		if err != nil || len(rates) == 0 {
			return err
		}
		fmt.Fprintln(a.out, "\nSuccess, of the faxes whose outcome is known:")
		a.style.Redacted = false // the list has said so
		return a.printRows(view.AllColumns, store.FaxRates.Columns(), rates)
	}))
	cmd.PreRun = func(*cobra.Command, []string) { a.terms = a.terms.OnFaxes() }
	a.listing(cmd, always(view.Printed(store.Faxes), store.Faxes.Columns()))
	return cmd
}
