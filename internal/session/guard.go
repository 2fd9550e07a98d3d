package session

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// CheckOutput says why a report or an extract may not have a path. It never replaces an input or a
// database that is being written, and only with Options.Replace what may be the one record of an outage.
// Save checks too, but by then a pipe has been used up.
func (s *Session) CheckOutput(ctx context.Context, path string, inputs []string) error {
	if existing, missing := os.Stat(path); missing != nil || !existing.Mode().IsRegular() {
		return nil //nolint:nilerr // nothing is in the way, or writing will say what is
	}
	if err := s.spareInputs(path, inputs); err != nil {
		return err
	}
	for _, suffix := range databaseFiles {
		if database, ok := strings.CutSuffix(path, suffix); ok && store.IsDatabase(database) {
			if err := store.CheckNoWriter(database); err != nil {
				return err
			}
		}
	}
	if s.options.Replace {
		return nil
	}
	if what := evidenceIn(ctx, path); what != "" {
		return fmt.Errorf("%s %s, and would be overwritten; choose another name, or use --force to replace it", path, what)
	}
	return nil
}

// databaseFiles are what is added to the name of a database to give each of its files.
var databaseFiles = []string{"", "-wal", "-shm", "-lock"}

// spareInputs refuses an output that is one of the inputs, under any of its names.
func (s *Session) spareInputs(output string, inputs []string) error {
	existing, missing := os.Stat(output)
	isOutput := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && os.SameFile(existing, info)
	}
	holdsOutput := func(input string) bool {
		if input == stdinName {
			return s.stdinFile != nil && os.SameFile(existing, s.stdinFile)
		}
		target, err := filepath.EvalSymlinks(input) // SQLite keeps its log beside the file itself
		return isOutput(capture.OnDisk(input)) || err == nil && isOutput(target+"-wal")
	}
	inputs = slices.Concat(inputs, s.options.SettingsFiles)
	if missing == nil && (slices.ContainsFunc(inputs, holdsOutput) || s.spooled && holdsOutput(stdinName)) {
		return fmt.Errorf("%s is an input, and would be overwritten; choose another name", output)
	}
	return nil
}

// sources lists the database and its inputs, also where they would be if they had been moved together.
func (a *Analysis) sources() []string {
	paths := slices.Clone(a.files)
	for _, path := range a.files[1:] {
		if _, gone := os.Stat(path); gone != nil && path != "" {
			paths = append(paths, capture.Whereabouts(path, filepath.Dir(a.files[0]))...)
		}
	}
	return paths
}

// evidenceIn says what makes a file worth keeping, if anything does.
func evidenceIn(ctx context.Context, path string) string {
	switch content, err := capture.ContentOf(path); {
	case err != nil:
		return fmt.Sprintf("cannot be read (%v)", err)
	case store.IsDatabase(path):
		return "is a database"
	case content == capture.Binary:
		return "is a capture or other data, not an earlier report or extract"
	case content == capture.Text && isLog(ctx, path):
		return "is a log with MGCP"
	case isWayBack(path):
		return "is a map of stand-ins"
	case filepath.Ext(path) == ".key" && store.IsDatabase(strings.TrimSuffix(path, ".key")):
		return "is the key of a database's stand-ins"
	}
	return ""
}

// isLog reads a text up to its first message.
func isLog(ctx context.Context, path string) bool {
	reader, err := pipeline.Open([]string{path}, capture.Options{})
	if err != nil {
		return true // it is of a format that other programs read
	}
	errFound := errors.New("found")
	_, err = pipeline.Decode(ctx, reader.Run, func(batch *pipeline.Batch[decode.Message]) error {
		if batch.Frames > 0 {
			return errFound
		}
		return nil
	})
	return err != nil
}
