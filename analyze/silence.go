package analyze

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// What the rules about silent peers share.

var (
	silentCommands = number("silence.commands", 3, "commands in a row that go unanswered before a peer counts as unreachable")
	silentTime     = duration("silence.time", 10*time.Second, "the time that those commands must span")
)

// outageParts are the findings that a dead peer brings with it.
var outageParts = []string{"transaction-unanswered", "retransmissions", "slow-response", "endpoint-disconnected"}

// isReal tells a peer that does not answer from answers that the capture does
// not see: a sender that hears nothing repeats itself.
func isReal(s *correlate.Silence) bool {
	if s.Refusal.IsSet() || s.Repeated*2 > s.Commands {
		return true
	}
	heard, ever := s.Path.PeerHeard()
	lossy := s.Repeated == 0 && !s.Path.OwnLog && s.Path.Gateway.MissedSince(s.First.Time.Add(-time.Minute))
	if lossy || s.Path.PeerHinted() >= s.First.Time || heard > s.First.Time.Add(time.Second) {
		return false
	}
	if !ever {
		// A sender that never repeats shows what it hears only by going on with its calls.
		const enoughCalls = 3
		wouldShow := s.Path.OwnLog || s.Unfinished >= enoughCalls || !s.Path.FromGateway && s.Path.SenderAnswered()
		return wouldShow && s.Path.PeerHinted() == 0
	}
	// An MDCX or DLCX after an unanswered CRCX shows that its answer arrived.
	return !slices.ContainsFunc(s.Unanswered, func(t *correlate.Transaction) bool { return t.Confirmed })
}

func (p *pass) isLong(s *correlate.Silence) bool {
	return s.Commands >= p.count(silentCommands) && s.Last.Time.Sub(s.First.Time) >= p.duration(silentTime)
}

func (p *pass) pastMax1(copies int) bool { return copies > p.count(max1)+1 }

// citeSilence is markSilence for one that the rule is sure of, so that a cause may rest on it.
func (oc *occurrence) citeSilence(s *correlate.Silence) *occurrence {
	oc.runner.witness.vouch(s)
	return oc.markSilence(s)
}

// markSilence adds the frames of a silence, and the endpoints that it hit.
func (oc *occurrence) markSilence(s *correlate.Silence) *occurrence {
	for _, t := range s.Unanswered {
		for _, a := range t.Attempts {
			if a.Path == s.Path {
				oc.on(t.Target()).mark(a.First, fmt.Sprintf("%s to %s, unanswered", t.Verb, receiver(s.Path)))
			}
		}
	}
	if s.Path.LastAnswer.Time < s.First.Time {
		oc.context(s.Path.LastAnswer, "the last answer from "+receiver(s.Path).String())
	}
	return oc.mark(s.Refusal, refusalOfHost(s))
}

// refusalOfHost words the ICMP error, or the line of a log, that a silence has.
func refusalOfHost(s *correlate.Silence) string {
	if s.RefusalLogged {
		return fmt.Sprintf("the log says %q", quoted(s.RefusalText))
	}
	return "ICMP says " + s.RefusalText
}

func describeSilence(s *correlate.Silence) string {
	text := words.Plural(s.Commands, "command")
	if s.Copies > s.Commands {
		text += " in " + words.Plural(s.Copies, "copy")
	}
	if s.Copies > 1 {
		text += " over " + words.Span(s.Last.Time.Sub(s.First.Time))
	}
	if s.Refusal.IsSet() {
		text += "; " + refusalOfHost(s)
	}
	return text
}

// silentAgents returns the silences of a gateway's agents, oldest first.
func silentAgents(g *correlate.Gateway) []*correlate.Silence {
	var list []*correlate.Silence
	for _, path := range g.Paths {
		if path.FromGateway && path.Silence != nil {
			list = append(list, path.Silence)
		}
	}
	slices.SortStableFunc(list, func(a, b *correlate.Silence) int { return cmp.Compare(a.First.Time, b.First.Time) })
	return list
}

// isRegistration reports whether a command asks an agent to take the gateway on.
func isRegistration(t *correlate.Transaction) bool {
	return t.Method == decode.Restart || t.Method == decode.Disconnected
}

// followsSilence reports whether t, on another path, is the gateway's reaction to
// a silent agent: the same command sent on, or a new start with another agent.
func (p *pass) followsSilence(s *correlate.Silence, t *correlate.Transaction, path *correlate.Path) bool {
	const longestPause = 11 * time.Minute // Tdmax, and the round before it
	if path == s.Path || !path.FromGateway {
		return false
	}
	if s.Includes(t) {
		return true
	}
	if saysGoodbye(s) && t.Method == decode.Restart && t.First.Time >= s.First.Time && t.First.Time.Sub(s.Last.Time) < time.Minute {
		return true
	}
	if t.First.Time <= s.First.Time || t.First.Time.Sub(s.Last.Time) >= longestPause || !isReal(s) {
		return false
	}
	turnsToNewAgent := path.Opened.Transaction == t.ID && !p.belongsTo(t, path)
	return isRegistration(t) || turnsToNewAgent
}

// saysGoodbye reports whether a silence holds the RM: graceful with which a Cisco gateway leaves an agent that it has given up.
func saysGoodbye(s *correlate.Silence) bool {
	return slices.ContainsFunc(s.Unanswered, func(t *correlate.Transaction) bool { return t.Method == decode.Graceful })
}

// onLoggedRefusal reports each error line of a kind whose command the log does not show. meaning ends the sentence.
func (p *pass) onLoggedRefusal(kind correlate.RefusalKind, meaning string) {
	p.on(correlate.RefusalLogged, func(ev *correlate.Event) {
		if ev.Refusal.Kind != kind {
			return
		}
		to := ""
		if ev.Origin.Dst.Addr().IsValid() {
			to = " to " + ev.Origin.Dst.Addr().String()
		}
		p.occurrence(ev.Gateway).mark(ev.Origin.Mark, "the log's error").
			reportf("The log says %q of a command%s that it does not show: %s.", quoted(ev.Refusal.Reason), to, meaning)
	})
}
