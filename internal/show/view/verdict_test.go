package view_test

import (
	"bufio"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func verdictOf(t *testing.T, script string) string {
	result := scenariotest.Analyze(t, scenario.Pcap(scenariotest.Compile(t, script).Packets), pipeline.Options{})
	var text strings.Builder
	out := bufio.NewWriter(&text)
	view.Verdict(out, view.Style{Width: 120}, result.Overview, result.Findings, false)
	scenariotest.Must(t, out.Flush())
	return text.String()
}

func TestADeadAgentIsOneStory(t *testing.T) {
	text := verdictOf(t, `repeat 6
		gw{i}>ca*8 NTFY * | X: 0 | O:
		end
		gw>ca2 RSIP * | RM: restart => 200
		gw2>ca3*8 RSIP * | RM: restart
		+1m idle`)
	scenariotest.Mentions(t, strings.Join(strings.Fields(text), " "),
		"One cause, 6 findings (1 failover-failed, 4 call-agent-unreachable, 1 failover)",
		"agent 192.0.2.1 stopped answering", "at least 6 endpoints")
	if stories := strings.Count(text, "Next:"); stories != 1 {
		t.Errorf("%d stories in\n%s", stories, text)
	}
}

func TestManyStoriesKeepToAScreen(t *testing.T) {
	text := verdictOf(t, "repeat 9\nca>gw RQNT aaln/1 | X: 1 => 50{i}\nend\nrepeat 9\nca>gw RQNT aaln/1 | X: 1 => 53{i}\nend")
	scenariotest.Mentions(t, text, "with 504", "more.", "--all")
	if lines := strings.Count(text, "\n"); lines > 48 {
		t.Errorf("%d lines:\n%s", lines, text)
	}
}

func TestOtherColumnsGiveWayBeforeANameIsSplit(t *testing.T) {
	fields := view.LayoutOf(store.Transactions).Fields(store.Transactions.Columns())
	wanted := make([]int, len(fields))
	for i, f := range fields {
		wanted[i] = 8
		if f.Name == "endpoint" {
			wanted[i] = 42
		}
	}
	kept, sizes, dropped := view.Fit(fields, wanted, 100)
	for i, f := range kept {
		if f.Name == "endpoint" && (sizes[i] != 42 || len(dropped) == 0) {
			t.Errorf("the name has %d columns, and %v gave way", sizes[i], dropped)
		}
	}
}
