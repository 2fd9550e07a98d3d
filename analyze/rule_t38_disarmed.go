package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "t38-disarmed", family: faxFamily, severity: Warning, rfc: "RFC 5347 §2.1.4",
	title: "T.38 was turned off without any error or event",
	meaning: `Strict t38 was in force, and a remote description without T.38 turned it off: the command succeeds and nothing
		shows. It is info until a fax comes on the call.`,
	innocent: `A later description with T.38 turns it on again.`,
	next:     `If the far end can do T.38 but does not say so in its SDP, use fxr/fx:t38-loose.`,

	explainsInCall: []string{"fax-failure"},
	start: func(p *pass) {
		open := map[*correlate.Connection]*occurrence{}
		p.on(correlate.ConnectionChanged, func(ev *correlate.Event) {
			conn := ev.Connection
			// Once a fax is under way, a description without T.38 is a fall-back.
			if ev.Change&correlate.Disarmed != 0 && !ev.Call.HasData() {
				oc := p.inCall(conn).rate(Info).cite(ev.Transaction, "a remote description without T.38").context(conn.Created, "the connection")
				open[conn] = oc.reportf("%s had strict T.38 (fxr/fx:%s) until a remote description without T.38 turned it off.",
					conn.Endpoint.Name, quoted(conn.FaxOptions()))
			}
			if oc := open[conn]; oc != nil && ev.Change&correlate.Rearmed != 0 {
				delete(open, conn)
				if oc.severity == Info {
					oc.withdraw()
				}
			}
		})
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			oc := open[ev.Connection]
			reason, _ := decode.LookupVBDReason(step.Reason)
			switch {
			case oc == nil || !isUnderWay(step) || oc.severity != Info:
			case step.Procedure == decode.T38:
				oc.withdraw()
			case step.Procedure != decode.NoVBD || reason.Stimulus == decode.FaxStimulus:
				oc.cite(ev.Transaction, eventName(step)).rate(Warning)
				oc.reportf("%s A fax then came, and T.38 was not used. %s", oc.summary, offers(ev.Connection))
			}
		}, decode.NoProcedure, decode.T38, decode.NoFax, decode.NoVBD)
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) { delete(open, ev.Connection) })
	},
})
