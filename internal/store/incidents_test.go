package store_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/store"
	simulated "github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

func incidentsOf(t *testing.T, reader *store.Reader, filter model.Filter) []analyze.Incident {
	t.Helper()
	selection, err := reader.Select(t.Context(), filter)
	must(t, err)
	incidents, err := reader.Incidents(t.Context(), selection)
	must(t, err)
	return incidents
}

func judged(t *testing.T, packets []scenario.Packet, rules analyze.Config) (*store.Reader, *pipeline.Result) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.db")
	w, err := store.Create(path, false, model.Settings{})
	must(t, err)
	result := scenariotest.Analyze(t, scenario.Pcap(packets), pipeline.Options{Writer: w, Rules: rules})
	must(t, w.Close())
	return open(t, path), result
}

func TestFiltersSelectIncidentsWhole(t *testing.T) {
	reader, result := judged(t, simulated.Generate(1, simulated.AgentDiesStrands, simulated.SpanDown).Packets, analyze.Config{})
	if got := incidentsOf(t, reader, model.Filter{}); !reflect.DeepEqual(got, result.Incidents) {
		t.Fatalf("stored %+v\njudged %+v", got, result.Incidents)
	}
	in := result.Incidents[slices.IndexFunc(result.Incidents, func(in analyze.Incident) bool { return in.Cause == "agent-down" })]
	attempt := strings.Fields(answer(t, reader, fmt.Sprintf(`SELECT id, legs ->> 0 FROM calls WHERE incident_id = %d
		AND failure_frame NOT NULL AND id NOT IN (SELECT call_id FROM connections)`, in.ID))[0])
	for _, filter := range []model.Filter{
		{Incidents: []int64{in.ID}}, {Open: true}, {Gateways: in.Gateways[:1]}, {Findings: in.Findings[:1]}, {Calls: attempt[:1]},
		{Endpoints: attempt[1:]}, {Hosts: []netip.Addr{netip.MustParseAddr(in.Culprit)}}, {Since: in.Start.UnixNano()},
	} {
		if !slices.ContainsFunc(incidentsOf(t, reader, filter), func(got analyze.Incident) bool { return reflect.DeepEqual(got, in) }) {
			t.Errorf("%+v does not give it whole", filter)
		}
	}
	equal(t, "before it", listed(t, reader, store.Incidents, model.Filter{Incidents: []int64{in.ID}, Until: in.Start.UnixNano() - 1}, "id"))
	mentions(t, strings.Join(listed(t, reader, store.Transactions, model.Filter{Calls: attempt[:1]}, "verb"), " "), "NTFY")

	proof := map[int64]bool{0: true}
	for _, e := range in.Evidence {
		proof[e.Transaction] = true
	}
	for l, want := range map[*store.List]int{
		store.Incidents: 1, store.Findings: len(in.Findings), store.Calls: in.CallsFailed + in.CallsDropped,
		store.Gateways: len(in.Victims), store.Transactions: len(proof) - 1,
	} {
		if got := len(listed(t, reader, l, model.Filter{Incidents: []int64{in.ID}}, l.Columns()[0].Name)); got != want {
			t.Errorf("it has %d %s, want %d", got, l.Name, want)
		}
	}
	selection, err := reader.Select(t.Context(), model.Filter{Incidents: []int64{in.ID}})
	must(t, err)
	buckets, err := reader.CallBuckets(t.Context(), selection, []int64{in.ID}, 0, 1, 1)
	if want := (model.CallBucket{Failed: int64(in.CallsFailed), Dropped: int64(in.CallsDropped)}); err != nil || buckets[0] != want {
		t.Errorf("its calls are %+v, want %+v: %v", buckets, want, err)
	}
	equal(t, "calls", answer(t, reader, "SELECT count(*), sum(incident_id NOT NULL AND reason IS NULL) FROM calls"),
		fmt.Sprint(result.Overview.Calls, " 0"))
}

