package analyze

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var oneWayTime = duration("media-one-way.time", 10*time.Second, "how long both sides must have been sendrecv")

var _ = register(&analyzer{
	name: "media-one-way", family: mediaFamily, severity: Error, rfc: "RFC 3435 §2.3.1, §3.2.2.7",
	title: "sound flows in one direction only",
	meaning: `Both sides were sendrecv, and a gateway's counters show that it sent media and received none, or the reverse.
		Or one leg was left recvonly or inactive after the called line had answered.
		By captured packets alone it is info, since a mirror port may miss a direction.`,
	innocent: `Hold, ringback and announcements are one-way on purpose. Counters that show both directions are trusted more than the capture.`,
	next:     `Follow the missing direction from its sender: look for NAT, a firewall, or an address in the SDP that the sender cannot reach.`,
	start: func(p *pass) {
		w := &oneWayCalls{p, p.duration(oneWayTime), newRecent[*correlate.Call, *occurrence](p, time.Minute), map[*correlate.Connection]bool{}}
		p.on(correlate.MediaChanged, func(ev *correlate.Event) { w.streaming[ev.Connection] = true })
		p.on(correlate.ConnectionEnded, w.ended)
		newMuteCalls(p)
		p.on(correlate.InputEnded, func(*correlate.Event) {
			for _, conn := range slices.SortedFunc(maps.Keys(w.streaming), func(a, b *correlate.Connection) int { return cmp.Compare(a.ID, b.ID) }) {
				if !conn.Doubtful && conn.TwoWay(p.Now()) >= w.shortest {
					w.judgePackets(conn, nil)
				}
			}
		})
	},
})

type oneWayCalls struct {
	*pass
	shortest  time.Duration
	byCall    *recent[*correlate.Call, *occurrence]
	streaming map[*correlate.Connection]bool // live, with media in the capture
}

func (w *oneWayCalls) ended(ev *correlate.Event) {
	conn := ev.Connection
	delete(w.streaming, conn)
	if ev.Transaction == nil || conn.Announces || conn.TwoWay(w.Now()) < w.shortest && !w.countersShowTime(conn) {
		return
	}
	counters := conn.Counts()
	sent, received := counters.PacketsSent, counters.PacketsReceived
	if sent < 0 || received < 0 {
		w.judgePackets(conn, ev.Transaction)
		return
	}
	known := w.byCall.get(ev.Call)
	if known != nil && known.inferred && sent+received > 0 { // counters outrank the capture
		w.byCall.take(ev.Call).withdraw()
		known = nil
	}
	switch {
	case !lopsided(sent, received):
		if known == nil {
			w.judgeAcross(conn, ev.Transaction)
		}
	case known != nil:
		known.leg(conn).cite(ev.Transaction, "the other leg's counters")
	default:
		w.report(w.inCall(conn).cite(ev.Transaction, "the counters"), conn, sent, received)
	}
}

// judgeAcross compares the counters of two legs on T.38, where a machine that hears nothing has nothing to say.
func (w *oneWayCalls) judgeAcross(conn *correlate.Connection, end *correlate.Transaction) {
	for _, peer := range conn.Call.Legs {
		paired := peer != conn && peer.Local.Addr == conn.Remote.Addr && peer.Remote.Addr == conn.Local.Addr
		if !paired || peer.Cause == correlate.NotEnded || !conn.Local.OnT38() || !peer.Local.OnT38() {
			continue
		}
		for _, legs := range [...][2]*correlate.Connection{{conn, peer}, {peer, conn}} {
			deaf, talker := legs[0], legs[1]
			if sent := talker.Counts().PacketsSent; deaf.Counts().PacketsReceived == 0 && sent >= fewestPackets {
				oc := w.inCall(deaf).leg(talker).mark(peer.Ended, "the counters of one leg").cite(end, "the counters of the other leg")
				const story = "%s and %s were sendrecv, and their counters say that the second sent %d packets and the first received 0."
				w.byCall.put(conn.Call, oc.reportf(story, deaf.Endpoint.Name, talker.Endpoint.Name, sent))
				return
			}
		}
	}
}

// countersShowTime reports whether the counters alone must do: the input has no clock, or the call is on T.38.
func (w *oneWayCalls) countersShowTime(conn *correlate.Connection) bool {
	const usualPacket = 20 * time.Millisecond
	counters := conn.Counts()
	// A syslog may give one stamp to all that it has been handed at once.
	clockless := conn.Ended.Timing == correlate.Untimed || conn.Ended.Timing == correlate.Coarse && conn.Ended.Time == conn.Created.Time
	onPurpose := conn.Mode == decode.SendOnly && counters.PacketsReceived == 0 || conn.Mode == decode.RecvOnly && counters.PacketsSent == 0
	if !conn.WasTwoWay() || !clockless && !conn.Local.OnT38() || onPurpose {
		return false
	}
	return time.Duration(min(max(counters.PacketsSent, counters.PacketsReceived), math.MaxInt32))*usualPacket >= w.shortest
}

// judgePackets is for a connection without counters. end is nil if it is still up.
func (w *oneWayCalls) judgePackets(conn *correlate.Connection, end *correlate.Transaction) {
	sent, received := packets(conn.Sent), packets(conn.Received)
	if !lopsided(sent, received) || w.byCall.get(conn.Call) != nil || peerCounted(conn) {
		return
	}
	oc := w.inCall(conn).rate(Info).fromSilence().cite(end, "the end of the call")
	w.report(oc.mark(cmp.Or(conn.Sent, conn.Received).Last, "the last media packet"), conn, sent, received)
}

// lopsided needs one direction to be empty, since even a silent talker sends a little comfort noise.
func lopsided(a, b int64) bool { return max(a, b) >= fewestPackets && min(a, b) == 0 }

func packets(s *correlate.Stream) int64 {
	if s == nil {
		return 0
	}
	return s.Packets
}

func peerCounted(conn *correlate.Connection) bool {
	return conn.Peer != nil && conn.Peer.Counters() != ""
}

func (w *oneWayCalls) report(oc *occurrence, conn *correlate.Connection, sent, received int64) {
	w.byCall.put(conn.Call, oc)
	source, detail := "its counters say", ""
	if oc.inferred {
		source = "the capture shows"
	}
	if conn.Peer != nil {
		oc.leg(conn.Peer)
	}
	if s := conn.Sent; s != nil {
		oc.context(s.First, "its first media packet")
		if s.Dst != conn.Remote.Addr {
			detail += fmt.Sprintf(" It sends to %s, not to the %s of the SDP.", s.Dst, conn.Remote.Addr)
		}
	}
	if s := conn.Received; s != nil {
		oc.context(s.First, "the first media packet to it")
		if s.Src != conn.Remote.Addr {
			detail += fmt.Sprintf(" Media comes from %s, not from the %s of the SDP.", s.Src, conn.Remote.Addr)
		}
	}
	if peer := conn.Peer; peer != nil && peer.Sent != nil && peer.Sent.Dst != conn.Local.Addr {
		detail += fmt.Sprintf(" Its peer sends to %s, not to the %s of the SDP.", peer.Sent.Dst, conn.Local.Addr)
	}
	oc.mark(conn.Remote.Seen, "the remote description")
	lasted := ""
	if twoWay := conn.TwoWay(w.Now()); twoWay > 0 && conn.Ended.Timing != correlate.Untimed {
		lasted = " for " + words.Span(twoWay)
	}
	oc.reportf("%s was sendrecv%s, and %s that it sent %s and received %d.%s",
		conn.Endpoint.Name, lasted, source, words.Plural(sent, "packet"), received, detail)
}
