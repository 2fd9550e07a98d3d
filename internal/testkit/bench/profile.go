package main

import (
	"io"
	"os"
	"path/filepath"
)

// profile writes the profile that guides the compiler, which "go build" finds by its name.
func (b *bench) profile() {
	const guide = "cmd/mgcpdump/default.pgo"
	program := b.path("pipeline.test")
	b.output(io.Discard, "go", "test", "-c", "-trimpath", "-o", program, "./internal/session/pipeline")
	merge := []string{"go", "tool", "pprof", "-proto", "-output", guide, program}
	runs := []struct{ workload, stored, times string }{{"signalling", "false", "60x"}, {"signalling", "true", "4x"}, {"span", "false", "15x"}}
	for _, run := range runs {
		capture, err := filepath.Abs(b.healthy(run.workload))
		b.must(err)
		profile := b.path(run.workload + "-" + run.stored + ".prof")
		which, length := "-test.bench=File/db="+run.stored, "-test.benchtime="+run.times
		b.output(os.Stdout, "env", "MGCPDUMP_BENCH="+capture, program, "-test.run=^$", which, length, "-test.cpuprofile="+profile)
		merge = append(merge, profile)
	}
	b.output(io.Discard, merge...)
}
