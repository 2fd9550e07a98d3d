// Package ship sends the lists of a database to ClickHouse, over its HTTP interface.
package ship

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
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

	Redact bool
	// RedactKey gives a host the same stand-in wherever the key is the same.
	// Without one, each database has a key of its own.
	RedactKey string
	Note      func(string) // is told of outages and losses; may be nil
}

// Shipped counts the rows that were sent.
type Shipped struct{ Transactions, Calls, Findings, Incidents int64 }

const (
	rowsPerBatch = 50_000
	// A backlog goes several batches to a round, so that one is read while the last is sent.
	batchesPerRound = 8
	batchesInFlight = 3

	followPause             = time.Second // between rounds without a backlog: ClickHouse wants few, large inserts
	firstRetry, latestRetry = 250 * time.Millisecond, 30 * time.Second
)

type shipper struct {
	Options
	reader   *store.Reader
	server   *clickhouse
	shards   []*clickhouse
	id       string
	redactor *redact.Redactor
	position store.Position
	shipped  Shipped
	reported store.Position // losses up to here have been told
}

var clusterName = regexp.MustCompile(`^[\w.-]*$`)

// Run sends the transactions, calls, findings and incidents of the database at path to
// ClickHouse. The database is the queue, and the server remembers how far it got,
// so it may be stopped and started again at any moment.
func Run(ctx context.Context, path string, options Options) (_ Shipped, err error) {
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
	if s.reader, err = store.Open(path); err != nil {
		return Shipped{}, err
	}
	defer func() { _ = s.reader.Close() }()
	var secret string
	if s.id, secret, err = s.reader.Identity(ctx); err != nil {
		return Shipped{}, err
	}
	if s.Redact {
		s.redactor = redact.New(cmp.Or(s.RedactKey, secret))
		s.reader = s.reader.Redacting(s.redactor)
	}
	err = s.run(ctx)
	if s.Follow && ctx.Err() != nil {
		err = nil
	}
	return s.shipped, err
}

func (s *shipper) run(ctx context.Context) error {
	if err := s.retry(ctx, func() error { return s.prepare(ctx) }); err != nil {
		return err
	}
	if err := s.retry(ctx, func() error { return s.resume(ctx) }); err != nil {
		return err
	}
	for {
		before := s.position
		if err := s.retry(ctx, func() error { return s.round(ctx) }); err != nil {
			return err
		}
		if !s.Follow && s.position == before {
			return nil
		}
		if s.Follow && s.position.Transaction-before.Transaction < rowsPerBatch {
			if err := pause(ctx, followPause); err != nil {
				return err
			}
		}
	}
}

func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}

// retry repeats a step for as long as the outage may last.
func (s *shipper) retry(ctx context.Context, step func() error) error {
	var since time.Time
	for wait := firstRetry; ; wait = min(2*wait, latestRetry) {
		err := step()
		switch {
		case err == nil && !since.IsZero():
			s.Note("shipping again, after " + words.Duration(time.Since(since)))
			return nil
		case err == nil || ctx.Err() != nil || !mayPass(err):
			return err
		case since.IsZero():
			since = time.Now()
			s.Note(err.Error() + "; trying again")
		}
		if left := s.Patience - time.Since(since); !s.Follow {
			wait = min(wait, left)
			if left <= 0 {
				return fmt.Errorf("%w; nothing is lost, and the next run goes on from here", err)
			}
		}
		if err := pause(ctx, wait); err != nil {
			return err
		}
	}
}
