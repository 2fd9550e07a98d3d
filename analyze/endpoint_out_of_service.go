package analyze

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var returnTime = duration("endpoint-out-of-service.wait", time.Minute, "how long after RM: forced a restart may come")

var _ = register(&analyzer{
	name: "endpoint-out-of-service", family: failoverFamily, severity: Warning, rfc: "RFC 3435 §2.3.12, §4.4.5", timed: true,
	title:    "endpoints went out of service and stayed out",
	meaning:  `An RSIP with RM: forced was not followed by a restart in time. No call can use these endpoints.`,
	innocent: `Forced and then restart is how many gateways boot. Somebody may have shut the port on purpose.`,
	next:     `Check the line or span for alarms, and whether the port is administratively down.`,
	start: func(p *pass) {
		open := newRecent[*correlate.Gateway, []*outage](p, longMemory)
		p.on(correlate.CommandSent, func(ev *correlate.Event) {
			t := ev.Transaction
			if t.Method != decode.Forced {
				return
			}
			o := &outage{local: strings.Clone(quoted(ev.Message.Endpoint.Local))}
			if slices.ContainsFunc(open.get(t.Gateway), func(known *outage) bool { return known.local == o.local }) {
				return
			}
			reason, _ := decode.ParseReason(ev.Message.Value(decode.KeyReason))
			open.put(t.Gateway, append(open.get(t.Gateway), o))
			p.After(p.duration(returnTime), func() {
				restartedElsewhere := slices.ContainsFunc(p.Namesakes(t.Gateway), func(g *correlate.Gateway) bool {
					return g != t.Gateway && g.Paths[0].Opened.Time > t.First.Time && g.LastRestart > t.First.Time
				})
				if !o.over && !restartedElsewhere && !t.Gateway.MissedSince(t.First.Time) {
					o.incident = p.about(t, "RM: forced").lasting().reportf("%s went out of service%s, and did not come back within %s.",
						t.Target(), withReason(reason.Code), span(p.duration(returnTime)))
				}
			})
		}, decode.RSIP)
		back := func(t *correlate.Transaction) {
			list := open.get(t.Gateway)
			if len(list) == 0 {
				return
			}
			local := t.Command().Endpoint.Local
			open.put(t.Gateway, slices.DeleteFunc(list, func(o *outage) bool {
				o.over = overlap(o.local, local)
				if o.over && o.incident != nil {
					o.finishf(t, "It came back after %s.", span(p.Now().Sub(o.start)))
				}
				return o.over
			}))
		}
		p.on(correlate.CommandSent, func(ev *correlate.Event) {
			if t := ev.Transaction; isRegistration(t) || t.Verb == decode.NTFY && !t.KeepAlive {
				back(t)
			}
		}, decode.RSIP, decode.NTFY)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Succeeded() && !t.Command().Endpoint.IsWildcard() {
				back(t)
			}
		}, decode.CRCX)
	},
})

type outage struct {
	*incident
	local string
	over  bool
}

// overlap reports whether two local names, either of which may be a wildcard,
// have an endpoint in common.
func overlap(a, b string) bool {
	if decode.MatchLocal(a, b) || decode.MatchLocal(b, a) {
		return true
	}
	if !strings.Contains(a, "[") || !strings.Contains(b, "[") {
		return false
	}
	names, _ := decode.ExpandLocal(nil, a)
	return slices.ContainsFunc(names, func(name string) bool { return decode.MatchLocal(b, name) })
}
