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
	meaning: `One agent fell silent and another took its place: it answered the same command sent on, as RFC 3991 has it, or a new
		RSIP, as Cisco gateways send; or it took the gateway over by RED/N or N:. It may be another port of the same host.
		The finding gives the outage, and what happened to each call that was up. It is an error if a call was lost, as is one that
		either side deletes within 10 s of the move, before any hang-up.`,
	innocent: `A redirect while the old agent answers is not a failover, nor is an agent with two addresses that both answer.`,
	next: `Find out why the first agent stopped answering. If calls were never audited, check that the second agent
		knows of them, or they will hang.`,
	explains:     append([]string{"call-agent-unreachable", "failover-not-attempted"}, outageParts...),
	recoversFrom: "call-agent-unreachable",
	start: func(p *pass) {
		f := &failovers{pass: p}
		f.bySilence = newRecent[*correlate.Silence, *takeover](p, time.Hour)
		f.byConnection = newRecent[*correlate.Connection, *callAtStake](p, time.Hour)
		f.byGateway = newRecent[*correlate.Gateway, *takeover](p, auditing)
		p.on(correlate.InputEnded, func(*correlate.Event) {
			for _, s := range slices.Clone(f.goodbyes) {
				f.confirmGoodbye(s)
			}
		})
		p.on(correlate.CommandAnswered, f.answered, gatewayVerbs...)
		p.on(correlate.CommandAnswered, f.commanded, decode.EPCF, decode.RQNT, decode.CRCX, decode.MDCX, decode.DLCX)
		p.on(correlate.SilenceGrew, f.stayed)
		p.on(correlate.SilenceEnded, f.revived)
		p.on(correlate.ConnectionChanged, f.followCall)
		p.on(correlate.ConnectionEnded, f.followCall)
	},
})

type failovers struct {
	*pass
	bySilence    *recent[*correlate.Silence, *takeover]
	byConnection *recent[*correlate.Connection, *callAtStake]
	byGateway    *recent[*correlate.Gateway, *takeover]
	goodbyes     []*correlate.Silence // that are only a graceful RSIP, whose answer may be on the way
}

// takeover is one agent taking the place of another.
type takeover struct {
	*occurrence
	by         *correlate.Transaction
	story      string
	calls      []*callAtStake
	kept, lost int // of calls
	// reached is the gateway's path to the new agent. After a takeover by command it is nil until the gateway has used it.
	reached *correlate.Path
	strays  int // copies that still went to the old agent before that
}

// commanded takes an agent's command that may move the gateway away from a silent agent.
func (f *failovers) commanded(ev *correlate.Event) {
	t := ev.Transaction
	if m := t.Command(); t.FromGateway || !t.Succeeded() || !hasRedirect(m) && !m.Has(decode.KeyNotifiedEntity) {
		return
	}
	var left []*correlate.Silence
	for _, s := range silentAgents(t.Gateway) {
		if f.bySilence.get(s) == nil && isConvincing(s) && isReal(s) && f.takesFrom(s, t) {
			left = append(left, s)
		}
	}
	if len(left) > 0 {
		f.report(left, t)
	}
}

// takesFrom reports whether a command has just given another agent to endpoints that a silent one had.
func (f *failovers) takesFrom(s *correlate.Silence, t *correlate.Transaction) bool {
	movedBy := func(command *correlate.Transaction) bool {
		first := f.AgentsOf(command).First()
		named := len(f.addressesOf(first.Name)) > 0
		staysThere := f.leadsTo(first.Name, s.Path) || !named && first.SetBy == s.Path.To
		return first.Answer == t.Answer && first.Name != "" && !staysThere
	}
	isNewcomer := t.Served().Path.Opened.Time > s.First.Time
	return slices.ContainsFunc(s.Unanswered, func(u *correlate.Transaction) bool {
		return movedBy(u) || (u.Endpoint == nil || isNewcomer) && movedBy(t)
	})
}

