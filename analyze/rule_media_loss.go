package analyze

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
)

var dataLoss = number("media-loss.percent", 1, "the share of packets that may be missing during VBD or T.38")

var _ = register(&analyzer{
	name: "media-loss", family: mediaFamily, severity: Warning, rfc: "RFC 2198, RFC 6498 §6",
	title: "packets of a fax or modem call are missing",
	meaning: `During T.38, or after any start of fax or voiceband data, more packets were missing than redundancy or FEC repairs.
		Modems retrain, and pages get streaks or fail. Loss beyond the capture point counts if the receiver's counters show it,
		and the fax trains again, sends again or fails.`,
	innocent: `The rule is silent if the capture itself loses packets, as it may if voice calls lack as many, or if the
		receiver's counters show that it got them.`,
	next:      `Look for congestion before the capture point, and turn on or raise redundancy.`,
	aboutData: true,
	start: func(p *pass) {
		l := &dataLosses{pass: p, judged: newRecent[*correlate.Stream, *occurrence](p, longMemory), active: map[*correlate.Stream]dataStart{}}
		p.on(correlate.MediaChanged, func(ev *correlate.Event) { l.follow(ev.Connection) })
		p.on(correlate.FaxReported, func(ev *correlate.Event) { l.follow(ev.Connection) })
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			if conn := ev.Connection; conn.Sent != nil || conn.Received != nil {
				l.judge(conn.Sent)
				l.judge(conn.Received)
				for _, s := range [...]*correlate.Stream{conn.Sent, conn.Received} {
					if s != nil && receiverGotAll(s) {
						l.judged.take(s).withdraw()
					}
				}
				if conn.Received != nil {
					l.judgeBeyond(conn.Received, ev.Transaction)
				}
			}
		})
		p.on(correlate.DropsCounted, func(*correlate.Event) {
			clear(l.active)
			for _, oc := range l.judged.takeAll() {
				oc.withdraw()
			}
		})
		p.on(correlate.InputEnded, func(*correlate.Event) {
			byStart := func(a, b *correlate.Stream) int { return l.active[a].order - l.active[b].order }
			for _, s := range slices.SortedFunc(maps.Keys(l.active), byStart) {
				l.judge(s)
			}
		})
	},
})

type dataLosses struct {
	*pass
	judged  *recent[*correlate.Stream, *occurrence]
	active  map[*correlate.Stream]dataStart
	started int
}

// dataStart is how things stood when a stream began to carry data.
type dataStart struct {
	order  int
	totals correlate.Totals
}

// A share of loss means nothing below these counts.
const fewestPackets, fewestLost = 50, 2

// follow takes a leg, or nil, on which data may have begun.
func (l *dataLosses) follow(conn *correlate.Connection) {
	if conn == nil {
		return
	}
	for _, s := range [...]*correlate.Stream{conn.Sent, conn.Received} {
		if _, open := l.active[s]; !open && s != nil && (s.Carrying != correlate.Voice || conn.Call.Fax.IsUnderWay()) && !hasEnded(s) {
			l.started++
			l.active[s] = dataStart{l.started, l.Totals()}
		}
	}
}

func hasEnded(s *correlate.Stream) bool {
	return s.From != nil && s.From.Cause != correlate.NotEnded || s.To != nil && s.To.Cause != correlate.NotEnded
}

// judgeBeyond is for a stream whose receiver has given its counters. What redundancy repaired there shows only in how the fax went.
func (l *dataLosses) judgeBeyond(s *correlate.Stream, end *correlate.Transaction) {
	lost := s.LostBeyond()
	share := 100 * float64(lost) / float64(max(s.DataPackets, 1))
	if end == nil || s.DataPackets < fewestPackets || lost < fewestLost || share <= l.number(dataLoss) || l.judged.get(s) != nil {
		return
	}
	verdict, harm := s.To.Call.FaxVerdict(l.Now()), "had to train or send again"
	if verdict.Outcome == correlate.FaxFailed {
		harm = "failed"
	} else if verdict.Setbacks == 0 {
		return
	}
	oc := l.inCall(s.To).mark(verdict.SetbackAt, "the fax's first retraining or repeat").cite(end, "the receiver's counters")
	oc.advice = "Look for congestion between the capture point and the receiver, and turn on or raise redundancy."
	oc.reportf("%d of %d packets (%.1f%%) of %s from %s to %s were lost after the capture point, as the receiver counts, and the fax %s.",
		lost, s.DataPackets, share, carried(s), endName(s.From, s.Src), endName(s.To, s.Dst), harm)
}

func carried(s *correlate.Stream) string {
	if fax := &s.Leg().Call.Fax; s.Carrying == correlate.T38 || fax.LastSignalAt.IsSet() && fax.Reached.IsT38() {
		return "T.38"
	}
	return "voiceband data"
}

func (l *dataLosses) judge(s *correlate.Stream) {
	start, open := l.active[s]
	if !open {
		return
	}
	delete(l.active, s)
	share := 100 * float64(s.DataLost) / float64(max(s.DataPackets, 1))
	tooFew := s.DataPackets < fewestPackets || s.DataLost < fewestLost
	if tooFew || share <= l.number(dataLoss) || l.captureLoses(s, start.totals, share) || receiverGotAll(s) {
		return
	}
	oc := l.inCall(s.Leg()).mark(s.FirstLoss, "the packet after the first loss").mark(s.Last, "the last packet")
	l.judged.put(s, oc.reportf("%d of %d packets (%.1f%%) of %s from %s to %s are missing, more than redundancy can repair.",
		s.DataLost, s.DataPackets, share, carried(s), endName(s.From, s.Src), endName(s.To, s.Dst)))
}

// captureLoses reports whether signalling went missing meanwhile, or about as
// large a share of all voice calls' packets.
func (l *dataLosses) captureLoses(s *correlate.Stream, before correlate.Totals, share float64) bool {
	now := l.Totals()
	const usualStrays = 2 // answers to commands from before the capture
	missedHere := now.Unmatched > usualStrays && s.Leg().Endpoint.Gateway.MissedSince(s.First.Time)
	if now.Unmatched > before.Unmatched || missedHere {
		return true
	}
	voice := now.VoicePackets - before.VoicePackets
	lost := now.VoiceLost - before.VoiceLost
	return voice >= fewestPackets && 100*float64(lost)/float64(voice) >= share/2
}

// receiverGotAll reports whether the receiver counted so many of the packets that the capture lacks that the rest may have been repaired.
func receiverGotAll(s *correlate.Stream) bool {
	return s.DataLost > 0 && 2*s.LostByCapture() >= s.DataLost
}

func endName(conn *correlate.Connection, addr netip.AddrPort) string {
	if conn != nil {
		return conn.Endpoint.Name
	}
	return addr.String()
}
