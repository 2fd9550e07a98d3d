package main

import (
	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
)

func (a *app) decodeCommand() *cobra.Command {
	var verbose, raw, q931 bool
	cmd := a.inputCommand("decode INPUT...", "Print a line for each message, as tcpdump does", examples(
		"mgcpdump decode outage.pcap", "every message",
		"mgcpdump decode -v --finding 1 outage.pcap", "with every field explained",
		"mgcpdump decode --raw --call 1 outage.pcap", "as they were sent, for a vendor's ticket",
		"pbpaste | mgcpdump decode -v -", "a message from a mail or a ticket",
	), func(inputs []string) error {
		newPrinter := func(inputs int, redacted bool) session.Printer {
			a.style.Redacted = redacted
			return view.NewPrinter(a.out, a.style, verbose, inputs > 1).AsSent(raw)
		}
		return a.newSession(a.sessionOptions()).Decode(a.reading, inputs, q931, newPrinter)
	})
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "explain every field")
	cmd.Flags().BoolVar(&raw, "raw", false, "print each message as it was sent")
	cmd.Flags().BoolVar(&q931, "q931", false, "also print the Q.931 of PRIs")
	a.addFormatFlag(cmd)
	return a.addCommonFlags(cmd)
}
