package pipeline_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/heap"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// BenchmarkFile is for profiling, on the capture that MGCPDUMP_BENCH names.
func BenchmarkFile(b *testing.B) {
	path := cmp.Or(os.Getenv("MGCPDUMP_BENCH"), scenariotest.SamplePath("outage"))
	heap.Tune() // as the program does
	for _, stored := range []bool{false, true} {
		b.Run(fmt.Sprint("db=", stored), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				reader, err := pipeline.Open([]string{path}, capture.Options{})
				var options pipeline.Options
				if err == nil && stored {
					options.Writer, err = store.Create(filepath.Join(b.TempDir(), "bench.db"), true, model.Settings{})
				}
				if err == nil {
					_, err = pipeline.Analyze(b.Context(), reader.Run, options)
				}
				if err == nil && stored {
					err = options.Writer.Close()
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
