package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

var ignoredCopies = number("response-ignored.copies", 2, "copies that must follow the answer")

var _ = register(&analyzer{
	name: "response-ignored", family: transactionsFamily, severity: Error, rfc: "RFC 3435 §3.5.3",
	title:    "answers are sent and do not arrive",
	meaning:  `The sender went on repeating a command after it had been answered. The answers are lost or rejected beyond the capture point.`,
	innocent: `One further copy may have crossed the answer, or followed a single loss.`,
	next: `Check the way back to the sender: its route, a firewall or NAT, and whether the answers come from the address and port
		that it sent to.`,
	explains: append([]string{"gateway-unreachable", "call-agent-unreachable"}, outageParts...),
	start: func(p *pass) {
		open := newRecent[*correlate.Transaction, *occurrence](p, time.Minute)
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			t := ev.Transaction
			if t.Ignored == 0 || int(t.Ignored) < p.count(ignoredCopies) {
				return
			}
			oc, path := open.get(t), t.Served().Path
			if oc == nil {
				kind := GatewayAnswersLost
				if path.FromGateway {
					kind = AgentAnswersLost
				}
				oc = p.about(t, "").blameOn(kind, receiver(path))
				open.put(t, oc)
			}
			oc.mark(ev.Origin.Mark, "repeated after the answer")
			oc.reportf("%s answered %s %d, and %s repeated it %d more times: the answers do not reach it.",
				receiver(path).capital(), t.Verb, t.Number, sender(path), t.Ignored)
		})
	},
})
