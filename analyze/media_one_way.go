package analyze

import (
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var oneWayTime = duration("media-one-way.time", 10*time.Second, "how long both sides must have been sendrecv")

var _ = register(&analyzer{
	name: "media-one-way", family: mediaFamily, severity: Error, rfc: "RFC 3435 §2.3.1, §3.2.2.7",
	title: "sound flows in one direction only",
	meaning: `Both sides were sendrecv, and a gateway's counters show that it sent media and received none, or the reverse.
		By captured packets alone it is info, since span ports miss directions.`,
	innocent: `Hold, ringback and announcements are one-way on purpose. Counters that show both ways outrank the capture.`,
	next:     `Follow the missing direction from its sender: look for NAT, a firewall, or an address in the SDP that the sender cannot reach.`,
	start: func(p *pass) {
		shortest := p.duration(oneWayTime)
		byPackets := newRecent[*correlate.Call, *incident](p, time.Minute)
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			conn := ev.Connection
			if conn.Counters == "" && conn.Sent == nil && conn.Received == nil || ev.Transaction == nil || talkTime(conn) < shortest {
				return
			}
			counters := decode.ParseCounters(conn.Counters)
			sent, received, in := counters.PacketsSent, counters.PacketsReceived, (*incident)(nil)
			switch {
			case sent >= 0 && received >= 0 && !lopsided(sent, received):
				if !byPackets.empty() && sent > 0 {
					byPackets.take(ev.Call).withdraw()
				}
				return
			case sent >= 0 && received >= 0:
				byPackets.take(ev.Call).withdraw()
				in = p.inCall(conn).cite(ev.Transaction, "the counters")
			default:
				if sent, received = packets(conn.Sent), packets(conn.Received); !lopsided(sent, received) || byPackets.get(ev.Call) != nil || peerCounted(conn) {
					return
				}
				in = p.inCall(conn).rate(Info).fromSilence().cite(ev.Transaction, "the end of the call")
				byPackets.put(ev.Call, in)
			}
			reportOneWay(in, conn, sent, received)
		})
	},
})

// talkTime is how long a connection and its peer have both been sendrecv.
func talkTime(conn *correlate.Connection) time.Duration {
	since := max(conn.ModeSince, conn.Remote.Seen.Time)
	if conn.Mode != decode.SendRecv || !conn.Remote.Addr.IsValid() || conn.Announces || conn.Remote.OneWay {
		return 0
	}
	if peer := conn.Peer; peer != nil {
		if since = max(since, peer.ModeSince); peer.Mode != decode.SendRecv || !peer.Remote.Addr.IsValid() || peer.Announces {
			return 0
		}
	}
	return conn.Ended.Time.Sub(since)
}

// lopsided leaves room for comfort noise: a silent talker still sends a little.
func lopsided(a, b int64) bool { return max(a, b) >= 50 && min(a, b) == 0 }

func packets(s *correlate.Stream) int64 {
	if s == nil {
		return 0
	}
	return s.Packets
}

func peerCounted(conn *correlate.Connection) bool {
	return conn.Peer != nil && conn.Peer.Counters != ""
}

func reportOneWay(in *incident, conn *correlate.Connection, sent, received int64) {
	source, detail := "its counters say", ""
	if in.inferred {
		source = "the capture shows"
	}
	if conn.Peer != nil {
		in.leg(conn.Peer)
	}
	if s := conn.Sent; s != nil {
		if in.context(s.First, "its first media packet"); s.Dst != conn.Remote.Addr {
			detail += fmt.Sprintf(" It sends to %s, not to the %s of the SDP.", s.Dst, conn.Remote.Addr)
		}
	}
	if s := conn.Received; s != nil {
		if in.context(s.First, "the first media packet to it"); s.Src != conn.Remote.Addr {
			detail += fmt.Sprintf(" Media comes from %s, not from the %s of the SDP.", s.Src, conn.Remote.Addr)
		}
	}
	if peer := conn.Peer; peer != nil && peer.Sent != nil && peer.Sent.Dst != conn.Local.Addr {
		detail += fmt.Sprintf(" Its peer sends to %s, not to the %s of the SDP.", peer.Sent.Dst, conn.Local.Addr)
	}
	in.context(conn.Remote.Seen, "the remote description").mark(conn.Remote.Seen, "").
		reportf("%s was sendrecv for %s, and %s that it sent %d packets and received %d.%s", conn.Endpoint.Name, span(talkTime(conn)), source, sent, received, detail)
}
