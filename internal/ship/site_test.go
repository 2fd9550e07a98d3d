package ship_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/ship"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// site is a database and its shipping, to a server that other sites share.
type site struct {
	*testing.T
	server   *rig.ClickHouse
	database string
	options  ship.Options
	notes    rig.Output
}

func newSite(t *testing.T, server *rig.ClickHouse) *site {
	s := &site{T: t, server: server, database: filepath.Join(t.TempDir(), "voice.db")}
	s.options = ship.Options{To: server.URL, Site: t.Name(), Note: func(note string) { fmt.Fprintln(&s.notes, note) }}
	return s
}

// audits are transactions that their endpoint's name tells from all others.
func audits(t *testing.T, name string, count int) []scenario.Packet {
	return scenariotest.Compile(t, fmt.Sprintf("repeat %d\nca>gw AUEP %s/{i} => 200\nend", count, name)).Packets
}

func (s *site) watch(name string, count int) {
	run := scenariotest.StartLive(s.T, live.Options{Database: s.database})
	run.Send(audits(s.T, name, count))
	run.End()
}

func (s *site) ship() { send(s.T, s.database, s.options) }

func (s *site) shipAgain() ship.Shipped {
	again := s.options
	again.Again = true
	return send(s.T, s.database, again)
}

// backUp returns the function that restores, by copying over the file.
func (s *site) backUp() (restore func()) {
	content, err := os.ReadFile(s.database)
	must(s, err)
	return func() { scenariotest.WriteFile(s, s.database, content) }
}

func (s *site) rows(table string) string {
	return fmt.Sprintf("mgcpdump.%s FINAL WHERE site = '%s'", table, s.options.Site)
}

// has waits until the server has so many of each kind of audits, as in "a=3 b=2".
func (s *site) has(want string) {
	s.Helper()
	const query = "SELECT concat(splitByChar('/', endpoint)[1], '=', toString(count())) FROM %s " +
		"GROUP BY splitByChar('/', endpoint)[1] ORDER BY splitByChar('/', endpoint)[1]"
	await(s.T, s.server, fmt.Sprintf(query, s.rows("transactions")), strings.ReplaceAll(want, " ", "\n"))
}

func (s *site) hasDatabases(want string) {
	s.Helper()
	answers(s.T, s.server, "SELECT uniqExact(database_id) FROM "+s.rows("transactions"), want)
}

func runSites(t *testing.T, server *rig.ClickHouse, tests map[string]func(*site)) {
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { test(newSite(t, server)) })
	}
}
