package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "vbd-one-sided", family: faxFamily, severity: Error, rfc: "RFC 6498 §4.1.1, §9.1", timed: true,
	title: "only one leg enters voiceband data",
	meaning: `One leg reported gwvbd(start), and its peer, which was asked to report the same, did not.
		One direction stays on the voice codec.`,
	innocent: `The rule is silent if the peer is not in the capture, was not asked, could not report because it was
		waiting, or moved to T.38.`,
	next: `Check that the peer has V.152 enabled, and that the VBD payload type reaches it.`,

	explainsInCall: []string{"media-not-switched"},
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			conn, t := ev.Connection, ev.Transaction
			if conn == nil || conn.Peer == nil || step.Phase != decode.Start {
				return
			}
			peer := conn.Peer
			if oc := calls.take(peer); oc != nil {
				oc.finishf(t, "The peer followed only after %s.", words.Span(p.Now().Sub(oc.start)))
			}
			if !canReportVBD(peer) {
				return
			}
			p.After(p.duration(switchTime), func() {
				ours, _ := conn.Activity(decode.GatewayVBD)
				theirs, started := peer.Activity(decode.GatewayVBD)
				followed := theirs == correlate.Active || started.Time >= t.First.Time.Add(-p.duration(switchTime))
				unchanged := ours == correlate.Active && conn.Peer == peer && canReportVBD(peer)
				known := watched(conn, t.First.Time) && watched(peer, t.First.Time.Add(-p.duration(switchTime)))
				movingToT38 := conn.T38Asked != 0 || peer.T38Asked != 0 || startedT38(conn) || startedT38(peer)
				if followed || movingToT38 || !unchanged || !known || calls.open[conn] != nil {
					return
				}
				oc := p.inCall(conn).leg(peer).cite(t, "gwvbd(start)").context(peer.Endpoint.Request.Set, "the peer is asked for gwvbd")
				oc.lasting().fromSilence()
				calls.open[conn] = oc.reportf("%s entered voiceband data%s, and its peer %s did not follow within %s. %s",
					conn.Endpoint.Name, stimulus(step), peer.Endpoint.Name, words.Span(p.duration(switchTime)), offers(conn))
			})
		}, decode.GatewayVBD)
	},
})

func canReportVBD(conn *correlate.Connection) bool {
	e := conn.Endpoint
	return e.Request.Wants(decode.GatewayVBD) && e.Notification == correlate.Processing && len(e.Connections) == 1
}

func startedT38(conn *correlate.Connection) bool {
	activity, _ := conn.Activity(decode.T38)
	return activity == correlate.Active || conn.Local.Image
}
