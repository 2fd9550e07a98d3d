package analyze

import (
	"cmp"
	"slices"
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
	innocent: `A retry for the same endpoints that succeeds withdraws the finding, also if it moves them by N:, one at a time.`,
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
					r.reportf("%s answered the RSIP of %s with %d and named no other agent, so the endpoint stops sending.",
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
	moved   map[*correlate.Endpoint]bool // by retries so far
}

func (r *rejection) retriedBy(t *correlate.Transaction) {
	if r.retried {
		return
	}
	if r.refused.Verb == decode.RSIP {
		r.retried = t.Verb == decode.RSIP && t.Method == r.refused.Method && overlap(localOf(t), localOf(r.refused))
	} else if m := t.Command(); !t.FromGateway && (hasRedirect(m) || m.Has(decode.KeyNotifiedEntity)) {
		sameAim := agentOf(t) == agentOf(r.refused) || hasRedirect(m)
		r.retried = sameAim && r.isCompletedBy(t)
	}
	if r.retried {
		r.withdraw()
	}
}

// isCompletedBy reports whether, with one more redirect, all the endpoints of the refused one have been moved.
func (r *rejection) isCompletedBy(t *correlate.Transaction) bool {
	wanted, done := r.refused.Command().Scope(), t.Command().Scope()
	asked := slices.Concat(wanted.Patterns, wanted.Names)
	if !slices.ContainsFunc(asked, func(local string) bool { return !done.Covers(local) }) {
		return true
	}
	if r.moved == nil {
		r.moved = map[*correlate.Endpoint]bool{}
	}
	if e := t.Endpoint; e != nil {
		if !wanted.Covers(e.Local) {
			return false
		}
		r.moved[e] = true
		if len(r.moved) == 1 && !e.Listed && len(wanted.Names) == 0 {
			return false // one endpoint is hardly all that a wildcard covers
		}
	} else if !slices.ContainsFunc(slices.Concat(done.Patterns, done.Names), wanted.Covers) {
		return false
	}
	complete := true
	for _, e := range slices.Backward(t.Gateway.Endpoints()) {
		if t.Endpoint == nil && done.Covers(e.Local) {
			r.moved[e] = true
		}
		if !r.moved[e] && e.Service != correlate.OutOfService && wanted.Covers(e.Local) {
			if complete = false; t.Endpoint != nil {
				break
			}
		}
	}
	return complete && len(r.moved) >= len(wanted.Names)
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
