package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

const (
	// moment is the time within which two signals, or a signal and the end of a pipe, are one event.
	// Ctrl-C reaches the pipe's writer too, and shells and timeout(1) send a signal twice.
	moment = 250 * time.Millisecond
	// patience is how long work that was told to stop may take. A query or a full pipe may never notice.
	patience = 500 * time.Millisecond
)

var errInterrupted = errors.New("interrupted, so the work is not complete")

// interrupts decides what the first signal means. Ctrl-C is the normal end of a pipe, and any
// signal that of a command which has no other. Everywhere else a signal cuts the work short.
type interrupts struct {
	mu        sync.Mutex
	endless   bool
	hasPipe   bool
	endPipe   func() // set while a pipe is read
	pipeEnded time.Time
	enough    bool // Ctrl-C has ended the pipe
	cutShort  bool
}

// expect looks at what a command is about to read.
func (i *interrupts) expect(cmd *cobra.Command, args []string) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.hasPipe = slices.ContainsFunc(args, isPipe)
	switch cmd.Name() {
	case "live", "tui":
		i.endless = len(args) == 0 || i.hasPipe
	case "ship":
		i.endless, _ = cmd.Flags().GetBool("follow") // the flag exists
	}
}

// isPipe also holds for a terminal, but not for standard input that comes from a file.
func isPipe(input string) bool {
	info, err := os.Stat(input)
	if input == "-" {
		info, err = os.Stdin.Stat()
	}
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// readsPipe lets Ctrl-C call end, until done is called.
func (i *interrupts) readsPipe(end func()) (done func()) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.endPipe, i.pipeEnded = end, (time.Time{}); i.enough {
		end()
	}
	return func() {
		i.mu.Lock()
		defer i.mu.Unlock()
		i.endPipe, i.pipeEnded = nil, time.Now()
	}
}

// take acts on a signal, and reports whether that is a normal end.
func (i *interrupts) take(received os.Signal, first bool, stop func()) (normal bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	inPipe := i.hasPipe && (i.pipeEnded.IsZero() || time.Since(i.pipeEnded) < moment)
	switch {
	case first && i.endless:
		stop()
	case first && inPipe && received == os.Interrupt:
		if i.enough = true; i.endPipe != nil {
			i.endPipe()
		}
	default:
		i.cutShort = true
		stop()
	}
	return !i.cutShort
}

func (i *interrupts) haveCutShort() bool {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.cutShort
}

// watchSignals returns the context of the work. If that does not stop when it is told to, the program ends without it.
func (a *app) watchSignals() context.Context {
	signal.Ignore(syscall.SIGPIPE) // so that working files are removed
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	work, stop := context.WithCancel(context.Background())
	go func() {
		first := <-signals
		for first == os.Interrupt && a.pager.isOpen.Load() { // Ctrl-C is one of the pager's keys
			first = <-signals
		}
		if a.take(first, true, stop) {
			a.take(nextAfter(time.Now().Add(moment), signals), false, stop)
		}
		time.Sleep(patience)
		a.cleanUp()
		time.AfterFunc(moment, func() { os.Exit(exitError) }) // standard error may be full too
		_ = a.closePager()                                    // the interrupt is the error to tell
		a.note(errInterrupted.Error())
		os.Exit(exitError)
	}()
	return work
}

func nextAfter(start time.Time, signals <-chan os.Signal) os.Signal {
	for {
		if received := <-signals; time.Now().After(start) {
			return received
		}
	}
}
