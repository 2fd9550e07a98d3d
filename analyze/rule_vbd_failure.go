package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "vbd-failure", family: faxFamily, severity: Error, rfc: "RFC 6498 §4.1",
	title:    "a gateway reports that voiceband data failed",
	meaning:  `The gateway reported gwvbd(failure) or nopvbd(failure). The modem, fax or text call did not get through.`,
	innocent: `The gateway itself reports it, so it is no false alarm.`,
	next: `For rc=TO, the far end did not follow the change of payload type: check that it supports V.152, and that
		nothing between them drops that type.`,

	explainsInCall: []string{"vbd-sequence", "fax-failure"},
	start: func(p *pass) {
		p.onFax(func(ev *correlate.Event, step decode.Transition) {
			if step.Phase == decode.Failure {
				reportFailure(p, ev, "voiceband data")
			}
		}, decode.GatewayVBD, decode.NoVBD)
	},
})
