package session

import (
	"github.com/mgcpdump/mgcpdump/internal/session/record"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// shelve spares a working database the transactions that its question may not need.
func (s *Session) shelve(w *store.Writer) error {
	if s.options.needsAll() {
		return nil
	}
	path, err := s.WorkingFile("shelf")
	if err != nil {
		return err
	}
	if s.shelf, err = w.Shelve(path, *s.options.Need, record.EventOf); err == nil {
		s.atClose(s.shelf.Close)
	}
	return err
}

// needsAll reports whether every transaction will be stored, which is quickest as they come. A redacted
// copy takes them all, since hosts get their stand-ins in the order in which any message names them.
func (o *Options) needsAll() bool {
	if o.Need == nil || o.Database != "" || o.Redact {
		return true
	}
	return o.Filter.IsEmpty() && (o.Need.Selected || o.Need.Calls) && o.Period == nil
}

func (o *Options) needsHashes() bool { return o.Need == nil || o.Need.Hashes || o.Database != "" }
