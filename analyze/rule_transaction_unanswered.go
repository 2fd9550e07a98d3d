package analyze

import (
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "transaction-unanswered", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §3.5.6",
	title: "a command gets no answer from a peer that is alive",
	meaning: `A command never got a final answer, while the same peer answered later ones, answered another agent, or sent only
		provisional answers; and its sender repeated it, or gave the call up. Nobody knows whether it took effect.`,
	innocent: `A single copy after which the call goes on is taken for capture loss, as is one on a path that also shows answers without
		commands, and one that a later K: confirms. Audits from a host that the gateway does not serve are probes.`,
	next: `Look at how this command differs: its size, if fragments are dropped, or a parameter that the peer cannot parse.`,
	start: func(p *pass) {
		u := &unanswered{p, newRecent[*correlate.Transaction, *occurrence](p, 2*time.Minute)}
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Retransmissions == 1 && !t.Answer.IsSet() && t.First.Timing != correlate.Untimed {
				const grace = 10 * time.Second
				for _, wait := range [...]time.Duration{p.duration(tMax), p.duration(tHist), p.duration(tHist) + grace} {
					p.at(t.First.Time.Add(wait), func() { u.judge(t) })
				}
			}
		})
		p.on(correlate.CommandGivenUp, func(ev *correlate.Event) { u.judge(ev.Transaction) })
		p.on(correlate.CommandTurnedAway, func(ev *correlate.Event) {
			if ev.Refusal.Kind == correlate.RetriesUsedUp {
				u.judge(ev.Transaction)
			}
		})
		p.onLoggedRefusal(correlate.RetriesUsedUp, "it was never answered")
		p.on(correlate.CommandAbandoned, u.abandoned)
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Retransmissions > 0 || t.GivenUp {
				u.open.take(t).withdraw()
			}
		})
	},
})

type unanswered struct {
	*pass
	open *recent[*correlate.Transaction, *occurrence]
}

func (u *unanswered) abandoned(ev *correlate.Event) {
	switch t := ev.Transaction; {
	case t.Retransmissions == 0 && (t.Confirmed || t.Served().Path.LosesPackets(t.First.Time)):
		u.open.take(t).withdraw()
	case t.GivenUp, t.Retransmissions > 0 && t.First.Timing != correlate.Untimed:
		u.judge(t)
	}
}

func (u *unanswered) judge(t *correlate.Transaction) {
	owed := !t.Answer.IsSet() && !t.Confirmed && (!t.Unobserved || t.GivenUp) && t.Method != decode.KeepAlive && !t.Accounted()
	if !owed || u.open.get(t) != nil {
		return
	}
	path, waited := t.Served().Path, u.Now().Sub(t.First.Time)
	oc := u.about(t, t.Verb.String()+", never answered").fromSilence()
	var although string
	switch other := answersAnotherAgent(t); {
	case t.Provisional && waited < u.duration(tHist): // it may rightly take this long
		return
	case t.Provisional:
		although = "it sent only provisional answers for " + words.Span(waited)
		oc.context(path.LastAnswer, "its latest answer")
		oc.advice = "The peer has the command, and is stuck on it. Look in its log, and at what it waits for, such as a DSP or a media server."
	case path.LastServed > t.First.Time:
		although = "it answers later commands"
		oc.context(path.LastAnswer, "an answer to a later command")
	case other != nil:
		although = "it answers " + agent(other.From).String()
		oc.context(other.LastAnswer, "an answer to the other agent")
		oc.advice = "Check whether the gateway, or a firewall before it, lets in only one agent's address."
	default:
		return
	}
	how := fmt.Sprintf("sent %d times", t.Retransmissions+1)
	if t.GivenUp {
		how = "whose call did not continue"
	}
	if t.GivenUp && !t.Provisional {
		oc.advice = "Look for packet loss between the two. This agent does not repeat its commands, so each lost packet makes a call fail."
	}
	u.open.put(t, oc.reportf("%s got no final answer from %s to %s %d for %s, %s. The receiver is running: %s.",
		sender(path).capital(), receiver(path), t.Verb, t.Number, t.Target(), how, although))
}

// answersAnotherAgent returns a path on which a gateway has answered since it got a command that is no mere probe, or nil.
func answersAnotherAgent(t *correlate.Transaction) *correlate.Path {
	own := t.Served().Path
	at := slices.IndexFunc(t.Gateway.Paths, func(path *correlate.Path) bool {
		return !path.FromGateway && path.From != own.From && path.LastServed > t.First.Time
	})
	if at < 0 || t.FromGateway || t.Verb.IsAudit() {
		return nil
	}
	return t.Gateway.Paths[at]
}
