package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// twoEnds captures 30 audits, of which 10 lose their first copy on the way to a site whose clock is two hours behind.
func twoEnds(t *testing.T) (core, site []scenario.Packet) {
	const answered = "+2s ca>gw AUEP aaln/1 => +30ms 200\n"
	core = scenariotest.Compile(t, "repeat 10\n"+answered+"+2s ca>gw*2 AUEP aaln/2 => +30ms 200\n"+answered+"end").Packets
	for i, p := range core {
		if p.Time -= 2*time.Hour + 10*time.Millisecond; bytes.HasPrefix(p.Payload, []byte("AUEP")) {
			p.Time += 20 * time.Millisecond
		}
		if i%7 != 2 {
			site = append(site, p)
		}
	}
	return core, site
}

func writeTwoEnds(t *testing.T) (corePath, sitePath string) {
	core, site := twoEnds(t)
	dir := t.TempDir()
	return scenariotest.WriteFile(t, filepath.Join(dir, "core.pcap"), scenario.Pcap(core)),
		scenariotest.WriteFile(t, filepath.Join(dir, "oslo.pcap"), scenario.Pcap(site))
}

func analysisOf(t *testing.T, text string) (a view.Analysis) {
	t.Helper()
	must(t, json.Unmarshal([]byte(text), &a))
	return a
}

func checkTwoEnds(t *testing.T, what, text string, offset float64) {
	t.Helper()
	a, delay := analysisOf(t, text), &view.Spread{Min: 10, Median: 10, P95: 10, Max: 10}
	want := []view.Loss{{From: 1, To: 2, Sent: 40, Lost: 10, Delay: delay}, {From: 2, To: 1, Sent: 30, Delay: delay}}
	if len(a.Points) != 2 || a.Points[1].Offset != offset || !reflect.DeepEqual(a.Losses, want) {
		t.Errorf("%s: %+v, %+v", what, a.Points, a.Losses)
	}
	if len(a.Incidents) != 1 || a.Incidents[0].Confidence != "proved" || a.Summary.Retransmissions != 10 || strings.Contains(text, "xxx") {
		t.Errorf("%s: %+v, %+v", what, a.Summary, a.Incidents)
	}
}

func TestTwoEndsReadTheSameInEveryForm(t *testing.T) {
	core, site := writeTwoEnds(t)
	in := func(name string) string { return filepath.Join(filepath.Dir(core), name) }
	both := scenariotest.WriteFile(t, in("both.pcapng"), scenario.Pcapng(twoEnds(t)))
	for _, args := range [][]string{
		{"--db", in("ends.db"), core, site}, {in("ends.db")}, {"--redact", in("ends.db")}, {both},
		{"--offset", "oslo.pcap=-2h", core, site}, {"--offset", both + ":eth1=-2h", both},
	} {
		checkTwoEnds(t, strings.Join(args, " "), output(t, append(args, "--format", "json")...), -7200)
	}
	checkTwoEnds(t, "judged again", output(t, "--set", "max1=6", "--format", "json", in("ends.db")), 0)
	for _, flags := range [][]string{nil, {"--redact"}} {
		output(t, append(flags, "extract", in("ends.db"), "-o", in("extract.pcapng"))...)
		checkTwoEnds(t, "an extract", output(t, "--format", "json", in("extract.pcapng")), 0)
	}
	for piped, args := range map[string][]string{site: {core, "-"}, both: {"-"}} {
		content, err := os.ReadFile(piped)
		must(t, err)
		program := exec.CommandContext(t.Context(), "mgcpdump", append(args, "--format", "json")...)
		program.Stdin = bytes.NewReader(content)
		text, err := program.Output()
		must(t, err)
		checkTwoEnds(t, "a pipe", string(text), -7200)
	}
	text := output(t, "--redact", both, "--format", "json") + output(t, "flow", "--redact", core, site)
	if regexp.MustCompile("eth1|oslo").MatchString(text) {
		t.Errorf("a name is left in\n%s", text)
	}
}

