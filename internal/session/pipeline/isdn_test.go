package pipeline_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// isdnCalls gives a line for each call: its direction, caller>digits, legs, outcome, cause and who cleared.
func isdnCalls(t *testing.T, packets []scenario.Packet) (lines []string) {
	t.Helper()
	reader, err := store.Open(scenariotest.Database(t, packets))
	scenariotest.Must(t, err)
	defer func() { _ = reader.Close() }()
	const query = `SELECT printf('%s %s>%s %s %s %s %s', direction, caller, digits, legs, outcome, cause, cleared_by)
		FROM calls ORDER BY start`
	scenariotest.Must(t, reader.Query(t.Context(), query, func([]model.Column) error { return nil }, func(row model.Row) error {
		short := strings.NewReplacer("s0/su0/", "", "@gw1.example.net", "", `"`, "").Replace(row.Cells[0].Text)
		lines = append(lines, strings.Join(strings.Fields(short), " "))
		return nil
	}))
	return lines
}

func TestQ931CallsAreJoined(t *testing.T) {
	archive, err := txtar.ParseFile("testdata/isdn-calls.txtar")
	scenariotest.Must(t, err)
	for _, c := range archive.Files {
		script, want, _ := strings.Cut(strings.TrimSpace(string(c.Data)), "\ngives\n")
		if got := strings.Join(isdnCalls(t, scenariotest.Compile(t, script).Packets), "\n"); got != want {
			t.Errorf("%s:\n%s\nwant\n%s", c.Name, got, want)
		}
	}
}

var healthyPRI = []string{
	"incoming 2025550142>5550100 [ds1-0/1] completed 16 ISDN peer",
	"outgoing 5550100>2025550177 [ds1-0/23] unanswered 17 ISDN peer",
	"incoming 2025550143>5550999 [ds1-0/2] unanswered 1 agent",
}

func TestQ931CallsHoweverTCPCutsThem(t *testing.T) {
	whole := scenariotest.Sample(t, "healthy-pri").Packets
	var mirrored []scenario.Packet
	for _, p := range scenario.InSegments(whole, 7) {
		mirrored = append(mirrored, p, p)
	}
	for name, packets := range map[string][]scenario.Packet{"whole": whole, "bytes": scenario.InSegments(whole, 1), "mirrored": mirrored} {
		if got := isdnCalls(t, packets); !slices.Equal(got, healthyPRI) {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestAMissingSegmentMakesNoCallFailOrDouble(t *testing.T) {
	whole := scenario.InSegments(scenariotest.Sample(t, "healthy-pri").Packets, 20)
	for at := range whole {
		for _, packets := range [][]scenario.Packet{whole[:at], whole[at:], slices.Delete(slices.Clone(whole), at, at+1)} {
			result := scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{})
			if alarms := scenariotest.Verdicts(result.Findings, analyze.Warning); len(alarms) > 0 || result.Overview.Calls > 3 {
				t.Errorf("%d packets, cut at %d: %d calls and %v", len(packets), at, result.Overview.Calls, alarms)
			}
		}
	}
}

func TestWithoutItsConnectACallIsAnsweredAsMGCPSays(t *testing.T) {
	packets := slices.DeleteFunc(scenariotest.Sample(t, "healthy-pri").Packets, func(p scenario.Packet) bool {
		const typeAt, connect, connectAck = 16, 0x07, 0x0f
		return p.TCP != nil && len(p.Payload) > typeAt && (p.Payload[typeAt] == connect || p.Payload[typeAt] == connectAck)
	})
	if got := isdnCalls(t, packets); !slices.Equal(got, healthyPRI) {
		t.Errorf("%q", got)
	}
}

func TestTwoCapturePointsShowAQ931CallOnce(t *testing.T) {
	near := scenariotest.Sample(t, "healthy-pri").Packets
	far := slices.Clone(near)
	for i := range far {
		far[i].Time += 300 * time.Millisecond
	}
	dir := t.TempDir()
	result := scenariotest.AnalyzeFiles(t, scenariotest.WriteFile(t, filepath.Join(dir, "near.pcap"), scenario.Pcap(near)),
		scenariotest.WriteFile(t, filepath.Join(dir, "far.pcap"), scenario.Pcap(far)))
	if got := fmt.Sprint(result.Overview.Calls, result.Overview.Q931); got != "3 16" {
		t.Errorf("the calls and the messages are %s", got)
	}
}
