package ship_test

import (
	"path/filepath"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestSameCaptureTwice(t *testing.T) {
	runSites(t, cluster(t, 1)[0], map[string]func(*site){
		"a capture that is stored twice": func(s *site) {
			for range 2 {
				s.database = sampleDatabase(s.T, "outage")
				s.ship()
			}
			s.shipAgain()
			answers(s.T, s.server, "SELECT count(), uniqExact(database_id) FROM "+s.rows("transactions"), "20\t1")
		},
		"one that only begins alike is another": func(s *site) {
			for _, count := range []int{3, 2, 4} {
				s.database = scenariotest.Database(s.T, audits(s.T, "a", count))
				s.ship()
			}
			s.has("a=9")
		},
		"a capture that came in another form": func(s *site) {
			packets := audits(s.T, "a", 3)
			s.database = scenariotest.Database(s.T, packets)
			s.ship()
			s.database = scenariotest.Database(s.T, append(packets, scenariotest.Compile(s, "+1s idle").Packets...))
			s.ship()
			s.shipAgain()
			s.has("a=3")
			mentions(s, s.notes.String(), "has shipped before")
		},
		"stored again after a run that broke off": func(s *site) {
			s.database = sampleDatabase(s.T, "outage")
			s.ship()
			ask(s.T, s.server, "TRUNCATE TABLE mgcpdump.progress")
			s.database = sampleDatabase(s.T, "outage")
			s.ship()
			answers(s.T, s.server, "SELECT count() FROM "+s.rows("transactions"), "20")
		},
		"one that was piped in twice, and then goes on": func(s *site) {
			for range 2 {
				s.database = filepath.Join(s.TempDir(), "voice.db")
				s.watch("a", 3)
				s.ship()
			}
			s.has("a=3")
			s.watch("b", 2)
			s.ship()
			answers(s.T, s.server, "SELECT count() FROM "+s.rows("transactions")+" AND endpoint LIKE 'b/%'", "2")
		},
	})
}
