package pipeline_test

import (
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// alarms lists the open findings and incidents, with their ids.
func (s *stored) alarms() (list []string) {
	for _, in := range s.incidents {
		if in.State == analyze.Open {
			list = append(list, fmt.Sprint("incident ", in.ID, " ", in.Cause, " ", in.Culprit, " ", in.Severity, " ", len(in.StillBroken)))
		}
	}
	for _, f := range s.findings {
		if f.State == analyze.Open {
			list = append(list, fmt.Sprint("finding ", f.ID, " ", f.Rule, " ", f.Severity, " ", f.Occurrences, " ", f.Incident))
		}
	}
	return slices.Sorted(slices.Values(list))
}

// verdict lists the incidents above info, without what depends on the packets that a run has missed.
func (s *stored) verdict() (list []string) {
	for _, in := range s.incidents {
		if in.Severity > analyze.Info {
			list = append(list, fmt.Sprint(in.Cause, " ", in.Culprit, " ", in.State))
		}
	}
	return slices.Sorted(slices.Values(list))
}

func same(t *testing.T, what string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n%s\nwant:\n%s", what, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// keepsIDs holds each finding and incident to its id, unless the whole capture does not have it either.
func keepsIDs(t *testing.T, what string, before, after, whole *stored) {
	t.Helper()
	for _, f := range before.findings {
		isAlike := func(other analyze.Finding) bool { return other.Rule == f.Rule && other.Gateway == f.Gateway }
		isKept := func(other analyze.Finding) bool { return other.ID == f.ID && isAlike(other) }
		if slices.ContainsFunc(whole.findings, isAlike) && !slices.ContainsFunc(after.findings, isKept) {
			t.Errorf("%s: finding %d, %s, is gone", what, f.ID, f.Rule)
		}
	}
	for _, in := range before.incidents {
		isAlike := func(other analyze.Incident) bool { return other.Cause == in.Cause && other.Culprit == in.Culprit }
		isKept := func(other analyze.Incident) bool { return other.ID == in.ID }
		if slices.ContainsFunc(whole.incidents, isAlike) && !slices.ContainsFunc(after.incidents, isKept) {
			t.Errorf("%s: incident %d, %s, is gone", what, in.ID, in.Cause)
		}
	}
}

// checkScenario restarts at one frame. With no news the database says what it said, and at the end what one run would say.
func checkScenario(t *testing.T, name string, packets []scenario.Packet, whole *stored, at int, how ending) {
	what, database := fmt.Sprintf("%s, %s before packet %d", name, how, at), newDatabase(t)
	head, tail := cutAt(packets, at)
	before := watch(t, database, head, how)
	same(t, what+", with no news", watch(t, database, head[at:], how).alarms(), before.alarms())
	after := watch(t, database, tail, stopped)
	keepsIDs(t, what, before, after, whole)
	if _, known := beyondARestart[name]; known {
		return
	}
	alone := scenariotest.Analyze(t, scenario.Pcap(tail), pipeline.Options{})
	for _, f := range after.findings {
		isAlike := func(other analyze.Finding) bool { return other.Rule == f.Rule }
		isKnown := slices.ContainsFunc(slices.Concat(whole.findings, before.findings, alone.Findings), isAlike)
		if f.Severity > analyze.Info && !isKnown {
			t.Errorf("%s: a false alarm: %s", what, f.Summary)
		}
	}
	for _, in := range before.incidents {
		inWhole := slices.IndexFunc(whole.incidents, func(other analyze.Incident) bool {
			return other.Cause == in.Cause && other.Culprit == in.Culprit && other.Start.Equal(in.Start)
		})
		kept := slices.IndexFunc(after.incidents, func(other analyze.Incident) bool { return other.ID == in.ID })
		if in.State == analyze.Open && inWhole >= 0 && kept >= 0 && after.incidents[kept].State != whole.incidents[inWhole].State {
			t.Errorf("%s: %s ends %s: %s", what, in.Cause, after.incidents[kept].State, after.incidents[kept].Summary)
		}
	}
}

// beyondARestart has the scenarios whose end rests on something that a database does not keep.
var beyondARestart = map[string]string{
	"codec-one-sided, fires: the gateway sends no new description, and the other leg follows late": "a leg's second codec",
	"gateway-unreachable, fires: and ends when it comes up at a new address":                       "that its name is unique",
	"lockstep-stall, fires: and says that no agent answered the Notify":                            "that the request was in step mode",
	"restart-refused, fires: and shows both spellings":                                             "the refused RSIP",
}

// signallingCuts returns the frames before which no answer is on its way. One that is would be lost, as it is in any gap.
func signallingCuts(packets []scenario.Packet) (cuts []int) {
	answerIsNext := false
	for at := len(packets) - 1; at > 0; at-- {
		p := &packets[at]
		if p.IsMGCP {
			answerIsNext = p.Payload[0] <= '9'
		}
		if isMedia := !p.IsMGCP && p.Payload != nil; !answerIsNext && !isMedia {
			cuts = append(cuts, at)
		}
	}
	return cuts
}

// A rule whose findings last has to take them back, or a restart would end them.
func TestEachRuleThatLastsResumes(t *testing.T) {
	for i, rule := range analyze.Rules() {
		isOpen := func(f analyze.Finding) bool { return f.Rule == rule.Name && f.State == analyze.Open }
		for _, c := range scenariotest.RuleCases(t, rule.Name) {
			packets := scenariotest.Compile(t, c.Script).Packets
			if !slices.ContainsFunc(scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{}).Findings, isOpen) {
				continue
			}
			database := newDatabase(t)
			before := watch(t, database, packets, endings[i%2])
			later := []scenario.Packet{{Time: packets[len(packets)-1].Time + 10*time.Minute}}
			if after := watch(t, database, later, stopped); slices.ContainsFunc(before.findings, isOpen) {
				keepsIDs(t, rule.Name, before, after, before)
				if !slices.ContainsFunc(after.findings, isOpen) {
					t.Errorf("%s, %s: it has closed", rule.Name, c.Name)
				}
				break
			}
		}
	}
}

func TestADatabaseMadeFromAFileIsResumed(t *testing.T) {
	testenv.Rig(t)
	isIncident := func(alarm string) bool { return strings.HasPrefix(alarm, "incident") }
	for name, s := range scenariotest.RuleScenarios(t) {
		cuts := signallingCuts(s.Packets)
		if len(cuts) == 0 || len(s.Expect) == 0 {
			continue
		}
		t.Run(name, func(t *testing.T) {
			head, tail := cutAt(s.Packets, cuts[0])
			database, idle := scenariotest.Database(t, head), head[cuts[0]:]
			before := readStored(t, database)
			same(t, "with no news", watch(t, database, idle, stopped).alarms(), before.alarms())

			dropFacts(t, database)
			got := watch(t, database, idle, stopped).alarms()
			same(t, "without facts", slices.DeleteFunc(got, isIncident), slices.DeleteFunc(before.alarms(), isIncident))
			keepsIDs(t, "at the end", before, watch(t, database, tail, stopped), readStored(t, scenariotest.Database(t, s.Packets)))
		})
	}
}

// dropFacts leaves as little of the findings as the first format has.
func dropFacts(t *testing.T, database string) {
	db, err := sql.Open("sqlite", database)
	scenariotest.Must(t, err)
	_, err = db.Exec("UPDATE finding SET facts = NULL; UPDATE incident SET facts = NULL")
	scenariotest.Must(t, errors.Join(err, db.Close()))
}

func TestEveryScenarioResumesAnywhere(t *testing.T) {
	testenv.Rig(t)
	const mostCuts = 4
	random, scenarios := rand.New(rand.NewPCG(3435, 3991)), scenariotest.RuleScenarios(t)
	for _, name := range slices.Sorted(maps.Keys(scenarios)) {
		packets := scenarios[name].Packets
		cuts := signallingCuts(packets)
		random.Shuffle(len(cuts), func(i, j int) { cuts[i], cuts[j] = cuts[j], cuts[i] })
		t.Run(name, func(t *testing.T) {
			whole := watch(t, newDatabase(t), packets, stopped)
			for i, at := range cuts[:min(len(cuts), mostCuts)] {
				checkScenario(t, name, packets, whole, at, endings[i%2])
			}
		})
	}
}

// needsWaits has the faults whose verdict may differ after a restart, with what is unknown then.
var needsWaits = map[outage.Fault]string{
	outage.AgentDiesForgets: "that a line which has not stalled yet is in step mode",
	outage.SpanDown:         "a forced restart that is too recent to have been reported",
	outage.MirrorPauses:     "how busy the capture is, by which a pause is told",
}

// checkOutage restarts several times in a row, at seeded frames.
func checkOutage(t *testing.T, seed uint64, fault outage.Fault) {
	const restarts = 4
	network, random, database := outage.Generate(seed, fault), rand.New(rand.NewPCG(seed, uint64(fault))), newDatabase(t)
	whole := watch(t, newDatabase(t), network.Packets, stopped)
	what, left, before := fmt.Sprint(fault, ", seed ", seed), network.Packets, new(stored)
	for run := range restarts + 1 {
		part, how := left, stopped
		if run < restarts {
			part, left = cutAt(left, len(network.Packets)/10+random.IntN(len(network.Packets)/8))
			how = endings[run%2]
		}
		after := watch(t, database, part, how)
		keepsIDs(t, what, before, after, whole)
		before = after
	}
	if _, known := needsWaits[fault]; !known {
		same(t, what, before.verdict(), whole.verdict())
	}
	if split := len(before.calls) - len(whole.calls); split > restarts {
		t.Errorf("%s: %d calls more than the %d of one run", what, split, len(whole.calls))
	}
}

func TestAnOutageOutlivesSeveralRestarts(t *testing.T) {
	checkOutage(t, 2, outage.AgentDiesStrands)
}

func TestEveryOutageOutlivesSeveralRestarts(t *testing.T) {
	testenv.Rig(t)
	for _, fault := range outage.Faults() {
		for seed := range uint64(2) {
			checkOutage(t, seed+1, fault)
		}
	}
}
