package analyze

import (
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "restart-refused", family: failoverFamily, severity: Error, rfc: "RFC 3435 §4.4.6",
	title:      "a gateway's restart is refused",
	meaning:    `A restart or disconnected RSIP got a 5xx other than 521. The endpoint then stays silent until the agent sends it a command.`,
	innocent:   `The agent may rightly refuse ports that nobody has configured on it.`,
	next:       `Check that the gateway is configured on the agent under exactly this name, domain included.`,
	explains:   []string{"endpoint-disconnected"},
	leavesDown: "its restart is refused",
	start: func(p *pass) {
		open := newRecent[netip.Addr, *refusedRestart](p, time.Hour)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			t := ev.Transaction
			if !isRegistration(t) {
				return
			}
			from := t.Served().Path.From
			if r := open.get(from); r != nil && t.Succeeded() && r.refused.Target() == t.Target() {
				open.take(from).finishf(t, "A later one was accepted, after %s.", words.Span(p.Now().Sub(r.start)))
			}
			if !isRefusedRestart(t) {
				return
			}
			if wentToItself(t) {
				oc := p.about(t, "RM: "+t.Method.String())
				oc.advice = "Set the gateway's call agent to the agent's address: it now has its own."
				oc.reportf("%s sent its RSIP (%s) to itself, and refused it with %s: its notified entity is its own address.",
					t.Target(), t.Method, refusal(t))
				return
			}
			oc := p.about(t, "RM: "+t.Method.String()).blameOn(GatewaysRefused, agentOf(t))
			oc.reportf("%s refused the RSIP (%s) of %s with %s.", agentOf(t).capital(), t.Method, t.Target(), refusal(t))
			if r := open.get(from); r == nil || r.group != oc.group {
				open.put(from, &refusedRestart{occurrence: oc, refused: t})
			}
			open.get(from).compareNames(p.GatewaysAt(from))
		}, decode.RSIP)
		p.on(correlate.CommandSent, func(ev *correlate.Event) {
			if t := ev.Transaction; !open.empty() && !t.FromGateway && t.Served().Path.Commands == 1 {
				open.get(t.Served().Path.To).compareNames([]*correlate.Gateway{t.Gateway})
			}
		})
	},
})

type refusedRestart struct {
	*occurrence
	refused  *correlate.Transaction
	compared bool
}

// compareNames looks for another name under which the agent addresses the same host.
func (r *refusedRestart) compareNames(onHost []*correlate.Gateway) {
	if r == nil || r.compared {
		return
	}
	ours := r.refused.Served().Path
	for _, g := range onHost {
		if g != ours.Gateway && !sendsCommands(g) && len(g.Paths) > 0 && g.Paths[0].From == ours.To {
			r.compared = true
			r.context(g.Paths[0].Opened, "the agent's name for the gateway")
			r.reportf("%s The gateway calls itself %s, and the agent calls it %s.", r.summary, ours.Gateway.Name, g.Name)
			return
		}
	}
}

func isRefusedRestart(t *correlate.Transaction) bool {
	return isRegistration(t) && t.Code >= firstPermanentCode && !t.Redirected() && !inClass(t, firstPackageCode)
}

// wentToItself recognises a command between one port and itself, and one that a log shows both as sent and as received.
func wentToItself(t *correlate.Transaction) bool {
	first, last := t.Attempts[0].Path, t.Attempts[len(t.Attempts)-1].Path
	sentAndReceived := first.OwnLog && !first.From.IsValid() && last.From.IsValid() && !last.To.IsValid()
	return sentAndReceived || first.From.IsValid() && first.From == first.To && t.SrcPort == t.DstPort
}
