package store_test

import (
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestWhatTheFirstFormatLeftOpenIsResumed(t *testing.T) {
	path := unpack(t, killedFile)
	db := plainly(t, path)
	_, err := db.Exec("UPDATE finding SET state = 'open' WHERE rule = 'lockstep-stall'") // as it was before the last request
	must(t, err)
	must(t, db.Close())
	openAfter := func(script string) []string {
		run := scenariotest.StartLive(t, live.Options{Database: path})
		run.Send(scenariotest.Compile(t, script).Packets)
		run.End()
		return answer(t, open(t, path), "SELECT id, rule FROM findings WHERE state = 'open'")
	}
	equal(t, "with no news", openAfter("+10m idle"), "5 lockstep-stall")
	equal(t, "after a request", openAfter("+11m ca2>gw RQNT aaln/1 | X: 31 => 200"))
	const counts = "SELECT count(*), (SELECT count(*) FROM incidents WHERE state = 'open'), (SELECT count(*) FROM calls) FROM findings"
	equal(t, "in all", answer(t, open(t, path), counts), "5 0 1")
}
