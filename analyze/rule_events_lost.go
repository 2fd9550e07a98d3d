package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
)

var _ = register(&analyzer{
	name: "events-lost", family: lockstepFamily, severity: Warning, rfc: "RFC 3435 B.1",
	title: "a gateway had to discard events",
	meaning: `The endpoint reported B/qbo, an overflow of its quarantine buffer, or B/oef, a full list of observed events.
		Digits, hook changes or fax tones were lost.`,
	innocent: `The gateway itself reports it, so it is no false alarm.`,
	next:     `See how long the endpoint waited for a request before this; a slow or stalled agent is the usual cause.`,
	start: func(p *pass) {
		p.on(correlate.EventsLost, func(ev *correlate.Event) {
			what := "its quarantine buffer overflowed"
			if ev.Overflow == correlate.ObservedFull {
				what = "its list of observed events was full"
			}
			p.about(ev.Transaction, "reports B/"+ev.Text).reportf("%s lost events: %s (B/%s).", ev.Endpoint.Name, what, ev.Text)
		})
	},
})
