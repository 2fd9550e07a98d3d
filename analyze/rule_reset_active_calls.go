package analyze

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "reset-active-calls", family: failoverFamily, severity: Warning, rfc: "RFC 3991 §2.4",
	title:    "a reset clears endpoints that are in a call",
	meaning:  `RED/R returned endpoints to their idle state while they had connections, which dropped those calls.`,
	innocent: `After a failover an agent may rightly clear calls that were still being set up.`,
	next:     `Compare the reset's map with the audit that came before it: the agent may have acted on stale counts.`,
	many: func(_, endpoints int) string {
		return fmt.Sprintf("The reset cleared the calls on %s.", words.Plural(endpoints, "endpoint"))
	},
	start: func(p *pass) {
		p.on(correlate.EndpointEmptied, func(ev *correlate.Event) {
			if ev.Cause != correlate.Reset {
				return
			}
			oc := p.emptied(ev, "the reset")
			if oc == nil {
				return
			}
			by := agentOf(ev.Transaction).capital()
			oc.blameOn(CallsReset, agentOf(ev.Transaction))
			oc.reportf("%s reset %s while it had %s.", by, ev.Endpoint.Name, words.Plural(ev.Count, "connection"))
		})
	},
})

// emptied starts an occurrence on the connections that an endpoint is losing,
// unless their deletion may have been missed.
func (p *pass) emptied(ev *correlate.Event, note string) *occurrence {
	e := ev.Endpoint
	if len(e.Connections) > 0 && e.Gateway.MissedSince(e.Connections[len(e.Connections)-1].Confirmed) {
		return nil
	}
	oc := p.occurrence(e.Gateway).on(e.Name).cite(ev.Transaction, note)
	for _, conn := range e.Connections {
		oc.connections = append(oc.connections, conn.ID)
		oc.context(conn.Created, "a connection on "+e.Local)
		p.cutOff(conn, oc)
	}
	return oc
}

// cutOff counts a call as dropped when it loses one leg, since its other leg may stay up beyond the input.
func (p *pass) cutOff(leg *correlate.Connection, by *occurrence) {
	call := leg.Call
	wasEnding := leg.DeleteAsked != 0 || call.Clearer != correlate.NoParty && call.Clearer != correlate.GatewayParty
	if call.Answered != 0 && !leg.Doubtful && !wasEnding {
		p.runner.witness.foundHarmed(leg, nil, by)
	}
}
