package main

import (
	"bytes"
	"database/sql"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// A capture stores only what its question needs, and its statistics come from digests. Here it must
// answer as a database does that has every row and no digest. A command with a store.Need belongs in this list.
var questions = []string{
	"analyze --format json", "decode --format csv", "flow", "flow --limit 3 --format json", "timeline --format csv",
	"transactions --format csv", "calls --format csv", "calls -v", "faxes", "endpoints --format csv", "gateways --format csv",
	"findings --format csv", "incidents --format json", "agents --format json", "stats --format csv",
	"stats --every 20s --by agent --format csv", "stats --every 1m --by gateway --format csv",
	"report --format json -o -", "extract -o -", "extract --whole -o -",
}

// questionFilters has SQL for the values that differ from input to input.
var questionFilters = []struct{ flags, value string }{
	{"", ""},
	{"--endpoint", "SELECT endpoint FROM connections ORDER BY id DESC"},
	{"--gateway", "SELECT gateway FROM findings"},
	{"--host", "SELECT agent FROM transactions ORDER BY retransmissions DESC"},
	{"--call", "SELECT id FROM calls ORDER BY outcome = 'completed' DESC, id"},
	{"--since 40s --number", "SELECT substr(digits, 1, 3) FROM calls WHERE digits NOT NULL"},
	{"--finding", "SELECT id FROM findings ORDER BY occurrences, id DESC"},
	{"--incident 1", ""},
	{"--open", ""},
	{"--rule", "SELECT rule FROM findings"},
	{"--since +20s --until +50s", ""},
	{"--outcome completed,failed", ""},
	{"--code none,4xx,5xx", ""},
	{"--verb crcx --since 1m", ""},
	{"--grep l/HD --gateway", "SELECT gateway FROM gateways"},
	{"--frame", "SELECT max(answer_frame) FROM transactions"},
	{"--verb rsip --code 250", ""}, // nothing passes, and the reason is looked for
}

func answer(args ...string) string {
	var out bytes.Buffer
	cmd := exec.Command("mgcpdump", args...)
	cmd.Stdout, cmd.Stderr = &out, &out
	return fmt.Sprint(cmd.Run(), "\n", &out)
}

// askBoth puts every question under some of the filters, or under all if stride is 1.
func askBoth(t *testing.T, capture string, stride int) {
	path := filepath.Join(t.TempDir(), "whole.db")
	output(t, "--db", path, capture)
	db, err := sql.Open("sqlite", path)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	_, err = db.Exec("DELETE FROM digest")
	must(t, err)
	for f, filter := range questionFilters {
		flags := strings.Fields(filter.flags)
		if filter.value != "" {
			var value string
			must(t, db.QueryRow(filter.value).Scan(&value))
			flags = append(flags, value)
		}
		t.Run(filter.flags, func(t *testing.T) {
			t.Parallel()
			for q := f % stride; q < len(questions); q += stride {
				args := append(strings.Fields(questions[q]), flags...)
				got, want := answer(append(args, capture)...), answer(append(args, path)...)
				if got != want {
					t.Errorf("%v gives\n%.2000s\nand from the database\n%.2000s", args, got, want)
				}
			}
		})
	}
}

func TestACaptureAnswersAsItsDatabaseDoes(t *testing.T) {
	askBoth(t, scenariotest.SamplePath("outage"), 9)
}

func TestEveryQuestionUnderEveryFilter(t *testing.T) {
	testenv.Rig(t)
	network := outage.Generate(3, outage.Faults()[0], outage.Faults()[3])
	generated := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "network.pcap"), scenario.Pcap(network.Packets))
	t.Run("a network", func(t *testing.T) { askBoth(t, generated, 1) })
	t.Run("a PRI", func(t *testing.T) { askBoth(t, scenariotest.SamplePath("pri-no-circuit"), 2) })
}

