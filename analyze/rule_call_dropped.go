package analyze

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "call-dropped", family: failoverFamily, severity: Error, rfc: "RFC 3435 §2.3.8, §2.3.12, §2.5",
	title:    "a gateway dropped a call",
	meaning:  `The gateway ended a live connection: by its own DLCX with a reason from 900 to 905, or by taking the endpoint out of service.`,
	innocent: `Connections that the agent was already deleting do not count.`,
	next:     `Look at the gateway's log and at the line or span at this time: alarms, a DSP fault, or somebody shutting the port.`,
	explains: []string{"endpoint-out-of-service"},
	many: func(_, endpoints int) string {
		return fmt.Sprintf("Calls were dropped on %s.", words.Plural(endpoints, "endpoint"))
	},
	start: func(p *pass) {
		p.on(correlate.EndpointEmptied, func(ev *correlate.Event) {
			if ev.Cause != correlate.ForcedOut {
				return
			}
			if oc := p.emptied(ev, "RM: forced"); oc != nil {
				rsip := ev.Transaction.Command()
				reason, _ := decode.ParseReason(rsip.Value(decode.KeyReason))
				oc.reportf("%s was in a call when the gateway took %s out of service%s.",
					ev.Endpoint.Name, quoted(rsip.Endpoint.Local), withReason(reason.Code))
			}
		})
		p.on(correlate.ConnectionEnded, func(ev *correlate.Event) {
			conn := ev.Connection
			forAFault := conn.Reason >= firstDropReason && conn.Reason <= lastDropReason
			if ev.Cause == correlate.ClearedByGateway && forAFault && conn.DeleteAsked == 0 {
				oc := p.inCall(conn).cite(ev.Transaction, "the gateway's DLCX").context(conn.Created, "the connection")
				oc.reportf("The gateway dropped the call on %s%s.", conn.Endpoint.Name, withReason(conn.Reason))
				p.cutOff(conn, oc)
			}
		})
	},
})

func withReason(code int) string {
	if code == 0 || decode.ReasonMeaning(code) == "" {
		return ""
	}
	return fmt.Sprintf(": %s (E: %d)", decode.ReasonMeaning(code), code)
}
