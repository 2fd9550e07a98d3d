package redact

import (
	"encoding/hex"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// Backhaul redacts a message of a PRI's backhaul. Its header is made anew, since a hello's has stale bytes.
func (r *Redactor) Backhaul(raw string) string {
	m, ok := decode.ParseBackhaul(raw)
	switch {
	case !ok:
		return ""
	case m.Kind == decode.Hello:
		m.Body = "*@" + r.Host(Gateway, m.Domain()) + "\x00"
	case m.Kind.IsQ931():
		m.Body = q931(m.Body)
	default:
		m.Body = string(make([]byte, len(m.Body)))
	}
	return m.Encode()
}

// q931 keeps the header, and the id and length of each element. Of their contents, what is not known to be safe becomes zeros.
func q931(body string) string {
	m, ok := decode.ParseQ931(body)
	out := make([]byte, len(body))
	if !ok {
		copy(out, body[:min(len(body), 1)]) // so that it is still found
		return string(out)
	}
	copy(out, body[:len(body)-len(m.Rest)])
	for _, e := range m.Elements {
		value := out[e.At:][:len(e.Value)]
		if digits, isNumber := e.Digits(); isNumber {
			copy(value[len(value)-len(digits):], Number(digits))
		} else if e.Is(decode.DisplayElement) {
			copy(value, Number(e.Value))
		} else {
			clear(value[min(safeOctets(e), len(value)):])
		}
	}
	return string(out[:len(body)-len(m.Rest)])
}

// safeOctets returns how much of an element only describes the call.
func safeOctets(e decode.Q931Element) int {
	if _, diagnostics, ok := e.Cause(); ok && (e.Is(decode.CauseElement) || e.Is(decode.ProgressElement)) {
		return len(e.Value) - len(diagnostics) // which may be a new number
	}
	const longestBearer, longestChannel = 4, 6
	switch {
	case e.Is(decode.BearerElement):
		return longestBearer
	case e.Is(decode.ChannelElement):
		return longestChannel
	case e.Is(decode.CallStateElement), e.Is(decode.RestartElement):
		return 1
	}
	return 0
}

// storedBackhaul redacts a message as the database has it.
func (r *Redactor) storedBackhaul(text string) string {
	raw, _ := hex.DecodeString(text) // what cannot be read is withheld
	return hex.EncodeToString([]byte(r.Backhaul(string(raw))))
}

// backhaulStep words a step again from its redacted message, if it has one.
func (r *Redactor) backhaulStep(v Value) string {
	raw, _ := hex.DecodeString(v.Command)
	if len(raw) == 0 {
		return r.Text(v.Text)
	}
	return explain.BackhaulOf(r.Backhaul(string(raw))).Step()
}
