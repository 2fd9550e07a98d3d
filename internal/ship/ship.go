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

	"golang.org/x/sync/errgroup"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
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
type Shipped struct{ Transactions, Calls, Findings int64 }

const (
	rowsPerBatch = 50_000
	// A backlog goes several batches to a round, so that one is read while the last is sent.
	batchesPerRound = 8
	batchesInFlight = 3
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

// stream is one list on its way.
type stream struct {
	list                          *store.List
	last, count, pruned, reported *int64
}

var clusterName = regexp.MustCompile(`^[\w.-]*$`)

// Run sends the transactions, calls and findings of the database at path to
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
		if s.Follow && s.position.Transaction-before.Transaction < rowsPerBatch { // ClickHouse wants few, large inserts
			if err := pause(ctx, time.Second); err != nil {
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
	for wait := 250 * time.Millisecond; ; wait = min(2*wait, 30*time.Second) {
		err := step()
		switch {
		case err == nil && !since.IsZero():
			s.Note("shipping again, after " + view.Duration(time.Since(since)))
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

// resume asks the server how far it got. If it has none of our rows, they were
// dropped there, and everything is sent again.
func (s *shipper) resume(ctx context.Context) error {
	ours := fmt.Sprintf(" WHERE site = %s AND database_id = %s", literal(s.Site), literal(s.id))
	some, err := s.server.run(ctx, "SELECT 1 FROM mgcpdump.transactions"+ours+" LIMIT 1", nil)
	if err != nil || some == "" || s.Again {
		return err
	}
	saved, err := s.server.run(ctx, "SELECT last_transaction, last_call, last_finding, last_change FROM mgcpdump.progress"+ours+" ORDER BY version DESC LIMIT 1", nil)
	if p := &s.position; err == nil && saved != "" {
		_, err = fmt.Sscan(saved, &p.Transaction, &p.Call, &p.Finding, &p.Change)
	}
	return err
}

// round sends the rows that have changed, and some batches of the new ones of each list.
// The position moves only once the server has them.
func (s *shipper) round(ctx context.Context) error {
	horizon, err := s.reader.Horizon(ctx)
	if err != nil {
		return err
	}
	next, shipped := s.position, s.shipped
	if next.Change > 0 && horizon.FirstChange > next.Change+1 { // it is no longer known which rows have changed
		next.Call = min(next.Call, horizon.Pruned.Call)
		next.Finding = min(next.Finding, horizon.Pruned.Finding)
	}
	next.Change = min(horizon.LastChange, max(next.Change, horizon.FirstChange)+rowsPerBatch)
	if s.position == (store.Position{}) {
		next.Change = horizon.LastChange
	}
	streams := []stream{
		{store.Transactions, &next.Transaction, &shipped.Transactions, &horizon.Pruned.Transaction, &s.reported.Transaction},
		{store.Calls, &next.Call, &shipped.Calls, &horizon.Pruned.Call, &s.reported.Call},
		{store.Findings, &next.Finding, &shipped.Findings, &horizon.Pruned.Finding, &s.reported.Finding},
	}
	if err := s.learnNames(ctx); err != nil {
		return err
	}
	if err := s.send(ctx, streams, next.Change, horizon.LastChange); err != nil || next == s.position {
		return err
	}
	saved := rowBinary(nil).text(s.Site).text(s.id).number(next.Transaction + next.Call + next.Finding + next.Change).number(0)
	if _, err = s.server.run(ctx, progressTable.insert(), saved.number(next.Transaction).number(next.Call).number(next.Finding).number(next.Change)); err == nil {
		s.position, s.shipped = next, shipped
	}
	return err
}

// send reads the streams side by side, and sends each batch while the next is read.
func (s *shipper) send(ctx context.Context, streams []stream, changesUpTo, version int64) error {
	sending, ctx := errgroup.WithContext(ctx)
	sending.SetLimit(batchesInFlight)
	var reading errgroup.Group
	if s.redactor != nil {
		reading.SetLimit(1) // it is for one goroutine
	}
	for _, st := range streams {
		s.tellLosses(st)
		reading.Go(func() error {
			return s.read(ctx, st, changesUpTo, version, func(batch rowBinary) {
				sending.Go(func() error {
					_, err := s.server.run(ctx, tableOf(st.list).insert(), batch)
					return err
				})
			})
		})
	}
	errReading := reading.Wait()
	return cmp.Or(sending.Wait(), errReading) // a failed send also ends the reading
}

func (s *shipper) tellLosses(st stream) {
	if lost := *st.pruned - max(*st.last, *st.reported); lost > 0 {
		s.Note(fmt.Sprintf("up to %d %s were pruned before they were shipped; raise --keep or --max-size", lost, st.list.Name))
		*st.reported = *st.pruned
	}
}

func (s *shipper) read(ctx context.Context, st stream, changesUpTo, version int64, send func(rowBinary)) error {
	var batch rowBinary
	add := func(row model.Row) error {
		batch = batch.text(s.Site).text(s.id).number(version)
		for i, c := range st.list.Columns() {
			batch = batch.cell(c, row.Cells[i], s.clean)
		}
		*st.count++
		*st.last = max(*st.last, row.ID)
		return nil
	}
	if err := s.reader.RowsChanged(ctx, st.list, *st.last, s.position.Change, changesUpTo, add); err != nil {
		return err
	}
	for range batchesPerRound {
		before := *st.count
		if err := s.reader.RowsAfter(ctx, st.list, *st.last, rowsPerBatch, add); err != nil {
			return err
		}
		if len(batch) > 0 {
			send(batch)
		}
		if *st.count-before < rowsPerBatch {
			break
		}
		batch = make(rowBinary, 0, len(batch))
	}
	return nil
}

// learnNames lets the redactor know a gateway's bare name in a sentence.
func (s *shipper) learnNames(ctx context.Context) error {
	if s.redactor == nil {
		return nil
	}
	names, err := s.reader.GatewayNames(ctx)
	for _, name := range names {
		s.redactor.Host("gw", name)
	}
	return err
}

func (s *shipper) clean(column, text string) string {
	if s.redactor == nil {
		return text
	}
	switch column {
	case "verb", "rule", "severity", "state", "outcome", "codecs", "advice":
		return text
	case "digits", "caller":
		return redact.Number(text)
	case "gateway":
		return s.redactor.Host("gw", text)
	case "input":
		return ""
	}
	return s.redactor.Sentence(text)
}
