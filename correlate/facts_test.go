package correlate_test

import (
	"slices"
	"testing"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// collect returns one fact of each event of a kind.
func collect[T any](t *testing.T, script string, kind correlate.Kind, fact func(*correlate.Event) T) (facts []T) {
	r := &run{Correlator: correlate.New(correlate.Config{}, func(ev *correlate.Event) {
		if ev.Kind == kind {
			facts = append(facts, fact(ev))
		}
	})}
	for _, p := range scenariotest.Compile(t, script).Packets {
		r.see(&p)
		if !p.IsMGCP {
			r.AddMedia(&correlate.Origin{Mark: correlate.Mark{Time: r.Now(), Frame: r.frame}, Src: p.Src, Dst: p.Dst}, p.Payload)
		}
	}
	return facts
}

func TestEventsStateTheirFactsAsTypes(t *testing.T) {
	overflows := collect(t, "gw>ca NTFY aaln/1 | X: 1 | O: B/OEF, B/qbo", correlate.EventsLost,
		func(ev *correlate.Event) correlate.Overflow { return ev.Overflow })
	if !slices.Equal(overflows, []correlate.Overflow{correlate.ObservedFull, correlate.QuarantineFull}) {
		t.Error("the overflows are", overflows)
	}
	touches := collect(t, `ca>gw EPCF mg | RED/EL: aaln/[1-2] | RED/MP: TF | RED/N: ca@a => 200
		ca>gw EPCF aaln/* | RED/N: ca@b => 200
		gw>ca RSIP * | RM: forced`, correlate.EndpointTouched, func(ev *correlate.Event) correlate.Touch { return ev.Touch })
	if !slices.Equal(touches, []correlate.Touch{correlate.SingledOut, correlate.OnlyCovered, correlate.StateChanged}) {
		t.Error("the touches are", touches)
	}
	unnamed := collect(t, `ca>gw CRCX aaln/1 | C: 1 | M: sendrecv => 200 | I: 1 || sdp(gw:4000 PCMU)
		gw:4000>gw2:5000 rtp 120 100ms
		gw:4000>gw2:5000 rtp 0 100ms`, correlate.MediaChanged, func(ev *correlate.Event) bool { return ev.Stream.Unnamed })
	if !slices.Equal(unnamed, []bool{true, false}) {
		t.Error("the codecs are unnamed:", unnamed)
	}
}
