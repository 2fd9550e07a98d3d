package export

import (
	"context"
	"crypto/x509"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/ship"
)

// ShipOptions configure Ship.
type ShipOptions struct {
	To      string // ClickHouse's HTTP or HTTPS address
	Site    string
	Cluster string // if set, the tables are Distributed over its shards
	// Shards are the addresses of the cluster's other servers, to make the tables
	// on. With ZooKeeper, or once the tables exist, none is needed.
	Shards         []string
	User, Password string
	Roots          *x509.CertPool // nil for the system's

	Follow bool // go on until ctx ends, and wait out any outage
	Again  bool // send everything, whatever has been sent before
	// Patience is how long an outage is waited out without Follow.
	Patience time.Duration
	// Retain, if above 0, has this site's older rows deleted from the server.
	Retain time.Duration

	Redact bool
	// RedactKey gives a host the same stand-in wherever the key is the same.
	// Without one, each database has a key of its own.
	RedactKey string
	Note      func(string) // is told of outages and losses; may be nil
	// OnStandIn, if set, is told the original of each stand-in that Redact gives, perhaps more than once.
	OnStandIn func(kind, standIn, original string)
}

// Shipped counts the rows that were sent.
type Shipped struct{ Transactions, Calls, Findings, Incidents int64 }

// Ship sends the transactions, calls, findings and incidents of the database at path to
// ClickHouse. The database is the queue, and the server remembers how far it got,
// so Ship may be stopped and started again at any moment.
func Ship(ctx context.Context, path string, options ShipOptions) (Shipped, error) {
	sent, err := ship.Run(ctx, path, ship.Options(options))
	return Shipped(sent), err
}
