package analyze_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestISDNFaultsMakeIncidentsWithTheirHarm(t *testing.T) {
	const span = "s0/su0/ds1-0/*@gw1.example.net"
	all := scenariotest.RuleScenarios(t)
	for name, want := range map[string]string{
		"isdn-call-failed, fires: every call, before any CRCX":           "isdn-call-failed: 3 failed, 0 dropped, broken [" + span + "]",
		"isdn-call-failed, fires: every call, until one gets through":    "isdn-call-failed: 3 failed, 0 dropped, broken []",
		"isdn-call-failed, fires: some calls":                            "isdn-call-failed: 3 failed, 0 dropped, broken []",
		"isdn-call-failed, fires: calls that were up":                    "isdn-call-failed: 0 failed, 3 dropped, broken []",
		"isdn-call-failed, fires: calls that are older than the capture": "isdn-call-failed: 0 failed, 3 dropped, broken []",
		"backhaul-down, fires: closed, and a call cannot be made":        "backhaul-down: 1 failed, 0 dropped, broken [" + span + "]",
		"backhaul-down, fires: sent again in vain":                       "backhaul-down: 1 failed, 0 dropped, broken []",
		"backhaul-down, fires: the PRI shows only afterwards":            "backhaul-down: 0 failed, 0 dropped, broken []",
	} {
		if got := incidentsOf(t, all[name].Packets); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestISDNFindingsJoinTheirCause(t *testing.T) {
	const calls = `repeat 3
		gw>ca q931 SETUP in {i} channel={i} to=5550100
		ca>gw CRCX S0/SU0/DS1-0/{i} | C: D0A1F58000000{i} | M: sendrecv => 200 | I: B{i}
		ca>gw q931 CONNECT in {i}
		end
		+1m idle
	`
	const cleared = `repeat 3
		gw>ca q931 DISCONNECT in {i} cause=41
		ca>gw DLCX S0/SU0/DS1-0/{i} | I: B{i} => 250
		end
	`
	for fault, want := range map[string]string{
		"gw>ca RSIP S0/SU0/DS1-0/* | RM: forced => 200\n" + cleared + "+2m idle": "trunk-down: 0 failed, 3 dropped",
		"ca>gw tcp reset\n+30s gw>ca tcp syn\nca>gw tcp accept\n" + cleared:      "backhaul-down: 0 failed, 3 dropped",
		"ca>gw tcp reset\ngw>ca*8 NTFY * | X: 0 | O:\n+30s idle":                 "agent-down: 0 failed, 0 dropped",
	} {
		if got := incidentsOf(t, scenariotest.Compile(t, calls+fault).Packets); !strings.HasPrefix(got, want) || strings.Contains(got, ";") {
			t.Errorf("%q:\n got %s\nwant %s", fault, got, want)
		}
	}
}

func incidentsOf(t *testing.T, packets []scenario.Packet) string {
	var told []string
	for _, in := range scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{}).Incidents {
		var broken []string
		for _, b := range in.StillBroken {
			broken = append(broken, b.Name)
		}
		told = append(told, fmt.Sprintf("%s: %d failed, %d dropped, broken %v", in.Cause, in.CallsFailed, in.CallsDropped, broken))
	}
	return strings.Join(told, "; ")
}

func TestABackhaulWhoseOpeningIsMissingMayHaveComeInTime(t *testing.T) {
	packets := scenariotest.Compile(t, `gw>ca q931 SETUP in 1 to=5550100
		ca>gw tcp reset
		+2s gw>ca tcp syn
		+30s gw>ca tcp ack`).Packets
	if got := alarms(t, slices.Delete(packets, 2, 3)); len(got) > 0 {
		t.Error(got)
	}
}

func TestACallOfASettledIncidentIsNotCountedAgain(t *testing.T) {
	packets := scenariotest.Compile(t, `ca>gw AUEP S0/SU0/DS1-0/2 => 200
		+1s ca>gw tcp reset
		+1s gw>ca q931 SETUP in 9 channel=2 to=5550100
		ca>gw q931 RELEASE_COMPLETE in 9 cause=41
		+30s gw>ca tcp syn
		ca>gw tcp accept
		repeat 120
		+30s gw>ca NTFY * | X: 0 | O: => 200
		end
		repeat 2
		+5s gw>ca q931 SETUP in {i} channel=2 to=5550100
		ca>gw q931 RELEASE_COMPLETE in {i} cause=41
		end`).Packets
	got := incidentsOf(t, packets)
	if !strings.Contains(got, "backhaul-down: 1 failed") || !strings.Contains(got, "isdn-call-failed: 2 failed") {
		t.Error(got)
	}
}
