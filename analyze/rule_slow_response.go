package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	slowMedian  = duration("slow-response.median", 500*time.Millisecond, "the median time to an answer that is too slow")
	slowAnswers = number("slow-response.answers", 20, "answers needed on a path")
)

var _ = register(&analyzer{
	name: "slow-response", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §3.5.3", timed: true,
	title: "answers are slow",
	meaning: `More than half of the answers between a gateway and an agent were slow.
		Callers wait for dial tone, and senders start to repeat.`,
	innocent: `A satellite link is that slow by nature. Commands that got a provisional answer are not counted.`,
	next:     `Compare with a ping between the two: if that is quick, the peer is overloaded.`,
	start: func(p *pass) {
		limit := p.duration(slowMedian)
		y := newTally(p, slowAnswers, func(path *correlate.Path) int64 { return path.Answers }, func(w *tallyWindow, answers int) {
			if w.faults*2 <= answers {
				return
			}
			slices.Sort(w.delays)
			// Only slow answers have their delays kept, and of very many only some.
			quick := answers - w.faults
			rankAmongSlow := max(0, answers/2-quick)
			median := w.delays[rankAmongSlow*len(w.delays)/w.faults%len(w.delays)]
			w.occurrence(p, "answered slowly").blameOn(AnswersSlow, agent(w.agent)).
				reportf("Answers between %s and %s took a median of %s, over %d commands.", w.gateway.Name, agent(w.agent), words.Span(median), answers)
		})
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			t := ev.Transaction
			if delay := t.Answer.Time.Sub(t.Served().First.Time); delay > limit && !t.Provisional {
				if _, exact := t.Latency(); exact {
					const mostDelays = 10_000
					w := y.add(t)
					w.delays = append(w.delays[:min(len(w.delays), mostDelays)], delay)
				}
			}
		})
	},
})