// stayed withdraws a takeover by command when the gateway goes on sending to the old agent.
func (f *failovers) stayed(ev *correlate.Event) {
	s, over := ev.Silence, f.bySilence.get(ev.Silence)
	if over == nil || over.reached != nil || s.Last.Time <= over.by.Answer.Time.Add(crossing) {
		return
	}
	notMoved := f.AgentsOf(ev.Transaction).First().Answer.Time < over.by.Answer.Time
	if notMoved && s.Last.Time.Sub(over.by.Answer.Time) < f.duration(silentTime) {
		return // a backup may take the endpoints one by one
	}
	if over.strays++; over.strays >= strayCopies {
		f.bySilence.take(s).withdraw()
	}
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
		if known := f.bySilence.get(s); known != nil && known.reached == nil && s.Path != t.Served().Path {
			known.reached = t.Served().Path
		}
		rescued := f.bySilence.get(s) != nil || isConvincing(s) && s.Includes(t)
		planned := f.wasRedirected(s, t) && !rescued
		if f.followsSilence(s, t, t.Served().Path) && !planned {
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
	if known := f.bySilence.get(first); known != nil && known.reached == t.Served().Path {
		f.bySilence.put(first, known)
		if first.Includes(t) { // each new command tries the dead agent first
			known.on(t.Target()).cite(t, "also sent on")
		}
		return
	}
	if isConvincing(first) || saysGoodbye(first) && t.Method == decode.Restart {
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
	return known != nil && known.reached != t.Served().Path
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
		if saysGoodbye(s) && !isConvincing(s) {
			over.markSilence(s)
			f.goodbyes = appendRecent(f.goodbyes, s)
			f.After(lateAnswer, func() { f.confirmGoodbye(s) })
		} else {
			over.citeSilence(s)
		}
		silent = append(silent, fmt.Sprintf("%s (%s)", agentAtEnd(s.Path), describeSilence(s)))
		f.bySilence.put(s, over)
	}
	over.recovered = t.Answer.Time
	var move string
	lasted := words.Span(t.Answer.Time.Sub(tried[0].First.Time))
	if t.FromGateway {
		over.reached = t.Served().Path
		over.on(t.Target()).mark(t.Served().First, fmt.Sprintf("%s to %s", t.Verb, agentAtEnd(over.reached))).cite(t, "")
		move = "moved to " + agentAtEnd(over.reached)
	} else {
		over.cite(t, "the takeover")
		move = fmt.Sprintf("was taken over by %s, with %s,", agentOf(t), redirectIn(t.Command()))
	}
	over.blameOn(AgentSilent, agent(tried[0].Path.To))
	over.story = fmt.Sprintf("%s got no answer from %s, and %s after an outage of %s.",
		t.Gateway.Name, strings.Join(silent, " or "), move, lasted)
	if s := tried[0]; s.Commands == 1 && saysGoodbye(s) && t.FromGateway {
		over.story = fmt.Sprintf("%s sent its last RSIP to %s, got no answer, and %s. The input does not show how long the outage was.",
			t.Gateway.Name, agentAtEnd(s.Path), move)
	}
	f.byGateway.put(t.Gateway, over)
	f.listCalls(over, tried[0])
	over.tell()
}

func (f *failovers) confirmGoodbye(s *correlate.Silence) {
	f.goodbyes = slices.DeleteFunc(f.goodbyes, func(other *correlate.Silence) bool { return other == s })
	if s.Path.Silence == s {
		f.runner.witness.vouch(s)
	}
}

// redirectIn returns the line of a command that names the new agent.
func redirectIn(m *decode.Message) string {
	for _, key := range [...]decode.Key{decode.KeyRedirect, decode.KeyNotifiedEntity, decode.KeyRedirectList} {
		if name := m.Value(key); name != "" {
			return key.String() + ": " + quoted(name)
		}
	}
	return "an empty notified entity"
}

// revived withdraws a failover if the first address answers the same command, or
// answers again after missing only a packet or two.
func (f *failovers) revived(ev *correlate.Event) {
	over := f.bySilence.take(ev.Silence)
	if over == nil {
		return
	}
	bothAnswered := over.by == ev.Transaction && f.Now().Sub(over.by.Answer.Time) < lateAnswer
	answersGoodbye := isGoodbye(ev.Transaction) && ev.Silence.Commands == 1
	onlyLostPackets := !isConvincing(ev.Silence) && (!isRegistration(over.by) || answersGoodbye)
	soon := f.Now().Sub(over.by.Answer.Time) < f.duration(mergeWindow) // later it may well have been restarted
	if bothAnswered || onlyLostPackets && soon {
		over.withdraw()
	}
}
