package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// newMuteCalls is the part of media-one-way that needs no media: a call that is answered, and never cut through.
func newMuteCalls(p *pass) {
	calls := newCallOccurrences(p)
	p.on(correlate.CallPickedUp, func(ev *correlate.Event) {
		called, t := ev.Connection, ev.Transaction
		p.After(p.duration(oneWayTime), func() {
			caller := called.Peer
			if caller == nil || called.Call.Clearer != correlate.NoParty || !t.Succeeded() || t.First.Timing == correlate.Untimed {
				return
			}
			for _, leg := range [...]*correlate.Connection{caller, called} {
				if isMute(leg) && leg.ModeSince <= t.First.Time && isSettled(caller, t) && isSettled(called, t) {
					oc := p.inCall(leg).leg(leg.Peer).cite(t, "the called line answers").context(leg.Remote.Seen, "its far end is set")
					oc.advice = "Find out why the agent sent no MDCX with M: sendrecv for this leg after the answer."
					calls.open[leg] = oc.lasting().fromSilence().reportf("%s answered, and %s was left %s: the other party cannot hear that side.",
						called.Endpoint.Name, leg.Endpoint.Name, leg.Mode)
					return
				}
			}
		})
	})
	p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
		if oc := calls.open[ev.Connection]; oc != nil && !isMute(ev.Connection) {
			calls.take(ev.Connection).finishf(ev.Transaction, "It became two-way only after %s.", words.Span(p.Now().Sub(oc.start)))
		}
	}, decode.MDCX)
}

func isMute(leg *correlate.Connection) bool {
	return leg.Mode == decode.RecvOnly || leg.Mode == decode.Inactive
}

// isSettled reports whether no command can have changed a leg unseen since a Notify.
func isSettled(leg *correlate.Connection, since *correlate.Transaction) bool {
	return watched(leg, since.First.Time) && !leg.Endpoint.Busy()
}
