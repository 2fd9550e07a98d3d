package scenariotest

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"sync"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// Live is a live run that a test feeds through a pipe.
type Live struct {
	*live.Run
	t       testing.TB
	out     *scenario.Writer
	End     func() *live.Summary // closes the pipe, and waits for the run
	Remarks rig.Output
}

// StartLive stores in a new database, unless the options name one.
func StartLive(t testing.TB, options live.Options) *Live {
	t.Helper()
	l := &Live{t: t}
	from, to := io.Pipe()
	options.Pipe, options.Stdin, options.Note = "-", from, func(note string) { fmt.Fprintln(&l.Remarks, note) }
	options.Database = cmp.Or(options.Database, filepath.Join(t.TempDir(), "live.db"))
	var err error
	l.Run, err = live.Open(options)
	Must(t, err)
	done := make(chan *live.Summary, 1)
	go func() {
		summary, err := l.Watch(context.Background())
		if err != nil {
			t.Error(err)
		}
		done <- summary
	}()
	l.End = sync.OnceValue(func() *live.Summary {
		_ = to.Close() // a pipe always closes
		return <-done
	})
	t.Cleanup(func() { l.End() })
	l.out, err = scenario.NewWriter(to)
	Must(t, err)
	return l
}

// Send writes packets to the pipe.
func (l *Live) Send(packets []scenario.Packet) {
	l.t.Helper()
	for i := range packets {
		Must(l.t, l.out.Write(&packets[i]))
	}
}
