package capture_test

import (
	"bytes"
	"fmt"
	"os/exec"
	"slices"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func statistics(dropped uint32) []byte {
	return block(le, 5, words(le, 0, 0, 0), halves(le, 5, 8), words(le, dropped, 0, 0))
}

// droppedBefore writes pcapng in which one packet's block counts drops.
func droppedBefore(order byteOrder, kind uint32, records []record, at int, count uint64) []byte {
	write := pcapngAs(order, kind, 9, 1e9)
	end := len(write(records[:at+1]))
	start, file := end-32-(len(records[at].data)+3)&^3, write(records)
	body := slices.Clone(file[start+8 : end-4])
	if kind == 2 {
		copy(body[2:], halves(order, int(count)))
	} else {
		body = join(body, halves(order, 4, 8), order.AppendUint64(nil, count), words(order, 0))
	}
	return join(file[:start], block(order, kind, body), file[end:])
}

// rewritten copies the packets that keep accepts, as an extract does.
func rewritten(t *testing.T, file []byte, keep func(*capture.Frame) bool) []byte {
	t.Helper()
	var out bytes.Buffer
	w, _ := capture.NewWriter(&out, "") // a Buffer takes all
	reader, err := capture.Open([]string{"-"}, capture.Options{Stdin: bytes.NewReader(file), OnFrame: func(_ int32, f *capture.Frame) {
		if f.Ready == nil && keep(f) {
			_ = w.Write(f)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	decoder := capture.NewDecoder(pipeline.Wanted(true), func(b *capture.Batch) *capture.Batch { return b })
	decoder.OnDrops = w.AddDrops
	if _, err := reader.Run(t.Context(), decoder); err != nil || w.Finish() != nil {
		t.Fatal("cannot copy", err)
	}
	return out.Bytes()
}

func everyFrame(*capture.Frame) bool { return true }

func rulesAndDrops(t *testing.T, file []byte) string {
	t.Helper()
	result := analyse(t, file)
	var rules []string
	for _, f := range result.Findings {
		rules = append(rules, f.Rule)
	}
	return fmt.Sprint(rules, result.Overview.Dropped)
}

func TestDropCountsDisproveMediaLossAndSurviveACopy(t *testing.T) {
	records := wrappings["Ethernet"].records(scenariotest.Compile(t, scenariotest.RuleCases(t, "media-loss")[0].Script).Packets)
	file, middle := pcapng(records), len(records)/2
	const network, ours = "[media-loss] 0", "[capture-loss] 20"
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"no drops":                  {join(file, statistics(0)), network},
		"statistics":                {join(file, statistics(5), statistics(20)), ours},
		"a packet's count":          {droppedBefore(le, 6, records, middle, 20), ours},
		"big-endian":                {droppedBefore(be, 6, records, middle, 20), ours},
		"an obsolete block's count": {droppedBefore(le, 2, records, middle, 20), ours},
		"counted by both":           {join(droppedBefore(le, 6, records, middle, 15), statistics(20)), ours},
		"before the first packet":   {droppedBefore(le, 6, records, 0, 20), "[media-loss capture-loss] 20"},
		"unknown":                   {droppedBefore(le, 6, records, middle, 1<<64-1), network},
		"unknown, obsolete":         {droppedBefore(le, 2, records, middle, 0xffff), network},
	} {
		if got := rulesAndDrops(t, c.file); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
		if got := rulesAndDrops(t, rewritten(t, c.file, everyFrame)); got != c.want {
			t.Errorf("%s, copied: got %s, want %s", name, got, c.want)
		}
	}
}

// The request that ends a lockstep may be among the drops, but not if they came after its time.
func TestDropsKeepTheirTimeWhenPacketsAreLeftOut(t *testing.T) {
	records := wrappings["Ethernet"].records(scenariotest.Compile(t, `ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200
+2s gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200
+10s idle
+10s idle
+20s idle
+10s idle
+10s ca>gw AUEP aaln/2 => 200`).Packets)
	signalling := func(f *capture.Frame) bool { return f.Number <= 4 || f.Number > 8 }
	for at, stalls := range map[int]int{5: 0, 7: 1} {
		file := droppedBefore(le, 6, records, at, 1)
		for _, form := range [][]byte{file, rewritten(t, file, signalling)} {
			if alarms := scenariotest.Verdicts(analyse(t, form).Findings, analyze.Warning); len(alarms) != stalls {
				t.Errorf("with a drop before frame %d: %v", at+1, alarms)
			}
		}
	}
}

func TestWiresharkOpensOurDropCounts(t *testing.T) {
	cmd := exec.Command(testenv.Tool(t, "editcap"), "-", "-")
	cmd.Stdin = bytes.NewReader(rewritten(t, droppedBefore(le, 6, plainRecords(t), 1, 20), everyFrame))
	edited, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	overview := analyse(t, edited).Overview
	if overview.Frames != int64(len(plainRecords(t))) {
		t.Errorf("%d frames", overview.Frames)
	}
}
