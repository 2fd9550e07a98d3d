package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// cost is what one run of a program took.
type cost struct {
	wall time.Duration
	peak int64 // bytes
}

func (c cost) String() string {
	return fmt.Sprintf("%.3f s, %d MiB", c.wall.Seconds(), c.peak>>20)
}

func (c cost) timesFasterThan(other cost) float64 { return other.wall.Seconds() / c.wall.Seconds() }

func (c cost) memoryShareOf(other cost) float64 { return float64(c.peak) / float64(other.peak) }

// measure returns the median of some runs.
func (b *bench) measure(runs int, command ...string) cost { return b.measureInTurn(runs, command)[0] }

// measureInTurn runs the commands in turn, so that a shared machine's slow spells
// fall on all of them, and returns the median of each.
func (b *bench) measureInTurn(rounds int, commands ...[]string) []cost {
	runs := make([][]cost, len(commands))
	for range rounds {
		for i, command := range commands {
			runs[i] = append(runs[i], b.measureOnce(command))
		}
	}
	medians := make([]cost, len(commands))
	for i, costs := range runs {
		slices.SortFunc(costs, func(a, b cost) int { return cmp.Compare(a.wall, b.wall) })
		medians[i] = costs[len(costs)/2]
	}
	return medians
}

// measureOnce lets GNU time start the command, since a child of ours would inherit our own peak memory.
func (b *bench) measureOnce(command []string) cost {
	start := time.Now()
	b.output(io.Discard, slices.Concat([]string{"/usr/bin/time", "-f", "%M", "-o", b.path("peak")}, command)...)
	wall := time.Since(start)
	text, err := os.ReadFile(b.path("peak"))
	kibibytes, errNumber := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
	b.must(errors.Join(err, errNumber))
	return cost{wall, kibibytes << 10}
}

func (b *bench) output(to io.Writer, command ...string) {
	var complaints bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stderr = &complaints
	if to != io.Discard { // no pipe, so that we take no share of the cores
		cmd.Stdout = to
	}
	if err := cmd.Run(); err != nil {
		b.must(fmt.Errorf("%s: %w: %s", strings.Join(command, " "), err, &complaints))
	}
}

// check compares the program's counts with the generator's, and wants no alarm.
func (b *bench) check(path string, want counts) {
	var out bytes.Buffer
	b.output(&out, b.program, "--format", "json", "--fail-on", "warning", path)
	var got struct{ Summary counts }
	b.must(json.Unmarshal(out.Bytes(), &got))
	if got.Summary != want {
		b.must(fmt.Errorf("%s: counted %+v, and it holds %+v", path, got.Summary, want))
	}
}
