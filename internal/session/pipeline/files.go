package pipeline

import (
	"context"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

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

	overview *model.Overview
	aligned  bool
	recent   []model.Message // with aligned points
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
	if r.overview, err = reader.Overview(context.Background()); err != nil {
		r.overview = new(model.Overview) // reading will say what is wrong
	}
	r.aligned = r.overview.HasAlignedPoints()
	r.next, r.stop = iter.Pull(func(yield func(*model.Message) bool) {
		r.err = reader.Signalling(context.Background(), new(store.Selection), func(m *model.Message) error {
			if !r.isDoubled(m) && !yield(m) {
				return store.ErrStop
			}
			return nil
		})
	})
	return r, nil
}

// InputSizes implements capture.Replay.
func (r *replay) InputSizes() (sizes []int64) {
	for _, in := range r.overview.Inputs {
		sizes = append(sizes, in.Size)
	}
	return sizes
}

// PointNames implements capture.Replay.
func (r *replay) PointNames() (names []string) {
	for i := 0; r.aligned && i < len(r.overview.Points); i++ {
		names = append(names, fmt.Sprint("point ", i+1))
	}
	return names
}

// isDoubled tells what one capture holds twice from a sighting at a further point, which shows that the message got there.
func (r *replay) isDoubled(m *model.Message) bool {
	const mostRecent, mirrorDelay = 32, int64(50 * time.Millisecond)
	if !r.aligned {
		return m.Role == correlate.Duplicate
	}
	doubled := m.Role == correlate.Duplicate && slices.ContainsFunc(r.recent, func(earlier model.Message) bool {
		return earlier.Point == m.Point && earlier.Text == m.Text && m.Time-earlier.Time <= mirrorDelay
	})
	r.recent = append(r.recent[max(len(r.recent)-mostRecent, 0):], *m)
	return doubled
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
	if r.aligned {
		f.Interface = m.Point
	}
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
	return []string{"its messages were judged again; a database keeps no media or DNS"}
}

// Unread implements capture.Log.
func (r *replay) Unread() int64 { return 0 }

func (r *replay) Lines() int64 { return 0 }

// Close implements io.Closer.
func (r *replay) Close() error {
	r.stop()
	return r.reader.Close()
}
