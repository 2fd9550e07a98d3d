package analyze

import (
	"cmp"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var retryTime = duration("redirect-rejected.retry", 5*time.Second, "how long to wait for a retry before reporting")

var _ = register(&analyzer{
	name: "redirect-rejected", family: failoverFamily, severity: Error, rfc: "RFC 3991 §2.2.2, §2.5; RFC 3435 §4.4.6",
	title: "a redirect is refused, or leads nowhere",
	meaning: `The gateway refused an EPCF with RED/N or RED/NL, so all its endpoints stay with the old agent; or an agent
		answered 521 and named no other.`,
	innocent: `A retry that succeeds withdraws the finding.`,
	next: `For 501, send the EPCF to the gateway's own endpoint, mg, with RED/EL: a wildcard fails if one line is out of
		service. For 518, the gateway lacks the RED package: use N: in a RQNT. For 800 and 801, check the list and map.`,
	start: func(p *pass) {
		open := newRecent[*correlate.Gateway, []*rejection](p, p.duration(mergeWindow))
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			t := ev.Transaction
			if t.Succeeded() {
				for _, r := range open.get(t.Gateway) {
					r.retriedBy(t)
				}
				return
			}
			nowhere := t.Verb == decode.RSIP && t.Redirected() && !ev.Message.Cut && !namesAgent(ev.Message)
			if !nowhere && !isRefusedRedirect(t) {
				return
			}
			r := &rejection{refused: t}
			open.put(t.Gateway, appendRecent(open.get(t.Gateway), r))
			report := func() {
				switch {
				case r.retried:
				case nowhere:
					r.occurrence = p.about(t, "")
					r.reportf("%s answered the RSIP of %s with %d and named no other agent, so the endpoint falls silent.",
						agentOf(t).capital(), t.Target(), t.Code)
				default:
					m := t.Command()
					r.occurrence = p.about(t, "the redirect").because(Blame{Kind: RedirectRefused}).reportf("%s refused to be redirected to %s, with %s.",
						t.Gateway.Name, quoted(cmp.Or(m.Value(decode.KeyRedirect), m.Value(decode.KeyRedirectList))), refusal(t))
				}
			}
			p.afterRetry(t, p.duration(retryTime), report)
		})
	},
})

type rejection struct {
	*occurrence
	refused *correlate.Transaction
	retried bool
}

func (r *rejection) retriedBy(t *correlate.Transaction) {
	retry := t.Verb == decode.RSIP && t.Method == r.refused.Method
	if r.refused.Verb == decode.EPCF {
		m := t.Command()
		// N: on one endpoint is no retry of a redirect for all.
		movesSameEndpoint := m.Has(decode.KeyNotifiedEntity) && t.Endpoint == r.refused.Endpoint
		moves := hasRedirect(m) || movesSameEndpoint
		retry = !t.FromGateway && moves
	}
	if retry {
		r.retried = true
		r.withdraw()
	}
}

// afterRetry reports once a retry has had its time. Without a clock it cannot
// wait, and relies on being withdrawn.
func (p *pass) afterRetry(t *correlate.Transaction, wait time.Duration, report func()) {
	if t.Answer.Timing == correlate.Untimed {
		report()
		return
	}
	p.After(wait, report)
}

// appendRecent appends to a list that keeps only its latest entries.
func appendRecent[T any](list []T, added T) []T {
	const kept = 256
	return append(list[max(0, len(list)-kept+1):], added)
}

func namesAgent(m *decode.Message) bool {
	return m.Value(decode.KeyNotifiedEntity) != "" || m.Value(decode.KeyRedirect) != "" || m.Value(decode.KeyRedirectList) != ""
}

func hasRedirect(m *decode.Message) bool {
	return m.Has(decode.KeyRedirect) || m.Has(decode.KeyRedirectList)
}

func isRefusedRedirect(t *correlate.Transaction) bool {
	return t.Verb == decode.EPCF && t.Code >= firstPermanentCode && hasRedirect(t.Command())
}
