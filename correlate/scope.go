package correlate

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// effectKind is which part of an endpoint's state an effect sets.
type effectKind uint8

const (
	setRequest effectKind = iota
	setEntity
	setList
	setTimer
	setRestart
	setReconnected
	setEmpty
	setReset
	setUnknown
)

// effect is one change that a command makes to each endpoint that it covers. It
// holds values and no message, since it is kept for endpoints seen later.
type effect struct {
	kind    effectKind
	method  decode.RestartMethod
	at      Mark
	delay   time.Duration // of a restart
	request Request
	agents  *Agents
	timer   *Timer
}

// wildcardEffect is an effect of a wildcard command. Not all the endpoints behind a wildcard are
// known, so it is kept for those that turn up later.
type wildcardEffect struct {
	pattern string
	effect
}

// scope is a decode.Scope applied to the endpoints that a gateway is known to have.
type scope struct {
	endpoints []*Endpoint
	patterns  []string
	mapped    bool // chosen one by one, by RED/MP
}

func (c *Correlator) scopeOf(t *Transaction, m *Message) (s scope) {
	selection := m.Scope()
	if !selection.Each {
		return s
	}
	if s.mapped = selection.Mapped; !s.mapped && !c.maySpread(t.Gateway, selection.Names) {
		selection.Names, selection.Patterns = nil, listedRanges(m)
	}
	for _, local := range selection.Names {
		s.endpoints = append(s.endpoints, c.endpoint(t.Gateway, local, false))
	}
	for _, pattern := range selection.Patterns[:min(len(selection.Patterns), mostWildcards)] {
		s.patterns = append(s.patterns, strings.Clone(pattern[:min(len(pattern), longestName)]))
	}
	if len(s.patterns) == 1 && s.patterns[0] == "*" && len(s.endpoints) == 0 {
		s.endpoints = t.Gateway.endpoints
		return s
	}
	byPattern := decode.Scope{Selection: decode.Selection{Patterns: s.patterns}}
	for _, e := range t.Gateway.candidates(s.patterns) {
		if byPattern.Covers(e.Local) {
			s.endpoints = append(s.endpoints, e)
		}
	}
	return s
}

// maySpread reports whether the names that ranges stand for may become endpoints. A few bytes can name thousands, so
// beyond a first allowance each message earns only one. Ranges that are not spread out still match as patterns.
func (c *Correlator) maySpread(g *Gateway, names []string) bool {
	const allowance = 32_768
	unknown := int64(0)
	for _, local := range names {
		if g.Find(local) == nil {
			unknown++
		}
	}
	if c.spread+unknown > allowance+c.totals.Messages {
		return false
	}
	c.spread += unknown
	return true
}

func listedRanges(m *Message) (ranges []string) {
	for p := range m.Params() {
		if p.Key == decode.KeyRedirectEndpoints {
			ranges = append(ranges, decode.SplitList(p.Value)...)
		}
	}
	return ranges
}

// applyToScope applies effects to the endpoint of a command, or to all that it covers.
func (c *Correlator) applyToScope(t *Transaction, effects ...effect) {
	if len(effects) == 0 {
		return
	}
	if t.Endpoint != nil {
		c.applyAll(t.Endpoint, effects, t)
		return
	}
	s := c.scopeOf(t, t.command)
	for _, e := range s.endpoints {
		before := e.State()
		c.applyAll(e, effects, t)
		switch {
		case s.mapped:
			c.touched(e, t, "chosen by RED/MP")
		case e.State() != before:
			c.touchedState(e, t)
		case effects[len(effects)-1].agents != nil:
			c.touched(e, t, "")
		}
	}
	redirectsUnseen := effects[len(effects)-1].agents != nil && len(s.endpoints) == 0 && len(s.patterns) > 0
	var before *Agents
	if redirectsUnseen {
		before = c.agentsOfPattern(t.Gateway, s.patterns[0])
	}
	for _, pattern := range s.patterns {
		for _, added := range effects {
			t.Gateway.keepWildcardEffect(wildcardEffect{pattern, added})
		}
	}
	if redirectsUnseen {
		c.noteTakeover(t, nil, before, c.agentsOfPattern(t.Gateway, s.patterns[0]))
	}
}

func (c *Correlator) applyAll(e *Endpoint, effects []effect, t *Transaction) {
	before := e.Agents
	for i := range effects {
		c.apply(e, &effects[i], t)
	}
	c.noteTakeover(t, e, before, e.Agents)
}

