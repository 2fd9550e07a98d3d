package store_test

import (
	"errors"
	"io/fs"
	"os"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// A log that stayed would be applied to whatever file is put in the database's place.
func TestFollowerLeavesNoLogOfARunThatEnded(t *testing.T) {
	run := scenariotest.StartLive(t, live.Options{})
	follower, err := store.Open(run.Database)
	scenariotest.Must(t, err)
	run.Send(scenariotest.Sample(t, "outage").Packets)
	run.End()
	scenariotest.Must(t, follower.Close())
	if _, err := os.Stat(run.Database + "-wal"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the log is left: %v", err)
	}
}
