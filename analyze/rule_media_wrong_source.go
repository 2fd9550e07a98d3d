package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
)

var _ = register(&analyzer{
	name: "media-wrong-source", family: mediaFamily, severity: Info, rfc: "RFC 3435 §3.4, RFC 4961",
	title: "media comes from another address than the gateway described",
	meaning: `RTP reaches a connection's far end from an address that is not in the connection's description, and none comes from
		the one that is. Firewalls and many phones drop such packets. It is a warning if the far end's counters show none received.`,
	innocent: `Behind NAT, or with a far end that takes any source, the call still works.`,
	next:     `Bind the gateway's media to the interface that it describes; on Cisco IOS, with "mgcp bind media source-interface".`,
	start: func(p *pass) {
		open := map[*correlate.Connection]*occurrence{}
		p.on(correlate.MediaMisplaced, func(ev *correlate.Event) {
			conn := ev.Connection
			oc := p.inCall(conn).mark(ev.Origin.Mark, "media from the other address").context(conn.Local.Seen, "its description")
			open[conn] = oc.reportf("%s described its media at %s, and its far end gets it from %s.",
				conn.Endpoint.Name, conn.Local.Addr.Addr(), ev.Origin.Src.Addr())
		})
		p.on(correlate.MediaChanged, func(ev *correlate.Event) {
			if oc := open[ev.Stream.From]; oc != nil { // the other was somebody else's, or its own after NAT
				oc.withdraw()
			}
		})
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			conn := ev.Connection
			if len(open) == 0 {
				return
			}
			if oc := open[conn.Peer]; oc != nil && conn.Counts().PacketsReceived == 0 && oc.severity == Info {
				oc.leg(conn).cite(ev.Transaction, "the far end's counters").rate(Warning)
				oc.reportf("%s %s counted no packet received.", oc.summary, conn.Endpoint.Name)
			}
			if conn.Peer == nil || conn.Peer.Cause != correlate.NotEnded {
				delete(open, conn)
				delete(open, conn.Peer)
			}
		})
	},
})
