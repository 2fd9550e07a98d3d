package ship_test

import (
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/ship"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// firstReleaseDatabase returns a file of format 1, with 20 transactions, a call and 5 findings, and its id.
func firstReleaseDatabase(t *testing.T) (path, id string) {
	packed, err := os.Open(filepath.Join(scenariotest.Root(), "internal", "store", "testdata", "version-1.db.gz"))
	must(t, err)
	defer func() { _ = packed.Close() }()
	unpacked, err := gzip.NewReader(packed)
	must(t, err)
	content, err := io.ReadAll(unpacked)
	must(t, err)
	path = scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "old.db"), content)
	reader, err := store.Open(path)
	must(t, err)
	id, _, err = reader.Identity(t.Context())
	must(t, err)
	must(t, reader.Close())
	return path, id
}

// makeFirstReleaseTables makes plain tables on one server, and Distributed ones on several.
func makeFirstReleaseTables(t *testing.T, servers []*rig.ClickHouse) {
	text, err := os.ReadFile("testdata/first-release.sql")
	must(t, err)
	for _, server := range servers {
		ask(t, server, "CREATE DATABASE mgcpdump")
		for _, rest := range strings.Split(string(text), "CREATE TABLE mgcpdump.")[1:] {
			name, definition, _ := strings.Cut(rest, " ")
			if len(servers) == 1 {
				ask(t, server, "CREATE TABLE mgcpdump."+rest)
				continue
			}
			const over = "CREATE TABLE mgcpdump.%[1]s AS mgcpdump.%[1]s_local ENGINE = Distributed('fleet', mgcpdump, %[1]s_local, %[2]s)"
			ask(t, server, "CREATE TABLE mgcpdump."+name+"_local "+definition)
			ask(t, server, fmt.Sprintf(over, name, "cityHash64(site, database_id, id)"))
		}
	}
}

// shipAsFirstRelease leaves what that release leaves after 12 transactions, the call and 2 findings. Merges
// never join these rows with later copies, whose time is in another month, so a transaction sent twice shows.
func shipAsFirstRelease(t *testing.T, server *rig.ClickHouse, site, id string) {
	const insert = "INSERT INTO mgcpdump.%s (site, database_id, %s) SELECT '%s', '%s', %s SETTINGS insert_distributed_sync = 1"
	for table, rows := range map[string]int{"transactions": 12, "calls": 1, "findings": 2} {
		ask(t, server, fmt.Sprintf(insert, table, "id", site, id, fmt.Sprintf("number + 1 FROM numbers(%d)", rows)))
	}
	ask(t, server, fmt.Sprintf(insert, "progress", "version, last_transaction, last_call, last_finding", site, id, "15, 12, 1, 2"))
}

func countsOf(site string) string {
	return fmt.Sprintf("SELECT count(), uniqExact(id) FROM mgcpdump.transactions WHERE site = '%s'", site)
}

var theRest = ship.Shipped{Transactions: 8, Findings: 3, Incidents: 3}

func sends(t *testing.T, database string, options ship.Options, want ship.Shipped) {
	t.Helper()
	if got := send(t, database, options); got != want {
		t.Errorf("sent %+v, want %+v", got, want)
	}
}

func TestServerOfTheFirstRelease(t *testing.T) {
	servers := cluster(t, 1)
	server := servers[0]
	makeFirstReleaseTables(t, servers)
	database, id := firstReleaseDatabase(t)
	for _, site := range []string{"unmigrated", "migrated", "following"} {
		shipAsFirstRelease(t, server, site, id)
	}
	asSite := func(site string) ship.Options {
		return ship.Options{To: server.URL, Site: site, User: "site", Password: rig.Password}
	}

	_, err := ship.Run(t.Context(), database, asSite("unmigrated"))
	mentions(t, fmt.Sprint(err), "findings.gateway_address", "nothing is lost", "a user who may create and alter tables")
	answers(t, server, countsOf("unmigrated"), "12\t12")

	sends(t, database, ship.Options{To: server.URL, Site: "unmigrated"}, theRest)
	sends(t, database, asSite("unmigrated"), ship.Shipped{})
	answers(t, server, countsOf("unmigrated"), "20\t20")
	answers(t, server, "SELECT gateway_address FROM mgcpdump.transactions WHERE site = 'unmigrated' AND id = 20", "198.51.100.1")

	follow(t, database, asSite("following"))
	await(t, server, countsOf("following"), "20\t20")
	run := scenariotest.StartLive(t, live.Options{Database: database})
	run.Send(scenariotest.Compile(t, "gw>ca RSIP * | RM: restart => 500\nca>gw DLCX aaln/2 | I: 31 => 250").Packets)
	run.End()
	// The run takes up the call that was in progress and the three open findings with their incidents, so their rows are replaced.
	sends(t, database, asSite("unmigrated"), ship.Shipped{Transactions: 2, Calls: 1, Findings: 3 + 1, Incidents: 3 + 1})
	sends(t, database, asSite("migrated"), ship.Shipped{Transactions: theRest.Transactions + 2, Calls: 1, Findings: 5, Incidents: 4})
	for _, site := range []string{"unmigrated", "migrated", "following"} {
		await(t, server, countsOf(site), "22\t22")
		await(t, server, "SELECT count(), max(id) FROM mgcpdump.findings FINAL WHERE site = '"+site+"'", "6\t6")
		await(t, server, "SELECT id, digits FROM mgcpdump.calls FINAL WHERE site = '"+site+"'", "1\t5550142")
	}
}

func TestMissingTableIsMadeBesideTheOthers(t *testing.T) {
	servers := cluster(t, 1)
	makeFirstReleaseTables(t, servers)
	ask(t, servers[0], "DROP TABLE mgcpdump.calls")
	ask(t, servers[0], "ALTER TABLE mgcpdump.progress DROP COLUMN last_call")
	options := ship.Options{To: servers[0].URL, Site: "oslo"}
	sends(t, sampleDatabase(t, "outage"), options, ship.Shipped{Transactions: 20, Calls: 2, Findings: 5, Incidents: 1})
	answers(t, servers[0], "SELECT max(digits) FROM mgcpdump.calls", "5550142")
}

func TestClusterOfTheFirstRelease(t *testing.T) {
	servers := cluster(t, 2)
	makeFirstReleaseTables(t, servers)
	database, id := firstReleaseDatabase(t)
	shipAsFirstRelease(t, servers[0], "oslo", id)

	options := ship.Options{To: servers[0].URL, Site: "oslo"}
	_, err := ship.Run(t.Context(), database, options)
	mentions(t, fmt.Sprint(err), "--cluster")
	options.Cluster = "fleet"
	_, err = ship.Run(t.Context(), database, options)
	mentions(t, fmt.Sprint(err), "--shard")
	shipAsFirstRelease(t, servers[0], "meanwhile", id) // an upgrade that is half done stops no other site

	options.Shards = []string{servers[1].URL}
	sends(t, database, options, theRest)
	shipAsFirstRelease(t, servers[0], "afterwards", id)
	for _, server := range servers {
		answers(t, server, countsOf("oslo"), "20\t20")
		answers(t, server, "SELECT countIf(gateway_address != '') FROM mgcpdump.transactions", "8")
	}
}
