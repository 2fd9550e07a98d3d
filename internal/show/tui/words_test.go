package tui

import (
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestTheGridKeepsLockstepForStalls(t *testing.T) {
	onSample(t, "healthy-call").sees("6 / N T F Y Enter Enter j e", ">*", ": off-hook, waiting for a request")
	onSample(t, "outage").sees("2 Enter j j e", ">L", ": off-hook, lockstep")
}

func TestWhatIsCutSaysSo(t *testing.T) {
	u := onSample(t, "failover-failed")
	omits(t, u.sees("2", "Next: ", "name."), " +1 line")
	u.sim.SetSize(40, 12)
	u.sees("", ".. +", "..\n? help")
}

func TestTheFooterOffersNoTimelineWhereThereIsNone(t *testing.T) {
	u := onSample(t, "outage")
	u.sees("4", "t timeline")
	for _, keys := range []string{"5", "7", "8", "T"} {
		omits(t, u.press(keys), "t timeline")
	}
}

func TestATimeBeneathAListHasItsUnit(t *testing.T) {
	onSample(t, "outage").sees("7", "max: 10230 ms")
}

func TestACallIsClearingAfterAHangUp(t *testing.T) {
	const script = `gw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200
ca>gw CRCX aaln/1 | C: 1 | M: sendrecv || sdp(gw2:5000 PCMU) => 200 | I: 1 || sdp(gw:4000 PCMU)
+5s gw>ca*3 NTFY aaln/1 | X: 1 | O: L/hu`
	sitDown(t, scenariotest.Database(t, scenariotest.Compile(t, script).Packets), nil).sees("3", "clearing")
}
