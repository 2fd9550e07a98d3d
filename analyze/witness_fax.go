package analyze

import (
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// How the trouble faxFailing begins and ends. A failed call counts against the gateways at both its ends.

func (w *witness) faxFailed(oc *occurrence) {
	const mostFaults = 64
	at := oc.firstMark()
	for i, leg := range oc.call.Legs {
		seen := func(other *correlate.Connection) bool { return other.Endpoint.Gateway == leg.Endpoint.Gateway }
		if slices.ContainsFunc(oc.call.Legs[:i], seen) {
			continue
		}
		g := w.watchOf(leg.Endpoint.Gateway)
		t := g.open(faxFailing)
		if t == nil || !slices.ContainsFunc(t.faults, func(other *occurrence) bool { return other.call == oc.call }) {
			t = w.addToRun(faxFailing, g, g.agent, at)
		}
		if len(t.faults) == 0 && t.count == 1 {
			t.lastSign = g.faxWorked
		}
		if len(t.faults) == mostFaults {
			t.faults = slices.Delete(t.faults, mostFaults/2, mostFaults/2+1)
		}
		isT38 := oc.call.Fax.Reached.IsT38()
		t.faults, t.t38Failed, t.audioFailed = append(t.faults, oc), t.t38Failed || isT38, t.audioFailed || !isT38
	}
}

// faxEnded takes a fax or modem call that was cleared in the ordinary way.
func (w *witness) faxEnded(call *correlate.Call, at correlate.Mark) {
	isFault := func(oc *occurrence) bool { return !oc.withdrawn && oc.severity > Info }
	judged := call.End.Sub(call.Answered) > 2*w.duration(switchTime)
	seemsWell := judged && !slices.ContainsFunc(w.runner.byCall[call], isFault) && !slices.ContainsFunc(call.Legs, neverSwitched)
	if outcome := call.FaxVerdict(call.End).Outcome; outcome == correlate.FaxFailed || outcome != correlate.FaxOK && !seemsWell {
		return
	}
	for _, leg := range call.Legs {
		g := w.watchOf(leg.Endpoint.Gateway)
		g.faxWorked = at
		// A call that was up before the fault proves nothing, nor does voiceband data where T.38 fails.
		t := g.open(faxFailing)
		if t != nil && call.Answered > t.latest.Time && t.failedAs(call.Fax.Reached) {
			t.finish(recovery{at: at})
		}
	}
}

// failedAs reports whether a call of the run was carried as T.38 if this method is, or else was not.
func (t *trouble) failedAs(method correlate.FaxMethod) bool {
	if len(t.faults) < t.count { // the others were an earlier run's, or too many to keep
		if method.IsT38() && t.t38Failed || !method.IsT38() && t.audioFailed {
			return true
		}
	}
	return slices.ContainsFunc(t.faults, func(oc *occurrence) bool { return oc.call.Fax.Reached.IsT38() == method.IsT38() })
}

func neverSwitched(leg *correlate.Connection) bool {
	switch leg.Call.Fax.Reached {
	case correlate.ByPassthrough, correlate.ByNSET38: // inside the media, where only both can switch
		return false
	}
	_, vbd := leg.Activity(decode.GatewayVBD)
	_, fax := leg.Activity(decode.GatewayFax)
	return !leg.Local.OnT38() && !vbd.IsSet() && !fax.IsSet()
}

// tellsOnAGateway reports whether a call with a finding may have failed by a gateway's fault. Its fax may have gone through all the same.
func tellsOnAGateway(call *correlate.Call) bool {
	switch verdict := call.FaxVerdict(call.End); verdict.Cause {
	case correlate.NobodyAnswered, correlate.HungUp, correlate.MachineGaveUp:
		return false
	default:
		return verdict.Outcome != correlate.FaxOK
	}
}

func wentThrough(call *correlate.Call) bool {
	return call.FaxVerdict(call.End).Outcome == correlate.FaxOK
}
