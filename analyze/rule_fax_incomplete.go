package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
)

var _ = register(&analyzer{
	name: "fax-incomplete", family: mediaFamily, severity: Warning, rfc: "ITU-T T.30, T.38",
	title:   "a fax ends with no page confirmed",
	meaning: `T.30 inside T.38 began, and the machines or the call ended before the receiver had confirmed a page.`,
	innocent: `The rule is silent if the capture ends first, or holds only the sender's direction.
		A caller may have dialled a fax by mistake.`,
	next: `If it stops at DIS, the sender did not hear it: check that direction. After FTT, lower the speed and look for loss.
		After CFR, the page was damaged or the call was cut.`,
	aboutData: true,
	start: func(p *pass) {
		reported := newRecent[*correlate.Call, *occurrence](p, longMemory)
		report := func(conn *correlate.Connection) {
			call, fax := conn.Call, &conn.Call.Fax
			if !stoppedShort(call) || conn.Doubtful || reported.get(call) != nil {
				return
			}
			oc := p.occurrence(conn.Endpoint.Gateway).mark(fax.LastSignalAt, "the last T.30 step, "+fax.LastSignal.String())
			for _, leg := range call.Legs {
				oc.leg(leg)
			}
			reported.put(call, oc.reportf("The fax on %s ended with no page confirmed. Its last step was %s: %s.",
				conn.Endpoint.Name, fax.LastSignal, fax.LastSignal.Meaning()))
		}
		p.on(correlate.MediaChanged, func(ev *correlate.Event) {
			if !ev.Call.Fax.Disconnected {
				return
			}
			report(ev.Connection)
			if oc := reported.get(ev.Call); oc != nil {
				oc.mark(ev.Origin.Mark, ev.Text)
			}
		})
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			if ev.Call.End == 0 || !ev.Call.HasData() || ev.Transaction == nil {
				return
			}
			report(ev.Connection)
			if oc := reported.take(ev.Call); !stoppedShort(ev.Call) {
				oc.withdraw()
			} else if oc != nil {
				oc.cite(ev.Transaction, "the end of the call")
			}
		})
	},
})

// stoppedShort reports whether T.30 began, and neither the media nor a gateway's
// counters show a page. A confirmation counts even if the end of its page was missed.
func stoppedShort(call *correlate.Call) bool {
	fax := &call.Fax
	if !fax.LastSignalAt.IsSet() || !fax.ReceiverSeen || fax.Pages > 0 || fax.LastSignal.ConfirmsPage() {
		return false
	}
	return call.PagesReported() == 0
}
