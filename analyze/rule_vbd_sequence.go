package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "vbd-sequence", family: faxFamily, severity: Warning, rfc: "RFC 6498 §4.1, RFC 5347 §2.2",
	title:   "fax or VBD events come in an impossible order",
	meaning: `An update or an end came with no start, or a second start with no end. The agent's record of the call is wrong from then on.`,
	innocent: `The rule needs a call that was watched from its creation, with the event requested throughout. A move to T.38
		ends VBD without an event, and nopvbd and nopfax need no end. An end that a new request lets out of quarantine
		belongs to the call before.`,
	next: `Send these messages to the gateway's vendor.`,
	start: func(p *pass) {
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			conn, fault := ev.Connection, ""
			switch {
			case conn == nil || !sawEveryEvent(conn, step.Procedure):
			case step.Phase != decode.Start && ev.Prior == correlate.Idle:
				fault = "with no start before it"
			case step.Phase == decode.Start && ev.Prior == correlate.Active && step.Procedure != decode.NoVBD:
				fault = "a second time, with no end between"
			}
			// An earlier Notify that is still being repeated may arrive after this one.
			if fault != "" && len(silentAgents(ev.Gateway)) == 0 {
				oc := p.faxOccurrence(ev).context(conn.Created, "the connection is made")
				oc.reportf("%s reported %s %s.", conn.Endpoint.Name, eventName(step), fault)
			}
		}, decode.GatewayVBD, decode.NoVBD, decode.T38, decode.GatewayFax)
	},
})

// sawEveryEvent reports whether the capture must hold all of a procedure's events on a connection.
func sawEveryEvent(conn *correlate.Connection, procedure decode.Procedure) bool {
	e := conn.Endpoint
	if procedure == decode.T38 && conn.Switched() == conn.Created { // it may carry on the fax of another connection
		return false
	}
	return conn.Watched && e.Request.Wants(procedure) && !e.Gateway.MissedSince(conn.Created.Time)
}
