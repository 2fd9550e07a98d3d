package correlate

import (
	"github.com/mgcpdump/mgcpdump/decode"
)

// applySent handles a new command. What a gateway reports is true as it is
// sent; what an agent asks for happens only when it succeeds.
func (c *Correlator) applySent(t *Transaction, m *Message) {
	g, e := t.Gateway, t.Endpoint
	if m.lostParams() {
		g.doubted = c.now
	}
	if m.Verb == decode.DLCX && e != nil {
		e.Cleared = c.now
	}
	switch {
	case t.KeepAlive:
	case m.Verb == decode.NTFY && e != nil:
		c.notified(e, t, m)
		c.observe(e, t, m)
	case t.Method == decode.Lockstep:
		c.lockstepReported(t)
	case m.Verb == decode.RSIP:
		if t.Method == decode.Restart {
			g.LastRestart = c.now
			c.leftWithoutAnswer(t)
		}
		c.noteGoodbye(t, m)
		c.applyToScope(t, effect{kind: setRestart, method: t.Method, at: t.First, delay: m.RestartDelay()})
	case t.FromGateway:
		if m.Verb == decode.DLCX && e != nil {
			c.deleteConnections(e, t, m, ClearedByGateway)
		}
	case !m.Verb.IsAudit():
		c.startInFlight(t, m)
	}
}

// startInFlight notes a command that will change state if it succeeds. Until it ends, that state is uncertain.
func (c *Correlator) startInFlight(t *Transaction, m *Message) {
	g, e := t.Gateway, t.Endpoint
	t.inFlight = true
	if e == nil {
		g.inFlight++
		replacesRequest := m.isRequest() || m.Has(decode.KeyReset)
		if replacesRequest && m.Verb != decode.CRCX {
			g.asking = t
		}
		return
	}
	e.inFlight++
	if m.Verb == decode.CRCX {
		e.deleted = 0
	}
	if e.attempt != nil {
		c.attemptServed(e.attempt, t, m)
	}
	if m.isRequest() {
		e.asking = t
	}
	if m.Verb != decode.RQNT && len(e.Connections) > 0 {
		c.noteIntent(e, m)
	}
}

func (c *Correlator) endInFlight(t *Transaction) {
	if !t.inFlight {
		return
	}
	t.inFlight = false
	if e := t.Endpoint; e != nil {
		e.inFlight--
		if e.asking == t {
			e.asking = nil
		}
		if t.Verb != decode.RQNT {
			e.lastChange = c.now
		}
		return
	}
	g := t.Gateway
	g.inFlight--
	if g.asking == t {
		g.asking = nil
	}
	g.lastWildcard = c.now
}

func (c *Correlator) applyAnswered(t *Transaction, answer *Message) {
	c.endInFlight(t)
	m := t.command
	switch {
	case t.FromGateway:
		c.reportAnswered(t, answer)
	case !answer.IsSuccess():
		c.commandRefused(t, m)
	case m.Verb.IsAudit():
		c.audited(t, m, answer)
	default:
		c.commandAccepted(t, m, answer)
	}
}

func (c *Correlator) reportAnswered(t *Transaction, answer *Message) {
	e := t.Endpoint
	if e != nil && e.notifying == t.ID {
		c.notifyOver(e, t)
	}
	accepted := t.Succeeded() || t.Redirected()
	if t.Verb != decode.RSIP || !accepted {
		return
	}
	effects := c.redirectsOfRestart(t, answer)
	if t.Method == decode.Disconnected && t.Succeeded() {
		effects = append(effects, effect{kind: setReconnected})
	}
	if t.Method == decode.Lockstep && t.Succeeded() && e != nil && e.Notification == Lockstep {
		e.Wait.Reports, e.Wait.LastReport = e.Wait.Reports+1, t.First
	}
	c.applyToScope(t, effects...)
}

func (c *Correlator) commandAccepted(t *Transaction, m, answer *Message) {
	if m.Verb == decode.CRCX && t.Endpoint == nil {
		chosen := decode.ParseEndpointName(answer.Value(decode.KeySpecificEndpoint))
		if chosen.Local == "" || chosen.IsWildcard() {
			t.Gateway.doubted = c.now
			return
		}
		t.Endpoint = c.endpoint(t.Gateway, chosen.Local, true)
		c.handedOut(t, m)
	}
	var storage [4]effect
	effects := storage[:0]
	if m.Has(decode.KeyReset) && m.Verb == decode.EPCF {
		effects = append(effects, effect{kind: setReset, at: t.Answer})
	}
	if m.Verb == decode.DLCX && !m.Has(decode.KeyCallID) && !m.Has(decode.KeyConnectionID) && !m.Cut {
		effects = append(effects, effect{kind: setEmpty, at: t.Answer})
	}
	if m.isRequest() {
		effects = append(effects, effect{kind: setRequest})
		effects[len(effects)-1].request.take(t)
	}
	if seconds, ok := m.LockstepTime(); ok {
		effects = append(effects, effect{kind: setTimer, timer: &Timer{Seconds: seconds, Set: t.First, Answer: t.Answer}})
	}
	if e := t.Endpoint; e != nil && m.isRequest() {
		e.noteSignals(m, c.now)
	}
	c.applyToScope(t, appendRedirects(effects, t, m, t.Served().Path.From)...)
	c.connectionCommand(t, m, answer)
	if e := t.Endpoint; e != nil && m.signals.dialTone && len(e.Connections) > 0 {
		e.collecting, e.lastKey = e.Connections[len(e.Connections)-1].Call.Digits == "", c.now
	}
}

func clip(s string, size int) string { return s[:min(len(s), size)] }

// applyUnknown handles a command that got no final response: it may have taken
// effect or not (RFC 3435 §3.5.6).
func (c *Correlator) applyUnknown(t *Transaction) {
	wasInFlight := t.inFlight
	c.endInFlight(t)
	if !wasInFlight || t.Unobserved {
		return
	}
	m := t.command
	superseded := t.Endpoint != nil && t.Endpoint.Request.Set.Time > t.First.Time
	onAnyEndpoint := t.Endpoint == nil && m.Verb == decode.CRCX
	if m.isRequest() && !t.committed && !superseded && !onAnyEndpoint {
		c.applyToScope(t, effect{kind: setUnknown})
	}
	e := t.Endpoint
	if e == nil {
		t.Gateway.doubted = c.now
		return
	}
	if m.Has(decode.KeyNotifiedEntity) || m.Verb == decode.EPCF {
		e.Agents, e.Timer = nil, nil
	}
	if m.Verb != decode.RQNT {
		e.complete = Mark{}
		for _, conn := range e.Connections {
			conn.Doubtful = conn.Doubtful || conn.Created.Time <= t.First.Time
		}
	}
}

// applyAnsweredAgain notices a command that was executed twice.
func (c *Correlator) applyAnsweredAgain(t *Transaction, answer *Message) {
	if t.Verb == decode.CRCX && t.Endpoint != nil && answer.IsSuccess() && answer.Raw != t.AnswerText {
		t.Gateway.doubted = c.now
	}
}
