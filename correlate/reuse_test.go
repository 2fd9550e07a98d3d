package correlate_test

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"maps"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/reuse"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// randomScript has a few agents and gateways do anything in any order, with pauses that outlast the memory of a transaction.
func randomScript(seed uint64, lines int) string {
	random := rand.New(rand.NewPCG(seed, 0))
	oneOf := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	var script strings.Builder
	for range lines {
		agent, gateway := oneOf("ca", "ca", "ca", "ca2"), oneOf("gw", "gw2", "gw3")
		name := oneOf("aaln/1", "aaln/1", "aaln/2", "aaln/2", "ds/9", "aaln/*", "*", "aaln/[1-2]", "aaln/$")
		domain := oneOf("", "", "", "", "@router", fmt.Sprint("@router", random.IntN(lines/10+1)))
		request, call, leg := " | X: "+oneOf("1", "2", "A3B"), " | C: "+oneOf("1", "2"), " | I: "+oneOf("1", "2", "C4D")
		media := oneOf("", " || sdp("+oneOf("gw", "gw2")+":4000 "+oneOf("PCMU", "G729 +t38", "t38")+")")
		var command string
		from, to, answer := agent, gateway, "200"
		switch target := " " + oneOf("", "", "", "7 ") + name + domain; random.IntN(10) {
		case 0, 1:
			command = "RQNT" + target + request + oneOf(" | R: L/hd", " | R: fxr/t38 | Q: loop", " | LCK/LST: 5", " | N: ca@[192.0.2.2]")
		case 2:
			command = "CRCX" + target + call + " | M: sendrecv" + oneOf("", " | L: a:PCMU, fxr/fx:t38") + media
			answer += leg + oneOf("", " | Z: aaln/2@x") + media
		case 3:
			command = "MDCX" + target + call + leg + oneOf(request, " | L: a:image/t38") + media
		case 4:
			command, answer = "DLCX"+target+oneOf("", call, call+leg), "250 | P: PS=900, PR="+oneOf("0", "800")+", PL="+oneOf("0", "100")
		case 5:
			command, answer = "AUEP"+target+" | F: I, X", answer+oneOf(leg, request, " | B/NS: ls", " | BA/EL: aaln/[1-2] | BA/C: 01")
		case 6:
			command = "EPCF mg" + domain + " | RED/EL: aaln/[1-2]" + oneOf("", " | RED/MP: TF")
			command += oneOf(" | RED/R: reset", " | RED/N: ca@[192.0.2.2]")
		case 7:
			from, to = gateway, agent
			command = "RSIP" + target + " | RM: " + oneOf("restart", "forced", "graceful", "disconnected", "LCK/lockstep")
		default:
			from, to = gateway, agent
			command = "NTFY" + target + request + " | O: " + oneOf("L/hd", "L/hu", "D/5", "B/qbo", "fxr/t38(start)", "fxr/gwfax(failure)")
		}
		pause, copies := oneOf("", "", "", "", "", "+300ms ", "+2s ", "+2s ", "+9s ", "+70s "), oneOf("", "", "", "", "", "", "*3", "*8", "/40")
		answer = " => " + oneOf("", "", "", "+2s ") + oneOf(answer, answer, answer, answer, "400", "515", "521 | N: ca@[192.0.2.2]", "100")
		fmt.Fprintf(&script, "%s%s>%s%s %s%s\n", pause, from, to, copies, command, oneOf(answer, answer, answer, answer, ""))
	}
	return script.String()
}

// inTurn joins scenarios into one stream, so that each one's records are released while the next goes on.
func inTurn(scenarios []*scenario.Scenario) (packets []scenario.Packet) {
	var start time.Duration
	for _, s := range scenarios {
		for _, p := range s.Packets {
			p.Time += start
			packets = append(packets, p)
		}
		start = packets[len(packets)-1].Time + 40*time.Second
	}
	return packets
}

