package main

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/sniff"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

func (a *app) liveCommand() *cobra.Command {
	o := live.Options{EvidenceSize: 1 << 30}
	var list, withIncidents bool
	cmd := a.inputCommand("live -i INTERFACE", "Watch an interface, and print incidents and findings as they happen", examples(
		"mgcpdump live -i eth1", "a mirror port",
		"mgcpdump live -i eth1 --db voice.db --keep 7d --write packets", "with a week's history, and the packets",
		"ssh host tcpdump -U -w - "+capture.Filter+" | mgcpdump live -", "another host's traffic",
	), func(args []string) error {
		if list {
			return a.listInterfaces()
		}
		if (len(args) == 1) == (len(o.Interfaces) > 0) || len(args) > 1 {
			return errors.New(`name an interface with -i, or give - for a capture on standard input; --list-interfaces shows the interfaces`)
		}
		if len(args) == 1 {
			o.Pipe = args[0]
		}
		return a.watch(o, withIncidents)
	})
	cmd.Long = "Capturing needs Linux and CAP_NET_RAW. SIGINT and SIGTERM end the run with a summary."
	cmd.Args = cobra.ArbitraryArgs
	flags := cmd.Flags()
	addCaptureFlags(cmd, &o)
	flags.BoolVar(&list, "list-interfaces", false, "list the interfaces, and exit")
	flags.BoolVar(&withIncidents, "incidents", false, "in JSON and CSV, print incidents as well as findings")
	flags.StringVar(&o.Database, "db", "", "keep everything in this SQLite `FILE`, or continue it")
	flags.Var((*periodValue)(&o.Retention.Keep), "keep", "delete rows older than this `PERIOD`, such as 7d or 12h")
	flags.Var((*sizeValue)(&o.Retention.MaxSize), "max-size", "keep the database within this `SIZE`, such as 10G")
	flags.StringVar(&o.EvidenceDir, "write", "", "keep the packets in rotating files in this `DIR`, for extract")
	flags.Var((*sizeValue)(&o.EvidenceSize), "write-size", "keep those files within this `SIZE` in all")
	flags.StringVar(&o.MetricsAddr, "metrics", "", "serve Prometheus metrics at this `ADDRESS`, such as 127.0.0.1:9427")
	a.addFailFlag(cmd)
	a.addFormatFlag(cmd)
	a.addOutputFlags(cmd)
	a.addRuleFlags(cmd)
	return cmd
}

func addCaptureFlags(cmd *cobra.Command, o *live.Options) {
	o.Sniff.Buffer = 64 << 20
	cmd.Flags().StringSliceVarP(&o.Interfaces, "interface", "i", nil, "capture on the interface of this `NAME`; any means all; repeatable")
	cmd.Flags().Var((*sizeValue)(&o.Sniff.Buffer), "buffer", "give the kernel a buffer of this `SIZE` for each interface")
}

func (a *app) listInterfaces() error {
	interfaces, err := sniff.Interfaces()
	var rows []model.Row
	for _, each := range interfaces {
		state := "down"
		if each.Up {
			state = "up"
		}
		rows = append(rows, textRow(each.Name, state, strings.Join(each.Addresses, " ")))
	}
	return cmp.Or(err, a.printRows(view.AllColumns, view.TextColumns("interface", "state", "addresses"), rows))
}

// openLive completes the options from the flags that all commands share.
func (a *app) openLive(o live.Options) (*live.Run, error) {
	switch {
	case o.Database == "" && o.Retention != store.Retention{}:
		return nil, errors.New("--keep and --max-size limit a database; name one with --db")
	case o.EvidenceDir != "" && a.redact:
		return nil, errors.New(`--write keeps packets as they are; leave out --redact, and share them with "mgcpdump extract --redact"`)
	}
	var distinct []string
	for _, name := range o.Interfaces {
		if !slices.Contains(distinct, name) {
			distinct = append(distinct, name)
		}
	}
	shared := a.sessionOptions()
	o.Interfaces, o.Stdin, o.Analysis, o.Settings, o.Sniff.NoMedia = distinct, a.stdin, shared.Engine(), shared.Settings(), a.noMedia
	if err := a.redactLive(&o); err != nil {
		return nil, err
	}
	return live.Open(o)
}
