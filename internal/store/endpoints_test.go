package store_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func recorded(t *testing.T, script string) *store.Reader {
	t.Helper()
	return open(t, scenariotest.Database(t, scenariotest.Compile(t, script).Packets))
}

func choose(t *testing.T, reader *store.Reader, filter model.Filter) *store.Selection {
	t.Helper()
	s, err := reader.Select(t.Context(), filter)
	must(t, err)
	return s
}

// collect returns a visitor that joins some cells of each row.
func collect(rows *[]string, columns []model.Column, names ...string) func(model.Row) error {
	return func(row model.Row) error {
		var cells []model.Value
		for _, name := range names {
			cells = append(cells, row.Cells[slices.IndexFunc(columns, func(c model.Column) bool { return c.Name == name })])
		}
		*rows = append(*rows, joined(cells))
		return nil
	}
}

func listed(t *testing.T, reader *store.Reader, l *store.List, filter model.Filter, names ...string) (rows []string) {
	t.Helper()
	must(t, reader.Rows(t.Context(), l, choose(t, reader, filter), collect(&rows, l.Columns(), names...)))
	return rows
}

func timeline(t *testing.T, reader *store.Reader, filter model.Filter, names ...string) (rows []string) {
	t.Helper()
	must(t, reader.Timeline(t.Context(), choose(t, reader, filter), collect(&rows, store.TimelineColumns, names...)))
	return rows
}

func TestAnAbandonedWildcardIsNotChargedToTheNextMessage(t *testing.T) {
	reader := recorded(t, `ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200
		gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200
		ca>gw RQNT aaln/* | X: 2 | R: L/hd(N)
		+70s ca>gw2 CRCX ds/9 | C: 1 | M: recvonly => 200 | I: 1`)
	equal(t, "the command", timeline(t, reader, model.Filter{Endpoints: []string{"aaln/1"}}, "transaction"), "1", "2", "3")
	equal(t, "the view", answer(t, reader, `SELECT endpoint FROM timeline WHERE "transaction" = 4`), "ds/9@gw2.example.net")
}

func TestTheTimelineViewAndTheCommandSelectAlike(t *testing.T) {
	packets := scenariotest.Compile(t, `ca>gw AUEP aaln/1 => 200
		ca>gw AUEP AALN/[1-4] => 200
		ca>gw EPCF aaln/[2,5] | B: e:mu => 200
		ca>gw EPCF mg | RED/EL: AALN/[4-5], ds/* | B: e:mu => 200
		ca>gw EPCF mg | RED/EL: aaln/[1-5] | RED/MP: FTFFT | B: e:mu => 200
		ca>gw EPCF mg | RED/EL: * | B: e:mu => 500
		ca>gw EPCF mg | B: e:mu => 200
		ca>gw2 AUEP * => 200
		gw>ca RSIP aaln/[4-9] | RM: forced => 200
		ca>gw CRCX aaln/$ | C: 1 | M: recvonly => 410
		+1s ca>gw AUEP aaln/5 => 200
		ca>gw AUEP ds/1/1 => 200
		ca>gw AUEP aaln/4 => 200
		ca>gw AUEP aaln/2 => 200`).Packets
	run := scenariotest.StartLive(t, live.Options{})
	const early = 20
	run.Send(packets[:early])
	time.Sleep(500 * time.Millisecond) // so that the last endpoints come after a commit
	run.Send(packets[early:])
	run.End()
	for _, path := range []string{scenariotest.Database(t, packets), run.Database} {
		reader, db := open(t, path), plainly(t, path)
		for local, want := range map[string]string{
			"aaln/1": "1 2 6", "aaln/2": "2 3 5 6 14", "aaln/4": "2 4 6 9 13", "aaln/5": "3 4 5 6 9 11", "ds/1/1": "4 6 12",
		} {
			name := local + "@gw1.example.net"
			filter := model.Filter{Endpoints: []string{name}}
			equal(t, name, timeline(t, reader, filter, "transaction"), strings.Fields(want)...)
			var inView string
			must(t, db.QueryRowContext(t.Context(), `SELECT group_concat("transaction" || ' ' || state, ';' ORDER BY position)
				FROM timeline WHERE endpoint = ?`, name).Scan(&inView))
			equal(t, name+" in the view", strings.Split(inView, ";"), timeline(t, reader, filter, "transaction", "state")...)
		}
	}
}

func TestAFindingOnARangeSelectsItsEndpoints(t *testing.T) {
	reader := recorded(t, "repeat 6\nca>gw AUEP aaln/{i} => 200\nend\nca>gw RQNT aaln/[2-4] | X: 1 => 510")
	equal(t, "the finding", answer(t, reader, "SELECT endpoints FROM findings WHERE id = 1"), `["aaln/[2-4]@gw1.example.net"]`)
	equal(t, "its endpoints", listed(t, reader, store.Endpoints, model.Filter{Findings: []int64{1}}, "endpoint"),
		"aaln/2@gw1.example.net", "aaln/3@gw1.example.net", "aaln/4@gw1.example.net")
}