// withoutIDs has all that the views say of incidents, but for the ids, which a live run gives in another order.
func withoutIDs(t *testing.T, reader *store.Reader) (rows []string) {
	for _, query := range []string{
		`SELECT cause, culprit, confidence, severity, state, start, "end", summary, reasoning, gateways, still_broken,
			calls_failed, calls_dropped, json_array_length(findings) FROM incidents`,
		"SELECT k.id, k.outcome, k.reason, k.legs, i.title FROM calls k LEFT JOIN incidents i ON i.id = k.incident_id",
		"SELECT f.rule, f.gateway, f.start, i.title FROM findings f LEFT JOIN incidents i ON i.id = f.incident_id",
		`SELECT gateway, start, "end", trouble, outcome FROM incident_gateways`,
		"SELECT name, since, reason FROM still_broken", "SELECT frame, time, note FROM incident_evidence",
	} {
		rows = append(rows, slices.Sorted(slices.Values(answer(t, reader, query)))...)
	}
	return rows
}

func TestLiveAndFileAgreeOnIncidents(t *testing.T) {
	for seed, faults := range [][]simulated.Fault{
		{simulated.AgentDiesStrands, simulated.SpanFlaps}, {simulated.SitePowerCut, simulated.GatewayRefuses},
		{simulated.AgentStalls, simulated.MirrorPauses}, {simulated.SiteDeaf, simulated.FaxBroken},
	} {
		packets := simulated.Generate(uint64(seed), faults...).Packets
		file, path := scenario.Pcap(packets), filepath.Join(t.TempDir(), "live.db")
		told := map[int64]analyze.Incident{}
		synctest.Test(t, func(t *testing.T) {
			const chunks = 200
			run, err := live.Open(live.Options{
				Pipe: "-", Stdin: scenariotest.SlowPipe(file, uint64(seed), len(file)/chunks), Database: path, Note: func(string) {},
				OnIncident: func(_ *model.Overview, _, in *analyze.Incident) error {
					told[in.ID] = *in
					return nil
				},
			})
			must(t, err)
			_, err = run.Watch(t.Context())
			must(t, err)
		})
		fromFile, _ := judged(t, packets, analyze.Config{})
		got, want := withoutIDs(t, open(t, path)), withoutIDs(t, fromFile)
		only := func(these, others []string) []string {
			return slices.DeleteFunc(slices.Clone(these), func(row string) bool { return slices.Contains(others, row) })
		}
		if !slices.Equal(got, want) {
			t.Errorf("%v: only live has\n%q\nand only the file\n%q", faults, only(got, want), only(want, got))
		}
		for _, stored := range incidentsOf(t, open(t, path), model.Filter{}) {
			last := told[stored.ID]
			if last.FormerTitle = ""; !reflect.DeepEqual(last, stored) {
				t.Errorf("%v: told %+v\nstored %+v", faults, last, stored)
			}
		}
	}
}

func TestARestartKeepsAnIncidentOpen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "live.db")
	for range 2 {
		run := scenariotest.StartLive(t, live.Options{Database: path})
		run.Send(scenariotest.Compile(t, "gw>ca RSIP * | RM: restart => 500").Packets)
		if summary := run.End(); len(summary.OpenIncidents) != 1 || summary.Incidents[analyze.Error] != 1 {
			t.Errorf("%+v", summary)
		}
	}
	reader := open(t, path)
	equal(t, "states", answer(t, reader, `SELECT id, state, "end" IS NULL FROM incidents ORDER BY id`), "1 open 1")
	equal(t, "open", listed(t, reader, store.Incidents, model.Filter{Open: true}, "id"), "1")
}

