// Package rig sets up real servers and networks for tests and benchmarks. Servers
// listen on loopback, and packets stay inside network namespaces of its own making.
package rig

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"
)

// Process is a program that runs beside a test.
type Process struct {
	*exec.Cmd
	Out, Notes Output
}

// Output collects what a program prints, and can be read meanwhile.
type Output struct {
	mu   sync.Mutex
	text []byte
}

// Write implements io.Writer.
func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.text = append(o.text, p...)
	return len(p), nil
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return string(o.text)
}

// Await waits until the output holds some text.
func (o *Output) Await(text string) error {
	if !Eventually(func() bool { return strings.Contains(o.String(), text) }) {
		return fmt.Errorf("%q never came, only:\n%s", text, o)
	}
	return nil
}

// Eventually reports whether a condition comes to hold within a minute.
func Eventually(holds func() bool) bool {
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// Start starts a program.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{Cmd: cmd}
	cmd.Stdout, cmd.Stderr = &p.Out, &p.Notes
	return p, cmd.Start()
}

// Stop sends a signal, and waits for the end. It may be called again.
func (p *Process) Stop(signal os.Signal) error {
	if p.ProcessState != nil {
		return nil
	}
	_ = p.Process.Signal(signal) // it may have ended by itself
	return p.Wait()
}
