// Command mgcpdump reads captures, debug logs or a live interface, and says what
// went wrong in MGCP.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/mgcpdump/mgcpdump/internal/heap"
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

// app is one run of the program.
type app struct {
	stdin io.Reader
	out   *bufio.Writer
	// reading ends at the first interrupt. What has been read is still shown.
	reading context.Context
	screen  *screenOwner // nil but in the interactive view
	pipe    atomic.Pointer[func()]
	options

	mu       sync.Mutex
	cleanups []func()
}

func main() { os.Exit(run()) }

func run() int {
	heap.Tune()
	reading, stopReading := context.WithCancel(context.Background())
	defer stopReading()
	a := &app{stdin: os.Stdin, out: bufio.NewWriterSize(os.Stdout, 64<<10), reading: reading}
	defer a.cleanUp()
	go a.watchSignals(stopReading)

	err := a.command().Execute()
	if errFlush := a.out.Flush(); errFlush != nil {
		err = fmt.Errorf("cannot write the output: %w", errFlush)
	}
	switch {
	case err == nil, errors.Is(err, syscall.EPIPE): // the reader, such as head, has seen enough
		return exitOK
	case errors.Is(err, errSeverityReached):
		return exitFindings
	}
	a.note(err.Error())
	return exitError
}

// watchSignals lets the first signal end the reading, and a second the program.
func (a *app) watchSignals(stopReading func()) {
	signal.Ignore(syscall.SIGPIPE) // so that working files are removed
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	<-signals
	stopReading()
	<-signals
	a.cleanUp()
	os.Exit(exitError)
}

// readsPipe lets Ctrl-C call end, until done is called.
func (a *app) readsPipe(end func()) (done func()) {
	a.pipe.Store(&end)
	return func() { a.pipe.Store(nil) }
}

// showing returns the context for printing results: it ends with an interrupt,
// unless that interrupt has only ended the reading.
func (a *app) showing() context.Context {
	if a.reading.Err() != nil {
		return context.Background()
	}
	return a.reading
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
	if a.screen.take(text) {
		return
	}
	for _, line := range escape.Lines(text) {
		fmt.Fprintln(os.Stderr, "mgcpdump:", line)
	}
}
