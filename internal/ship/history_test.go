package ship_test

import (
	"os"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestFileThatGoesBack(t *testing.T) {
	runSites(t, cluster(t, 1)[0], map[string]func(*site){
		"restarts are no restore": func(s *site) {
			for _, name := range []string{"a", "b", "c"} {
				s.watch(name, 2)
				s.watch(name, 1)
				s.ship()
			}
			s.has("a=3 b=3 c=3")
			s.hasDatabases("1")
			omits(s, s.notes.String(), "restore")
		},
		"restored, with fewer and then more rows than were lost": func(s *site) {
			s.watch("kept", 3)
			restore := s.backUp()
			s.watch("lost", 5)
			s.ship()
			restore()
			s.watch("new", 2)
			s.ship()
			s.has("kept=3 lost=5 new=2")
			mentions(s, s.notes.String(), "went back")
			s.watch("newer", 9)
			s.ship()
			s.shipAgain()
			s.has("kept=3 lost=5 new=2 newer=9")
			s.hasDatabases("2")
		},
		"restored twice, past runs that were never shipped alone": func(s *site) {
			s.watch("a", 1)
			s.ship()
			s.watch("b", 2)
			restore := s.backUp()
			for _, name := range []string{"c", "d", "e"} {
				s.watch(name, 3)
				s.watch(name, 1)
				s.ship()
				restore()
			}
			s.has("a=1 b=2 c=4 d=4 e=4")
		},
		"sent again before the next run": func(s *site) {
			s.watch("kept", 3)
			restore := s.backUp()
			s.watch("lost", 5)
			s.ship()
			restore()
			if sent := s.shipAgain(); sent.Transactions != 3 {
				s.Errorf("sent %+v", sent)
			}
			mentions(s, s.notes.String(), "holds less than was shipped")
			s.watch("new", 7)
			s.ship()
			s.has("kept=3 lost=5 new=7")
		},
		"restored and replaced under a follower": func(s *site) {
			s.watch("kept", 3)
			restore := s.backUp()
			s.watch("lost", 5)
			follow(s.T, s.database, s.options)
			await(s.T, s.server, "SELECT max(last_transaction) FROM "+s.rows("progress"), "8")
			restore()
			s.watch("new", 2)
			s.has("kept=3 lost=5 new=2")
			must(s, os.Remove(s.database))
			must(s, s.notes.Await("trying again"))
			s.watch("other", 4)
			s.has("kept=3 lost=5 new=2 other=4")
			must(s, os.Rename(scenariotest.Database(s.T, audits(s.T, "third", 1)), s.database))
			s.has("kept=3 lost=5 new=2 other=4 third=1")
		},
		"replaced after a run that a follower saw to its end": func(s *site) {
			run := scenariotest.StartLive(s.T, live.Options{Database: s.database})
			follow(s.T, s.database, s.options)
			run.Send(audits(s.T, "a", 3))
			await(s.T, s.server, "SELECT max(last_transaction) FROM "+s.rows("progress"), "3")
			run.End()
			must(s, os.Rename(scenariotest.Database(s.T, audits(s.T, "b", 900)), s.database))
			s.has("a=3 b=900")
		},
		"sending again overwrites a copy of any version": func(s *site) {
			s.database = sampleDatabase(s.T, "outage")
			s.ship()
			ask(s.T, s.server, "INSERT INTO mgcpdump.calls (site, database_id, id, version, digits) "+
				"SELECT site, database_id, id, version + 1, 'stale' FROM "+s.rows("calls"))
			s.shipAgain()
			answers(s.T, s.server, "SELECT count(), countIf(digits = 'stale') FROM "+s.rows("calls"), "2\t0")
		},
	})
}

func TestFirstReleaseFileThatGoesOn(t *testing.T) {
	prepare := func(s *site) (restore func()) {
		s.database, _ = firstReleaseDatabase(s.T)
		restore = s.backUp()
		s.watch("b", 4)
		s.ship()
		// The first release saves one position, and knows of no runs.
		const position = "last_transaction, last_call, last_finding, last_change"
		saved := ask(s.T, s.server, "SELECT site, database_id, "+position+" FROM "+s.rows("progress"))
		ask(s.T, s.server, "TRUNCATE TABLE mgcpdump.progress")
		ask(s.T, s.server, "INSERT INTO mgcpdump.progress (site, database_id, "+position+") FORMAT TabSeparated\n"+saved+"\n")
		return restore
	}
	runSites(t, cluster(t, 1)[0], map[string]func(*site){
		"shipped by that release after live was upgraded": func(s *site) {
			prepare(s)
			s.watch("c", 1)
			s.ship()
			answers(s.T, s.server, "SELECT count(), uniqExact(database_id) FROM "+s.rows("transactions"), "25\t1")
		},
		"restored": func(s *site) {
			prepare(s)()
			run := scenariotest.StartLive(s.T, live.Options{Database: s.database})
			run.Send(scenariotest.Compile(s, "repeat 6\n+1s ca>gw AUEP c/{i} => 200\nend").Packets)
			run.End()
			s.ship()
			answers(s.T, s.server, "SELECT count(), uniqExact(database_id) FROM "+s.rows("transactions"), "30\t2")
		},
	})
}
