package capture_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// A fax fails in a call that is older than the window in which findings merge.
const faxInAnOldCall = `
ca>gw CRCX aaln/1 | C: c1 | M: recvonly | L: a:PCMU, fxr/fx:t38 | X: 1 | Q: loop => 200 | I: 11 || sdp(gw:4000 PCMU +t38)
ca>gw MDCX aaln/1 | C: c1 | I: 11 | M: sendrecv || sdp(gw2:5000 PCMU) => 200
+6m gw>ca NTFY aaln/1 | X: 1 | O: fxr/nopfax(start) => 200
+2s gw>ca NTFY aaln/1 | X: 1 | O: fxr/gwfax(failure) => 200`

// longDay is that call and then every sample, with a wild stamp now and then, and one step back of the clock.
func longDay(t *testing.T) []scenario.Packet {
	const between, packetsPerWildStamp = 7 * time.Minute, 37
	packets := scenariotest.Compile(t, faxInAnOldCall).Packets
	for _, name := range scenariotest.SampleNames() {
		start := packets[len(packets)-1].Time + between
		if name == "outage" {
			start -= time.Hour
		}
		for _, p := range scenariotest.Sample(t, name).Packets {
			p.Time += start
			packets = append(packets, p)
		}
	}
	for i := packetsPerWildStamp; i < len(packets); i += packetsPerWildStamp {
		packets[i].Time += 20 * time.Minute
	}
	return packets
}

func storedFindings(t *testing.T, database string) (findings []string) {
	reader, err := store.Open(database)
	scenariotest.Must(t, err)
	const query = `SELECT json_array(rule, severity, gateway, endpoints, start, "end", occurrences, summary) FROM findings ORDER BY 1`
	scenariotest.Must(t, reader.Query(t.Context(), query, func([]model.Column) error { return nil }, func(row model.Row) error {
		findings = append(findings, row.Cells[0].Text)
		return nil
	}))
	scenariotest.Must(t, reader.Close())
	return findings
}

func TestLiveFromASlowPipeFindsWhatAFileDoes(t *testing.T) {
	packets := longDay(t)
	want := storedFindings(t, scenariotest.Database(t, packets))
	mentions(t, want, "t38-disarmed")
	for seed, longestChunk := range []int{400, 4000, 1 << 20} {
		database := filepath.Join(t.TempDir(), "live.db")
		synctest.Test(t, func(t *testing.T) {
			pipe := scenariotest.SlowPipe(scenario.Pcap(packets), uint64(seed), longestChunk)
			run, err := live.Open(live.Options{Pipe: "-", Stdin: pipe, Database: database, Note: func(note string) { t.Error(note) }})
			scenariotest.Must(t, err)
			_, err = run.Watch(t.Context())
			scenariotest.Must(t, err)
		})
		if got := storedFindings(t, database); !slices.Equal(got, want) {
			t.Errorf("chunks of up to %d bytes:\nonly live: %s\nonly from the file: %s", longestChunk, without(got, want), without(want, got))
		}
	}
}

func without(all, others []string) string {
	return fmt.Sprint(slices.DeleteFunc(slices.Clone(all), func(each string) bool { return slices.Contains(others, each) }))
}

// From a pipe, a pause ends a batch, and that moves the clock. A file must get as far before the gap.
func TestWaitThatRanOutBeforeAGapIsJudged(t *testing.T) {
	const stall = "ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\ngw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200\n+40s idle\nidle\nidle\nidle"
	packets := scenariotest.Compile(t, stall).Packets
	for i := len(packets) - 2; i < len(packets); i++ {
		packets[i].Time -= time.Hour
	}
	mentions(t, storedFindings(t, scenariotest.Database(t, packets)), `"lockstep-stall","error"`)
}