func (g *Gateway) keepWildcardEffect(added wildcardEffect) {
	g.wildcardEffects = slices.DeleteFunc(g.wildcardEffects, func(old wildcardEffect) bool {
		covered := added.pattern == "*" || old.pattern == added.pattern
		return covered && old.kind == added.kind && old.method == added.method
	})
	if len(g.wildcardEffects) == mostWildcards {
		g.wildcardEffects = slices.Delete(g.wildcardEffects, 0, 1)
	}
	g.wildcardEffects = append(g.wildcardEffects, added)
}

func (c *Correlator) applyWildcardEffects(e *Endpoint) {
	for i := range e.Gateway.wildcardEffects {
		if r := &e.Gateway.wildcardEffects[i]; decode.MatchLocal(r.pattern, e.Local) {
			c.apply(e, &r.effect, nil)
		}
	}
}

// apply makes one change. t is nil when an earlier wildcard command catches up with a new endpoint.
func (c *Correlator) apply(e *Endpoint, change *effect, t *Transaction) {
	switch change.kind {
	case setRequest:
		if t == nil || !t.committed || e.Request.id != change.request.id {
			c.commit(e, change.request, t)
		} else {
			e.Request.Answer = change.request.Answer
		}
		named := t != nil && t.Endpoint != nil // a wildcard may succeed although some of its endpoints are out of service
		shownInService := named && e.Service != Draining
		if shownInService || e.Service == Disconnected {
			e.Service = InService
		}
	case setEntity, setList:
		e.redirect(change)
	case setTimer:
		e.Timer = change.timer
		if e.Wait.announced {
			c.emit(c.endpointEvent(LockstepTimerSet, e, t))
		}
	case setRestart:
		c.restart(e, change, t)
	case setReconnected:
		if e.Service == Disconnected {
			e.Service = InService
		}
		if e.Notification == Notifying && t != nil && t.First.Time.Sub(e.Wait.Notify.Time) > patience {
			c.notifyOver(e, t)
		}
	case setEmpty:
		c.endAll(e, t, ClearedWholesale)
		e.complete = change.at
	case setReset:
		c.empty(e, t, Reset)
		c.cleanSlate(e, t, change.at)
		e.complete = change.at
	case setUnknown:
		c.leaveLockstep(e, t, Unobserved)
		c.commit(e, Request{}, t)
		e.Notification = NotificationUnknown
	}
}

func (c *Correlator) restart(e *Endpoint, change *effect, t *Transaction) {
	switch change.method {
	case decode.Restart:
		c.cleanSlate(e, t, change.at)
		c.serveFrom(e, change.at.Time.Add(change.delay))
		e.Hook = HookUnknown
		e.Agents = nil
		e.Timer = nil
		c.presumeGone(e)
	case decode.Forced:
		c.empty(e, t, ForcedOut)
		c.leaveLockstep(e, t, Restarted)
		e.Service, e.servesFrom = OutOfService, 0
		e.Request = Request{}
		e.Notification = NotificationUnknown
		e.notifying = 0
	case decode.Graceful:
		e.Service = Draining
	case decode.CancelGraceful:
		e.Service = InService
	case decode.Disconnected:
		e.Service = Disconnected
	}
}

// serveFrom puts an endpoint in service, once its restart delay is over (RFC 3435 §2.3.12).
func (c *Correlator) serveFrom(e *Endpoint, when Time) {
	if when <= c.now {
		e.Service, e.servesFrom = InService, 0
		return
	}
	awaited := e.servesFrom > c.now && e.servesFrom <= when // by a timer that is set already
	e.Service, e.servesFrom = OutOfService, when
	if !awaited {
		c.at(when, func() { c.endRestartDelay(e) })
	}
}

func (c *Correlator) endRestartDelay(e *Endpoint) {
	if e.Service == OutOfService && e.servesFrom != 0 {
		when := e.servesFrom // a later restart may have put it off
		e.servesFrom = 0
		c.serveFrom(e, when)
		c.touched(e, nil, "")
	}
}

// cleanSlate leaves the implicit request X: 0, in step mode (RFC 3435 §4.4.1).
func (c *Correlator) cleanSlate(e *Endpoint, t *Transaction, at Mark) {
	c.leaveLockstep(e, t, Restarted)
	c.commit(e, Request{Set: at, Implicit: true, id: foldedHash("0")}, t)
	e.previousID = 0
}
