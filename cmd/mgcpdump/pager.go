package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"sync"
	"sync/atomic"
	"syscall"
	"unicode/utf8"
)

// pager is standard output. Once told to expect a terminal, it holds the output back until that fills the screen, and
// then starts a pager for it. One goroutine writes; any may call the other methods.
type pager struct {
	isOpen atomic.Bool // the pager has the terminal

	mu            sync.Mutex
	program       *exec.Cmd // while output is held back for it
	width, height int
	held          []byte
	pipe          io.WriteCloser // to the pager, once it has started
	ended         chan error
	notes         []string // wait for the output that they follow
}

// expect chooses the pager as git does. An empty variable asks for none.
func (p *pager) expect(ctx context.Context, width, height int) {
	program := exec.CommandContext(ctx, usualPager)
	for _, name := range []string{"PAGER", "MGCPDUMP_PAGER"} {
		if line, isSet := os.LookupEnv(name); isSet && line == "" {
			program = nil
		} else if isSet {
			program = shellCommand(ctx, line)
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.program, p.width, p.height = program, width, height
}

func (p *pager) Write(text []byte) (int, error) {
	to, due := p.route(text)
	if len(due) == 0 {
		return len(text), nil
	}
	_, err := to.Write(due)
	if isBrokenPipe(err) || to != os.Stdout && err != nil { // only ours is harmless, and not any other, such as a socket's
		return 0, errReaderLeft
	} else if err != nil {
		return 0, err
	}
	return len(text), nil
}

// route returns what is to be written now, and where to.
func (p *pager) route(text []byte) (to io.Writer, due []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.program != nil {
		if p.held = append(p.held, text...); screenLines(p.held, p.width) < p.height {
			return nil, nil
		}
		p.start()
		text, p.held, p.program = p.held, nil, nil
	}
	if p.pipe != nil {
		return p.pipe, text
	}
	return os.Stdout, text
}

var colorCode = regexp.MustCompile("\x1b\\[[0-9;]*m")

func screenLines(text []byte, width int) (count int) {
	for line := range bytes.Lines(colorCode.ReplaceAll(text, nil)) {
		count += max(utf8.RuneCount(line)-2, 0)/width + 1
	}
	return count
}

// start leaves the output to the terminal on a system without the usual pager.
func (p *pager) start() {
	program := p.program
	program.Stdout, program.Stderr = os.Stdout, os.Stderr
	program.Env = append(os.Environ(), "LESS=-R "+cmp.Or(os.Getenv("LESS"), "-FX"))  // colours pass, and the last page stays
	program.Cancel = func() error { return program.Process.Signal(syscall.SIGTERM) } // so that it restores the terminal
	pipe, err := program.StdinPipe()
	if err != nil || program.Start() != nil {
		return
	}
	p.pipe, p.ended = pipe, make(chan error, 1)
	p.isOpen.Store(true)
	go func() {
		err := program.Wait()
		p.isOpen.Store(false)
		p.ended <- err
	}()
}

// take keeps a note for later, if it would be written over the pager, or before output that is held back.
func (p *pager) take(note string) (taken bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if taken = p.pipe != nil || len(p.held) > 0; taken {
		p.notes = append(p.notes, note)
	}
	return taken
}

// close prints what was held back, or waits until the user has left the pager. It returns the notes that it has kept.
func (p *pager) close() (notes []string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.held) > 0 {
		_, err = os.Stdout.Write(p.held)
	}
	if p.pipe != nil {
		_ = p.pipe.Close() // it is closed already if the pager has ended
		if exit, failed := errors.AsType[*exec.ExitError](<-p.ended); failed && exit.Exited() {
			err = fmt.Errorf("the pager failed (%w); check PAGER, or use --no-pager", exit)
		}
	}
	notes, p.notes, p.held, p.program, p.pipe = p.notes, nil, nil, nil, nil
	return notes, err
}

// closePager ends the output, and then tells the notes that came meanwhile.
func (a *app) closePager() error {
	notes, err := a.pager.close()
	for _, note := range notes {
		a.note(note)
	}
	return err
}

// besidePager is standard error, for what is of no use later. It drops what would be written over the pager.
type besidePager struct{ pager *pager }

func (b besidePager) Write(text []byte) (int, error) {
	if b.pager.isOpen.Load() {
		return len(text), nil
	}
	return os.Stderr.Write(text)
}
