package ship

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// source is the database that a path names now.
type source struct {
	*store.Reader // nil between rounds
	path          string
	options       *Options

	opened   os.FileInfo
	id       string
	redactor *redact.Redactor
}

// open is for one round. A reader that stayed would not notice another file in its place. It would
// also keep the log of a run that has ended, and SQLite would apply that to a backup that is restored.
func (f *source) open(ctx context.Context) error {
	now, errStat := os.Stat(f.path)
	reader, err := store.Open(f.path)
	if err != nil {
		return err
	}
	f.Reader, f.opened = reader, now
	id, secret, err := reader.Identity(ctx)
	tip, errTip := reader.Tip(ctx)
	if err = cmp.Or(err, errTip, errStat); err != nil {
		f.close()
		return err
	}
	if f.options.Redact && !tip.Redacted { // stand-ins for stand-ins would match no other output
		if f.redactor == nil || id != f.id {
			f.redactor = redact.New(cmp.Or(f.options.RedactKey, secret)).Tell(f.options.OnStandIn)
		}
		f.Reader = reader.Redacting(f.redactor)
	}
	f.id = id
	return nil
}

// checkInPlace must come between reading rows and sending them, or another file's might go under this one's id.
func (f *source) checkInPlace() error {
	if now, err := os.Stat(f.path); err != nil || !os.SameFile(f.opened, now) {
		return passing{fmt.Errorf("%s was removed or replaced while it was read", f.path)}
	}
	return nil
}

// learnNames lets the redactor know the bare name of a gateway or a site in a sentence.
func (f *source) learnNames(ctx context.Context) error {
	if f.redactor == nil {
		return nil
	}
	names, err := f.GatewayNames(ctx)
	for _, name := range names {
		f.redactor.Apply(redact.GatewayName, redact.Value{Text: name})
	}
	sites, errSites := f.SiteNames(ctx)
	for _, name := range sites {
		f.redactor.Apply(redact.SiteName, redact.Value{Text: name})
	}
	return cmp.Or(err, errSites)
}

func (f *source) close() {
	_ = f.Close() // it was only read
	f.Reader = nil
}
