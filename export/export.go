// Package export takes an analysis out of its database: as an incident report, as
// a capture of the evidence, or as rows for ClickHouse. It only reads the database,
// which a live run may still be writing.
package export

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// Format is what Write writes.
type Format string

// The formats.
const (
	HTML     Format = "html"
	Markdown Format = "md"
	JSON     Format = "json"
	Pcapng   Format = "pcapng" // the packets, read again from the recorded inputs
)

// Filter chooses what is written. A row must pass every field that is set, by
// matching any of that field's values.
type Filter struct {
	Endpoints    []string // with MGCP's wildcards and ranges; without a domain, on any gateway
	Gateways     []string
	Hosts        []netip.Addr
	Numbers      []string // part of the dialled or calling number
	Calls        []string // our id, or any leg's C:
	Findings     []int64
	Rules        []string
	Transactions []int64
	Since, Until int64 // nanoseconds since 1970, or 0
}

// Options configure Write.
type Options struct {
	Format Format
	Filter Filter
	Zone   *time.Location // for people to read; nil is UTC
	Redact bool
	Media  bool // a capture includes its calls' RTP and UDPTL
}

// Write writes a report or a capture from the database at path.
func Write(ctx context.Context, w io.Writer, path string, options Options) error {
	render := map[Format]func(*bufio.Writer, *report) error{HTML: writeHTML, Markdown: writeMarkdown, JSON: writeJSON}[options.Format]
	if render == nil && options.Format != Pcapng {
		return fmt.Errorf("%q is no format; use html, md, json or pcapng", options.Format)
	}
	s, err := openSource(ctx, path, options)
	if err != nil {
		return err
	}
	defer s.close()
	out := bufio.NewWriterSize(w, 64<<10)
	if options.Format == Pcapng {
		err = extract(ctx, out, s)
	} else if r, errBuild := buildReport(ctx, s); errBuild != nil {
		err = errBuild
	} else {
		err = render(out, r)
	}
	return cmp.Or(err, out.Flush())
}

// source is a database as it is to be shown.
type source struct {
	*store.Reader // redacted, if that was asked for
	Options
	original *store.Reader
	redactor *redact.Redactor // nil unless redacting
	scratch  *store.Scratch
	filter   model.Filter
}

func openSource(ctx context.Context, path string, options Options) (*source, error) {
	reader, err := store.Open(path)
	if err != nil {
		return nil, err
	}
	s := &source{Reader: reader, original: reader, Options: options, filter: model.Filter(options.Filter)}
	if options.Redact {
		if err := s.redact(ctx); err != nil {
			s.close()
			return nil, err
		}
	}
	return s, nil
}

func (s *source) redact(ctx context.Context) (err error) {
	if s.scratch, err = store.NewScratch(); err != nil {
		return err
	}
	s.redactor = redact.New("")
	copied, err := s.original.Redacted(ctx, s.scratch.Path("redacted.db"), false, s.redactor)
	if err == nil {
		s.Reader = copied
	}
	return err
}

// choose looks a filter up in the original, so that it takes the real names.
func (s *source) choose(ctx context.Context, filter model.Filter) (*store.Selection, error) {
	return s.original.Select(ctx, filter)
}

func (s *source) close() {
	_, _ = s.Close(), s.original.Close() // they were only read
	if s.scratch != nil {
		s.scratch.Remove()
	}
}
