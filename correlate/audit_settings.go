package correlate

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Audited is what audits last showed of an endpoint's settings. Each value counts if its Mark, the answer, is set.
//
// Where no accepted setting is known, the audited value also stands in Endpoint.Agents or Endpoint.Timer.
// Where one is, that stays there: what the gateway agreed to and what it does are two facts.
type Audited struct {
	Entity                    string
	List                      []string
	Seconds                   int // LCK/LST
	EntityAt, ListAt, TimerAt Mark
}

// ContradictingEntity returns the notified entity that an audit has shown in place of the accepted one, or "".
func (e *Endpoint) ContradictingEntity() string {
	shown, set := e.Audited, e.Agents
	if shown == nil || set == nil || !shown.EntityAt.IsSet() || shown.EntityAt.Time < set.EntityAnswer.Time {
		return ""
	}
	if strings.EqualFold(shown.Entity, set.Entity) {
		return ""
	}
	return shown.Entity
}

func (c *Correlator) settingsAudited(e *Endpoint, t *Transaction, answer *Message) {
	seconds, hasTimer := answer.LockstepTime()
	hasEntity, hasList := answer.Has(decode.KeyNotifiedEntity), answer.Has(decode.KeyRedirectList)
	if !hasTimer && !hasEntity && !hasList || answer.lostParams() {
		return
	}
	if e.Audited == nil {
		e.Audited = new(Audited)
	}
	if hasEntity {
		c.entityAudited(e, t, strings.Clone(clip(answer.Value(decode.KeyNotifiedEntity), longestName)))
	}
	if hasList {
		const longestList = 16
		list := decode.SplitList(strings.Clone(clip(answer.Value(decode.KeyRedirectList), longestList*longestName)))
		c.listAudited(e, t, list[:min(len(list), longestList)])
	}
	if hasTimer {
		c.timerAudited(e, t, seconds)
	}
}

// overtaken reports whether a setting may have changed since the gateway looked at it for an audit.
func overtaken(e *Endpoint, audit *Transaction, accepted Mark) bool {
	return e.Busy() || accepted.Time > audit.First.Time
}

// binds reports whether a setting that was accepted must still be in force.
func binds(e *Endpoint, accepted Mark) bool {
	return accepted.IsSet() && e.Service != OutOfService && !e.Gateway.MissedSince(accepted.Time)
}

func (c *Correlator) entityAudited(e *Endpoint, t *Transaction, entity string) {
	set, shown := *cmp.Or(e.Agents, new(Agents)), e.Audited
	accepted := set.EntityAnswer != shown.EntityAt && binds(e, set.EntityAnswer)
	switch {
	case set.EntitySet.IsSet() && overtaken(e, t, set.EntityAnswer):
	case set.EntitySet.IsSet() && strings.EqualFold(set.Entity, entity):
		shown.Entity = entity
	case accepted:
		// An empty entity follows the source of commands (RFC 3435 §2.1.4), and a gateway may name the backup that it has moved to.
		onBackup := slices.ContainsFunc(set.List, func(backup string) bool { return c.mayBeSameAgent(backup, entity) })
		if set.Entity == "" || c.mayBeSameAgent(set.Entity, entity) || onBackup && e.Gateway.missesAnAgent() {
			shown.Entity = set.Entity
			return
		}
		shown.Entity, shown.EntityAt = entity, t.Answer
		c.differs(e, t, set.EntityAnswer.Time, OtherEntity, "")
	default:
		shown.Entity, shown.EntityAt = entity, t.Answer
		e.redirect(&effect{kind: setEntity, agents: &Agents{Entity: entity, EntitySet: t.First, EntityAnswer: t.Answer}})
	}
}

func (c *Correlator) listAudited(e *Endpoint, t *Transaction, list []string) {
	set, shown := *cmp.Or(e.Agents, new(Agents)), e.Audited
	accepted := set.ListAnswer != shown.ListAt && binds(e, set.ListAnswer)
	switch {
	case set.ListSet.IsSet() && overtaken(e, t, set.ListAnswer):
	case set.ListSet.IsSet() && slices.EqualFunc(set.List, list, c.mayBeSameAgent):
		shown.List = list
	case accepted:
		shown.List, shown.ListAt = list, t.Answer
		c.differs(e, t, set.ListAnswer.Time, OtherList, "")
	default:
		shown.List, shown.ListAt = list, t.Answer
		e.redirect(&effect{kind: setList, agents: &Agents{List: list, ListSet: t.First, ListAnswer: t.Answer}})
	}
}

func (c *Correlator) timerAudited(e *Endpoint, t *Transaction, seconds int) {
	set := e.Timer
	if set != nil && overtaken(e, t, set.Answer) {
		return
	}
	e.Audited.Seconds, e.Audited.TimerAt = seconds, t.Answer
	switch {
	case set != nil && set.Seconds == seconds:
	case set != nil && !set.Audited && binds(e, set.Answer):
		c.differs(e, t, set.Answer.Time, OtherTimer, "")
	default:
		c.apply(e, &effect{kind: setTimer, timer: &Timer{Seconds: seconds, Set: t.First, Answer: t.Answer, Audited: true}}, t)
	}
}

// missesAnAgent reports whether some agent does not answer the gateway.
func (g *Gateway) missesAnAgent() bool {
	return slices.ContainsFunc(g.Paths, func(p *Path) bool { return p.FromGateway && p.Silence != nil })
}

// mayBeSameAgent allows for the ways in which a gateway respells a notified entity: it adds the default port,
// drops the local name, or gives the address that a name resolved to.
func (c *Correlator) mayBeSameAgent(one, other string) bool {
	a, b := decode.ParseEntity(one), decode.ParseEntity(other)
	otherPort := a.Port != 0 && b.Port != 0 && a.Port != b.Port
	otherName := a.Local != "" && b.Local != "" && !strings.EqualFold(a.Local, b.Local)
	switch {
	case otherPort, otherName, (a.Host == "") != (b.Host == ""):
		return false
	case a.Addr.IsValid() && b.Addr.IsValid():
		return a.Addr == b.Addr
	case a.Addr.IsValid():
		a, b = b, a
	case !b.Addr.IsValid():
		return hostKey(a.Host) == hostKey(b.Host)
	}
	known := c.Resolve(a.Host)
	return len(known) == 0 || slices.Contains(known, b.Addr)
}
