package view_test

import (
	"bufio"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// verdictOf prints the verdict on a scenario for a terminal of 80 columns.
func verdictOf(t *testing.T, script string, all bool) string {
	result := scenariotest.Analyze(t, scenario.Pcap(scenariotest.Compile(t, script).Packets), pipeline.Options{})
	var text strings.Builder
	out := bufio.NewWriter(&text)
	view.Verdict(out, view.Style{Width: 80}, &session.Verdict{
		Overview: result.Overview, Incidents: result.Incidents, Findings: result.Findings,
	}, all)
	scenariotest.Must(t, out.Flush())
	for line := range strings.Lines(text.String()) {
		if len(line) > 81 {
			t.Errorf("too long: %s", line)
		}
	}
	return text.String()
}

func firstScreen(text string) string {
	lines := strings.Split(text, "\n")
	return strings.Join(strings.Fields(strings.Join(lines[:min(len(lines), 24)], " ")), " ")
}

const deadAgent = `repeat 6
	gw{i}>ca NTFY * | X: 0 | O: => 200
	end
	repeat 6
	gw{i}>ca*8 NTFY * | X: 0 | O:
	end
	gw>ca2 RSIP * | RM: restart => 200
	gw2>ca3*8 RSIP * | RM: restart
	+1m idle`

func TestADeadAgentIsToldOnTheFirstScreen(t *testing.T) {
	text := verdictOf(t, deadAgent, false)
	scenariotest.Mentions(t, firstScreen(text), "Found 1 incident, which is not over", "Agent 192.0.2.1 is down", "When: since 10:00:00 UTC",
		"Down: gw2.example.net, gw3.example.net", "Why: agent-down (likely)", "Next: Bring agent 192.0.2.1 back")
	scenariotest.Mentions(t, text, "#1 error failover-failed", "Also:", "--all")
	if incidents := strings.Count(text, "Next:"); incidents != 1 {
		t.Errorf("%d incidents in\n%s", incidents, text)
	}
}

func TestAllGivesEveryFindingAndEveryVictim(t *testing.T) {
	text := verdictOf(t, deadAgent, true)
	scenariotest.Mentions(t, text, "gw6.example.net (it has tried no backup)", "#6 info failover")
	if advice := strings.Count(text, "Next:"); advice != 7 || strings.Contains(text, "--all") {
		t.Errorf("advice %d times in\n%s", advice, text)
	}
}

func TestASecondIncidentIsNamedOnTheFirstScreen(t *testing.T) {
	text := verdictOf(t, "gw9>ca4 RSIP ds/ds1-1/* | RM: forced => 200\n"+deadAgent+"\ngw9>ca4 NTFY * | X: 0 | O: => 200", false)
	scenariotest.Mentions(t, firstScreen(text), "2 are not over", "Span ds/ds1-1/*@gw9.example.net is down", "Next: Bring agent")
}

func TestOneSmallFaultIsToldOnce(t *testing.T) {
	text := verdictOf(t, "ca>gw RQNT aaln/1 | X: 1 => 504", false)
	if strings.Count(text, "with 504") != 1 || strings.Contains(text, "Findings:") || strings.Contains(text, "--all") {
		t.Error(text)
	}
	scenariotest.Mentions(t, firstScreen(text), "finding 1, command-failed")
}

func TestManyIncidentsAreAbridged(t *testing.T) {
	text := verdictOf(t, "repeat 20\nca>gw{i} RQNT aaln/1 | X: 1 => 504\nend", false)
	scenariotest.Mentions(t, text, "Found 20 incidents", "with 504", "and 9 more.", "--all")
	if lines := strings.Count(text, "\n"); lines > 64 {
		t.Errorf("%d lines:\n%s", lines, text)
	}
}

func TestOtherColumnsGiveWayBeforeANameIsSplit(t *testing.T) {
	fields := view.LayoutOf(store.Transactions).Fields(store.Transactions.Columns())
	fitted := view.Fit(fields, 100, func(f view.Field) []string {
		if f.Name == "endpoint" {
			return []string{strings.Repeat("e", 42)}
		}
		return []string{"12345678"}
	})
	for i, f := range fitted.Fields {
		if f.Name == "endpoint" && (fitted.Sizes[i] != 42 || len(fitted.Fields) == len(fields)) {
			t.Errorf("the name has %d columns, beside %d other fields", fitted.Sizes[i], len(fitted.Fields)-1)
		}
	}
}
