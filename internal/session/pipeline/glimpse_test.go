package pipeline_test

import (
	"reflect"
	"testing"
	"testing/synctest"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session/pipeline"
	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestGlimpsesShowAnOutageEarlyAndChangeNoResult(t *testing.T) {
	file := scenario.Pcap(outage.Generate(1, outage.Faults()[0]).Packets)
	want := scenariotest.Analyze(t, file, pipeline.Options{})
	synctest.Test(t, func(t *testing.T) {
		reader, err := pipeline.Open([]string{"-"}, capture.Options{Stdin: scenariotest.SlowPipe(file, 1, 4096)})
		scenariotest.Must(t, err)
		shownEarly := false
		got, err := pipeline.Analyze(t.Context(), reader.Run, pipeline.Options{OnGlimpse: func(o *model.Overview, found []analyze.Incident) {
			shownEarly = shownEarly || len(found) > 0 && o.Messages < want.Overview.Messages
		}})
		scenariotest.Must(t, err)
		if !shownEarly {
			t.Error("no glimpse before the end had an incident")
		}
		if !reflect.DeepEqual(got.Incidents, want.Incidents) || !reflect.DeepEqual(got.Findings, want.Findings) {
			t.Errorf("got %+v\nwant %+v", got.Incidents, want.Incidents)
		}
	})
}
