package tui

import (
	"testing"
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
