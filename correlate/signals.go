package correlate

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// signals is what we need of S, the signals that a request asks for.
type signals struct{ ringing, alerting, busy, dialTone, announces, showsCaller bool }

func (m *Message) readSignals() {
	for signal := range decode.Events(m.Value(decode.KeySignals)) {
		switch {
		case signal.IsRinging():
			m.signals.ringing = true
			m.signals.alerting = m.signals.alerting || !signal.IsRingback()
		case signal.IsDialTone():
			m.signals.dialTone = true
		case strings.EqualFold(signal.Name, "bz"):
			m.signals.busy = true
		case strings.EqualFold(signal.Name, "ci"): // its arguments are time, number and name
			if _, rest, ok := strings.Cut(signal.Args, ","); ok {
				number, _, _ := strings.Cut(rest, ",")
				m.signals.showsCaller, m.number = true, strings.Clone(clip(strings.Trim(number, ` "`), mostDigits))
			}
		case signal.IsAnnouncement():
			m.signals.announces = true
		}
	}
}

// noteSignals follows the S: of a request, which replaces the signals before it.
func (e *Endpoint) noteSignals(m *Message, now Time) {
	if m.signals.showsCaller {
		e.caller = m.number
		for _, conn := range e.Connections {
			if conn.Call.Caller == "" {
				conn.Call.Caller = e.caller
			}
		}
	}
	if m.signals.announces {
		e.announces = true
		for _, conn := range e.Connections {
			conn.Announces = true
		}
	}
	e.collecting = e.collecting && !m.signals.ringing && !m.signals.busy
	stopsRingback := e.ringing && !m.signals.ringing
	e.setRinging(m.signals.ringing, now)
	// Only a line is sure to report that it is picked up.
	e.alerting = m.signals.alerting && e.Hook != OffHook && strings.HasPrefix(e.Local, "aaln")
	for _, conn := range e.Connections {
		conn.alerting = conn.alerting || e.alerting
		if stopsRingback {
			conn.Call.noteConnected(now)
		}
	}
}

func (e *Endpoint) setRinging(ringing bool, now Time) {
	if ringing == e.ringing {
		return
	}
	for _, conn := range e.Connections {
		conn.noteTalk(now)
	}
	e.ringing, e.rangUntil = ringing, now
}
