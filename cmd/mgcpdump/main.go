// Command mgcpdump reads captures, debug logs or a live interface, and says what
// went wrong in MGCP.
package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"syscall"

	"github.com/mgcpdump/mgcpdump/internal/heap"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// The exit statuses.
const (
	exitOK = iota
	exitFindings
	exitError
)

// errSeverityReached is the outcome of --fail-on and --fail-on-incident.
var errSeverityReached = errors.New("a finding or an incident is as severe as the flags say")

// errReaderLeft says that the reader of standard output, such as head, has seen enough.
var errReaderLeft = fmt.Errorf("cannot write the output: %w", syscall.EPIPE)

// app is one run of the program.
type app struct {
	stdin io.Reader
	out   *bufio.Writer
	// reading ends when a signal stops the work.
	reading context.Context
	screen  *screenOwner // nil but in the interactive view
	// opened and listed are what a table is made from. Unless it is a list, its rows come from transactions.
	opened *session.Analysis
	listed *store.List
	// onStandIn is nil without --redact-map.
	onStandIn func(kind, standIn, original string)
	need      func() store.Need // nil if the command may ask anything
	tookLong  bool              // to read and judge captures or logs
	columns   []string          // --columns
	pager     pager
	terminalFlags
	options
	interrupts

	mu       sync.Mutex
	cleanups []func()
}

func main() { os.Exit(run()) }

func run() int {
	heap.Tune()
	a := &app{stdin: os.Stdin}
	a.out = bufio.NewWriterSize(&a.pager, 64<<10)
	a.reading = a.watchSignals()
	defer a.cleanUp()

	root := a.command()
	root.PersistentPreRun = a.expect
	err := root.Execute()
	errFlush := a.out.Flush()
	errFlush = cmp.Or(a.closePager(), errFlush)
	switch {
	case a.haveCutShort():
		err = errInterrupted
	case errFlush != nil && !errors.Is(errFlush, errReaderLeft):
		err = fmt.Errorf("cannot write the output: %w", errFlush)
	case errors.Is(err, errSeverityReached):
		a.suggestDatabase()
		return exitFindings
	case isHarmless(err):
		a.suggestDatabase()
		return exitOK
	}
	a.note(err.Error())
	return exitError
}

// isHarmless reports whether nothing went wrong, but that the reader left.
func isHarmless(err error) bool {
	if joined := interface{ Unwrap() []error }(nil); errors.As(err, &joined) {
		return !slices.ContainsFunc(joined.Unwrap(), func(each error) bool { return !isHarmless(each) })
	}
	return err == nil || errors.Is(err, errReaderLeft)
}

func (a *app) atExit(cleanup func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.cleanups = append(a.cleanups, cleanup)
}

func (a *app) cleanUp() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for i := len(a.cleanups) - 1; i >= 0; i-- {
		a.cleanups[i]()
	}
	a.cleanups = nil
}

// note writes a remark or an error to standard error.
func (a *app) note(text string) {
	if a.screen.take(text) || a.pager.take(text) {
		return
	}
	for _, line := range escape.Lines(text) {
		fmt.Fprintln(os.Stderr, "mgcpdump:", line)
	}
}
