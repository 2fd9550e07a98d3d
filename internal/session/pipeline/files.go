package pipeline

import (
	"context"
	"io"
	"iter"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/input/textlog"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Open prepares captures, logs and databases to be read as one stream.
func Open(paths []string, options capture.Options) (*capture.Reader, error) {
	options.OpenLog = func(from io.Reader) capture.Log { return textlog.New(from) }
	options.OpenDatabase = openReplay
	return capture.Open(paths, options)
}

// replay reads the messages of a database again, to merge them with other
// inputs or judge them by other thresholds.
type replay struct {
	reader *store.Reader
	next   func() (*model.Message, bool)
	stop   func()
	err    error
}

func openReplay(path string) (capture.Log, error) {
	if !store.IsDatabase(path) {
		return nil, nil
	}
	reader, err := store.Open(path)
	if err != nil {
		return nil, err
	}
	r := &replay{reader: reader}
	r.next, r.stop = iter.Pull(func(yield func(*model.Message) bool) {
		r.err = reader.Signalling(context.Background(), new(store.Selection), func(m *model.Message) error {
			if m.Role != correlate.Duplicate && !yield(m) {
				return store.ErrStop
			}
			return nil
		})
	})
	return r, nil
}

// InputSizes implements capture.Replay.
func (r *replay) InputSizes() (sizes []int64) {
	if overview, err := r.reader.Overview(context.Background()); err == nil { // reading will say what is wrong
		for _, in := range overview.Inputs {
			sizes = append(sizes, in.Size)
		}
	}
	return sizes
}

// Next implements capture.Source.
func (r *replay) Next(f *capture.Frame) error {
	m, ok := r.next()
	if !ok {
		if r.err != nil {
			return r.err
		}
		return io.EOF
	}
	*f = capture.Frame{Time: m.Time, Number: m.Frame, Timing: capture.Timing(m.Timing), Ready: &capture.Datagram{
		Src: model.ParseAddr(m.Src), Dst: model.ParseAddr(m.Dst), Payload: m.Text, Cut: m.Cut, Logged: true, Resent: m.Implied,
		OwnLog: m.OwnLog, Abridged: m.Abridged,
	}}
	if d := f.Ready; m.Role == correlate.TurnedAway {
		d.Kind, d.Refusal, d.Note, d.Payload, d.Resent = capture.Unreachable, capture.Refusal(m.Refusal), m.Text, "", false
	} else if m.Step == model.Backhauled {
		d.Kind, d.Step, d.Payload = capture.Backhaul, capture.TCPStep(m.TCPStep), m.Raw
	}
	return nil
}

// Format implements capture.Log.
func (r *replay) Format() string { return model.DatabaseFormat }

// Notes implements capture.Log.
func (r *replay) Notes() []string {
	return []string{"its messages were judged afresh; a database keeps no media or DNS"}
}

// Unread implements capture.Log.
func (r *replay) Unread() int64 { return 0 }

// Close implements io.Closer.
func (r *replay) Close() error {
	r.stop()
	return r.reader.Close()
}
