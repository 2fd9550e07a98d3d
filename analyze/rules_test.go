package analyze_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func TestRules(t *testing.T) {
	for _, rule := range analyze.Rules() {
		t.Run(rule.Name, func(t *testing.T) {
			missing := []string{"fires", "nearly", "unknown"}
			for _, c := range scenariotest.RuleCases(t, rule.Name) {
				kind, _, _ := strings.Cut(c.Name, ":")
				missing = slices.DeleteFunc(missing, func(want string) bool { return want == kind })
				t.Run(c.Name, func(t *testing.T) {
					s := scenariotest.Compile(t, c.Script)
					scenariotest.Check(t, s)
					found := scenariotest.Analyze(t, scenario.Pcap(s.Packets), pipeline.Options{}).Findings
					if fired := slices.ContainsFunc(found, func(f analyze.Finding) bool { return f.Rule == rule.Name }); fired != (kind == "fires") {
						t.Errorf("fired = %v", fired)
					}
				})
			}
			if len(missing) > 0 {
				t.Errorf("there is no case of the kinds %v", missing)
			}
			if rule.Title == "" || rule.Meaning == "" || rule.Innocent == "" || rule.Next == "" || rule.RFC == "" {
				t.Error("the rule is not fully documented")
			}
		})
	}
}

func TestSettingsChangeTheVerdict(t *testing.T) {
	file := scenario.Pcap(scenariotest.Compile(t, scenariotest.RuleCases(t, "lockstep-stall")[0].Script).Packets)
	var patient, off analyze.Config
	if err := errors.Join(patient.Set("lockstep-stall.wait", "1m"), off.Disable("lockstep-stall")); err != nil {
		t.Fatal(err)
	}
	for _, config := range []analyze.Config{patient, off} {
		if found := scenariotest.Analyze(t, file, pipeline.Options{Rules: config}).Findings; len(found) > 0 {
			t.Errorf("found %s", found[0].Rule)
		}
	}
	refusals := []error{patient.Set("t-max", "soon"), patient.Set("max1", "-1"), patient.Set("nothing", "1"), off.Disable("nothing")}
	if slices.Contains(refusals, nil) {
		t.Error("a bad setting was accepted")
	}
}

// Mirrors and dialects change how a fault looks, and must not change what is found.
func TestFaultsSurviveMirrorsAndDialects(t *testing.T) {
	for _, rule := range testenv.Thinned(analyze.Rules()) {
		for _, c := range scenariotest.RuleCases(t, rule.Name) {
			packets := scenariotest.Compile(t, c.Script).Packets
			if slices.ContainsFunc(packets, func(p scenario.Packet) bool { return p.Snap > 0 }) {
				continue // another spelling is cut at another place
			}
			want := alarms(t, packets)
			variants := map[string][]scenario.Packet{"mirror": mirrored(packets, 30*time.Microsecond), "dialect": respelt(packets, dialects...)}
			for name, changed := range variants {
				if got := alarms(t, changed); !slices.Equal(got, want) {
					t.Errorf("%s, %s, %s:\n got %v\nwant %v", rule.Name, c.Name, name, got, want)
				}
			}
		}
	}
}
