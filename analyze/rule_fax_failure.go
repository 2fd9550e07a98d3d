package analyze

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "fax-failure", family: faxFamily, severity: Error, rfc: "RFC 5347 §2.2",
	title:    "a gateway reports that a fax failed",
	meaning:  `The gateway reported t38(failure) or gwfax(failure), and the signalling before it shows no fault.`,
	innocent: `The far machine may have hung up, or the line to the fax machine may be poor.`,
	next: `Capture the media too, to see the T.30 step at which it stops.
		Check for packet loss, and that both ends agree on redundancy and speed.`,

	explainsInCall: []string{"fax-incomplete"},
	start: func(p *pass) {
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			if step.Phase == decode.Failure {
				reportFailure(p, ev, "fax")
			}
		}, decode.T38, decode.GatewayFax)
	},
})

func reportFailure(p *pass, ev *correlate.Event, what string) {
	oc, step, more := p.faxOccurrence(ev), *ev.Transition, "."
	if conn := ev.Connection; conn != nil {
		if _, started := conn.Activity(step.Procedure); started.IsSet() {
			oc.mark(started, step.Procedure.String()+"(start)")
			more = fmt.Sprintf(", %s after it started.", words.Span(p.Now().Sub(started.Time)))
		}
		if conn.Local.OnT38() && conn.Remote.OnT38() {
			more += " The switch to T.38 had been completed."
		}
		if fax := &conn.Call.Fax; fax.LastSignalAt.IsSet() {
			oc.mark(fax.LastSignalAt, "the last T.30 step")
			more += fmt.Sprintf(" The last T.30 step was %s.", fax.LastSignal)
		}
		oc.context(conn.Switched(), "the switch to T.38")
		more += " " + offers(conn)
	}
	oc.reportf("%s reported that its %s failed, by %s%s%s", ev.Endpoint.Name, what, eventName(step), stimulus(step), more)
}
