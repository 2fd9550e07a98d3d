package analyze_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func brokenNames(in *analyze.Incident) (names []string) {
	for _, b := range in.StillBroken {
		names = append(names, b.Name)
	}
	slices.Sort(names)
	return names
}

// mistakes compares the incidents above info with what really happened.
func mistakes(incidents []analyze.Incident, truth []outage.Incident) (list []string) {
	const earliest = 45 * time.Second // a culprit's last sign of life comes before its fault
	left := slices.DeleteFunc(slices.Clone(incidents), func(in analyze.Incident) bool { return in.Severity == analyze.Info })
	for _, want := range truth {
		at := slices.IndexFunc(left, func(in analyze.Incident) bool { return in.Cause == want.Cause && in.Culprit == want.Culprit })
		if at < 0 {
			list = append(list, fmt.Sprint("missing: ", want.Cause, " ", want.Culprit))
			continue
		}
		got := left[at]
		left = slices.Delete(left, at, at+1)
		if late := got.Start.Sub(want.Start); late < -earliest || late > want.Within {
			list = append(list, fmt.Sprintf("%s starts %v late", want.Cause, late))
		}
		endDiffers := got.End.IsZero() != want.Open || !slices.Equal(brokenNames(&got), want.StillBroken)
		if want.EndKnown && endDiffers {
			list = append(list, fmt.Sprintf("%s ends at %v with %v, want %v", want.Cause, got.End, brokenNames(&got), want.StillBroken))
		}
		least, most := want.CallsFailed.Least, want.CallsFailed.Most
		if got.CallsFailed < least-max(3, least/4) || got.CallsFailed > most+max(3, most/4) {
			list = append(list, fmt.Sprintf("%s fails %d calls, want %d to %d", want.Cause, got.CallsFailed, least, most))
		}
	}
	for _, in := range left {
		list = append(list, "false: "+in.Title)
	}
	return list
}

// checkInvariants holds a verdict to what is true of every one.
func checkInvariants(t *testing.T, what string, findings []analyze.Finding, incidents []analyze.Incident) {
	t.Helper()
	owner, charged := map[int64]int64{}, map[int64]bool{}
	for i, in := range incidents {
		fail := func(fault string) { t.Helper(); t.Errorf("%s: %s: %+v", what, fault, in) }
		for _, id := range in.Findings {
			if owner[id] != 0 {
				fail("a finding is in two incidents")
			}
			owner[id] = in.ID
			if findings[id-1].Severity > in.Severity {
				fail("it is less severe than its finding")
			}
		}
		counted := slices.DeleteFunc(slices.Clone(in.Calls), func(c analyze.HarmedCall) bool { return c.DataOnly })
		for _, call := range counted {
			if charged[call.ID] {
				fail("a call is counted twice")
			}
			charged[call.ID] = true
		}
		harmful := in.CallsFailed+in.CallsDropped+len(in.StillBroken) > 0
		switch {
		case in.ID != int64(i+1), i > 0 && in.State < incidents[i-1].State:
			fail("it is out of order")
		case in.End.IsZero() != (in.State == analyze.Open), len(in.StillBroken) > 0 && !in.End.IsZero():
			fail("its end disagrees with its state")
		case !in.End.IsZero() && in.End.Before(in.Start):
			fail("it ends before it starts")
		case harmful && in.Severity != analyze.Error, len(counted) != in.CallsFailed+in.CallsDropped:
			fail("its harm does not add up")
		case in.Cause == "failover":
			fail("a recovery is named as the fault")
		case in.Title == "" || in.Summary == "" || in.Reasoning == "" || in.Advice == "" || strings.Contains(in.Summary+in.Reasoning, "%!"):
			fail("it lacks words")
		}
	}
	for _, f := range findings {
		if f.Incident == 0 || f.Incident != owner[f.ID] {
			t.Errorf("%s: finding %d names incident %d, and is listed by %d", what, f.ID, f.Incident, owner[f.ID])
		}
	}
}

func diagnose(t *testing.T, packets []scenario.Packet) *pipeline.Result {
	t.Helper()
	result := scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{})
	checkInvariants(t, t.Name(), result.Findings, result.Incidents)
	return result
}

func TestEachFaultIsNamed(t *testing.T) {
	for _, fault := range outage.Faults() {
		for _, seed := range testenv.Thinned([]uint64{0, 1}) {
			network := outage.Generate(seed+1, fault)
			if wrong := mistakes(diagnose(t, network.Packets).Incidents, network.Truth); len(wrong) > 0 {
				t.Errorf("seed %d, %s\n%s", seed+1, network.About, strings.Join(wrong, "\n"))
			}
		}
	}
}

func TestNineInTenPairsOfFaultsAreTold(t *testing.T) {
	const networks = 30
	random, faults := rand.New(rand.NewPCG(17, 3991)), outage.Faults()
	var wrong []string
	for range networks {
		pair := random.Perm(len(faults))
		network := outage.Generate(random.Uint64(), faults[pair[0]], faults[pair[1]])
		if list := mistakes(diagnose(t, network.Packets).Incidents, network.Truth); len(list) > 0 {
			wrong = append(wrong, network.About+"\n"+strings.Join(list, "\n"))
		}
	}
	if len(wrong) > networks/10 {
		t.Errorf("%d of %d are wrong:\n%s", len(wrong), networks, strings.Join(wrong, "\n"))
	}
}

