package analyze

import (
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "t38-one-sided", family: faxFamily, severity: Error, rfc: "RFC 5347 §2.1.1, §2.5", timed: true,
	title: "only one end of a call is on T.38",
	meaning: `A connection's local and remote descriptions, or two paired legs, went on disagreeing: one has T.38 and the
		other audio, or declines with port 0. Neither understands what the other sends.`,
	innocent: `They disagree for a moment in every switch and every fall-back. Capability lines (cdsc, X-cap) do not count.`,
	next:     `Find out why the agent did not pass the new description on to the other leg, or what the far end answered.`,

	explainsInCall: []string{"fax-failure", "media-not-switched", "media-one-way", "fax-incomplete"},
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		changes := newRecent[*correlate.Call, *correlate.Transaction](p, time.Minute)
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			conn, t, call := ev.Connection, ev.Transaction, ev.Call
			voiceOnly := !call.HasData() && !conn.Remote.Image
			if ev.Change&correlate.Described == 0 || voiceOnly {
				return
			}
			changes.put(call, t)
			for _, leg := range call.Legs {
				if oc := calls.open[leg]; oc != nil && disagreement(leg) == "" && !oc.mayStillDiffer(leg) {
					calls.take(leg).finishf(t, "They agreed again after %s.", words.Span(p.Now().Sub(oc.start)))
				}
			}
			var check func()
			check = func() {
				for _, leg := range call.Legs {
					peerUnknown := leg.Peer != nil && !describedInFull(leg.Peer)
					peerBusy := leg.Peer != nil && leg.Peer.Endpoint.Busy()
					switch fault := disagreement(leg); {
					case changes.get(call) != t || calls.open[leg] != nil:
						return
					case fault == "" || !describedInFull(leg) || peerUnknown:
					case leg.Endpoint.Busy() || peerBusy:
						p.After(time.Second, check)
						return
					default:
						calls.open[leg] = reportOneSided(p, leg, t, fault)
						return
					}
				}
			}
			p.After(p.duration(switchTime), check)
		})
	},
})

func disagreement(conn *correlate.Connection) string {
	name := conn.Endpoint.Name
	switch peer := conn.Peer; {
	case conn.Cause != correlate.NotEnded || conn.Mode == decode.Inactive:
	case peer != nil && peer.Cause == correlate.NotEnded && conn.Local.OnT38() && peer.Local.OnAudio():
		if peer.Switched().IsSet() {
			return fmt.Sprintf("%s stayed on T.38, and its peer %s went back to audio", name, peer.Endpoint.Name)
		}
		return fmt.Sprintf("%s switched to T.38, and its peer %s stayed on audio", name, peer.Endpoint.Name)
	case peer != nil && peer.Local.OnT38() && conn.Local.OnAudio(): // told from the peer's side
	case conn.Local.OnT38() && conn.Remote.Declines:
		return name + " stayed on T.38, although the far end declined it with port 0"
	case conn.Local.Declines && conn.Remote.OnT38():
		return name + " declined T.38 with port 0, and its remote description stayed on it"
	case conn.Local.OnT38() && conn.Remote.OnAudio() && conn.Remote.Seen.Time > conn.Switched().Time:
		return name + " stayed on T.38, and its latest remote description has only audio"
	case conn.Local.OnT38() && conn.Remote.OnAudio():
		return name + " switched to T.38, and was never given a remote description with T.38"
	case conn.Local.OnAudio() && conn.Remote.OnT38():
		return name + " stayed on audio, although its remote description has T.38"
	}
	return ""
}

func reportOneSided(p *pass, conn *correlate.Connection, last *correlate.Transaction, fault string) *occurrence {
	oc := p.inCall(conn).cite(last, "the last change of description").lasting().fromSilence()
	for _, leg := range []*correlate.Connection{conn, conn.Peer} {
		if leg != nil {
			_, started := leg.Activity(decode.T38)
			oc.leg(leg).context(started, "t38(start)").context(leg.Switched(), "the switch to T.38")
			oc.context(leg.Local.Seen, "the description of "+leg.Endpoint.Local)
			oc.context(leg.Remote.Seen, "the remote description of "+leg.Endpoint.Local)
		}
	}
	return oc.reportf("%s. %s", fault, offers(conn))
}
