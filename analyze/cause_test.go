package analyze_test

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// brief gives an incident as the cases in testdata/causes state it.
func brief(in *analyze.Incident) string {
	return fmt.Sprintf("%s %s %s %s %s, %d failed, %d dropped, %d findings %v",
		in.Cause, in.Culprit, in.Confidence, in.Severity, in.State, in.CallsFailed, in.CallsDropped, len(in.Findings), brokenNames(in))
}

// causeCases returns the scripts of a file. The text before its first case starts each of them.
func causeCases(t *testing.T, name string) []txtar.File {
	archive, err := txtar.ParseFile(filepath.Join("testdata/causes", name+".txtar"))
	scenariotest.Must(t, err)
	for i := range archive.Files {
		archive.Files[i].Data = slices.Concat(archive.Comment, archive.Files[i].Data)
	}
	return archive.Files
}

// checkCauseCase compares with the script's lines "# incident BRIEF | TEXT...", in order, and returns the incidents.
func checkCauseCase(t *testing.T, script string) []analyze.Incident {
	incidents := diagnose(t, compile(t, script)).Incidents
	left := incidents
	for line := range strings.Lines(script) {
		want, ok := strings.CutPrefix(strings.TrimSpace(line), "# incident ")
		if !ok {
			continue
		}
		if len(left) == 0 {
			t.Fatalf("missing: %s", want)
		}
		parts, in := strings.Split(want, " | "), &left[0]
		if left = left[1:]; brief(in) != parts[0] {
			t.Errorf(" got %s\nwant %s\n%s", brief(in), parts[0], in.Summary)
		}
		scenariotest.Mentions(t, in.Summary+" "+in.Reasoning, parts[1:]...)
		if len(in.Evidence) == 0 {
			t.Errorf("%s has no proof", in.Title)
		}
	}
	for i := range left {
		t.Errorf("unexpected: %s\n%s", brief(&left[i]), left[i].Summary)
	}
	return incidents
}

// Each cause has a case that names it, and one that nearly does.
func TestCauses(t *testing.T) {
	for _, c := range analyze.Causes() {
		outcomes := map[bool]bool{}
		for _, each := range causeCases(t, c.Name) {
			t.Run(c.Name+"/"+each.Name, func(t *testing.T) {
				incidents := checkCauseCase(t, string(each.Data))
				outcomes[slices.ContainsFunc(incidents, func(in analyze.Incident) bool { return in.Cause == c.Name })] = true
			})
		}
		if len(outcomes) < 2 {
			t.Errorf("%s needs a case that names it, and one that does not", c.Name)
		}
		for _, rule := range c.Rules {
			if _, ok := analyze.LookupRule(rule); !ok {
				t.Errorf("%s rests on %q, which is no rule", c.Name, rule)
			}
		}
	}
}

func TestFindingsThatNoCauseExplains(t *testing.T) {
	for _, each := range causeCases(t, "by-rule") {
		t.Run(each.Name, func(t *testing.T) { checkCauseCase(t, string(each.Data)) })
	}
}

func briefs(t *testing.T, config analyze.Config, script string) (list []string) {
	for _, in := range scenariotest.Analyze(t, scenario.Pcap(compile(t, script)), pipeline.Options{Rules: config}).Incidents {
		list = append(list, in.Cause+" "+in.Culprit)
	}
	return list
}

func TestTheConfigurationNamesSites(t *testing.T) {
	script := strings.Replace(string(causeCases(t, "site-down")[0].Data), "10.1.1.2", "10.1.9.2", 1)
	var config analyze.Config
	if got := briefs(t, config, script); len(got) != 2 || !strings.HasPrefix(got[0], "gateway-down") {
		t.Errorf("two prefixes give %q", got)
	}
	scenariotest.Must(t, config.AddSite("all", netip.MustParsePrefix("10.0.0.0/8")))
	scenariotest.Must(t, config.AddSite("oslo", netip.MustParsePrefix("10.1.7.7/16")))
	if got := briefs(t, config, script); !slices.Equal(got, []string{"site-down oslo"}) {
		t.Errorf("the named site gives %q", got)
	}
	taken, free := netip.MustParsePrefix("10.1.0.0/16"), netip.MustParsePrefix("10.3.0.0/16")
	if config.AddSite("bergen", taken) == nil || config.AddSite("a b", free) == nil {
		t.Error("a prefix of two sites, or a name with a space, is taken")
	}
}

