package analyze

import (
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "transaction-unanswered", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §3.5.6", timed: true,
	title: "one command gets no answer from a peer that answers others",
	meaning: `A command was repeated and never got a final answer, while the same peer answered later ones.
		Nobody knows whether it took effect.`,
	innocent: `A single copy with no answer is taken for capture loss, as is a command that a later K: confirms.`,
	next:     `Look at what sets this command apart: its size, if fragments are dropped, or a parameter that the peer cannot parse.`,
	start: func(p *pass) {
		open := newRecent[*correlate.Transaction, *occurrence](p, 2*time.Minute)
		judge := func(t *correlate.Transaction) {
			path := t.Served().Path
			owed := !t.Answer.IsSet() && !t.Confirmed && !t.Unobserved && t.Method != decode.KeepAlive
			if !owed || path.LastServed <= t.First.Time || open.get(t) != nil {
				return
			}
			if t.Provisional && p.Now().Sub(t.First.Time) < 2*p.duration(tHist) { // it may rightly take this long
				return
			}
			open.put(t, p.about(t, t.Verb.String()+", never answered").context(path.LastAnswer, "an answer to a later command").fromSilence().
				reportf("%s never answered %s %d for %s, sent %d times, although it answers later commands.",
					receiver(path).capital(), t.Verb, t.Number, t.Target(), t.Retransmissions+1))
		}
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Retransmissions == 1 && !t.Answer.IsSet() {
				const grace = 10 * time.Second
				p.at(t.First.Time.Add(p.duration(tMax)), func() { judge(t) })
				p.at(t.First.Time.Add(p.duration(tHist)+grace), func() { judge(t) })
			}
		})
		p.on(correlate.CommandAbandoned, func(ev *correlate.Event) {
			if ev.Transaction.Retransmissions > 0 {
				judge(ev.Transaction)
			}
		})
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if ev.Transaction.Retransmissions > 0 {
				open.take(ev.Transaction).withdraw()
			}
		})
	},
})
