package capture_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestAFileThatRotatesAwayLosesNothingElse(t *testing.T) {
	dir, records := t.TempDir(), plainRecords(t)
	gone := scenariotest.WriteFile(t, filepath.Join(dir, "1.pcap"), pcap(records[:2]))
	overwritten := scenariotest.WriteFile(t, filepath.Join(dir, "2.pcap"), pcap(records[2:4]))
	scenariotest.WriteFile(t, filepath.Join(dir, "3.pcap"), pcap(records[4:]))
	reader, err := pipeline.Open([]string{dir}, capture.Options{})
	scenariotest.Must(t, err)
	scenariotest.Must(t, os.Remove(gone))
	scenariotest.WriteFile(t, overwritten, []byte{0, 1, 2, 3, 0, 0, 0, 0})
	result, err := pipeline.Analyze(t.Context(), reader.Run, pipeline.Options{})
	scenariotest.Must(t, err)
	mentions(t, result.Overview.Notes, "1.pcap: skipped: ")
	mentions(t, result.Overview.Notes, "2.pcap: skipped: ")
	if o := result.Overview; o.Frames != int64(len(records)-4) || o.PartialInputs != 2 {
		t.Errorf("%d frames were read, and %d inputs are partial", o.Frames, o.PartialInputs)
	}
}

func TestFilesThatHaveBeenReadHoldNoMemory(t *testing.T) {
	const files = 200
	dir, one := t.TempDir(), plainRecords(t)[:1]
	for i := range files {
		one[0].time = one[0].time.Add(time.Millisecond)
		scenariotest.WriteFile(t, filepath.Join(dir, fmt.Sprint(i, ".pcap")), pcap(one))
	}
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	reader, err := capture.Open([]string{dir}, capture.Options{})
	scenariotest.Must(t, err)
	_, err = reader.Run(t.Context(), capture.NewDecoder(pipeline.Wanted(false), func(b *capture.Batch) *capture.Batch { return b }))
	if grown := heap() - before; err != nil || grown > files*(16<<10) {
		t.Errorf("%d bytes are held for %d files: %v", grown, len(reader.Paths()), err)
	}
	runtime.KeepAlive(reader)
}