func TestDisablingSilencesACause(t *testing.T) {
	script := string(causeCases(t, "site-down")[0].Data)
	for disabled, want := range map[string][]string{
		"site-down":           {"gateway-down gw2.example.net", "gateway-down gw1.example.net"},
		"gateway-unreachable": {"endpoint-disconnected gw1.example.net"},
	} {
		var config analyze.Config
		scenariotest.Must(t, config.Disable(disabled))
		if got := briefs(t, config, script); !slices.Equal(got, want) {
			t.Errorf("without %s: got %q, want %q", disabled, got, want)
		}
	}
}

func TestALiveIncidentIsRenamedAsEvidenceArrives(t *testing.T) {
	live := follow()
	for _, p := range compile(t, string(causeCases(t, "site-down")[0].Data)) {
		live.send(p)
		live.poll(t)
	}
	want := []string{"gw1.example.net is down > Site 10.1.1.0/24 is cut off"}
	if !slices.Equal(live.renamed, want) || len(live.incidents) != 1 || live.incidents[1].Cause != "site-down" {
		t.Errorf("renamed %q, leaving %+v", live.renamed, live.incidents)
	}
}

func TestWhoIsDownOutlivesAnInterruption(t *testing.T) {
	packets := compile(t, `
		ca>gw RQNT aaln/* | X: 1 | R: L/hd(N) => 200
		+1s gw>ca NTFY aaln/1 | X: 1 | O: L/hu => 200
		+1s gw>ca NTFY aaln/2 | X: 1 | O: L/hu => 200
		+40s ca>gw2 AUEP aaln/1 => 200
		+5s ca>gw RQNT aaln/2 | X: 2 | R: L/hd(N) => 200`)
	e := usualEngine()
	for i, p := range packets {
		if e.send(p); i == len(packets)-3 {
			e.Interrupt(5, "the kernel dropped packets")
		}
	}
	e.Close()
	const want = "lockstep-stall gw1.example.net likely error open, 0 failed, 0 dropped, 1 findings [aaln/1@gw1.example.net]"
	if in := e.Incidents()[0]; brief(&in) != want {
		t.Error(brief(&in))
	}
}

// A gateway that refuses every call for weeks is one incident, with every call counted and flat memory.
func TestAnIncidentOfWeeksIsBounded(t *testing.T) {
	const hours, callsAnHour = 300, 9
	e := usualEngine()
	for _, p := range compile(t, "ca>gw CRCX aaln/99 | C: 99 | M: recvonly => 200 | I: 1") {
		e.send(p)
	}
	hour := compile(t, fmt.Sprintf("repeat %d\n+6m ca>gw CRCX aaln/{i} | C: 1 | M: recvonly => 403\nend", callsAnHour))
	var last analyze.Incident
	var heap []uint64
	for i := range hours {
		for _, p := range hour {
			p.Time += time.Duration(i) * callsAnHour * 6 * time.Minute
			e.send(p)
		}
		if i%25 != 24 {
			continue
		}
		e.Changes()
		last = e.IncidentChanges()[0]
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		heap = append(heap, stats.HeapAlloc)
	}
	if last.ID != 1 || last.Cause != "gateway-refusing" || last.CallsFailed != hours*callsAnHour {
		t.Errorf("incident %d: %s", last.ID, last.Summary)
	}
	if halfWay, end := heap[len(heap)*3/4], heap[len(heap)-1]; end > halfWay+1<<20 {
		t.Errorf("the heap grew from %d to %d", halfWay, end)
	}
}
