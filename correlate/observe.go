package correlate

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// isLineEvent recognises hook events, and the packages of CAS trunks (RFC 3064).
func isLineEvent(event decode.Event) bool {
	if len(event.Package) == 2 {
		for _, cas := range [...]string{"MS", "DT", "BL", "DO", "MD", "MO", "MT", "R2"} {
			if strings.EqualFold(event.Package, cas) {
				return true
			}
		}
	}
	return hookOf(event) != HookUnknown || event.Is("L", "hf")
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

func (c *Correlator) observeEach(e *Endpoint, t *Transaction, list string) {
	for event := range decode.Events(list) {
		if event.Digits() != "" {
			continue
		}
		e.IsLine = e.IsLine || isLineEvent(event)
		if hook := hookOf(event); hook != HookUnknown {
			c.hookMoved(e, t, hook)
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
	e.Hook, e.alerting = hook, false
	e.setRinging(false, c.now)
	if hook == OnHook {
		e.Cleared = c.now
	} else if len(e.Connections) == 0 {
		e.caller = ""
	}
	for _, conn := range e.Connections {
		conn.Call.hookMoved(conn, t, hook)
	}
}

// dialled keeps the digits that set up a call. Keys pressed once it is
// through are not part of its number.
func (c *Correlator) dialled(e *Endpoint, t *Transaction, keys string) {
	if len(e.Connections) == 0 || e.attempt != nil && e.attempt.fromHook {
		c.attemptDialled(e, t, keys)
	} else if call := e.Connections[len(e.Connections)-1].Call; call.through == 0 {
		call.Digits = clip(call.Digits+keys, mostDigits)
	}
}
