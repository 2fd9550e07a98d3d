package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "id-collision", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §3.2.1.2, §3.5.1", timed: true,
	title: "one transaction id is used for two commands",
	meaning: `Two different commands carried the same id within T-HIST. The receiver may take the second for a copy of the
		first, answer it from its cache, and never execute it.`,
	innocent: `Each gateway and each direction has ids of its own, and they may start again after a restart.`,
	next:     `If two agents sent them, give each its own range of ids. If one did, it may have restarted its counter.`,
	start: func(p *pass) {
		p.on(correlate.IDReused, func(ev *correlate.Event) {
			t, old := ev.Transaction, ev.Other
			apart := t.First.Time.Sub(old.First.Time)
			restarted := t.Method == decode.Restart || t.Gateway.LastRestart > old.First.Time
			unsure := t.Cut || old.Cut || t.Number == 0 || t.Gateway.MissedSince(old.First.Time)
			if apart > p.duration(tHist) || restarted || unsure {
				return
			}
			p.about(t, "the second command").on(old.Target()).cite(old, "the first command").
				reportf("%s used transaction id %d for %s on %s, %s after %s had used it for %s on %s.",
					sender(t.Served().Path).capital(), t.Number, t.Verb, t.Target(), words.Span(apart), sender(old.Served().Path), old.Verb, old.Target())
		})
	},
})
