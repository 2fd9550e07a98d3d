package analyze

import (
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

var _ = register(&analyzer{
	name: "capture-one-way", family: transactionsFamily, severity: Info, rfc: "RFC 3435 §3.5.3",
	title: "the capture holds only one direction",
	meaning: `Between two hosts only one direction was captured, and the sender never repeats itself and goes on as if
		answered, so the other direction is getting through. Nothing that needs both can be judged for them.`,
	innocent: `This is a fault of the capture, not of the network. A log has no mirror port, and is never blamed.`,
	next:     `Mirror both directions of the port, and check that the capture filter says "host" and not "src" or "dst".`,
	start: func(p *pass) {
		const enoughStrays, mostWatched = 3, 1000
		var found *occurrence
		var silences []*correlate.Silence
		report := func(from, to netip.Addr, frames ...correlate.Mark) *occurrence {
			oc := p.occurrence(nil).fromSilence()
			for _, at := range frames {
				oc.mark(at, "nothing comes in the other direction")
			}
			oc.reportf("The capture has what %s sends to %s, and nothing in the other direction.", hostName(from), hostName(to))
			oc.lasts, oc.quiet = true, true // once for the whole capture
			return oc
		}
		judge := func() {
			for _, s := range silences {
				_, heard := s.Path.PeerHeard()
				if found == nil && !heard && s.Repeated == 0 && s.Commands > 1 && !isReal(s) && !s.Path.OwnLog && carriesOn(s) {
					found = report(s.Path.From, s.Path.To, s.First, s.Last)
				}
			}
			silences = nil
		}
		p.on(correlate.SilenceGrew, func(ev *correlate.Event) {
			s := ev.Silence
			twoSentOnce := s.Commands == 2 && s.Copies == 2
			if found == nil && twoSentOnce && len(silences) < mostWatched {
				silences = append(silences, s)
				if len(silences) == 1 {
					p.After(time.Minute, judge)
				}
			}
		})
		unheard := newRecent[[2]netip.Addr, []correlate.Mark](p, time.Hour)
		p.on(correlate.StrayAnswer, func(ev *correlate.Event) {
			pair := [2]netip.Addr{ev.Origin.Src.Addr(), ev.Origin.Dst.Addr()}
			nothingCameBack := ev.Count == 0
			if found == nil && nothingCameBack && !ev.Origin.OwnLog && p.Now().Sub(p.Started()) > captureEdge {
				unheard.put(pair, append(unheard.get(pair), ev.Origin.Mark))
				if len(unheard.get(pair)) == enoughStrays {
					found = report(pair[0], pair[1], unheard.take(pair)...)
				}
			}
		})
		p.on(correlate.InputEnded, func(*correlate.Event) { judge() })
	},
})

// carriesOn reports whether a sender goes on as if answered, or has sent nothing that would show it.
func carriesOn(s *correlate.Silence) bool { return s.Path.PeerHinted() != 0 || s.Unfinished == 0 }

func hostName(addr netip.Addr) string {
	if !addr.IsValid() {
		return "the logging host"
	}
	return addr.String()
}
