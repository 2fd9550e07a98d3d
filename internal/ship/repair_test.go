package ship_test

import (
	"fmt"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/ship"
)

func TestTablesThatLoseRows(t *testing.T) {
	runSites(t, cluster(t, 1)[0], map[string]func(*site){
		"under a follower": func(s *site) {
			s.database = sampleDatabase(s.T, "outage")
			follow(s.T, s.database, s.options)
			counts := fmt.Sprintf("SELECT (SELECT count() FROM %s), (SELECT count() FROM %s)", s.rows("transactions"), s.rows("findings"))
			await(s.T, s.server, "SELECT count() FROM "+s.rows("progress"), "1")
			for _, loss := range []string{"TRUNCATE TABLE mgcpdump.findings", "DROP TABLE mgcpdump.transactions", "DROP DATABASE mgcpdump"} {
				ask(s.T, s.server, loss)
				await(s.T, s.server, counts, "20\t5")
			}
			mentions(s, s.notes.String(), "has lost findings", "has lost transactions")
		},
		"between two runs, with new rows": func(s *site) {
			s.watch("a", 3)
			s.ship()
			ask(s.T, s.server, "TRUNCATE TABLE mgcpdump.transactions")
			s.watch("b", 2)
			s.ship()
			s.has("a=3 b=2")
		},
		"only the progress": func(s *site) {
			s.watch("a", 3)
			s.watch("b", 2)
			s.ship()
			ask(s.T, s.server, "TRUNCATE TABLE mgcpdump.progress")
			s.ship()
			s.has("a=3 b=2")
		},
		"one that keeps nothing": func(s *site) {
			s.watch("a", 1)
			s.ship()
			ask(s.T, s.server, "RENAME TABLE mgcpdump.transactions TO mgcpdump.aside")
			ask(s.T, s.server, "CREATE TABLE mgcpdump.transactions AS mgcpdump.aside ENGINE = Null")
			_, err := ship.Run(s.Context(), s.database, s.options)
			mentions(s, fmt.Sprint(err), "does not keep the transactions")
			ask(s.T, s.server, "DROP DATABASE mgcpdump")
		},
	})
}