// The first commands of a ladder are not the first to be answered, and are fetched in several rounds.
func TestALadderBeginsWithTheFirstCommands(t *testing.T) {
	const script = "ca>gw2 AUEP aaln/1\nrepeat 5000\n+1ms ca>gw AUEP aaln/{i} => +1ms 200\nend"
	capture := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "many.pcap"), scenario.Pcap(scenariotest.Compile(t, script).Packets))
	got := answer("flow", "--limit", "2", "--format", "csv", capture)
	mentions(t, got, "198.51.100.2", "there are more messages")
	if rows := strings.Count(got, "AUEP"); rows != 2 {
		t.Errorf("got %d rungs:\n%s", rows, got)
	}
}

// A finding cites only its first occurrences. The others are looked up among the transactions,
// which a capture stores only after the filter's names are known.
func TestACallLeadsToAFindingThatDoesNotCiteIt(t *testing.T) {
	const script = "repeat 700\n+1s gw>ca NTFY aaln/{i} | X: 1 | O: L/hd => 200\nca>gw RQNT aaln/{i} | X: 2 | R: L/hu | S: L/dl => 403\nend"
	capture := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "many.pcap"), scenario.Pcap(scenariotest.Compile(t, script).Packets))
	call := strings.Fields(output(t, "query", "--format", "csv", capture, "SELECT id FROM calls LIMIT 1 OFFSET 650"))[1]
	mentions(t, answer("findings", "--call", call, capture), "command-failed")
}

// To say why a list is empty, each filter is first tried on a few of its matches. Here none of those is part of a call.
func TestAFilterIsNotBlamedForItsFirstMatches(t *testing.T) {
	const script = "repeat 1100\nca>gw AUEP aaln/1 => 200\nend\nca>gw CRCX aaln/2 | C: 1 | M: recvonly => 200 | I: 1"
	capture := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "many.pcap"), scenario.Pcap(scenariotest.Compile(t, script).Packets))
	mentions(t, answer("calls", "--code", "200", "--endpoint", "aaln/1", capture), "no calls match --endpoint aaln/1\n")
	mentions(t, answer("calls", "--code", "200", "--verb", "auep", capture), "no calls match --verb auep\n")
}

// A wildcard command that changes nothing shows the state that an earlier command left, although a filter hides that one.
// A period chooses one endpoint here, and the verb so many that they are read in another way.
func TestATimelineKeepsTheStateFromBeforeItsFilter(t *testing.T) {
	const script = `repeat 501
		ca>gw RQNT aaln/{i} | X: 1 | R: L/hd => 200
		end
		ca>gw CRCX aaln/1 | C: 1 | M: sendrecv => 200 | I: 1
		+30s ca>gw AUEP aaln/* => 200
		ca>gw DLCX aaln/1 | C: 1 | I: 1 => 250
		ca>gw AUEP aaln/* => 200`
	capture := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "few.pcap"), scenario.Pcap(scenariotest.Compile(t, script).Packets))
	states := func(filter ...string) (ofFirst []string) {
		args := append([]string{"timeline", "--format", "csv", "--columns", "endpoint,state", capture}, filter...)
		for line := range strings.Lines(output(t, args...)) {
			if state, found := strings.CutPrefix(strings.TrimSpace(line), "aaln/1@gw1.example.net,"); found {
				ofFirst = append(ofFirst, state)
			}
		}
		return ofFirst
	}
	all := states("--endpoint", "aaln/1")
	if len(all) != 5 || all[2] != "in a call" || all[4] == all[2] {
		t.Fatalf("the states are %q", all)
	}
	if got := states("--since", "+20s"); !slices.Equal(got, all[2:]) {
		t.Errorf("in a period they are %q, want %q", got, all[2:])
	}
	if got := states("--verb", "auep"); !slices.Equal(got, []string{all[2], all[4]}) {
		t.Errorf("for the audits they are %q, of %q", got, all)
	}
}