func TestNoHealthyNetworkHasAnIncident(t *testing.T) {
	// In some of these the pause hides the CRCX of a call that then switches to voiceband data.
	for _, seed := range []uint64{1, 2, 3, 12, 20, 26, 28} {
		packets := outage.Generate(seed, outage.MirrorPauses).Packets
		random := rand.New(rand.NewPCG(seed, 0))
		for _, part := range [][]scenario.Packet{packets, packets[random.IntN(len(packets)/4) : len(packets)-random.IntN(len(packets)*3/4)]} {
			if wrong := mistakes(diagnose(t, part).Incidents, nil); len(wrong) > 0 {
				t.Errorf("seed %d: %v", seed, wrong)
			}
		}
	}
}

// A capture starts late and ends early. It may then show less, but never another culprit's fault as plain.
func TestACutOutageKeepsItsCause(t *testing.T) {
	for _, fault := range outage.Faults() {
		network := outage.Generate(7, fault)
		if len(network.Truth) == 0 {
			continue
		}
		truth := network.Truth[0]
		at := func(d time.Duration) int {
			n, _ := slices.BinarySearchFunc(network.Packets, truth.Start.Sub(scenario.Start)+d, func(p scenario.Packet, d time.Duration) int {
				return cmp.Compare(p.Time, d)
			})
			return n
		}
		for _, in := range diagnose(t, network.Packets[at(-20*time.Second):at(100*time.Second)]).Incidents {
			if _, named := analyze.LookupCause(in.Cause); named && in.Severity > analyze.Info && in.Cause != truth.Cause {
				t.Errorf("%s: %s", network.About, in.Summary)
			}
		}
	}
}

// follower keeps the last that a live run has told of each incident.
type follower struct {
	*engine
	incidents map[int64]analyze.Incident
	renamed   []string
}

func follow() *follower {
	return &follower{engine: newEngine(analyze.Config{}, correlate.Config{}), incidents: map[int64]analyze.Incident{}}
}

func (f *follower) poll(t *testing.T) {
	f.engine.poll()
	for _, in := range f.IncidentChanges() {
		if in.FormerTitle != "" {
			f.renamed = append(f.renamed, in.FormerTitle+" > "+in.Title)
		}
		if f.incidents[in.ID] = in; in.State == analyze.Withdrawn {
			delete(f.incidents, in.ID)
		}
	}
	for _, in := range f.IncidentChanges() {
		if _, known := f.incidents[in.MergedInto]; in.MergedInto != 0 && !known {
			t.Errorf("incident %d is merged into %d, which was never told", in.ID, in.MergedInto)
		}
	}
}

// withFindings lists incidents without their ids, each with its findings' sentences in place of theirs.
func withFindings(t *testing.T, incidents []analyze.Incident, findings []analyze.Finding) (lines []string) {
	for _, in := range incidents {
		var own []string
		for _, f := range findings {
			if listed := slices.Contains(in.Findings, f.ID); f.State != analyze.Withdrawn && listed != (f.Incident == in.ID) {
				t.Errorf("finding %d names incident %d; incident %d lists %v", f.ID, f.Incident, in.ID, in.Findings)
			} else if listed {
				own = append(own, f.Summary)
			}
		}
		slices.Sort(own)
		in.ID, in.Findings, in.FormerTitle = 0, nil, ""
		lines = append(lines, fmt.Sprintf("%+v %q", in, own))
	}
	slices.Sort(lines)
	return lines
}

func checkLiveAgrees(t *testing.T, what string, random *rand.Rand, packets []scenario.Packet) {
	t.Helper()
	file, live := newEngine(analyze.Config{}, correlate.Config{Reuse: true, Brief: true}), follow()
	pollEvery := 16 << random.IntN(5)
	for _, p := range packets {
		if random.IntN(pollEvery) == 0 {
			live.Advance(packetTime(p.Time - time.Duration(random.Int64N(int64(time.Second)))))
			live.poll(t)
		}
		file.send(p)
		live.send(p)
		if random.IntN(4000) == 0 {
			file.Interrupt(1, "a packet was dropped")
			live.Interrupt(1, "a packet was dropped")
		}
	}
	file.Close()
	live.Close()
	live.poll(t)
	checkInvariants(t, what, file.Findings(), file.Incidents())
	want := withFindings(t, file.Incidents(), file.Findings())
	got := withFindings(t, slices.Collect(maps.Values(live.incidents)), slices.Collect(maps.Values(live.told)))
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s:\n got %s\nwant %s", what, got[i], want[i])
		}
	}
	if len(got) != len(want) || len(want) == 0 {
		t.Errorf("%s: %d incidents, want %d", what, len(got), len(want))
	}
}

func TestLiveAndFileAgreeOnIncidents(t *testing.T) {
	random, faults := rand.New(rand.NewPCG(23, 3435)), outage.Faults()
	for i := 0; i+1 < len(faults); i += 2 {
		network := outage.Generate(uint64(i), faults[i], faults[len(faults)-1-i])
		checkLiveAgrees(t, network.About, random, network.Packets)
	}
	scenarios := allScenarios(t)
	for seed := range testenv.Thinned([]int{0, 1, 2, 3}) { // hours long, so that incidents are settled on the way
		checkLiveAgrees(t, fmt.Sprint("long input ", seed), random, longInput(random, scenarios))
	}
}

func TestEveryScenarioHasSoundIncidents(t *testing.T) {
	for name, s := range scenariotest.RuleScenarios(t) {
		e := usualEngine()
		findings := e.judge(s.Packets)
		checkInvariants(t, name, findings, e.Incidents())
		for _, in := range e.Incidents() {
			lostCalls := in.Cause == "gateway-down" && in.CallsDropped > 0 // a restart that loses them breaks no rule
			if in.Severity > analyze.Info && len(s.Expect) == 0 && !lostCalls {
				t.Errorf("%s expects no finding, and has the incident: %s", name, in.Summary)
			}
		}
	}
}
