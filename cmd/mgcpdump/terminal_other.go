//go:build !windows

package main

import (
	"context"
	"errors"
	"os/exec"
	"syscall"
)

const usualPager = "less"

// allowColors has nothing to turn on.
func (*app) allowColors() bool { return true }

func shellCommand(ctx context.Context, line string) *exec.Cmd {
	return exec.CommandContext(ctx, "sh", "-c", line)
}

func isBrokenPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }
