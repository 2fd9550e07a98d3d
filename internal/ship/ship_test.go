package ship_test

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/ship"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

var must, mentions, omits = scenariotest.Must, scenariotest.Mentions, scenariotest.Omits

func sampleDatabase(t *testing.T, name string) string {
	return scenariotest.Database(t, scenariotest.Sample(t, name).Packets)
}

func scriptDatabase(t *testing.T, script string) string {
	return scenariotest.Database(t, scenariotest.Compile(t, script).Packets)
}

func cluster(t *testing.T, shards int) []*rig.ClickHouse {
	testenv.Rig(t)
	testenv.Tool(t, "clickhouse-server")
	servers, err := rig.NewCluster(t.TempDir(), shards)
	must(t, err)
	for _, server := range servers {
		t.Cleanup(server.Kill)
		must(t, server.Start())
	}
	return servers
}

func ask(t *testing.T, server *rig.ClickHouse, query string) string {
	t.Helper()
	answer, err := server.Query(query)
	must(t, err)
	return answer
}

func answers(t *testing.T, server *rig.ClickHouse, query, want string) {
	t.Helper()
	if got := ask(t, server, query); got != want {
		t.Errorf("%s\ngot  %q\nwant %q", query, got, want)
	}
}

func send(t *testing.T, database string, options ship.Options) ship.Shipped {
	t.Helper()
	sent, err := ship.Run(t.Context(), database, options)
	must(t, err)
	return sent
}

func TestShipToOneServer(t *testing.T) {
	server := cluster(t, 1)[0]
	outage := sampleDatabase(t, "outage")
	options := ship.Options{To: server.URL, Site: "oslo"}
	t.Run("sending again counts nothing twice", func(t *testing.T) {
		again := options
		again.Again = true
		sent := []ship.Shipped{send(t, outage, options), send(t, outage, options), send(t, outage, again)}
		if fmt.Sprint(sent) != "[{20 2 5 1} {0 0 0 0} {20 2 5 1}]" {
			t.Errorf("sent %v", sent)
		}
		const totals = "SELECT count(), sum(retransmissions), max(latency_ms), min(time) FROM mgcpdump.transactions FINAL"
		answers(t, server, totals, "20\t18\t10230\t2025-03-14 10:00:01")
		answers(t, server, "SELECT site, digits, length(legs) FROM mgcpdump.calls FINAL ORDER BY id", "oslo\t5550142\t2\noslo\t\t1")
	})
	t.Run("two databases of one site stay apart", func(t *testing.T) {
		send(t, sampleDatabase(t, "fax-no-switch"), options)
		answers(t, server, "SELECT rule FROM mgcpdump.findings FINAL WHERE id = 1 ORDER BY rule", "lockstep-stall\nt38-no-switch")
	})
	t.Run("the documented queries find rows", func(t *testing.T) {
		send(t, outage, ship.Options{To: server.URL, Site: "bergen"})
		for _, query := range scenariotest.Blocks(t, "docs/many-sites.md", "sql") {
			if ask(t, server, query) == "" {
				t.Errorf("no rows from %s", query)
			}
		}
	})
	t.Run("text travels as data", func(t *testing.T) {
		send(t, scriptDatabase(t, scenariotest.Hostile), ship.Options{To: server.URL, Site: `'); DROP DATABASE mgcpdump; --\`})
		answers(t, server, "SELECT count() FROM mgcpdump.transactions WHERE site LIKE '%DROP%' AND gateway LIKE '<script>%'", "1")
	})
	t.Run("redacted", func(t *testing.T) {
		send(t, outage, ship.Options{To: server.URL, Site: "masked", Redact: true})
		for _, table := range []string{"transactions", "calls", "findings", "incidents"} {
			rows := ask(t, server, "SELECT * FROM mgcpdump."+table+" WHERE site = 'masked'")
			mentions(t, rows, ".invalid")
			omits(t, rows, "example.net", "5550142", "192.0.2.", "198.51.100.")
			answers(t, server, "SELECT DISTINCT site FROM mgcpdump."+table+" WHERE redacted", "masked")
			answers(t, server, "SELECT min(redacted) FROM mgcpdump."+table+" WHERE site = 'masked'", "1")
		}
	})
	t.Run("redacted before it was stored", func(t *testing.T) {
		plain, err := store.Open(outage)
		must(t, err)
		path := filepath.Join(t.TempDir(), "masked.db")
		masked, err := plain.Redacted(t.Context(), path, false, redact.New("key"))
		must(t, err)
		must(t, errors.Join(plain.Close(), masked.Close()))
		send(t, path, ship.Options{To: server.URL, Site: "copy"})
		answers(t, server, "SELECT sum(redacted) FROM mgcpdump.transactions WHERE site = 'copy'", "20")
	})
	t.Run("over HTTPS, with a password", func(t *testing.T) {
		target, _ := url.Parse(server.URL)
		front := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(target))
		defer front.Close()
		secure := ship.Options{To: front.URL, Site: "secure", User: "site", Password: "wrong one", Roots: x509.NewCertPool()}
		_, err := ship.Run(t.Context(), outage, secure)
		mentions(t, fmt.Sprint(err), "certificate")
		secure.Roots.AddCert(front.Certificate())
		_, err = ship.Run(t.Context(), outage, secure)
		mentions(t, fmt.Sprint(err), "password")
		omits(t, fmt.Sprint(err), secure.Password)
		secure.Password = rig.Password
		if send(t, outage, secure).Transactions != 20 {
			t.Error("nothing was sent")
		}
	})
	t.Run("following a live run", func(t *testing.T) { testFollow(t, server) })
	t.Run("incidents are followed through their changes", func(t *testing.T) { testFollowIncidents(t, server) })
	t.Run("pruned rows are reported", func(t *testing.T) {
		run := scenariotest.StartLive(t, live.Options{Retention: store.Retention{Keep: 10 * time.Second}})
		run.Send(scenariotest.Sample(t, "outage").Packets)
		run.End()
		var notes string
		send(t, run.Database, ship.Options{To: server.URL, Site: "late", Note: func(note string) { notes += note }})
		mentions(t, notes, "transactions were pruned before they were shipped")
	})
}

// follow ships until the test ends.
func follow(t *testing.T, database string, options ship.Options) {
	var running sync.WaitGroup
	options.Follow = true
	running.Go(func() {
		if _, err := ship.Run(t.Context(), database, options); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
}

func await(t *testing.T, server *rig.ClickHouse, query, want string) {
	t.Helper()
	rig.Eventually(func() bool { got, _ := server.Query(query); return got == want })
	answers(t, server, query, want)
}

func testFollow(t *testing.T, server *rig.ClickHouse) {
	packets := scenariotest.Sample(t, "lockstep-stall").Packets
	run := scenariotest.StartLive(t, live.Options{})
	follow(t, run.Database, ship.Options{To: server.URL, Site: "live"})
	const stall = "SELECT state FROM mgcpdump.findings FINAL WHERE site = 'live'"
	run.Send(packets[:8])
	await(t, server, stall, "open")
	run.Send(packets[8:])
	await(t, server, stall, "closed")
	await(t, server, "SELECT count(), sum(code) FROM mgcpdump.transactions FINAL WHERE site = 'live'", "5\t1000")
}

func TestShipToTwoShardsThroughAnOutage(t *testing.T) {
	servers := cluster(t, 2)
	options := ship.Options{To: servers[0].URL, Site: "first", Cluster: "fleet"}
	_, err := ship.Run(t.Context(), sampleDatabase(t, "outage"), options)
	mentions(t, fmt.Sprint(err), "--shard")
	options.Shards = []string{servers[1].URL}
	send(t, sampleDatabase(t, "outage"), options)

	var notes rig.Output
	packets := scenariotest.Compile(t, "repeat 9000\nca>gw AUEP aaln/{i} => 200\nend").Packets
	run := scenariotest.StartLive(t, live.Options{})
	note := func(note string) { fmt.Fprintln(&notes, note) }
	follow(t, run.Database, ship.Options{To: servers[0].URL, Site: "second", Cluster: "fleet", Note: note})
	const count = "SELECT count(), uniqExact(id), sum(code) / 200 FROM mgcpdump.transactions FINAL WHERE site = 'second'"
	run.Send(packets[:6000])
	await(t, servers[0], count, "3000\t3000\t3000")
	for i, server := range slices.Backward(servers) { // the other shard, and then the one that is shipped to
		server.Kill()
		run.Send(packets[12000-6000*i:][:6000])
		rig.Eventually(func() bool { return strings.Count(notes.String(), "trying again") == 2-i })
		must(t, server.Start())
		rig.Eventually(func() bool { return strings.Count(notes.String(), "shipping again") == 2-i })
	}
	await(t, servers[1], count, "9000\t9000\t9000")
	for _, server := range servers {
		answers(t, server, "SELECT count() BETWEEN 4000 AND 5000 FROM mgcpdump.transactions_local FINAL", "1")
	}
	if strings.Count(notes.String(), "shipping again") != 2 {
		t.Error(notes.String())
	}
}

// The server takes a batch and the shipper never hears of it, as when it is killed just then.
func TestShipperCutOffMidBatch(t *testing.T) {
	server, database := cluster(t, 1)[0], sampleDatabase(t, "outage")
	target, _ := url.Parse(server.URL)
	ctx, kill := context.WithCancel(t.Context())
	defer kill()
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog, proxy.ModifyResponse = log.New(io.Discard, "", 0), func(r *http.Response) error {
		if strings.HasPrefix(r.Request.URL.Query().Get("query"), "INSERT INTO mgcpdump.transactions") {
			kill()
		}
		return nil
	}
	front := httptest.NewServer(proxy)
	defer front.Close()
	if _, err := ship.Run(ctx, database, ship.Options{To: front.URL, Site: "oslo"}); err == nil {
		t.Fatal("it was not cut off")
	}
	send(t, database, ship.Options{To: server.URL, Site: "oslo"})
	answers(t, server, "SELECT (SELECT count() FROM mgcpdump.transactions FINAL), (SELECT count() FROM mgcpdump.findings FINAL)", "20\t5")
}

// A backlog goes in several batches at once; when one fails, the others must not move the position past it.
func TestOneBatchOfABacklogIsRefused(t *testing.T) {
	server := cluster(t, 1)[0]
	database := scriptDatabase(t, "repeat 110000\nca>gw AUEP aaln/1 => 200\nend")
	target, _ := url.Parse(server.URL)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	var batches atomic.Int32
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Query().Get("query"), "INSERT INTO mgcpdump.transactions") && batches.Add(1) == 2 {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	defer front.Close()
	sent := send(t, database, ship.Options{To: front.URL, Site: "oslo", Patience: time.Minute})
	if sent.Transactions != 110000 || batches.Load() < 5 {
		t.Errorf("%d transactions were sent, in %d batches", sent.Transactions, batches.Load())
	}
	answers(t, server, "SELECT count(), uniqExact(id) FROM mgcpdump.transactions FINAL", "110000\t110000")
}

func testFollowIncidents(t *testing.T, server *rig.ClickHouse) {
	packets := outage.Generate(1, outage.SiteCutOff).Packets
	run := scenariotest.StartLive(t, live.Options{})
	options := ship.Options{To: server.URL, Site: "changing"}
	for part := range slices.Chunk(packets, len(packets)/8+1) {
		run.Send(part)
		time.Sleep(250 * time.Millisecond) // for a commit
		send(t, run.Database, options)
	}
	run.End()
	send(t, run.Database, options)
	send(t, run.Database, ship.Options{To: server.URL, Site: "at once"})
	for _, query := range []string{
		"SELECT id, cause, culprit, state, end_us, findings, still_broken, calls_failed FROM mgcpdump.incidents FINAL " +
			"WHERE site = '%s' AND state NOT IN ('merged', 'withdrawn') ORDER BY id",
		"SELECT id, outcome, incident_id, reason FROM mgcpdump.calls FINAL WHERE site = '%s' AND outcome != 'merged' ORDER BY id",
	} {
		answers(t, server, fmt.Sprintf(query, "changing"), ask(t, server, fmt.Sprintf(query, "at once")))
	}
	answers(t, server, "SELECT cause FROM mgcpdump.incidents WHERE site = 'at once' AND severity != 'info'", "site-down")
}
