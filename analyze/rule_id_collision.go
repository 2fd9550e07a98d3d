package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "id-collision", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §3.2.1.2, §3.5.1", timed: true,
	title: "one transaction id is used for two commands",
	meaning: `Two different commands carried the same id within T-HIST. The receiver may treat the second as a retransmission of the
		first, answer it from its cache or not at all, and never execute it. It is an error when that is seen to happen,
		as when a peer restarts and uses the same ids again.`,
	innocent: `Each gateway and each direction has ids of its own, and they may start again after a restart.`,
	next:     `If two agents sent them, give each its own range of ids. If one did, it may have restarted its counter.`,
	start: func(p *pass) {
		open := newRecent[*correlate.Transaction, *occurrence](p, time.Minute)
		p.on(correlate.IDReused, func(ev *correlate.Event) {
			t, old := ev.Transaction, ev.Other
			if !t.Collides {
				return
			}
			earlier := sender(old.Served().Path).String()
			if sender(old.Served().Path) == sender(t.Served().Path) {
				earlier = "it"
			}
			oc := p.about(t, "the second command").on(old.Target()).context(old.First, "the first command").accepted(old.Answer, "its answer")
			open.put(t, oc.reportf("%s used transaction id %d for %s on %s, %s after %s had used it for %s on %s.",
				sender(t.Served().Path).capital(), t.Number, t.Verb, t.Target(),
				words.Span(t.First.Time.Sub(old.First.Time)), earlier, old.Verb, old.Target()))
		})
		discarded := func(t *correlate.Transaction, how string) *occurrence {
			oc := open.take(t)
			if oc != nil {
				oc.advice = "If the sender has just restarted, it must not use the same ids again within T-HIST: " +
					"have it start from a random or a stored id. If two agents sent them, give each its own range."
				oc.rate(Error).reportf("%s %s treated it as a retransmission, and %s.", oc.summary, receiver(t.Served().Path).capital(), how)
			}
			return oc
		}
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Collides && t.Retransmissions == 2 && !t.Answer.IsSet() && !t.Provisional {
				if oc := discarded(t, "gave no answer"); oc != nil {
					oc.mark(ev.Origin.Mark, "its third copy")
				}
			}
		})
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Replayed {
				if oc := discarded(t, "sent the first one's answer again"); oc != nil {
					oc.mark(t.Answer, "the answer from the cache")
				}
			}
		})
	},
})
