package mgcpdump_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mgcpdump/mgcpdump"
	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

var must, mentions, omits = scenariotest.Must, scenariotest.Mentions, scenariotest.Omits

func analyzed(t *testing.T, path string, options mgcpdump.Options) *mgcpdump.Result {
	t.Helper()
	result, err := mgcpdump.Analyze(t.Context(), []string{path}, options)
	must(t, err)
	return result
}

func verdicts(result *mgcpdump.Result) string {
	return fmt.Sprint(scenariotest.Verdicts(result.Findings, analyze.Info))
}

func TestADatabaseGivesWhatItsCaptureGave(t *testing.T) {
	database := filepath.Join(t.TempDir(), "fax.db")
	first := analyzed(t, scenariotest.SamplePath("fax-training-fails"), mgcpdump.Options{Database: database})
	again := analyzed(t, database, mgcpdump.Options{})
	mentions(t, verdicts(first), "fax-incomplete")
	if again.Summary != first.Summary || verdicts(again) != verdicts(first) || first.Summary.Start.IsZero() {
		t.Errorf("from the capture %+v, and from the database %+v", first, again)
	}
}

func TestOptionsChangeTheJudgement(t *testing.T) {
	omits(t, verdicts(analyzed(t, scenariotest.SamplePath("fax-training-fails"), mgcpdump.Options{NoMedia: true})), "fax-incomplete")

	database := filepath.Join(t.TempDir(), "stall.db")
	mentions(t, verdicts(analyzed(t, scenariotest.SamplePath("lockstep-stall"), mgcpdump.Options{Database: database})), "lockstep-stall")
	var options mgcpdump.Options
	must(t, options.Rules.Disable("lockstep-stall"))
	result := analyzed(t, database, options)
	omits(t, verdicts(result), "lockstep-stall")
	mentions(t, fmt.Sprint(result.Notes), "judged again")
}

func TestIncidentsComeFromACaptureAndItsDatabaseAlike(t *testing.T) {
	database := filepath.Join(t.TempDir(), "outage.db")
	first := analyzed(t, scenariotest.SamplePath("outage"), mgcpdump.Options{Database: database}).Incidents
	if again := analyzed(t, database, mgcpdump.Options{}).Incidents; len(first) != 1 || !reflect.DeepEqual(first, again) {
		t.Errorf("from the capture %+v, and from the database %+v", first, again)
	}
	var options mgcpdump.Options
	must(t, options.Rules.AddSite("oslo", netip.MustParsePrefix("198.51.100.0/24")))
	mentions(t, fmt.Sprint(analyzed(t, database, options).Notes), "judged again")
}

func TestNotesTellOfDamageAndOfNoMGCP(t *testing.T) {
	dir := t.TempDir()
	whole := scenario.Pcap(scenariotest.Sample(t, "outage").Packets)
	scenariotest.WriteFile(t, filepath.Join(dir, "cut.pcap"), whole[:len(whole)-10])
	result := analyzed(t, dir, mgcpdump.Options{})
	mentions(t, fmt.Sprint(result.Notes), "cut.pcap: read up to frame")
	mentions(t, verdicts(result), "lockstep-stall")

	idle := scenariotest.WriteFile(t, filepath.Join(dir, "idle.pcap"), scenario.Pcap(scenariotest.Compile(t, "idle").Packets))
	result = analyzed(t, idle, mgcpdump.Options{})
	mentions(t, fmt.Sprint(result.Notes), "no MGCP found")
	if !result.Summary.Start.IsZero() {
		t.Errorf("it starts at %v", result.Summary.Start)
	}
}

func TestBadRequestsAreErrors(t *testing.T) {
	pcap := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "in.pcap"), scenario.Pcap(scenariotest.Sample(t, "outage").Packets))
	taken := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "taken.db"), []byte("precious"))
	for _, c := range []struct {
		paths   []string
		options mgcpdump.Options
		want    string
	}{
		{nil, mgcpdump.Options{}, "nothing to read"},
		{[]string{"-"}, mgcpdump.Options{}, "standard input"},
		{[]string{"missing.pcap"}, mgcpdump.Options{}, "missing.pcap"},
		{[]string{pcap}, mgcpdump.Options{Database: taken}, "exists"},
		{[]string{pcap}, mgcpdump.Options{Database: pcap, Replace: true}, "is an input"},
		{[]string{filepath.Dir(pcap)}, mgcpdump.Options{Database: pcap, Replace: true}, "is an input"},
	} {
		_, err := mgcpdump.Analyze(t.Context(), c.paths, c.options)
		mentions(t, fmt.Sprint(err), c.want)
	}
	analyzed(t, pcap, mgcpdump.Options{Database: taken, Replace: true})
	mentions(t, verdicts(analyzed(t, taken, mgcpdump.Options{})), "lockstep-stall")
}

// cancelAtCheck ends when it is asked for the n-th time whether it has.
type cancelAtCheck struct {
	context.Context
	cancel func()
	left   atomic.Int64
}

func (c *cancelAtCheck) Err() error {
	if c.left.Add(-1) == 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestCancellingAtAnyStepLeavesNothingBehind(t *testing.T) {
	stored := scenariotest.Database(t, scenariotest.Sample(t, "outage").Packets)
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	database := filepath.Join(dir, "out.db")
	for _, input := range []string{scenariotest.SamplePath("outage"), stored} {
		for step := int64(1); ; step++ {
			before := runtime.NumGoroutine()
			ctx := new(cancelAtCheck)
			ctx.Context, ctx.cancel = context.WithCancel(t.Context())
			ctx.left.Store(step)
			result, err := mgcpdump.Analyze(ctx, []string{input}, mgcpdump.Options{Database: database})
			ctx.cancel()
			if err == nil && step > 2 { // the cancellation came too late, after both the start and the reading were tried
				must(t, os.Remove(database))
				break
			}
			left, _ := os.ReadDir(dir)
			if !errors.Is(err, context.Canceled) || result != nil || len(left) > 0 {
				t.Fatalf("step %d: got %v and %v, and %v is left", step, result, err, left)
			}
			if !rig.Eventually(func() bool { return runtime.NumGoroutine() <= before }) {
				t.Fatalf("step %d: %d goroutines became %d", step, before, runtime.NumGoroutine())
			}
		}
	}
}

func TestCallsMayRunAtOnce(t *testing.T) {
	var options mgcpdump.Options
	must(t, options.Rules.Set("t-max", "25s"))
	names := scenariotest.SampleNames()
	got, want := make([]string, len(names)), make([]string, len(names))
	var running sync.WaitGroup
	for i, name := range names {
		running.Go(func() {
			result, err := mgcpdump.Analyze(t.Context(), []string{scenariotest.SamplePath(name)}, options)
			got[i] = fmt.Sprint(result, err)
		})
	}
	running.Wait()
	for i, name := range names {
		want[i] = fmt.Sprint(analyzed(t, scenariotest.SamplePath(name), options), nil)
	}
	if !slices.Equal(got, want) {
		t.Errorf("at once:\n%v\nand one by one:\n%v", got, want)
	}
}
