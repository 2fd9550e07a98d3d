package main

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

func (a *app) shipCommand() *cobra.Command {
	var o export.ShipOptions
	var credentials, authority string
	cmd := a.inputCommand("ship DB --to URL", "Send a database's transactions, calls, findings and incidents to ClickHouse", examples(
		"mgcpdump ship voice.db --to http://warehouse:8123 --site oslo", "what has not been sent yet",
		"mgcpdump ship voice.db --to http://warehouse:8123 --site oslo --follow", "keep sending during a live run",
	), func(inputs []string) (err error) {
		if o.To == "" {
			return errors.New("name the server with --to, as in --to http://HOST:8123")
		}
		if o.Site == "" {
			o.Site, _ = os.Hostname() // Ship refuses an empty name
		}
		if err := errors.Join(readCredentials(credentials, &o), readAuthority(authority, &o)); err != nil {
			return err
		}
		if _, err := os.Stat(inputs[0]); err == nil && !store.IsDatabase(inputs[0]) {
			return fmt.Errorf(`%s is not a database; make one with "mgcpdump --db FILE %[1]s"`, inputs[0])
		}
		o.Note, o.Redact, o.RedactKey, o.OnStandIn = a.note, a.redact, redactKey(), a.onStandIn
		sent, err := export.Ship(a.reading, inputs[0], o)
		if err == nil || sent != (export.Shipped{}) {
			transactions, calls := words.Count(sent.Transactions, "transaction"), words.Count(sent.Calls, "call")
			findings, incidents := words.Count(sent.Findings, "finding"), words.Count(sent.Incidents, "incident")
			a.note(fmt.Sprintf("shipped %s, %s, %s and %s", transactions, calls, findings, incidents))
		}
		return err
	})
	cmd.Long = "The user and password come from CLICKHOUSE_USER and CLICKHOUSE_PASSWORD, or from\n" +
		"--credentials. It may be stopped at any moment: nothing is lost or counted twice."
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New(`name one database; see "mgcpdump ship --help"`)
		}
		return nil
	}
	flags := cmd.Flags()
	flags.StringVar(&o.To, "to", "", "the `URL` of ClickHouse's HTTP or HTTPS interface")
	flags.StringVar(&o.Site, "site", "", "the `NAME` for the site column (default: this host's)")
	flags.BoolVar(&o.Follow, "follow", false, "keep sending while live writes the database, also after an outage of the server")
	flags.StringVar(&o.Cluster, "cluster", "", "use Distributed tables over the cluster of this `NAME`")
	flags.StringArrayVar(&o.Shards, "shard", nil, "also make the tables at this `URL`, for a cluster without ZooKeeper")
	flags.BoolVar(&o.Again, "again", false, "send everything, also what has been sent before")
	flags.DurationVar(&o.Patience, "retry-for", 30*time.Second, "without --follow, wait this `DURATION` for a server that does not answer")
	flags.Var((*periodValue)(&o.Retain), "retain", "delete this site's rows from the server after this `PERIOD`, such as 90d")
	flags.StringVar(&credentials, "credentials", "", "read USER:PASSWORD from this `FILE`")
	flags.StringVar(&authority, "ca", "", "trust the certificates in this PEM `FILE`")
	a.addRedactFlags(cmd)
	return cmd
}

func readCredentials(path string, o *export.ShipOptions) error {
	o.User, o.Password = os.Getenv("CLICKHOUSE_USER"), os.Getenv("CLICKHOUSE_PASSWORD")
	if path == "" {
		return nil
	}
	text, err := readText(path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	var ok bool
	if o.User, o.Password, ok = strings.Cut(strings.TrimSpace(string(text)), ":"); !ok {
		return fmt.Errorf("%s: expected one line, USER:PASSWORD", path)
	}
	return nil
}

func readAuthority(path string, o *export.ShipOptions) error {
	if path == "" {
		return nil
	}
	text, err := readText(path)
	o.Roots = x509.NewCertPool()
	if err != nil || !o.Roots.AppendCertsFromPEM(text) {
		return fmt.Errorf("%s: %w", path, cmp.Or(err, errors.New("it holds no certificate in PEM")))
	}
	return nil
}
