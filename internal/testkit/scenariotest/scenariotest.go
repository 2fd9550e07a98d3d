// Package scenariotest runs scenarios through the whole pipeline, for tests.
package scenariotest

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/align"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// T is what this package needs of testing.T, and of rapid's.
type T interface {
	Helper()
	Errorf(format string, args ...any)
	Fatal(args ...any)
}

// Compile compiles a script, or ends the test.
func Compile(t T, script string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Compile(script)
	Must(t, err)
	return s
}

// Root returns the top of the source tree.
func Root() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}

// SampleNames lists the scenarios in sample-pcaps.
func SampleNames() []string {
	names, _ := filepath.Glob(filepath.Join(Root(), "sample-pcaps", "*.scenario"))
	for i, path := range names {
		names[i] = strings.TrimSuffix(filepath.Base(path), ".scenario")
	}
	return names
}

// SamplePath returns the path of a sample's capture.
func SamplePath(name string) string { return filepath.Join(Root(), "sample-pcaps", name+".pcap") }

// Sample compiles a sample's scenario.
func Sample(t T, name string) *scenario.Scenario {
	t.Helper()
	script, err := os.ReadFile(filepath.Join(Root(), "sample-pcaps", name+".scenario"))
	Must(t, err)
	return Compile(t, string(script))
}

// Analyze judges the bytes of a file.
func Analyze(t T, file []byte, options pipeline.Options) *pipeline.Result {
	t.Helper()
	return run(t, []string{"-"}, file, options)
}

// AnalyzeFiles judges files and directories.
func AnalyzeFiles(t T, paths ...string) *pipeline.Result {
	t.Helper()
	return run(t, paths, nil, pipeline.Options{})
}

func run(t T, paths []string, stdin []byte, options pipeline.Options) *pipeline.Result {
	t.Helper()
	reader, err := pipeline.Open(paths, capture.Options{Stdin: bytes.NewReader(stdin), Hash: options.Writer != nil})
	Must(t, err)
	options.Plan, err = align.Inputs(context.Background(), reader, nil)
	Must(t, err)
	result, err := pipeline.Analyze(context.Background(), reader.Run, options)
	Must(t, err)
	return result
}

// Database analyses packets into a new database, and returns its path. The
// capture lies beside it.
func Database(t testing.TB, packets []scenario.Packet) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "test.db")
	pcap := WriteFile(t, filepath.Join(filepath.Dir(path), "test.pcap"), scenario.Pcap(packets))
	w, err := store.Create(path, false, model.Settings{Program: "test"})
	Must(t, err)
	run(t, []string{pcap}, nil, pipeline.Options{Writer: w})
	Must(t, w.Close())
	return path
}

// WriteFile writes a file, and returns its path.
func WriteFile(t T, path string, content []byte) string {
	t.Helper()
	Must(t, os.WriteFile(path, content, 0o600))
	return path
}

// Verdicts lists the findings that are at least so severe, as "rule severity gateway endpoints".
func Verdicts(findings []analyze.Finding, least analyze.Severity) (verdicts []string) {
	for _, f := range findings {
		if f.Severity >= least {
			verdicts = append(verdicts, fmt.Sprint(f.Rule, " ", f.Severity, " ", f.Gateway, " ", f.Endpoints))
		}
	}
	slices.Sort(verdicts)
	return verdicts
}

// Check fails the test unless a scenario gives the findings that it expects, and
// no others. Remarks on the capture itself count only if it expects that rule.
func Check(t T, s *scenario.Scenario) {
	t.Helper()
	found := Analyze(t, scenario.Pcap(s.Packets), pipeline.Options{}).Findings
	for _, want := range s.Expect {
		at := slices.IndexFunc(found, func(f analyze.Finding) bool {
			lacks := func(part string) bool { return !strings.Contains(f.Summary, part) }
			return f.Rule == want.Rule && f.Severity.String() == want.Severity && !slices.ContainsFunc(want.Says, lacks)
		})
		if at < 0 {
			t.Errorf("missing: %s %s %q", want.Rule, want.Severity, want.Says)
			continue
		}
		if f := found[at]; f.Advice == "" || len(f.Evidence) == 0 {
			t.Errorf("%s has no advice or no evidence", f.Rule)
		}
		found = slices.Delete(found, at, at+1)
	}
	for _, f := range found {
		if !strings.HasPrefix(f.Rule, "capture-") {
			t.Errorf("unexpected: %s %s: %s", f.Rule, f.Severity, f.Summary)
		}
	}
}
