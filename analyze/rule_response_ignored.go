package analyze

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var ignoredCopies = number("response-ignored.copies", 2, "copies that must follow the answer")

var _ = register(&analyzer{
	name: "response-ignored", family: transactionsFamily, severity: Error, rfc: "RFC 3435 §3.5.3",
	title:   "answers are sent and do not arrive",
	meaning: `The sender went on repeating a command after it had been answered. The answers are lost or rejected beyond the capture point.`,
	innocent: `One further copy may have crossed the answer, or followed a single loss. If other answers get through
		meanwhile, the path only loses packets, which is for retransmissions to tell.`,
	next: `Check the return path to the sender: its route, a firewall or NAT, and whether the answers come from the address and port
		that it sent to.`,
	explains: []string{"gateway-unreachable", "call-agent-unreachable", "transaction-unanswered", "slow-response", "endpoint-disconnected"},
	start: func(p *pass) {
		r := &ignoredAnswers{p, newRecent[*correlate.Transaction, *occurrence](p, time.Minute), map[*correlate.Path]*answersOnPath{}}
		p.on(correlate.CommandRepeated, r.repeated)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if t := ev.Transaction; len(r.suspect) > 0 && !t.KeepAlive && !isGoodbye(t) && t.Retransmissions == 0 {
				if others := r.suspect[t.Served().Path]; others != nil {
					t.Keep()
					others.answered = appendRecent(others.answered, t)
				}
			}
		})
	},
})

type ignoredAnswers struct {
	*pass
	open    *recent[*correlate.Transaction, *occurrence]
	suspect map[*correlate.Path]*answersOnPath // while a command on it is repeated after its answer
}

type answersOnPath struct {
	answered []*correlate.Transaction
	latest   correlate.Time // of such a copy
}

func (r *ignoredAnswers) repeated(ev *correlate.Event) {
	t, path := ev.Transaction, ev.Transaction.Served().Path
	if t.Ignored == 0 || t.Replayed {
		return
	}
	others := cmp.Or(r.suspect[path], new(answersOnPath))
	r.suspect[path], others.latest = others, r.Now()
	copies, now := t.Retransmissions, r.Now()
	const longerThanAnyGap = 6 * time.Second // between copies
	r.After(longerThanAnyGap, func() {
		gotThrough := func(other *correlate.Transaction) bool {
			return other.Retransmissions == 0 && other.Answer.Time >= t.Answer.Time && other.Answer.Time <= now
		}
		if t.Retransmissions == copies && slices.ContainsFunc(others.answered, gotThrough) {
			r.open.take(t).withdraw()
		}
		if others.latest == now {
			delete(r.suspect, path)
		}
	})
	if int(t.Ignored) < r.count(ignoredCopies) {
		return
	}
	oc := r.open.get(t)
	if oc == nil {
		kind := GatewayAnswersLost
		if path.FromGateway {
			kind = AgentAnswersLost
		}
		oc = r.about(t, "").blameOn(kind, receiver(path))
		r.open.put(t, oc)
	}
	oc.mark(ev.Origin.Mark, "repeated after the answer")
	oc.reportf("%s answered %s %d, and %s repeated it %s: the answers do not reach it.",
		receiver(path).capital(), t.Verb, t.Number, sender(path), words.Plural(int(t.Ignored), "more time"))
}
