// Package ship sends the lists of a database to ClickHouse, over its HTTP interface.
package ship

import (
	"context"
	"crypto/x509"
	"errors"
	"regexp"
	"time"
)

// Options configure Run. Their fields are those of export.ShipOptions.
type Options struct {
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

const (
	rowsPerBatch = 50_000
	// A backlog goes several batches to a round, so that one is read while the last is sent.
	batchesPerRound = 8
	batchesInFlight = 3

	followPause = time.Second // between rounds without a backlog: ClickHouse wants few, large inserts
)

type shipper struct {
	Options
	file   *source
	server *clickhouse
	shards []*clickhouse

	prepared, started bool // the tables are there; they have been at some time
	*progress              // nil until the server has been asked
	batches           batchLimit
	nextExpiry        time.Time
	shipped           Shipped
}

var clusterName = regexp.MustCompile(`^[\w.-]*$`)

// Run sends the transactions, calls, findings and incidents of the database at path to
// ClickHouse. The database is the queue, and the server remembers how far it got,
// so it may be stopped and started again at any moment.
func Run(ctx context.Context, path string, options Options) (Shipped, error) {
	s := &shipper{Options: options}
	if s.Site == "" || !clusterName.MatchString(s.Cluster) {
		return Shipped{}, errors.New("a site needs a name, and a cluster's may hold only letters, digits, dots and dashes")
	}
	if s.Note == nil {
		s.Note = func(string) {}
	}
	for _, address := range append([]string{s.To}, s.Shards...) {
		server, err := newClickHouse(address, &options)
		if err != nil {
			return Shipped{}, err
		}
		s.shards = append(s.shards, server)
	}
	s.server, s.shards = s.shards[0], s.shards[1:]
	s.file = &source{path: path, options: &s.Options}
	if err := s.file.open(ctx); err != nil { // not even a follower waits for a name that may be mistyped
		return Shipped{}, err
	}
	s.file.close()
	err := s.run(ctx)
	switch {
	case err == nil || ctx.Err() == nil:
	case s.Follow:
		err = nil
	default:
		err = interruption{ctx.Err()}
	}
	return s.shipped, err
}

// interruption is the end of a context before all was sent.
type interruption struct{ error }

func (interruption) Error() string {
	return "stopped before everything was sent; nothing is lost, and the next run goes on from here"
}

func (i interruption) Unwrap() error { return i.error }

func (s *shipper) run(ctx context.Context) error {
	for {
		var more backlog
		if err := s.retry(ctx, func() (err error) { more, err = s.step(ctx); return err }); err != nil {
			return err
		}
		if more == largeBacklog || (more == someBacklog && !s.Follow) {
			continue
		}
		if !s.Follow {
			return s.retry(ctx, func() error { return s.expire(ctx) })
		}
		s.expireNowAndThen(ctx)
		if err := pause(ctx, followPause); err != nil {
			return err
		}
	}
}

// backlog is how much a round found to send.
type backlog uint8

const (
	noBacklog backlog = iota
	someBacklog
	largeBacklog
)

// step makes one round, after catching up with whatever has happened to the tables or the file.
func (s *shipper) step(ctx context.Context) (_ backlog, err error) {
	defer func() { s.prepared = s.prepared && !isMissing(err) }()
	if !s.prepared {
		if err := s.prepare(ctx); err != nil && s.started {
			return noBacklog, passing{err} // whoever took the tables away may be about to put them back
		} else if err != nil {
			return noBacklog, err
		}
		s.prepared, s.started = true, true
	}
	if err := s.file.open(ctx); err != nil {
		return noBacklog, s.fileFault(err)
	}
	defer s.file.close()
	tip, err := s.file.Tip(ctx)
	if err != nil {
		return noBacklog, s.fileFault(err)
	}
	if !s.holdsFor(s.file.id, tip) {
		if err := s.resume(ctx, tip); err != nil {
			return noBacklog, err
		}
	}
	if s.twinEnd != nil {
		return noBacklog, nil
	}
	return s.round(ctx, tip)
}

// fileFault makes a follower wait for a file that cannot be read, since it may be in the middle of being replaced.
func (s *shipper) fileFault(err error) error {
	if err == nil || !s.Follow {
		return err
	}
	return passing{err}
}
