package correlate

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// noteSignals follows the S: of a request, which replaces the signals before it.
func (e *Endpoint) noteSignals(list string, now Time) {
	ringing := false
	for signal := range decode.Events(list) {
		switch {
		case isRinging(signal):
			ringing = true
		case strings.EqualFold(signal.Name, "ci"):
			e.noteCaller(signal.Args)
		case signal.Is("A", "ann"), strings.EqualFold(signal.Package, "AU"), strings.EqualFold(signal.Package, "BAU"):
			e.announces = true
			for _, conn := range e.Connections {
				conn.Announces = true
			}
		}
	}
	e.setRinging(ringing, now)
}

// isRinging recognises ringing, its patterns r0 to r7, and ringback (RFC 3660).
func isRinging(signal decode.Event) bool {
	name := signal.Name
	if len(name) == 2 && name[0]|0x20 == 'r' {
		return name[1]|0x20 == 'g' || name[1]|0x20 == 't' || name[1]-'0' <= 7
	}
	return signal.Is("G", "rbk")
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

// noteCaller keeps the number from the arguments of ci: time, number and name.
func (e *Endpoint) noteCaller(args string) {
	if parts := strings.Split(args, ","); len(parts) > 1 {
		e.caller = strings.Clone(clip(strings.Trim(parts[1], ` "`), mostDigits))
	}
	for _, conn := range e.Connections {
		if conn.Call.Caller == "" {
			conn.Call.Caller = e.caller
		}
	}
}
