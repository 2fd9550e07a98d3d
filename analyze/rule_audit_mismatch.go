package analyze

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "audit-mismatch", family: failoverFamily, severity: Warning, rfc: "RFC 3624 §2.1.1, RFC 3435 §2.3.10",
	title: "an audit disagrees with what the gateway had accepted",
	meaning: `BA/C, BA/M or I: shows more, fewer or other connections than the commands in the capture left on the
		endpoint. An extra one blocks a line; a missing one is a call that the agent believes to be up.
		Or an endpoint in a call is shown out of service, or is missing from a complete list.
		Or N, RED/NL or LCK/LST is not what the gateway accepted.`,
	innocent: `Connections may be older than the capture, so a surplus counts only after an audit, a reset or a DLCX has shown
		all that the endpoint had. A restart restores the provisioned settings. Endpoints with a command in flight are not judged.`,
	next: `Audit each connection with AUCX. Delete one that is extra; if one is missing, have the agent clear its call.
		Check whether a second agent, outside the capture, controls the gateway.`,
	many: func(occurrences, endpoints int) string {
		if endpoints == 1 {
			return fmt.Sprintf("Audits disagree %s on one endpoint.", words.Times(occurrences))
		}
		return fmt.Sprintf("Audits disagree on %s.", words.Plural(endpoints, "endpoint"))
	},
	start: func(p *pass) {
		p.on(correlate.AuditDiffers, func(ev *correlate.Event) {
			e := ev.Endpoint
			oc := p.occurrence(e.Gateway).on(e.Name).cite(ev.Transaction, "the audit")
			switch set, shown := e.Agents, e.Audited; ev.Mismatch {
			case correlate.OtherEntity:
				reportSetting(oc, "the notified entity", shown.Entity, set.Entity, set.EntitySet, set.EntityAnswer)
			case correlate.OtherList:
				reportSetting(oc, "RED/NL", strings.Join(shown.List, ", "), strings.Join(set.List, ", "), set.ListSet, set.ListAnswer)
			case correlate.OtherTimer:
				reportSetting(oc, "LCK/LST", strconv.Itoa(shown.Seconds), strconv.Itoa(e.Timer.Seconds), e.Timer.Set, e.Timer.Answer)
			default:
				oc.context(e.CompleteSince(), "all its connections were known here")
				for _, conn := range e.Connections {
					oc.context(conn.Created, "a connection on "+e.Local)
				}
				oc.reportf("An audit shows that %s %s.", e.Name, ev.Text)
			}
		})
	},
})

func reportSetting(oc *occurrence, name, shown, accepted string, set, answer correlate.Mark) {
	oc.context(set, name+" is set").context(answer, "accepted")
	oc.advice = "Set it again, and audit it. If it does not hold, ask the gateway's vendor. " +
		"Check also whether a second agent, outside the capture, has changed it."
	oc.reportf("An audit shows that %s of %s is %s, although it was set to %s and no restart has followed.",
		name, oc.endpoints[0], cmp.Or(quoted(shown), "empty"), cmp.Or(quoted(accepted), "empty"))
}
