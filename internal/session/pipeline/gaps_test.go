package pipeline_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestAPauseOfTheWholeCaptureIsNoOutage(t *testing.T) {
	const (
		busy  = "repeat 200\n+250ms ca>gw2 AUEP aaln/1 => 200\nend\n"
		quiet = "repeat 10\n+5s ca>gw2 AUEP aaln/1 => 200\nend\n"
		// Whatever follows, the request that this Notify waits for is not in the capture.
		waits    = "ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\ngw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200\n"
		restarts = "repeat 20\n+1s gw2>ca RSIP aaln/{i} | RM: disconnected => 200\nend\n"
	)
	for _, tt := range []struct {
		name, before, pause, after string
		isGap                      bool
	}{
		{"peers carry on", busy, "45s", busy, true},
		{"it is long", busy, "10m", restarts, true},
		{"the capture was never busy", quiet, "45s", busy, false},
		{"the others go on talking", busy, "0s", busy, false},
		{"gateways register again after it", busy, "45s", restarts, false},
		{"little follows it", busy, "45s", quiet, false},
	} {
		script := tt.before + waits + "+" + tt.pause + " ca>gw2 AUEP aaln/1 => 200\n" + tt.after
		file := scenario.Pcap(scenariotest.Compile(t, script).Packets)
		result := scenariotest.Analyze(t, file, pipeline.Options{})
		stalled := slices.ContainsFunc(result.Incidents, func(in analyze.Incident) bool { return in.Cause == "lockstep-stall" })
		told := slices.ContainsFunc(result.Findings, func(f analyze.Finding) bool { return strings.Contains(f.Summary, "at all was captured") })
		if stalled == tt.isGap || told != tt.isGap {
			t.Errorf("%s: stalled %t, and told of a gap %t", tt.name, stalled, told)
		}
		want := scenariotest.Verdicts(result.Findings, analyze.Info)
		if got := scenariotest.Verdicts(liveFindings(t, file), analyze.Info); !slices.Equal(got, want) {
			t.Errorf("%s: live gives %q, and the file %q", tt.name, got, want)
		}
	}
}

func TestWhatWasBrokenBeforeAGapIsStillTold(t *testing.T) {
	const busy = "repeat 200\n+250ms ca>gw2 AUEP aaln/1 => 200\nend\n"
	packets := scenariotest.Compile(t, "ca>gw AUEP aaln/1 => 200\nrepeat 3\nca>gw*7 AUEP aaln/1\nend\n"+busy+busy).Packets
	for i := len(packets) - 200; i < len(packets); i++ {
		packets[i].Time += 45 * time.Second
	}
	in := scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{}).Incidents[0]
	if in.Cause != "gateway-down" || in.State != analyze.Open || len(in.StillBroken) != 1 {
		t.Errorf("the gap has mended it: %+v", in)
	}
}
