package export_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/export"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func TestTsharkReadsTheExtractWithItsComments(t *testing.T) {
	cmd := exec.Command(testenv.Tool(t, "tshark"), "-n", "-r", "-", "-T", "fields", "-e", "mgcp.transid", "-e", "frame.comment")
	options := export.Options{Format: export.Pcapng, Filter: export.Filter{Findings: []int64{1}}}
	cmd.Stdin = strings.NewReader(written(t, sampleDatabase(t, "outage"), options))
	out, err := cmd.Output()
	must(t, err)
	mentions(t, string(out), "1015\tlockstep-stall (error, finding 1): Notify", "no dial tone", "Next: ")
	omits(t, string(out), "1004")
}

func TestMediaComesOnlyIfAskedFor(t *testing.T) {
	database := sampleDatabase(t, "fax-training-fails")
	for media, want := range map[bool]string{false: "[]", true: "fax-incomplete"} {
		file := written(t, database, export.Options{Format: export.Pcapng, Media: media, Filter: export.Filter{Calls: []string{"1"}}})
		mentions(t, fmt.Sprint(scenariotest.Verdicts(scenariotest.Analyze(t, []byte(file), pipeline.Options{}).Findings, analyze.Warning)), want)
	}
}

func TestExtractNeedsTheOriginalFile(t *testing.T) {
	database := sampleDatabase(t, "outage")
	pcap := filepath.Join(filepath.Dir(database), "test.pcap")
	scenariotest.WriteFile(t, pcap, scenario.Pcap(scenariotest.Sample(t, "healthy-call").Packets))
	mentions(t, fmt.Sprint(export.Write(t.Context(), io.Discard, database, export.Options{Format: export.Pcapng})), "has changed")
	must(t, os.Remove(pcap))
	mentions(t, fmt.Sprint(export.Write(t.Context(), io.Discard, database, export.Options{Format: export.Pcapng})), "test.pcap is gone")
}