func TestWhatWildcardsCoverCostsAsMuchAsTheirText(t *testing.T) {
	const endpoints, ranges = 300, 100
	var script strings.Builder
	for i := range endpoints {
		fmt.Fprintf(&script, "ca>gw AUEP aaln/%d => 200\nca>gw AUEP aaln/[1-%d] => 200\n", 1+i*7%endpoints, 1+i%ranges)
	}
	reader := recorded(t, script.String())
	equal(t, "rows", answer(t, reader, "SELECT count(*), (SELECT count(*) FROM step) FROM cover"), fmt.Sprint(ranges, 0))
}

func TestGatewaysOfOneNameStayApart(t *testing.T) {
	const first, second, beforeRefusals = "198.51.100.1", "198.51.100.2", 16
	reader := recorded(t, `gw>ca RSIP *@router | RM: restart => 200
		gw2>ca RSIP *@router | RM: restart => 200
		ca>gw AUEP aaln/1@router => 200
		ca>gw2 AUEP aaln/1@router => 200
		ca>gw2 AUEP aaln/2@router => 200
		ca>gw RQNT aaln/1@router | X: 1 | R: L/hd(N) => 200
		gw>ca NTFY aaln/1@router | X: 1 | O: L/hd => 200
		ca>gw RQNT aaln/1@router | X: 2 | R: L/hu(N) => 200
		gw2>ca*3 RSIP *@router | RM: restart => 500
		+1s gw>ca*3 RSIP *@router | RM: restart => 500
		+70s idle`)
	overview, err := reader.Overview(t.Context())
	must(t, err)
	equal(t, "shared names", overview.SharedNames, "router")
	if choose(t, reader, model.Filter{Endpoints: []string{"aaln/1@router"}}).IsOneEndpoint() {
		t.Error("aaln/1@router is one endpoint")
	}
	for address, want := range map[string][]string{first: {first}, second: {second, second}} {
		atAddress := model.Filter{Gateways: []string{address}, Rules: []string{"restart-refused"}}
		findings, err := reader.Findings(t.Context(), choose(t, reader, atAddress))
		if err != nil || len(findings) != 1 || findings[0].GatewayAddr.String() != address {
			t.Fatalf("%s has %+v: %v", address, findings, err)
		}
		ofFinding := model.Filter{Findings: []int64{findings[0].ID}}
		equal(t, "endpoints", listed(t, reader, store.Endpoints, ofFinding, "gateway_address"), want...)
		steps := timeline(t, reader, model.Filter{Endpoints: []string{"aaln/1"}, Gateways: []string{address}}, "gateway_address")
		equal(t, "timeline", slices.Compact(steps), address)
		states, err := reader.StatesOn(t.Context(), "router", findings[0].GatewayID, beforeRefusals)
		if err != nil || len(states) != len(want) || (states[0].Facts.Hook == correlate.OffHook) != (address == first) {
			t.Errorf("%s has %+v: %v", address, states, err)
		}
	}
	onSecondOnly := model.Filter{Endpoints: []string{"aaln/2"}, Rules: []string{"restart-refused"}}
	equal(t, "findings by endpoint", listed(t, reader, store.Findings, onSecondOnly, "gateway_address"), second)
	stats, err := reader.Stats(t.Context(), new(store.Selection))
	must(t, err)
	var rows []string
	for _, row := range stats[len(stats)-2:] {
		rows = append(rows, joined(row.Cells[1:3])+" "+row.Cells[slices.Index(store.StatsColumns, model.Column{Name: "gateway_address"})].Text)
	}
	equal(t, "stats", rows, "router 6 "+first, "router 4 "+second)
}

func TestAGatewaySeenByTwoRunsIsOne(t *testing.T) {
	path := unpack(t, outageFile)
	run := scenariotest.StartLive(t, live.Options{Database: path})
	run.Send(scenariotest.Sample(t, "lockstep-stall").Packets)
	run.End()
	overview, err := open(t, path).Overview(t.Context())
	if err != nil || overview.Transactions != 25 || overview.Gateways != 3 || overview.SharedNames != nil {
		t.Errorf("%+v: %v", overview, err)
	}
}

func TestAFilterOnMessagesListsTheEndpointsThatTheirWildcardsCover(t *testing.T) {
	reader := recorded(t, `repeat 3
		ca>gw AUEP ds/{i}/1 => 200
		ca>gw2 AUEP ds/{i}/1 => 200
		end
		ca>gw EPCF ds/[1-2]/* | B: e:mu => 200
		ca>gw2 EPCF ds/*/1 | B: e:mu => 500`)
	passed := model.Filter{Verbs: []string{"EPCF"}, Codes: []model.Range{{First: 200, Last: 200}}}
	equal(t, "the endpoints", listed(t, reader, store.Endpoints, passed, "endpoint"), "ds/1/1@gw1.example.net", "ds/2/1@gw1.example.net")
}