func TestTwoEndsInWords(t *testing.T) {
	core, site := writeTwoEnds(t)
	for want, args := range map[string][]string{
		"its clock is 2 h behind, to within 10 ms, from 30 transactions that point 1 saw too": {"analyze"},
		"of 40 commands that passed point 1, 10 never reached point 2":                        {"report", "-o", "-", "--format", "md"},
		"that is wrong by about 60 min":                                                       {"--offset", "oslo.pcap=-1h"},
		"| x 1 of 2 copies lost: passed point 1, never reached point 2":                       {"flow"},
		"1:1 2:1 |":                              {"flow"},
		`oslo.pcap frame 1"],"answer_also_seen"`: {"flow", "--format", "json"},
		"oslo.pcap:1 10:00:02.010":               {"decode"},
	} {
		if text := output(t, append(args, core, site)...); !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Errorf("%v lacks %q:\n%s", args, want, text)
		}
	}
}

func TestALinkThatIsDeadAllAlongIsProvedOnceAClockIsGiven(t *testing.T) {
	var paths []string
	for _, command := range []string{"ca>gw*6 AUEP aaln/1", "gw>ca*6 RSIP * | RM: disconnected"} {
		packets := scenariotest.Compile(t, "idle\nrepeat 5\n+5s "+command+"\nend\n+5s idle").Packets
		paths = append(paths, scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "end.pcap"), scenario.Pcap(packets)))
	}
	if a := analysisOf(t, output(t, "--format", "json", paths[0], paths[1])); len(a.Losses) > 0 || a.Points[1].Basis != "none" {
		t.Errorf("without a clock: %+v, %+v", a.Points, a.Losses)
	}
	a := analysisOf(t, output(t, "--format", "json", "--offset", paths[1]+"=0s", paths[0], paths[1]))
	if len(a.Losses) != 2 || a.Losses[0].Lost != 30 || a.Losses[1].Lost != 30 {
		t.Errorf("the losses are %+v", a.Losses)
	}
	if len(a.Incidents) != 1 || a.Incidents[0].Confidence != "proved" || !strings.Contains(a.Incidents[0].Summary, "was cut") {
		t.Errorf("the incidents are %+v", a.Incidents)
	}
}

func TestPointsAndLossesAreLists(t *testing.T) {
	sample := scenariotest.SamplePath(scenariotest.SampleNames()[0])
	database := filepath.Join(t.TempDir(), "one.db")
	for _, args := range [][]string{{"--db", database, sample}, {database}} {
		if a := analysisOf(t, output(t, append(args, "--format", "json")...)); len(a.Points) != 1 || a.Losses == nil || len(a.Losses) > 0 {
			t.Errorf("%v: %+v, %+v", args, a.Points, a.Losses)
		}
	}
}

func TestWiresharkSeesAnInterfaceForEachPoint(t *testing.T) {
	tshark := testenv.Tool(t, "tshark")
	testenv.Rig(t)
	core, site := writeTwoEnds(t)
	extract := filepath.Join(t.TempDir(), "ends.pcapng")
	output(t, "extract", core, site, "-o", extract)
	text, err := exec.CommandContext(t.Context(), tshark, "-r", extract, "-c", "4", "-T", "fields", "-E", "separator=,",
		"-e", "frame.interface_name", "-e", "frame.time_relative").Output()
	must(t, err)
	want := []string{"point 1,0.000000000", "point 2,0.010000000", "point 2,0.020000000", "point 1,0.030000000"}
	if got := strings.Split(strings.TrimSpace(string(text)), "\n"); !slices.Equal(got, want) {
		t.Errorf("tshark shows %q", got)
	}
	if content, _ := os.ReadFile(extract); !bytes.Contains(content, []byte("Its clock was 2 h behind, and its times have been corrected")) {
		t.Error("no comment tells of the correction")
	}
}
