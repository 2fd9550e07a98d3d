package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "t38-no-switch", family: faxFamily, severity: Error, rfc: "RFC 5347 §2.1.1", timed: true,
	title: "the agent does not switch a fax to T.38",
	meaning: `The gateway reported t38(start), muted the call and waited. No command switched the connection to T.38 or
		cancelled T.38, so the fax machines heard silence.`,
	innocent: `A leg that is on T.38 already needs no command, nor does one under gwfax, nor a call that is cleared at once.`,
	next: `Check that T.38 is enabled on the agent for this gateway and for the far end. If the agent cannot do T.38,
		it must not ask for fxr/fx:t38.`,
	explainsInCall: []string{"fax-failure", "t38-one-sided", "media-not-switched", "media-one-way", "fax-incomplete"},
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			t, legs := ev.Transaction, slices.Clone(ev.Endpoint.Connections)
			if ev.Connection != nil {
				legs = []*correlate.Connection{ev.Connection}
			}
			notOnAudio := func(conn *correlate.Connection) bool { return !onAudio(conn) }
			if step.Phase != decode.Start || len(legs) == 0 || slices.ContainsFunc(legs, notOnAudio) {
				return
			}
			var check func()
			check = func() {
				waited := p.Now().Sub(t.Answer.Time)
				switch {
				case slices.ContainsFunc(legs, func(conn *correlate.Connection) bool { return !leftWaiting(conn, t) }):
				case t.Endpoint.Busy():
					p.whenSettled(t.Endpoint, check)
				case !t.Answer.IsSet(): // a silent agent is for the failover rules
					if p.Now().Sub(t.First.Time) < p.duration(tMax) {
						p.After(p.duration(switchTime), check)
					}
				case waited < p.duration(switchTime):
					p.After(p.duration(switchTime)-waited, check)
				case calls.open[legs[0]] == nil:
					oc := p.inCall(legs[0]).cite(t, "t38(start)").context(legs[0].Local.Seen, "the connection is on audio").lasting().fromSilence()
					calls.open[legs[0]] = oc.blameOn(T38SwitchMissing, agentOf(t)).reportf(
						"%s detected a fax and muted the call, and %s sent no switch to T.38 within %s. %s",
						t.Target(), agentOf(t), words.Span(waited), offers(legs[0]))
				}
			}
			p.After(p.duration(switchTime), check)
		}, decode.T38)
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			if len(calls.open) > 0 && ev.Connection.Local.OnT38() {
				if oc := calls.take(ev.Connection); oc != nil {
					oc.finishf(ev.Transaction, "The switch came only after %s.", words.Span(p.Now().Sub(oc.start)))
				}
			}
		})
	},
})

func onAudio(conn *correlate.Connection) bool {
	byOwnDescription := conn.Local.OnAudio() && !conn.Remote.Image
	byRemoteAlone := !conn.Local.Seen.IsSet() && conn.Remote.OnAudio()
	return byOwnDescription || byRemoteAlone
}

func leftWaiting(conn *correlate.Connection, start *correlate.Transaction) bool {
	gateway, _ := conn.Activity(decode.GatewayFax)
	since := start.First.Time.Add(-time.Second) // the switch may have crossed the Notify
	known := watched(conn, since) && describedInFull(conn)
	sendsT38 := conn.Sent != nil && conn.Sent.Carrying == correlate.T38
	handledOtherwise := gateway == correlate.Active || conn.Disarmed() || sendsT38
	return known && onAudio(conn) && conn.MediaAsked < since && !handledOtherwise
}
