package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "fax-incomplete", family: mediaFamily, severity: Warning, rfc: "ITU-T T.30, T.38",
	title:    "a fax ends with no page confirmed",
	meaning:  `T.30 inside T.38 began, and the call ended before the receiver had confirmed a page.`,
	innocent: `The rule is silent if the capture ends first, or holds only the sender's direction. A caller may have dialled a fax by mistake.`,
	next: `If it stops at DIS, the sender did not hear it: check that direction. After FTT, lower the speed and look for loss.
		After CFR, the page was damaged or the call was cut.`,
	start: func(p *pass) {
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			conn, fax := ev.Connection, &ev.Call.Fax
			if !fax.LastSignalAt.IsSet() || fax.Pages > 0 || ev.Call.End == 0 || ev.Transaction == nil || !fax.ReceiverSeen || conn.Doubtful {
				return
			}
			in := p.incident(ev.Gateway).mark(fax.LastSignalAt, "the last T.30 step, "+fax.LastSignal.String()).cite(ev.Transaction, "the end of the call")
			for _, leg := range ev.Call.Legs {
				if counters := decode.ParseCounters(leg.Counters); counters.PagesSent > 0 || counters.PagesReceived > 0 {
					return
				}
				in.leg(leg)
			}
			in.reportf("The fax on %s ended with no page confirmed. Its last step was %s: %s.", conn.Endpoint.Name, fax.LastSignal, fax.LastSignal.Meaning())
		})
	},
})
