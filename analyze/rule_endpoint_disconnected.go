package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "endpoint-disconnected", family: failoverFamily, severity: Warning, rfc: "RFC 3435 §4.4.7",
	title: "an endpoint says that it had lost its agent",
	meaning: `An RSIP with RM: disconnected says that an earlier command could not be delivered.
		The capture does not show that outage itself.`,
	innocent: `The gateway itself reports it, so it is no false alarm. Its calls were kept.`,
	next:     `Look for the outage before this time: nearer to the gateway, or in the agent's log.`,
	start: func(p *pass) {
		p.on(correlate.CommandSent, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Method == decode.Disconnected {
				how := ""
				if seconds, ok := ev.Message.Number(decode.KeyRestartDelay); ok {
					how = " for " + words.Span(time.Duration(seconds)*time.Second)
				}
				p.about(t, "RM: disconnected").blameOn(ContactLost, agentOf(t)).
					reportf("%s reports that it had lost contact with its agent%s.", t.Target(), how)
			}
		}, decode.RSIP)
	},
})
