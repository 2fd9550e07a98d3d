// Package export takes an analysis out of its database: as an incident report, as
// a capture of the evidence, or as rows for ClickHouse. It only reads the database,
// which a live run may still be writing.
package export

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/extract"
	"github.com/mgcpdump/mgcpdump/internal/show/report"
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
	Incidents    []int64
	Open         bool // only open incidents, and what belongs to them
}

// Options configure Write.
type Options struct {
	Format Format
	Filter Filter
	Zone   *time.Location // for people to read; nil is UTC
	Redact bool
	Media  bool // a capture includes its calls' RTP and UDPTL
	// RedactKey, if set, gives a host the same stand-in wherever the key is the same.
	RedactKey string
	// Whole has a capture keep every frame, with the verdict and the proofs as comments. It cannot be redacted.
	Whole bool
}

// Write writes a report or a capture from the database at path.
func Write(ctx context.Context, w io.Writer, path string, options Options) error {
	format, isReport := reportFormats[options.Format]
	if !isReport && options.Format != Pcapng {
		return fmt.Errorf("%q is not a format; use html, md, json or pcapng", options.Format)
	}
	s := session.New(session.Options{Filter: options.Filter.internal(), Redact: options.Redact, RedactKey: options.RedactKey})
	defer s.Close()
	analysis, err := s.OpenDatabase(ctx, path)
	if err != nil {
		return err
	}
	if isReport {
		return report.Write(ctx, w, analysis, format, options.Zone)
	}
	return extract.Write(ctx, w, analysis, extract.Options{Media: options.Media, Whole: options.Whole, Zone: options.Zone})
}

var reportFormats = map[Format]report.Format{HTML: report.HTML, Markdown: report.Markdown, JSON: report.JSON}

func (f *Filter) internal() model.Filter {
	return model.Filter{
		Endpoints: f.Endpoints, Gateways: f.Gateways, Hosts: f.Hosts, Numbers: f.Numbers, Calls: f.Calls,
		Findings: f.Findings, Rules: f.Rules, Transactions: f.Transactions, Since: f.Since, Until: f.Until,
		Incidents: f.Incidents, Open: f.Open,
	}
}
