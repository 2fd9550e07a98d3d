package analyze

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "audit-mismatch", family: failoverFamily, severity: Warning, rfc: "RFC 3624 §2.1.1, RFC 3435 §2.3.10",
	title: "an audit disagrees with the connections that were made",
	meaning: `BA/C, BA/M or I: shows more, fewer or other connections than the commands in the capture left on the
		endpoint. A stray one ties up a line; a missing one is a call that the agent believes to be up.`,
	innocent: `Connections may be older than the capture, so a surplus counts only after an audit, a reset or a DLCX has shown
		all that the endpoint had. Endpoints with a command in flight are not judged.`,
	next: `Audit each connection with AUCX, and delete the strays. Check whether a second agent, outside the capture, controls the gateway.`,
	start: func(p *pass) {
		p.on(correlate.AuditDiffers, func(ev *correlate.Event) {
			e := ev.Endpoint
			oc := p.occurrence(e.Gateway).on(e.Name).cite(ev.Transaction, "the audit")
			oc.context(e.CompleteSince(), "all its connections were known here")
			for _, conn := range e.Connections {
				oc.context(conn.Created, "a connection on "+e.Local)
			}
			oc.many = func(_, endpoints int) string {
				return fmt.Sprintf("Audits disagree on %s.", words.Plural(endpoints, "endpoint"))
			}
			oc.reportf("An audit shows that %s %s.", e.Name, ev.Text)
		})
	},
})
