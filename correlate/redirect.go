package correlate

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Where endpoints send their commands (RFC 3991 §2.1).

// referral is a 521 that the gateway has yet to follow.
type referral struct {
	target  string
	by      netip.Addr
	at      Time
	effects []effect
}

// redirectsOfRestart reads the answer to an RSIP. The RSIP that follows a 521 is
// the same restart (RFC 3435 §4.4.6), so the agent that the 521 named stays.
func (c *Correlator) redirectsOfRestart(t *Transaction, answer *Message) []effect {
	g, by := t.Gateway, t.Served().Path.To
	effects := appendRedirects(nil, t, answer, by)
	if len(g.referrals) == 0 && !t.Redirected() {
		return effects
	}
	const mostReferrals = 64
	target := t.Target()
	g.referrals = slices.DeleteFunc(g.referrals, func(r referral) bool {
		stale := c.now.Sub(r.at) > c.config.THist
		if r.target == target && !stale && r.by != by && t.Succeeded() {
			effects = slices.Concat(r.effects, effects)
		}
		return stale || r.target == target
	})
	if t.Redirected() && len(g.referrals) < mostReferrals {
		g.referrals = append(g.referrals, referral{target, by, c.now, slices.Clone(effects)})
	}
	return effects
}

// appendRedirects reads N, RED/N and RED/NL from a command or a response. by is
// the agent that set them, and zero for an audit.
func appendRedirects(effects []effect, t *Transaction, m *Message, by netip.Addr) []effect {
	if m.Has(decode.KeyRedirectList) {
		const longestList = 16
		list := decode.SplitList(strings.Clone(clip(m.Value(decode.KeyRedirectList), longestList*longestName)))
		set := &Agents{List: list[:min(len(list), longestList)], ListSet: t.First, ListAnswer: t.Answer, ListSetBy: by}
		effects = append(effects, effect{kind: setList, agents: set})
	}
	for _, key := range [...]decode.Key{decode.KeyRedirect, decode.KeyNotifiedEntity} {
		if !m.Has(key) {
			continue
		}
		if e := t.Endpoint; e != nil && e.Agents != nil && e.Agents.SetBy.IsValid() && e.Agents.Entity == m.Value(key) {
			break
		}
		entity := strings.Clone(clip(m.Value(key), longestName))
		set := &Agents{Entity: entity, EntitySet: t.First, EntityAnswer: t.Answer, SetBy: by, Referred: t.Verb == decode.RSIP}
		set.Moved = key == decode.KeyRedirect || t.Redirected()
		return append(effects, effect{kind: setEntity, agents: set})
	}
	return effects
}

// AgentsOf returns where the endpoints of a gateway's command are known to
// send, or nil. For a wildcard that is what was set for all of them at once.
func (c *Correlator) AgentsOf(t *Transaction) *Agents {
	if t == nil || t.Gateway == nil {
		return nil
	}
	if referred := t.referredTo(c.config.THist); referred != nil {
		return referred
	}
	if t.Endpoint != nil {
		return t.Endpoint.Agents
	}
	return c.agentsOfPattern(t.Gateway, t.local())
}

// referredTo returns the agents that a 521 has named for a restart, which the RSIP that follows it does not forget.
func (t *Transaction) referredTo(remembered time.Duration) *Agents {
	if t.Method != decode.Restart {
		return nil
	}
	var standIn Endpoint
	for _, r := range t.Gateway.referrals {
		if age := t.First.Time.Sub(r.at); age >= 0 && age <= remembered && r.target == t.Target() {
			for i := range r.effects {
				standIn.redirect(&r.effects[i])
			}
		}
	}
	return standIn.Agents
}

func (c *Correlator) agentsOfPattern(g *Gateway, pattern string) *Agents {
	standIn := Endpoint{Gateway: g, Local: pattern}
	c.applyWildcardEffects(&standIn)
	return standIn.Agents
}

func (e *Endpoint) redirect(change *effect) {
	old, set := e.Agents, change.agents
	if old == nil {
		e.Agents = set
		return
	}
	merged := *old
	if change.kind == setList {
		merged.List = set.List
		merged.ListSet = set.ListSet
		merged.ListAnswer = set.ListAnswer
		merged.ListSetBy = set.ListSetBy
		e.Agents = &merged
		return
	}
	same := old.EntitySet.IsSet() && strings.EqualFold(old.Entity, set.Entity)
	namesSetter := set.SetBy.IsValid() && !old.SetBy.IsValid() // an audit showed the entity, but not who set it
	if same && !namesSetter {
		return // many agents repeat N: in every command
	}
	merged.Entity = set.Entity
	merged.EntitySet = set.EntitySet
	merged.EntityAnswer = set.EntityAnswer
	merged.SetBy = set.SetBy
	merged.Referred, merged.Moved = set.Referred, set.Moved || old.EntitySet.IsSet() && !same
	e.Agents = &merged
}

// noteTakeover tells of an agent's command that replaces the first agent that another had set.
func (c *Correlator) noteTakeover(t *Transaction, e *Endpoint, before, after *Agents) {
	if before == after || t.FromGateway {
		return
	}
	old, set := before.First(), after.First()
	if !old.Set.IsSet() || !set.SetBy.IsValid() || strings.EqualFold(old.Name, set.Name) {
		return
	}
	// An agent on another port of the same host names the port that it sends from.
	namesOwnPort := decode.ParseEntity(set.Name).Port == t.SrcPort && decode.ParseEntity(old.Name).Port != t.SrcPort
	if set.SetBy != old.SetBy || namesOwnPort {
		ev := c.event(EntityChanged, t)
		ev.Endpoint, ev.Text = e, old.Name
		c.emit(ev)
	}
}
