package analyze

import (
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "response-misdirected", family: transactionsFamily, severity: Error, rfc: "RFC 3435 §3.5",
	title: "answers go to the wrong address",
	meaning: `An answer must go to the address that its command came from. These go to another, and the sender repeats its
		command or gives its calls up.`,
	innocent: `A sender that has both addresses hears the answer, and goes on.`,
	next:     `Check the agent's address in the answering side's configuration, and any NAT or proxy between the two.`,
	explains: append([]string{"gateway-unreachable", "call-agent-unreachable"}, outageParts...),
	start: func(p *pass) {
		m := &misdirections{p, newRecent[*correlate.Transaction, *misdirection](p, time.Minute), newRecent[*correlate.Path, int](p, time.Minute)}
		p.on(correlate.AnswerMisdirected, m.answered)
		p.on(correlate.CommandRepeated, func(ev *correlate.Event) {
			if t := ev.Transaction; t.Misdirected && !t.Answer.IsSet() {
				if found := m.latest.get(t); found != nil && ev.Origin.Time.Sub(found.at.Time) > crossing/2 {
					m.report(t, found, "repeated it").mark(ev.Origin.Mark, "repeated after that answer")
				}
			}
		})
	},
})

type misdirections struct {
	*pass
	latest  *recent[*correlate.Transaction, *misdirection]
	dropped *recent[*correlate.Path, int] // calls that did not go on
}

// misdirection is the first answer to one command that went astray.
type misdirection struct {
	*occurrence
	at correlate.Mark
	to netip.Addr
}

func (m *misdirections) answered(ev *correlate.Event) {
	t, path := ev.Transaction, ev.Transaction.Served().Path
	if m.latest.get(t) != nil {
		return
	}
	found := &misdirection{at: ev.Origin.Mark, to: ev.Origin.Dst.Addr()}
	m.latest.put(t, found)
	if t.Verb != decode.CRCX || t.Command().Body != "" {
		return
	}
	m.After(m.duration(silentTime), func() { // for a sender that never repeats
		if t.Answer.IsSet() || t.Confirmed || path.PeerHinted() >= t.First.Time || found.occurrence != nil {
			return
		}
		const enoughCalls = 2 // one may still be ringing
		if m.dropped.store(path, m.dropped.get(path)+1); m.dropped.get(path) >= enoughCalls {
			m.report(t, found, "did not continue the call")
		}
	})
}

func (m *misdirections) report(t *correlate.Transaction, found *misdirection, reaction string) *occurrence {
	if found.occurrence == nil {
		path := t.Served().Path
		found.occurrence = m.about(t, "").mark(found.at, "its answer, to "+found.to.String())
		found.reportf("%s sent its answer to %s %d to %s, although the command came from %s. The sender then %s.",
			receiver(path).capital(), t.Verb, t.Number, found.to, hostName(path.From), reaction)
	}
	return found.occurrence
}
