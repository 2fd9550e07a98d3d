package analyze

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var dataLoss = number("media-loss.percent", 1, "the share of packets that may be missing during VBD or T.38")

var _ = register(&analyzer{
	name: "media-loss", family: mediaFamily, severity: Warning, rfc: "RFC 2198, RFC 6498 §6",
	title:    "packets of a fax or modem call are missing",
	meaning:  `During voiceband data or T.38 more packets were missing than redundancy repairs. Modems retrain, and pages get streaks or fail.`,
	innocent: `The rule is silent if the capture itself loses packets, or if the receiver's counters show that it got them.`,
	next:     `Look for congestion before the capture point, and turn on or raise redundancy.`,
	start: func(p *pass) {
		judged := newRecent[*correlate.Stream, *incident](p, time.Hour)
		active := map[*correlate.Stream]int{}
		judge := func(s *correlate.Stream) {
			if _, open := active[s]; !open {
				return
			}
			delete(active, s)
			const fewestPackets = 50
			share, totals := 100*float64(s.DataLost)/float64(max(s.DataPackets, 1)), p.Totals()
			if s.DataPackets < fewestPackets || share <= p.number(dataLoss) || s.DataLost < 2 || totals.Unmatched > 2 && s.Leg().Endpoint.Gateway.MissedSince(s.First.Time) || receiverGotAll(s) {
				return
			}
			what := "voiceband data"
			if s.Leg().Call.Fax.LastSignalAt.IsSet() || s.Carrying == correlate.T38 {
				what = "T.38"
			}
			in := p.inCall(s.Leg()).mark(s.FirstLoss, "the packet after the first loss").mark(s.Last, "the last packet")
			judged.put(s, in.reportf("%d of %d packets (%.1f%%) of %s from %s to %s are missing, beyond what redundancy repairs.",
				s.DataLost, s.DataPackets, share, what, endName(s.From, s.Src), endName(s.To, s.Dst)))
		}
		p.on(correlate.MediaChanged, func(ev *correlate.Event) {
			if _, open := active[ev.Stream]; !open && ev.Stream.Carrying != correlate.Voice {
				active[ev.Stream] = int(ev.Origin.Frame)
			}
		})
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			if len(active) > 0 || !judged.empty() {
				judge(ev.Connection.Sent)
				judge(ev.Connection.Received)
				if s := ev.Connection.Received; s != nil && receiverGotAll(s) {
					judged.take(s).withdraw()
				}
			}
		})
		p.on(correlate.InputEnded, func(*correlate.Event) {
			streams := make([]*correlate.Stream, 0, len(active))
			for s := range active {
				streams = append(streams, s)
			}
			slices.SortFunc(streams, func(a, b *correlate.Stream) int {
				return cmp.Or(cmp.Compare(active[a], active[b]), a.Src.Compare(b.Src))
			})
			for _, s := range streams {
				judge(s)
			}
		})
	},
})

// receiverGotAll reports whether the receiver counted the packets that the capture lacks.
func receiverGotAll(s *correlate.Stream) bool {
	if s.To == nil {
		return false
	}
	counters := decode.ParseCounters(s.To.Counters)
	return counters.PacketsLost == 0 && counters.PacketsReceived >= s.Packets+s.Lost/2 && counters.PacketsReceived <= (s.Packets+s.Lost)*11/10
}

func endName(conn *correlate.Connection, addr netip.AddrPort) string {
	if conn != nil {
		return conn.Endpoint.Name
	}
	return addr.String()
}