// rowsOf returns every row of every table, which includes the findings, but for meta with the file's random id.
func rowsOf(t *testing.T, path string) (lines []string) {
	db, err := sql.Open("sqlite", path)
	scenariotest.Must(t, err)
	defer func() { scenariotest.Must(t, db.Close()) }()
	each := func(query string) (all []string) {
		rows, err := db.Query(query)
		scenariotest.Must(t, err)
		columns, err := rows.Columns()
		scenariotest.Must(t, err)
		values, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		for rows.Next() {
			scenariotest.Must(t, rows.Scan(targets...))
			var texts []string
			for _, value := range values {
				texts = append(texts, strings.ReplaceAll(value.String, filepath.Dir(path), ""))
			}
			all = append(all, strings.Join(texts, "|"))
		}
		scenariotest.Must(t, rows.Err())
		return all
	}
	for _, table := range each("SELECT name FROM sqlite_schema WHERE type = 'table' AND name != 'meta' ORDER BY name") {
		for _, row := range each("SELECT * FROM " + table) {
			lines = append(lines, table+": "+row)
		}
	}
	return lines
}

func TestReuseOfRecordsChangesNoResult(t *testing.T) {
	var samples, cases []*scenario.Scenario
	for _, name := range scenariotest.SampleNames() {
		samples = append(samples, scenariotest.Sample(t, name))
	}
	rules := scenariotest.RuleScenarios(t)
	for _, name := range slices.Sorted(maps.Keys(rules)) {
		cases = append(cases, rules[name])
	}
	streams := map[string][]scenario.Packet{"samples": inTurn(samples), "rules": inTurn(cases)}
	for seed := range uint64(2) {
		streams[fmt.Sprint("seed ", seed)] = scenariotest.Compile(t, randomScript(seed, 2500)).Packets
	}
	for name, packets := range streams {
		t.Run(name, func(t *testing.T) {
			rowsIn := func(mode reuse.Mode) []string {
				defer reuse.Set(mode)()
				return rowsOf(t, scenariotest.Database(t, packets))
			}
			want := rowsIn(reuse.Abandon)
			if !slices.ContainsFunc(want, func(row string) bool { return strings.HasPrefix(row, "finding: ") }) {
				t.Fatal("there are no findings to compare")
			}
			for word, mode := range map[string]reuse.Mode{"recycled": reuse.Recycle, "poisoned": reuse.Poison} {
				got := rowsIn(mode)
				for i := range min(len(got), len(want)) {
					if got[i] != want[i] {
						t.Fatalf("with %s records a row is\n%s\nand without reuse\n%s", word, got[i], want[i])
					}
				}
				if len(got) != len(want) {
					t.Errorf("with %s records there are %d rows, and without reuse %d", word, len(got), len(want))
				}
			}
		})
	}
}

func TestPoisonSparesOnlyWhatIsKept(t *testing.T) {
	defer reuse.Set(reuse.Poison)()
	var events []*correlate.Event
	var held []*correlate.Transaction
	var command *decode.Message
	r := &run{Correlator: correlate.New(correlate.Config{Reuse: true}, func(ev *correlate.Event) {
		if ev.Kind != correlate.CommandSent {
			return
		}
		events, held = append(events, ev), append(held, ev.Transaction)
		if len(held) == 1 {
			ev.Transaction.Keep()
			command = ev.Transaction.Command()
		}
	})}
	for _, p := range scenariotest.Compile(t, "ca>gw AUEP 1 aaln/1 => 200\nca>gw AUEP 2 aaln/2 => 200\n+40s idle").Packets {
		r.see(&p)
	}
	if held[0].Number != 1 || command.Endpoint.Local != "aaln/1" {
		t.Errorf("the kept transaction is now %d, for %q", held[0].Number, command.Endpoint)
	}
	if held[1].Number == 2 || events[0].Kind == correlate.CommandSent {
		t.Error("a released transaction or event can still be read")
	}
}
