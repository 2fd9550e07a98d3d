package analyze

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "failover", family: failoverFamily, severity: Info, rfc: "RFC 3435 §4.3, RFC 3991 §2.1",
	title: "a gateway moved to another call agent",
	meaning: `One agent fell silent and another answered: the same command sent on, as RFC 3991 has it, or a new RSIP,
		as Cisco gateways do. The finding gives the outage, and the fate of each call that was up. It is an error if a
		call was lost.`,
	innocent: `A redirect is no failover, nor is an agent with two addresses that both answer.`,
	next: `Find out why the first agent stopped answering. If calls were never audited, check that the second agent
		knows of them, or they will hang.`,
	explains:     append([]string{"call-agent-unreachable", "failover-not-attempted"}, outageParts...),
	recoversFrom: "call-agent-unreachable",
	start: func(p *pass) {
		f := &failovers{p, newRecent[*correlate.Silence, *takeover](p, time.Hour), newRecent[*correlate.Connection, *takeover](p, time.Hour)}
		p.on(correlate.CommandAnswered, f.answered, gatewayVerbs...)
		p.on(correlate.SilenceEnded, f.revived)
		p.on(correlate.ConnectionChanged, f.followCall)
		p.on(correlate.ConnectionEnded, f.followCall)
	},
})

type failovers struct {
	*pass
	bySilence    *recent[*correlate.Silence, *takeover]
	byConnection *recent[*correlate.Connection, *takeover]
}

// takeover is one agent taking the place of another.
type takeover struct {
	*occurrence
	by                *correlate.Transaction
	story             string
	calls, kept, lost int
}

func (f *failovers) answered(ev *correlate.Event) {
	t := ev.Transaction
	if !t.FromGateway || !t.Succeeded() {
		return
	}
	sentOn, firstToThisAgent := len(t.Attempts) != 1, t.Served().Path.Opened == t.First
	if !sentOn && !firstToThisAgent && !isRegistration(t) {
		return
	}
	var tried []*correlate.Silence
	for _, s := range silentAgents(t.Gateway) {
		if f.followsSilence(s, t, t.Served().Path) && !f.wasRedirected(s, t) {
			tried = append(tried, s)
		}
	}
	if len(tried) == 0 {
		return
	}
	for len(tried) > 1 && f.wasLeftForAnother(tried[0], t) {
		tried = tried[1:]
	}
	first := tried[0]
	if known := f.bySilence.get(first); known != nil && known.by.Served().Path == t.Served().Path {
		f.bySilence.put(first, known)
		if first.Includes(t) { // each new command tries the dead agent first
			known.on(t.Target()).cite(t, "also sent on")
		}
		return
	}
	if isConvincing(first) {
		f.report(tried, t)
		return
	}
	f.After(lateAnswer, func() { // so few copies may have gone to a second address of the same agent
		if first.Path.Silence == first && f.bySilence.get(first) == nil {
			f.report(tried, t)
		}
	})
}

// wasLeftForAnother reports whether a silence has had its failover, to an agent other than the one that now answers.
func (f *failovers) wasLeftForAnother(s *correlate.Silence, t *correlate.Transaction) bool {
	known := f.bySilence.get(s)
	return known != nil && known.by.Served().Path != t.Served().Path
}

// lateAnswer is how long after the second agent the first may still answer.
const lateAnswer = 5 * time.Second

// isConvincing reports whether a silence is more than a lost packet or two.
func isConvincing(s *correlate.Silence) bool {
	const enoughCopies = 3
	return s.Copies >= enoughCopies || s.Refusal.IsSet()
}

func (f *failovers) report(tried []*correlate.Silence, t *correlate.Transaction) {
	over := &takeover{occurrence: f.occurrence(t.Gateway).fromSilence(), by: t}
	var silent []string
	for _, s := range tried {
		over.citeSilence(s)
		silent = append(silent, fmt.Sprintf("%s (%s)", agent(s.Path.To), describeSilence(s)))
		f.bySilence.put(s, over)
	}
	over.on(t.Target()).mark(t.Served().First, fmt.Sprintf("%s to %s", t.Verb, agentOf(t))).cite(t, "")
	over.blameOn(AgentSilent, agent(tried[0].Path.To))
	over.story = fmt.Sprintf("%s got no answer from %s, and moved to %s after an outage of %s.",
		t.Gateway.Name, strings.Join(silent, " or "), agentOf(t), words.Span(t.Answer.Time.Sub(tried[0].First.Time)))
	for _, e := range t.Gateway.Endpoints() {
		if t.Verb == decode.RSIP && !decode.MatchLocal(t.Command().Endpoint.Local, e.Local) {
			continue
		}
		for _, conn := range e.Connections {
			if !conn.Doubtful || conn.DoubtedAt >= tried[0].First.Time {
				over.calls++
				f.byConnection.put(conn, over)
			}
		}
	}
	over.tell()
}

func (over *takeover) tell() {
	if over.calls == 0 {
		over.reportf("%s No call was seen to be up.", over.story)
		return
	}
	over.reportf("%s Of %s up: %d kept, %d lost, %d never audited.",
		over.story, words.Plural(over.calls, "call"), over.kept, over.lost, over.calls-over.kept-over.lost)
}

// revived withdraws a failover if the first address answers the same command, or
// answers again after missing only a packet or two.
func (f *failovers) revived(ev *correlate.Event) {
	over := f.bySilence.take(ev.Silence)
	if over == nil {
		return
	}
	bothAnswered := over.by == ev.Transaction && f.Now().Sub(over.by.Answer.Time) < lateAnswer
	onlyLostPackets := !isConvincing(ev.Silence) && !isRegistration(over.by)
	if bothAnswered || onlyLostPackets {
		over.withdraw()
	}
}

func (f *failovers) followCall(ev *correlate.Event) {
	if f.byConnection.empty() {
		return
	}
	conn, over := ev.Connection, f.byConnection.get(ev.Connection)
	if over == nil {
		return
	}
	soon := f.Now().Sub(over.by.Answer.Time) < time.Minute
	hungUp := conn.Call.Clearer == correlate.SubscriberParty
	counted := slices.Contains(over.connections, conn.ID)
	vanished := conn.Cause == correlate.Vanished
	sweptAway := conn.Cause == correlate.Reset || conn.Cause == correlate.ClearedWholesale
	lost := vanished && !counted // the first word of it since the failover
	if soon {
		lost = vanished || sweptAway
	}
	switch {
	case lost && !hungUp:
		over.lost++
		if counted {
			over.kept--
		}
		over.leg(conn).cite(ev.Transaction, "the call on "+conn.Endpoint.Local+" is lost").rate(Error)
		over.call = nil // the failover concerns the gateway, not the one call that leg has set
	case !counted && conn.Cause <= correlate.ClearedByGateway:
		over.kept++
		over.connections = append(over.connections, conn.ID)
		over.context(ev.Transaction.First, "the call on "+conn.Endpoint.Local+" is kept")
	}
	if conn.Cause != correlate.NotEnded {
		f.byConnection.take(conn)
	}
	over.tell()
}
