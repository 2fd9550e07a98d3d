package live

import (
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
)

func TestGrowingHarmIsToldOnceAMinute(t *testing.T) {
	ledger := newIncidentLedger()
	var told []int
	for second := range 150 {
		in := analyze.Incident{ID: 1, Severity: analyze.Error, CallsFailed: min(second, 70)}
		for _, news := range ledger.record([]analyze.Incident{in}, int64(time.Duration(second)*time.Second)) {
			told = append(told, news.latest.CallsFailed)
		}
	}
	if len(told) != 3 || told[1] != 60 || told[2] != 70 {
		t.Errorf("the failed calls were told as %v, want [0 60 70]", told)
	}
}
