package export_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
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

// Every scenario of the rules' own tests goes through, since any rule may lean on a name.
func TestRedactedCaptureYieldsTheSameFindings(t *testing.T) {
	scenarios := scenariotest.RuleScenarios(t)
	for _, name := range scenariotest.SampleNames() {
		scenarios[name] = scenariotest.Sample(t, name)
	}
	rules := func(file []byte) (found []string) {
		for _, f := range scenariotest.Analyze(t, file, pipeline.Options{}).Findings {
			found = append(found, fmt.Sprint(f.Rule, " ", f.Severity, " ", len(f.Endpoints)))
		}
		return found
	}
	for name, s := range scenarios {
		file := written(t, scenariotest.Database(t, s.Packets), export.Options{Format: export.Pcapng, Redact: true, Media: true})
		if got, want := rules([]byte(file)), rules(scenario.Pcap(s.Packets)); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
		omits(t, file, "example.net", "192.0.2.", "198.51.100.", "\xc6\x33\x64", "\xc0\x00\x02\x01")
	}
}

func TestRedactionLeavesNoSecret(t *testing.T) {
	database := scriptDatabase(t, `ca>gw RQNT aaln/1 | X: 1 | N: ca@agent.acme.test | S: L/ci(03/14/10/00, 5550117, "Front desk") => 200
gw>ca NTFY aaln/1 | X: 1 | O: L/hd,D/8,D/6,D/7,D/5,D/3,D/0,D/9 => 200
ca>gw CRCX aaln/1 | C: 1 | M: sendrecv | L: k:clear:hunter2, es-cci:4711abcd `+
		`|| sdp(gw2:5000 PCMU) | a=crypto:1 AES inline:c2VjcmV0 => 200 | I: 1 || sdp(gw:4000 PCMU)
+1m ca>gw MDCX aaln/1 | C: 1 | I: 1 => 500 not from agent.acme.test at 192.0.2.1`)
	secrets := []string{
		"5550117", "Front desk", "8675309", "D/8,D/6", "hunter2", "4711abcd", "c2VjcmV0",
		"acme", "gw1.example", "192.0.2.1", "198.51.100",
	}
	for _, format := range []export.Format{export.HTML, export.Markdown, export.JSON, export.Pcapng} {
		options := export.Options{Format: format, Filter: export.Filter{Endpoints: []string{"aaln/1@gw1.example.net"}}}
		mentions(t, written(t, database, options), "hunter2", "Front desk")
		options.Redact = true
		omits(t, written(t, database, options), secrets...)
	}
}
