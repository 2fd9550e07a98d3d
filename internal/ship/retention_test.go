package ship_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/ship"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestRetention(t *testing.T) {
	const day = 24 * time.Hour
	for _, shards := range []int{1, 2} {
		servers := cluster(t, shards)
		s, other := newSite(t, servers[0]), newSite(t, servers[0])
		if shards > 1 {
			s.options.Cluster, s.options.Shards = "fleet", []string{servers[1].URL}
		}
		packets := scenariotest.Sample(t, "outage").Packets
		s.database, other.options.Site = scenariotest.Database(t, packets), "other"
		old := s.database
		other.database = old
		s.ship()
		other.ship()
		s.database = scenariotest.Database(t, movedTo(time.Now().Add(-29*day), audits(t, "recent", 2)))
		s.ship()
		answers(t, s.server, "SELECT count() FROM "+s.rows("transactions"), "22")

		s.database, s.options.Retain = old, 30*day
		limited := s.options
		limited.User, limited.Password, limited.Shards = "site", rig.Password, nil
		_, err := ship.Run(t.Context(), s.database, limited)
		mentions(t, fmt.Sprint(err), "cannot delete old transactions")

		s.ship()
		mentions(t, s.notes.String(), "deleting 20 rows", "mgcpdump.incidents")
		s.has("recent=2")
		for _, list := range []*store.List{store.Calls, store.Findings, store.Incidents} {
			await(t, s.server, "SELECT count() FROM "+s.rows(list.Name), "0")
		}
		sends(t, s.database, s.options, ship.Shipped{})
		answers(t, s.server, "SELECT count() FROM "+other.rows("transactions"), "20")
	}
}

func movedTo(start time.Time, packets []scenario.Packet) []scenario.Packet {
	for i := range packets {
		packets[i].Time += start.Sub(scenario.Start)
	}
	return packets
}
