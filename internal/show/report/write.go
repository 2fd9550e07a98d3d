// Package report writes an incident report as HTML, Markdown or JSON. It gathers what
// the report says once, within bounds that keep it fit to mail, and each format lays that out.
package report

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Format is a kind of report.
type Format uint8

// The formats.
const (
	HTML Format = iota
	Markdown
	JSON
)

var writers = [...]func(*bufio.Writer, *report) error{HTML: writeHTML, Markdown: writeMarkdown, JSON: writeJSON}

// Need returns which transactions a report reads.
func Need(f *model.Filter) store.Need {
	return store.Need{First: mostSelected, Calls: tellsCalls(f), Proofs: true, Statistics: true, Hashes: true}
}

// Write reports on the selected part of an analysis. A nil zone is UTC.
func Write(ctx context.Context, w io.Writer, a *session.Analysis, format Format, zone *time.Location) error {
	r, err := build(ctx, a, format, view.Style{Zone: zone})
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 64<<10)
	return cmp.Or(writers[format](out, r), out.Flush())
}
