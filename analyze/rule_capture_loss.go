package analyze

import (
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// captureEdge is the time at each end of a capture in which half a transaction is normal.
const captureEdge = 3 * time.Second

var _ = register(&analyzer{
	name: "capture-loss", family: transactionsFamily, severity: Info, rfc: "RFC 3435 §3.5",
	title: "the capture is missing packets",
	meaning: `There are answers without commands, unrepeated commands without answers, cut packets, or gaps in which a
		busy capture holds nothing at all. Rules that rest on
		what did not happen stay silent around these, so a fault may be missed.`,
	innocent: `This is a fault of the capture, not of the network. The first and last seconds are not counted,
		nor the messages that a log shortens, nor commands in an outage or on a path where the sender gives calls up.`,
	next: `Capture with tcpdump -s 0 and a larger buffer (-B), and check that the mirror port is not oversubscribed.`,
	start: func(p *pass) {
		l := &losses{pass: p}
		p.on(correlate.StrayAnswer, func(ev *correlate.Event) {
			if p.showsLoss(ev) {
				l.add(&l.strays, ev.Origin.Mark, "an answer without its command", ev.Origin.OwnLog)
			}
		})
		p.on(correlate.CommandAbandoned, func(ev *correlate.Event) {
			t := ev.Transaction
			path := t.Served().Path
			needsAnswer := t.Method != decode.KeepAlive && t.Method != decode.Graceful
			carriedOn := needsAnswer && t.Retransmissions == 0 && path.LastServed > t.First.Time
			wasAnswered := carriedOn && !isLostForReal(p, t) || t.Confirmed
			if wasAnswered && p.Now().Sub(t.First.Time) > captureEdge {
				l.add(&l.unanswered, t.First, "sent once, and no answer was captured", path.OwnLog)
			}
		})
		p.on(correlate.MessageSeen, func(ev *correlate.Event) {
			if ev.Message.Cut && !ev.Origin.Abridged {
				l.add(&l.cut, ev.Origin.Mark, "cut short", ev.Origin.OwnLog)
			}
		})
		p.on(correlate.DropsCounted, func(ev *correlate.Event) {
			p.occurrence(nil).reportf("The capture is incomplete: the program that made it dropped %s.", words.Plural(ev.Count, "packet"))
		})
		p.on(correlate.GapSkipped, func(ev *correlate.Event) {
			p.occurrence(nil).mark(ev.Gap.Before, "the last packet before the gap").reportf("The capture is incomplete: %s.", ev.Gap)
		})
		p.on(correlate.Interrupted, func(ev *correlate.Event) {
			if ev.Count > 0 {
				p.occurrence(nil).reportf("The capture is incomplete: %s.", ev.Text)
			}
		})
	},
})

// isLostForReal reports whether something other than the capture explains why a single command has no answer.
func isLostForReal(p *pass, t *correlate.Transaction) bool {
	a := t.Served()
	inOutage := a.Silence != nil && (a.Silence.Refusal.IsSet() || p.isLong(a.Silence))
	givesUp := a.Path.LastGivenUp != 0 && a.Path.LastGivenUp.Sub(t.First.Time).Abs() < p.duration(mergeWindow)
	return t.Accounted() || (inOutage || givesUp) && !a.Path.LosesPackets(t.First.Time)
}

// losses are one occurrence until the capture is interrupted, however far apart they come.
type losses struct {
	*pass
	open                    *occurrence
	strays, unanswered, cut int
}

func (l *losses) add(count *int, at correlate.Mark, note string, inLog bool) {
	if l.open == nil {
		l.open = l.occurrence(nil)
	}
	if *count++; inLog {
		l.open.advice = "The log lacks lines. Log to a buffer or a file and not to a console, turn off rate limits, and do not filter it."
	}
	var parts []string
	for _, part := range []struct {
		count      int
		noun, rest string
	}{
		{l.strays, "answer", " without a command"}, {l.unanswered, "unrepeated command", " without an answer"}, {l.cut, "message", " cut short"},
	} {
		if part.count > 0 {
			parts = append(parts, words.Plural(part.count, part.noun)+part.rest)
		}
	}
	l.open.mark(at, note).reportf("The capture is incomplete: %s.", strings.Join(parts, ", "))
}
