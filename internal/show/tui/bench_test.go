package tui

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// BenchmarkKeys reports the longest wait for a key's screen, on the database that
// MGCPDUMP_BENCH names. Keys do not wait for one another's questions to it.
func BenchmarkKeys(b *testing.B) {
	database := os.Getenv("MGCPDUMP_BENCH")
	if database == "" {
		database = scenariotest.Database(b, scenariotest.Sample(b, "outage").Packets)
	}
	u := sitDown(b, database, nil)
	u.sim.SetSize(160, 50)
	var slowest time.Duration
	for b.Loop() {
		const keys = "5 G PgUp k Enter j r t q o q e q q g > z / a a l n / 7 Enter Esc 2 G Enter q 3 PgDn Enter G q 4 PgDn e q Enter G q 6 j 1"
		for _, name := range strings.Fields(keys) {
			start := time.Now()
			u.handle(keyNamed(name))
			u.draw()
			slowest = max(slowest, time.Since(start))
			if u.typing == nil {
				u.press("")
			}
		}
	}
	b.ReportMetric(float64(slowest)/1e6, "ms/slowest-key")
}
