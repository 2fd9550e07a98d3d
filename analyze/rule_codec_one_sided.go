package analyze

import (
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "codec-one-sided", family: faxFamily, severity: Error, rfc: "RFC 3435 §2.6, RFC 6498 §4.1.2", timed: true,
	title: "the two legs of a call share no codec",
	meaning: `The descriptions of two paired legs went on having no codec in common, as when the agent moves only one to G.711
		for a fax or modem. Neither understands what the other sends.`,
	innocent: `They differ for a moment in every change of codec. The rule is silent if one leg is not in the capture, is on T.38
		or is inactive, or has accepted the other's new description without giving one of its own.`,
	next: `Find out why the agent did not change the other leg too, and pass the new description on to it.`,

	explainsInCall: []string{"vbd-not-negotiated", "vbd-failure", "fax-failure", "media-not-switched", "media-one-way", "fax-incomplete"},
	start: func(p *pass) {
		calls := newCallOccurrences(p)
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			conn, peer, t := ev.Connection, ev.Connection.Peer, ev.Transaction
			if ev.Change&(correlate.Described|correlate.ModeChanged) == 0 {
				return
			}
			if !sharesNoCodec(conn) {
				for _, leg := range [...]*correlate.Connection{conn, peer} {
					if oc := calls.open[leg]; oc != nil && !oc.mayStillDiffer(leg) {
						calls.take(leg).finishf(t, "That ended after %s.", words.Span(p.Now().Sub(oc.start)))
					}
				}
				return
			}
			var check func()
			check = func() {
				latest := max(conn.Local.Seen.Time, conn.Remote.Seen.Time, peer.Local.Seen.Time, peer.Remote.Seen.Time)
				switch {
				case conn.Peer != peer || !sharesNoCodec(conn) || latest > t.Answer.Time || calls.open[conn] != nil || calls.open[peer] != nil:
				case !describedInFull(conn) || !describedInFull(peer):
				case conn.Endpoint.Busy() || peer.Endpoint.Busy():
					p.After(time.Second, check)
				default:
					calls.open[conn] = reportNoSharedCodec(p, conn, t)
				}
			}
			p.After(p.duration(switchTime), check)
		})
	},
})

func sharesNoCodec(conn *correlate.Connection) bool {
	peer := conn.Peer
	if peer == nil || !conn.Local.SharesNoCodec(&peer.Local) {
		return false
	}
	return conn.Mode != decode.Inactive && peer.Mode != decode.Inactive && !followedSilently(conn) && !followedSilently(peer)
}

// followedSilently reports whether a leg has accepted a remote description that its own does not fit, and so must have changed.
func followedSilently(conn *correlate.Connection) bool {
	outdated := conn.Local.Seen.Time < min(conn.Remote.Seen.Time, conn.Peer.Local.Seen.Time)
	return outdated && conn.Local.SharesNoCodec(&conn.Remote)
}

func reportNoSharedCodec(p *pass, conn *correlate.Connection, last *correlate.Transaction) *occurrence {
	oc := p.inCall(conn).leg(conn.Peer).cite(last, "the last change").lasting().fromSilence()
	codecs := func(leg *correlate.Connection) string {
		oc.context(leg.Local.Seen, "the description of "+leg.Endpoint.Name)
		return quoted(strings.Join(leg.Local.Codecs(), " or "))
	}
	return oc.reportf("%s is on %s, and its peer %s was left on %s: they share no codec.",
		conn.Endpoint.Name, codecs(conn), conn.Peer.Endpoint.Name, codecs(conn.Peer))
}
