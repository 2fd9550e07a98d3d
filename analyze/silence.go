package analyze

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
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
	lossy := s.Repeated == 0 && s.Path.Gateway.MissedSince(s.First.Time.Add(-time.Minute))
	if lossy || s.Path.PeerHinted() >= s.First.Time || heard > s.First.Time.Add(time.Second) {
		return false
	}
	if !ever {
		return !s.Path.FromGateway && s.Path.SenderAnswered() && s.Path.PeerHinted() == 0
	}
	// An MDCX or DLCX after an unanswered CRCX shows that its answer arrived.
	return !slices.ContainsFunc(s.Unanswered, func(t *correlate.Transaction) bool { return t.Confirmed })
}

func (p *pass) isLong(s *correlate.Silence) bool {
	return s.Commands >= p.count(silentCommands) && s.Last.Time.Sub(s.First.Time) >= p.duration(silentTime)
}

func (p *pass) pastMax1(copies int) bool { return copies > p.count(max1)+1 }

// citeSilence adds the frames of a silence, and the endpoints that it hit.
func (oc *occurrence) citeSilence(s *correlate.Silence) *occurrence {
	oc.runner.witness.vouch(s)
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
	return oc.mark(s.Refusal, "ICMP "+s.RefusalText)
}

func describeSilence(s *correlate.Silence) string {
	text := words.Plural(s.Commands, "command")
	if s.Copies > s.Commands {
		text += " in " + words.Plural(s.Copies, "copy")
	}
	text += " over " + words.Span(s.Last.Time.Sub(s.First.Time))
	if s.Refusal.IsSet() {
		text += "; ICMP " + s.RefusalText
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
	if t.First.Time <= s.First.Time || t.First.Time.Sub(s.Last.Time) >= longestPause || !isReal(s) {
		return false
	}
	turnsToNewAgent := path.Opened.Transaction == t.ID && !p.belongsTo(t, path.To)
	return isRegistration(t) || turnsToNewAgent
}

// belongsTo reports whether the agent at addr is the notified entity of a command's endpoint.
func (p *pass) belongsTo(t *correlate.Transaction, addr netip.Addr) bool {
	agents := p.AgentsOf(t)
	if agents == nil {
		return false
	}
	addrs := p.addressesOf(agents.Entity)
	if len(addrs) == 0 { // an agent that cannot be resolved is taken to have named itself
		return agents.SetBy == addr
	}
	return slices.Contains(addrs, addr)
}

// wasRedirected reports whether an agent's command has moved the endpoint since a silence began.
func (p *pass) wasRedirected(s *correlate.Silence, t *correlate.Transaction) bool {
	agents := p.AgentsOf(t)
	return agents != nil && agents.SetBy.IsValid() && !agents.Referred && agents.EntityAnswer.Time > s.First.Time
}

// addressesOf returns what an agent's name is known to stand for.
func (p *pass) addressesOf(name string) []netip.Addr {
	entity := decode.ParseEntity(name)
	if entity.Addr.IsValid() {
		return []netip.Addr{entity.Addr}
	}
	return p.Resolve(entity.Host)
}

// furtherAgent returns an entry of the endpoint's RED/NL that is not the agent at addr.
func (p *pass) furtherAgent(agents *correlate.Agents, addr netip.Addr) string {
	if agents == nil || !addr.IsValid() { // a log without addresses cannot show who was tried
		return ""
	}
	var unresolved []string
	// accounted says that addr has a name of its own, which may be an N that cannot be resolved.
	accounted := agents.Entity != "" && len(p.addressesOf(agents.Entity)) == 0
	for _, name := range agents.List {
		host := decode.ParseEntity(name).Host
		sameHost := func(other string) bool { return strings.EqualFold(decode.ParseEntity(other).Host, host) }
		switch addrs := p.addressesOf(name); {
		case slices.Contains(addrs, addr):
			accounted = true
		case len(addrs) > 0:
			return name
		case !sameHost(agents.Entity) && !slices.ContainsFunc(unresolved, sameHost):
			unresolved = append(unresolved, name)
		}
	}
	needed := 2 // one of them may be addr itself
	if accounted {
		needed = 1
	}
	if len(unresolved) >= needed {
		return unresolved[len(unresolved)-1]
	}
	return ""
}
