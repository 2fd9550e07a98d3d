package correlate

import (
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// isLineEvent recognises hook events, and the packages of CAS trunks (RFC 3064).
func isLineEvent(event decode.Event) bool {
	return isCAS(event) || hookOf(event) != HookUnknown || event.Is("L", "hf")
}

func isCAS(event decode.Event) bool {
	if len(event.Package) == 2 {
		for _, cas := range [...]string{"MS", "DT", "BL", "DO", "MD", "MO", "MT", "R2"} {
			if strings.EqualFold(event.Package, cas) {
				return true
			}
		}
	}
	return false
}

// noteRelease takes a hang-up that is no on-hook event: a CAS trunk's release, or one that an audit shows.
func (e *Endpoint) noteRelease() {
	for _, conn := range e.Connections {
		if call := conn.Call; call.Clearer == NoParty && call.Answered != 0 && !conn.alerting {
			call.setClearer(SubscriberParty, e)
		}
	}
}

func hookOf(event decode.Event) Hook {
	if len(event.Name) == 2 && event.Name[0]|0x20 == 'h' {
		switch event.Name[1] | 0x20 {
		case 'd':
			return OffHook
		case 'u':
			return OnHook
		}
	}
	return HookUnknown
}

func overflowOf(event decode.Event) Overflow {
	switch {
	case event.Is("B", "qbo"):
		return QuarantineFull
	case event.Is("B", "oef"):
		return ObservedFull
	}
	return 0
}

// observed sums up O, the observed events, apart from their digits.
type observed struct {
	hook Hook // the first hook event
	more bool // it has further events, so the list must be read one by one
}

func (m *Message) readObserved() {
	var storage [mostDigits]byte
	digits := storage[:0]
	for event := range decode.Events(m.Value(decode.KeyObservedEvents)) {
		if keys := event.Digits(); keys != "" {
			digits = append(digits, clip(keys, mostDigits-len(digits))...)
		} else if hook := hookOf(event); hook != HookUnknown && m.observed.hook == HookUnknown {
			m.observed.hook = hook
		} else {
			m.observed.more = true
		}
	}
	m.number = string(digits)
}

// observe follows the events of a Notify.
func (c *Correlator) observe(e *Endpoint, t *Transaction, m *Message) {
	c.followEmbeddedMode(e, m)
	if m.observed.more {
		c.observeEach(e, t, m.Value(decode.KeyObservedEvents))
	} else if m.observed.hook != HookUnknown {
		e.IsLine = true
		c.hookMoved(e, t, m.observed.hook)
	}
	if m.number != "" {
		c.dialled(e, t, m.number)
	}
	if e.Service == ServiceUnknown || e.Service == OutOfService {
		e.Service = InService
	}
}

// followEmbeddedMode takes a Notify under a request whose events change a connection's mode by themselves, as PacketCable has it.
func (c *Correlator) followEmbeddedMode(e *Endpoint, m *Message) {
	mode := e.Request.embeddedMode
	if mode == decode.NoMode {
		return
	}
	if m.observed.hook != OffHook { // which is what it is used for; of another event the mode is not known
		mode = decode.NoMode
	}
	for _, conn := range e.Connections {
		conn.noteTalk(c.now)
		conn.Mode, conn.ModeSince = mode, c.now
	}
}

func (c *Correlator) observeEach(e *Endpoint, t *Transaction, list string) {
	for event := range decode.Events(list) {
		if event.Digits() != "" {
			continue
		}
		e.IsLine = e.IsLine || isLineEvent(event)
		if hook := hookOf(event); hook != HookUnknown {
			c.hookMoved(e, t, hook)
		} else if isCAS(event) && strings.EqualFold(event.Name, "rel") {
			e.noteRelease()
		} else if overflow := overflowOf(event); overflow != 0 {
			ev := c.endpointEvent(EventsLost, e, t)
			ev.Overflow, ev.Text = overflow, strings.ToLower(event.Name)
			c.emit(ev)
		} else if event.Is("G", "ft") {
			c.faxReported(e, t, "", decode.Transition{Phase: decode.Start, Reason: "CNG"})
		} else if transition := event.Transition(); transition.Phase != decode.NoPhase {
			c.faxReported(e, t, event.Connection, transition)
		}
	}
}

func (c *Correlator) hookMoved(e *Endpoint, t *Transaction, hook Hook) {
	c.attemptHook(e, t, hook)
	e.Hook, e.alerting, e.collecting = hook, false, false
	e.setRinging(false, c.now)
	if hook == OnHook {
		e.Cleared = c.now
	} else if len(e.Connections) == 0 {
		e.caller = ""
	}
	var answered *Call // a line rings for its newest call; an older one was left behind, or its end was not captured
	for _, conn := range e.Connections {
		if conn.alerting && hook == OffHook {
			answered = conn.Call
		}
	}
	for _, conn := range e.Connections {
		if conn.alerting && answered != nil && conn.Call != answered {
			conn.alerting = false
			continue
		}
		pickedUp := conn.alerting && hook == OffHook
		conn.Call.hookMoved(conn, t, hook)
		if pickedUp {
			ev := c.endpointEvent(CallPickedUp, e, t)
			ev.Connection, ev.Call = conn, conn.Call
			c.emit(ev)
		}
	}
}

// dialled keeps the digits that set up a call. Keys pressed once it is
// through are not part of its number.
func (c *Correlator) dialled(e *Endpoint, t *Transaction, keys string) {
	if len(e.Connections) == 0 || e.attempt != nil && e.attempt.fromHook {
		c.attemptDialled(e, t, keys)
	} else if call := e.Connections[len(e.Connections)-1].Call; call.through == 0 || e.collectsFor(call, c.now) {
		call.Digits, e.lastKey = clip(call.Digits+keys, mostDigits), c.now
	}
}

// collectsFor reports whether an agent that connects the line before it gives dial tone, as Asterisk does, is still taking a number.
func (e *Endpoint) collectsFor(call *Call, now Time) bool {
	const betweenDigits = 8 * time.Second
	e.collecting = e.collecting && (call.Digits == "" || now.Sub(e.lastKey) <= betweenDigits)
	return e.collecting
}