func TestPruningTakesIncidentsWithTheirCalls(t *testing.T) {
	packets := simulated.Generate(1, simulated.GatewayReboots).Packets
	path := filepath.Join(t.TempDir(), "live.db")
	run := scenariotest.StartLive(t, live.Options{Database: path})
	run.Send(packets)
	run.End()
	const rows = "SELECT (SELECT count(*) FROM incident) > 0, (SELECT count(*) FROM harm) + (SELECT count(*) FROM failure) > 0"
	equal(t, "kept", answer(t, open(t, path), rows), "1 1")
	w, err := store.OpenLive(path, store.Retention{Keep: time.Hour}, model.Settings{}, func(note string) { t.Error(note) })
	must(t, err)
	last := w.Resume().Incident
	w.Send(&store.Batch{Clock: time.Now().UnixNano()})
	must(t, w.Close())
	equal(t, "pruned", answer(t, open(t, path), rows), "0 0")
	w = openLive(t, path)
	if must(t, w.Close()); w.Resume().Incident != last {
		t.Errorf("ids go on from %d, want %d", w.Resume().Incident, last)
	}
}

func TestFormat1ShowsAnIncidentForEachCauseOrRule(t *testing.T) {
	path := unpack(t, outageFile)
	const query = "SELECT id, cause, confidence, findings FROM incidents"
	before := answer(t, open(t, path), query)
	mentions(t, strings.Join(before, "\n"), "call-agent-unreachable possible")
	equal(t, "findings", answer(t, open(t, path), `SELECT count(*), count(DISTINCT i.id) = count(DISTINCT coalesce(f.cause, f.rule))
		FROM findings f JOIN incidents i ON i.id = f.incident_id, json_each(i.findings) j WHERE j.value = f.id AND i.cause != 'failover'`), "5 1")
	if got := incidentsOf(t, open(t, path), model.Filter{Gateways: []string{"gw2.example.net"}}); len(got) == 0 || got[0].Victims == nil {
		t.Errorf("%+v", got)
	}
	must(t, openLive(t, path).Close())
	equal(t, "migrated", answer(t, open(t, path), query), before...)
}

func TestASiteIsStillOneAfterRedaction(t *testing.T) {
	network := simulated.Generate(1, simulated.SiteCutOff)
	site := netip.MustParsePrefix(network.Truth[0].Culprit)
	var named analyze.Config
	must(t, named.AddSite("Harbour", site))
	for _, rules := range []analyze.Config{{}, named} {
		original, _ := judged(t, network.Packets, rules)
		copied, err := original.Redacted(t.Context(), filepath.Join(t.TempDir(), "copy.db"), false, redact.New(""))
		must(t, err)
		must(t, copied.Close())
		run := scenariotest.StartLive(t, live.Options{Analysis: pipeline.Options{Rules: rules, Redactor: redact.New("key")}})
		run.Send(network.Packets)
		run.End()
		for _, path := range []string{copied.Path(), run.Database} {
			reader := open(t, path)
			overview, err := reader.Overview(t.Context())
			must(t, err)
			in := incidentsOf(t, reader, model.Filter{})[0]
			prefix, err := netip.ParsePrefix(strings.TrimPrefix(overview.Settings.Sites, in.Culprit+"="))
			if in.CulpritKind == analyze.PrefixCulprit {
				prefix, err = netip.ParsePrefix(in.Culprit)
			}
			if err != nil || in.Cause != "site-down" || prefix != prefix.Masked() || !prefix.Contains(in.Victims[0].GatewayAddr) {
				t.Errorf("%s of %s, with %q and %+v", in.Cause, in.Culprit, overview.Settings.Sites, in.Victims)
			}
			file, err := os.ReadFile(path)
			must(t, err)
			scenariotest.Omits(t, strings.ToLower(string(file)), "harbour", "example.net", strings.TrimSuffix(site.Addr().String(), "0"))
		}
	}
}

func TestAnAgentIsChargedOnlyWithWhatWasAskedOfIt(t *testing.T) {
	for _, path := range []string{outage(t), unpack(t, outageFile)} {
		stats, err := open(t, path).Stats(t.Context(), new(store.Selection))
		must(t, err)
		var agents []string
		for _, row := range stats {
			if row.Cells[0].Text == "agent" {
				agents = append(agents, fmt.Sprint(joined(row.Cells[1:6]), " ", row.Cells[9].Decimal))
			}
		}
		equal(t, "agents", agents, "192.0.2.1 9 0 3 15 10", "192.0.2.2 3 0 0 0 30")
	}
}
