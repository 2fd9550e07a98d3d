package analyze

import (
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "vbd-one-sided", family: faxFamily, severity: Error, rfc: "RFC 6498 §4.1.1, §9.1", timed: true,
	title: "only one leg of a call is in voiceband data",
	meaning: `One leg reported gwvbd(start), and its peer, which was asked to report the same, did not; or one leg left VBD
		and its peer stayed. The two directions use different codecs.`,
	innocent: `The rule is silent if the peer is not in the capture, was not asked, could not report because it was
		waiting, or moved to T.38, and while no media can flow to it, as before the answer.`,
	next: `Check that the peer has V.152 enabled, and that the VBD payload type reaches it.`,

	explainsInCall: []string{"media-not-switched"},
	start: func(p *pass) {
		v := &vbdPairs{p, newCallOccurrences(p), newRecent[*correlate.Connection, vbdStep](p, time.Hour)}
		p.onFax(v.reported, decode.GatewayVBD)
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			if conn := ev.Connection; ev.Change&correlate.ModeChanged != 0 && conn.Peer != nil && !v.latest.empty() {
				v.watch(conn)
				v.watch(conn.Peer)
			}
		}, decode.MDCX)
	},
})

type vbdPairs struct {
	*pass
	calls  *callOccurrences
	latest *recent[*correlate.Connection, vbdStep]
}

// vbdStep is a start or a stop that the peer must follow.
type vbdStep struct {
	decode.Transition
	notify *correlate.Transaction
}

func (v *vbdPairs) reported(ev *correlate.Event, step decode.Transition) {
	conn, t := ev.Connection, ev.Transaction
	if conn == nil || conn.Peer == nil || step.Phase == decode.Update {
		return
	}
	ours, _ := conn.Activity(decode.GatewayVBD)
	if theirs, _ := conn.Peer.Activity(decode.GatewayVBD); ours == theirs {
		if oc := v.calls.take(conn.Peer); oc != nil {
			oc.finishf(t, "The peer followed only after %s.", words.Span(v.Now().Sub(oc.start)))
		}
		if oc := v.calls.take(conn); oc != nil {
			oc.finishf(t, "It went back after %s.", words.Span(v.Now().Sub(oc.start)))
		}
	}
	v.latest.take(conn)
	backToVoice := step.Phase == decode.Stop && ev.Prior == correlate.Active && !strings.EqualFold(step.Reason, "MC")
	if step.Phase == decode.Start || backToVoice && conn.Carrying() != correlate.T38 {
		v.latest.put(conn, vbdStep{step, t})
		v.watch(conn)
	}
}

// watch gives the peer its time to follow a leg's latest step, from when that leg's packets can tell it.
func (v *vbdPairs) watch(conn *correlate.Connection) {
	step, peer, wait := v.latest.get(conn), conn.Peer, v.duration(switchTime)
	if step.notify == nil || !canReportVBD(peer) || !flowsToPeer(conn) {
		return
	}
	sent := step.notify.First.Time
	v.After(wait, func() {
		unchanged := v.latest.get(conn).notify == step.notify && conn.Peer == peer && canReportVBD(peer)
		flowed := unchanged && flowsToPeer(conn) && v.Now().Sub(max(conn.ModeSince, peer.ModeSince)) >= wait
		known := watched(conn, sent) && watched(peer, sent.Add(-wait)) && conn.Call.Clearer == correlate.NoParty
		movingToT38 := conn.T38Asked != 0 || peer.T38Asked != 0 || startedT38(conn) || startedT38(peer) || peer.Carrying() == correlate.T38
		if !flowed || !known || movingToT38 || v.followed(conn, step) || v.calls.open[conn] != nil {
			return
		}
		oc := v.inCall(conn).leg(peer).cite(step.notify, eventName(step.Transition)).lasting().fromSilence()
		oc.context(peer.Endpoint.Request.Set, "the peer is asked for gwvbd")
		did := "entered"
		if step.Phase == decode.Stop {
			did = "left"
		}
		v.calls.open[conn] = oc.reportf("%s %s voiceband data%s, and its peer %s did not follow within %s. %s",
			conn.Endpoint.Name, did, stimulus(step.Transition), peer.Endpoint.Name, words.Span(wait), offers(conn))
	})
}

// followed also holds if it is not known what either leg has done since.
func (v *vbdPairs) followed(conn *correlate.Connection, step vbdStep) bool {
	ours, _ := conn.Activity(decode.GatewayVBD)
	theirs, started := conn.Peer.Activity(decode.GatewayVBD)
	sent := step.notify.First.Time
	if step.Phase == decode.Stop {
		return ours != correlate.Idle || theirs != correlate.Active || started.Time > sent
	}
	return ours != correlate.Active || theirs == correlate.Active || started.Time >= sent.Add(-v.duration(switchTime))
}

// flowsToPeer reports whether the modes, as far as they are known, let a leg's media reach its peer.
func flowsToPeer(conn *correlate.Connection) bool {
	mute := conn.Mode == decode.RecvOnly || conn.Mode == decode.Inactive || conn.Watched && !conn.Remote.Addr.IsValid()
	deaf := conn.Peer.Mode == decode.SendOnly || conn.Peer.Mode == decode.Inactive
	return !mute && !deaf
}

func canReportVBD(conn *correlate.Connection) bool {
	e := conn.Endpoint
	return e.Request.Wants(decode.GatewayVBD) && e.Notification == correlate.Processing && len(e.Connections) == 1
}

func startedT38(conn *correlate.Connection) bool {
	activity, _ := conn.Activity(decode.T38)
	return activity == correlate.Active || conn.Local.Image
}
