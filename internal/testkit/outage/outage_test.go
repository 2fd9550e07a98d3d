package outage

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func findings(t *testing.T, network *Network) []analyze.Finding {
	t.Helper()
	return scenariotest.Analyze(t, scenario.Pcap(network.Packets), pipeline.Options{}).Findings
}

func TestTheSeedDecidesEveryByte(t *testing.T) {
	capture := func(seed uint64) []byte { return scenario.Pcap(Generate(seed, AgentDies, SiteLossy).Packets) }
	first := capture(1)
	if !bytes.Equal(first, capture(1)) {
		t.Error("one seed gave two captures")
	}
	if bytes.Equal(first, capture(2)) {
		t.Error("two seeds gave one capture")
	}
}

func TestAHealthyNetworkRaisesNoAlarm(t *testing.T) {
	for seed := range uint64(6) {
		network := Generate(seed)
		if alarms := scenariotest.Verdicts(findings(t, network), analyze.Warning); len(alarms)+len(network.Truth) > 0 {
			t.Errorf("seed %d: %s\nalarms: %v\ntruth: %v", seed, network.About, alarms, network.Truth)
		}
	}
}

func TestAPausedMirrorLeavesAGapAndNoIncident(t *testing.T) {
	network := Generate(1, MirrorPauses)
	var longest time.Duration
	for i, p := range network.Packets[1:] {
		longest = max(longest, p.Time-network.Packets[i].Time)
	}
	if longest < 20*time.Second || len(network.Truth) > 0 {
		t.Errorf("the longest gap is %v, and the truth %v", longest, network.Truth)
	}
}

// symptoms are the rules of which a fault must raise at least one.
var symptoms = map[Fault][]string{
	AgentDies:        {"failover"},
	AgentDiesStrands: {"failover-failed"},
	AgentDiesForgets: {"lockstep-stall"},
	AgentSlow:        {"retransmissions", "slow-response"},
	AgentStalls:      {"lockstep-stall"},
	SiteCutOff:       {"gateway-unreachable"},
	SitePowerCut:     {"gateway-unreachable"},
	SiteDeaf:         {"response-ignored"},
	GatewayDeaf:      {"response-ignored"},
	SiteLossy:        {"retransmissions", "response-ignored"},
	GatewayLossy:     {"retransmissions", "response-ignored"},
	GatewayReboots:   {"gateway-unreachable"},
	GatewayDies:      {"gateway-unreachable"},
	GatewayRefuses:   {"command-failed"},
	SpanDown:         {"call-dropped", "endpoint-out-of-service"},
	SpanFlaps:        {"call-dropped"},
	FaxBroken:        {"t38-rejected", "vbd-one-sided"},
}

// checkSymptoms fails unless each fault has one of its symptoms, and the lines that the truth calls broken have stalled.
func checkSymptoms(t *testing.T, seed uint64, faults ...Fault) {
	t.Helper()
	network := Generate(seed, faults...)
	found := findings(t, network)
	for i, truth := range network.Truth {
		isSymptom := func(f analyze.Finding) bool {
			return slices.Contains(symptoms[faults[i]], f.Rule) && couldBeVictim(truth, f)
		}
		if !slices.ContainsFunc(found, isSymptom) {
			t.Errorf("seed %d: %s\n%s has no symptom in %v", seed, network.About, faults[i], scenariotest.Verdicts(found, analyze.Info))
		}
		for _, name := range truth.StillBroken {
			stalled := func(f analyze.Finding) bool {
				isLine := func(endpoint string) bool { return strings.EqualFold(endpoint, name) }
				return f.Rule == "lockstep-stall" && slices.ContainsFunc(f.Endpoints, isLine)
			}
			if truth.EndKnown && strings.HasPrefix(name, "aaln/") && !slices.ContainsFunc(found, stalled) {
				t.Errorf("seed %d: %s\n%s is still broken, and never stalled", seed, network.About, name)
			}
		}
	}
}

// couldBeVictim says whether a finding is where the culprit is. The symptoms of an agent, and of fax, may be anywhere.
func couldBeVictim(truth Incident, f analyze.Finding) bool {
	if prefix, err := netip.ParsePrefix(truth.Culprit); err == nil {
		return prefix.Contains(f.GatewayAddr)
	}
	if strings.HasPrefix(truth.Cause, "agent-") || truth.Cause == "fax-broken" {
		return true
	}
	return truth.Culprit == f.Gateway || strings.HasSuffix(truth.Culprit, "@"+f.Gateway)
}

func TestEachFaultLeavesItsSymptoms(t *testing.T) {
	for _, fault := range Faults() {
		checkSymptoms(t, 1, fault)
	}
}

func TestTwoFaultsLeaveTheSymptomsOfBoth(t *testing.T) {
	checkSymptoms(t, 1, AgentDies, SpanDown)
	checkSymptoms(t, 2, AgentDiesStrands, AgentStalls)
	checkSymptoms(t, 3, SiteDeaf, SitePowerCut)
	checkSymptoms(t, 4, GatewayRefuses, FaxBroken, MirrorPauses)
}

func TestTheTruthSaysWhoIsStillBroken(t *testing.T) {
	for seed := range uint64(3) {
		truth := Generate(seed, GatewayDies, GatewayReboots).Truth
		dead, back := truth[0], truth[1]
		if !dead.EndKnown || !dead.Open || !slices.Equal(dead.StillBroken, []string{"*@" + dead.Culprit}) {
			t.Errorf("seed %d: a dead gateway gives %+v", seed, dead)
		}
		if !back.EndKnown || back.Open || len(back.StillBroken) > 0 || back.Culprit == dead.Culprit {
			t.Errorf("seed %d: a rebooted gateway gives %+v", seed, back)
		}
	}
}

func TestEachRefusalOnTheWireIsAFailedCall(t *testing.T) {
	network := Generate(1, GatewayRefuses)
	refusals := map[string]bool{}
	for _, p := range network.Packets {
		if bytes.HasPrefix(p.Payload, []byte("403 ")) {
			refusals[string(p.Payload)] = true
		}
	}
	if got := network.Truth[0].CallsFailed; len(refusals) == 0 || got != (Bounds{len(refusals), len(refusals)}) {
		t.Errorf("%d refusals, and %+v calls failed", len(refusals), got)
	}
	if !slices.IsSortedFunc(network.Packets, func(a, b scenario.Packet) int { return cmp.Compare(a.Time, b.Time) }) {
		t.Error("the packets are out of order")
	}
}

func BenchmarkGenerate(b *testing.B) {
	var seed uint64
	for b.Loop() {
		seed++
		Generate(seed, AgentDies, SpanDown)
	}
}
