package analyze

import (
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "gateway-unreachable", family: transactionsFamily, severity: Error, rfc: "RFC 3435 §3.5.3, §4.3",
	title: "a gateway does not answer",
	meaning: `Several commands in a row to one gateway went unanswered, repeated or not, over ten seconds or more; or its host
		refused one, by ICMP or in the words of a log. No call can reach its lines.`,
	innocent: `A capture of one direction looks like it, but then the agent goes on as if answered. A single probe, or one
		from a host that the gateway never served while it serves others, is ignored.`,
	next: `Check that the gateway is up. If it never answered, check its address and port on the agent, and the
		firewalls between them; "port unreachable" means that the host is up and MGCP is not running.`,
	explains: append([]string{"gateway-silent"}, outageParts...),
	start: func(p *pass) {
		u := &unreachable{pass: p, open: newRecent[*correlate.Gateway, []*unheard](p, longMemory)}
		p.resumeUntil(func(_ *occurrence, t *correlate.Transaction) bool {
			return !t.FromGateway || isRegistration(t) && t.Succeeded()
		})
		p.on(correlate.SilenceGrew, u.silent)
		p.on(correlate.SilenceEnded, u.ended)
		p.on(correlate.CommandAnswered, u.answered)
		p.onLoggedRefusal(correlate.PortClosed, "the host is up, and nothing there listens for MGCP")
	},
})

type unreachable struct {
	*pass
	open *recent[*correlate.Gateway, []*unheard]
}

// unheard is one agent's wait for a gateway.
type unheard struct {
	*occurrence
	silence *correlate.Silence
}

func (u *unreachable) find(s *correlate.Silence) *unheard {
	list := u.open.get(s.Path.Gateway)
	if at := slices.IndexFunc(list, func(known *unheard) bool { return known.silence == s }); at >= 0 {
		return list[at]
	}
	return nil
}

func (u *unreachable) silent(ev *correlate.Event) {
	s, t := ev.Silence, ev.Transaction
	found := u.find(s)
	switch {
	case found == nil && (t.FromGateway || !u.isLong(s) && !isRefusedByHost(s) || !isReal(s) || answersElsewhere(s)):
		return
	case found == nil:
		found = &unheard{silence: s}
		u.open.put(t.Gateway, appendRecent(u.open.get(t.Gateway), found))
	case found.occurrence != nil && s.Repeated == 0 && !s.Refusal.IsSet() && s.Path.PeerHinted() >= s.First.Time:
		found.withdraw() // the agent does hear the answers
		return
	case found.finished && t.First.Time <= found.end: // a last copy from before it came back
		return
	}
	if found.occurrence == nil || found.finished {
		found.occurrence = u.occurrence(t.Gateway).lasting().fromSilence().blameOn(GatewaysSilent, agent(s.Path.From))
	}
	where := ""
	if s.Path.To.IsValid() {
		where = " at " + s.Path.To.String()
	}
	sharesHost := func(other *correlate.Gateway) bool {
		return other != t.Gateway && slices.Contains(other.Addrs, s.Path.To)
	}
	if slices.ContainsFunc(u.Namesakes(t.Gateway), sharesHost) {
		where = " at " + netip.AddrPortFrom(s.Path.To, t.DstPort).String()
	}
	found.citeSilence(s).on(t.Target())
	found.reportf("%s%s %s: %s got no answer to %s.", t.Gateway.Name, where, sinceWhen(s), agent(s.Path.From), describeSilence(s))
}

func (u *unreachable) ended(ev *correlate.Event) {
	s, found := ev.Silence, u.find(ev.Silence)
	if found == nil {
		return
	}
	u.open.put(ev.Gateway, slices.DeleteFunc(u.open.get(ev.Gateway), func(known *unheard) bool { return known == found }))
	if s.Commands == 1 && s.Includes(ev.Transaction) {
		found.withdraw() // a later copy got through, so nothing was lost
	}
	if s.MovedTo.IsValid() {
		found.finishf(ev.Transaction, "It came back at %s after %s.", s.MovedTo, words.Span(s.End.Time.Sub(s.First.Time)))
	} else {
		finishSilence(found.occurrence, ev)
	}
}

// answered ends the wait of an agent that never asks again, since the gateway has come back to another.
func (u *unreachable) answered(ev *correlate.Event) {
	t := ev.Transaction
	if u.open.empty() || !t.Succeeded() || t.FromGateway && !isRegistration(t) {
		return
	}
	for _, found := range u.open.get(t.Gateway) {
		s := found.silence
		if found.finished || t.Served().Path.Agent() == s.Path.From || t.First.Time < s.Last.Time {
			continue
		}
		u.runner.witness.unlessRepeated(t, func() {
			if s.Last.Time <= t.Answer.Time {
				found.finishf(t, "It came back after %s, to %s.", words.Span(t.Answer.Time.Sub(s.First.Time)), agentOf(t))
			}
		})
	}
}

// isRefusedByHost reports whether one command is proof enough. An audit of a gateway that has never answered may be a stray probe.
func isRefusedByHost(s *correlate.Silence) bool {
	needed := slices.ContainsFunc(s.Unanswered, func(t *correlate.Transaction) bool { return !t.Verb.IsAudit() })
	return s.Refusal.IsSet() && s.RefusalKind != correlate.Undeliverable && (needed || s.Path.LastAnswer.IsSet())
}

// answersElsewhere reports whether the gateway is there after all: at another of
// its addresses, or for the agents that it knows.
func answersElsewhere(s *correlate.Silence) bool {
	return slices.ContainsFunc(s.Path.Gateway.Paths, func(path *correlate.Path) bool {
		sameAgent := path.Agent() == s.Path.From
		atOtherAddress := sameAgent && !path.FromGateway
		forOtherAgents := !sameAgent && !s.Path.LastAnswer.IsSet()
		elsewhere := atOtherAddress || forOtherAgents
		return path != s.Path && path.LastAnswer.Time > s.First.Time && elsewhere
	})
}
