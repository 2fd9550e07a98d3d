package decode

import (
	"strings"
	"time"
)

// Mode is a connection's mode (RFC 3435 §3.2.2.6).
type Mode uint8

// The connection modes.
const (
	NoMode Mode = iota
	SendOnly
	RecvOnly
	SendRecv
	Conference
	Inactive
	Loopback
	ContinuityTest
	NetworkLoop
	NetworkTest
	OtherMode
)

var modeNames = [...]string{
	"", "sendonly", "recvonly", "sendrecv", "confrnce", "inactive", "loopback", "conttest", "netwloop", "netwtest", "other",
}

// String returns the mode as it is written on the wire.
func (m Mode) String() string { return modeNames[min(m, OtherMode)] }

// ParseMode reads the value of M.
func ParseMode(value string) Mode {
	for mode, name := range modeNames {
		if is(value, name) {
			return Mode(mode)
		}
	}
	return OtherMode
}

// Quarantine is the value of Q (RFC 3435 §3.2.2.14). The zero value is the
// default: step, process.
type Quarantine struct {
	Loop, Discard bool
}

// ParseQuarantine reads the value of Q, in either order.
func ParseQuarantine(value string) (q Quarantine, ok bool) {
	ok = true
	for value != "" {
		var word string
		word, value = nextItem(value, ',')
		switch {
		case is(word, "loop"):
			q.Loop = true
		case is(word, "discard"):
			q.Discard = true
		case !is(word, "step") && !is(word, "process"):
			ok = false
		}
	}
	return q, ok
}

// RestartMethod is the value of RM.
type RestartMethod uint8

// The restart methods of RFC 3435 §2.3.12, RFC 3992 and vendors' keep-alives.
const (
	NoRestart RestartMethod = iota
	Restart
	Forced
	Graceful
	CancelGraceful
	Disconnected
	Lockstep
	KeepAlive
	OtherRestart
)

var restartNames = [...]string{
	"", "restart", "forced", "graceful", "cancel-graceful", "disconnected", "LCK/lockstep", "X-keepalive", "other",
}

// String returns the method as it is written on the wire.
func (r RestartMethod) String() string { return restartNames[min(r, OtherRestart)] }

// ParseRestartMethod reads the value of RM.
func ParseRestartMethod(value string) RestartMethod {
	for method, name := range restartNames {
		if is(value, name) {
			return RestartMethod(method)
		}
	}
	return OtherRestart
}

// IDRange is a run of transaction ids, both ends included.
type IDRange struct {
	First, Last uint32
}

// AppendAcks appends the ranges in the value of K. ok is false if any could
// not be read.
func AppendAcks(ranges []IDRange, value string) (_ []IDRange, ok bool) {
	ok = true
	for value != "" {
		var item string
		item, value = nextItem(value, ',')
		if first, last, read := parseSpan(item); read {
			ranges = append(ranges, IDRange{uint32(first), uint32(last)})
		} else {
			ok = false
		}
	}
	return ranges, ok
}

// Reason is the value of E (RFC 3435 §2.5).
type Reason struct {
	Code    int
	Package string
	Text    string
}

// ParseReason reads the value of E.
func ParseReason(value string) (r Reason, ok bool) {
	code, text := nextWord(value)
	r.Code, ok = number(code)
	r.Text = trim(text)
	if strings.HasPrefix(r.Text, "/") {
		r.Package, text = nextWord(r.Text[1:])
		r.Text = trim(text)
	}
	return r, ok && len(code) == 3
}

// RestartDelay returns RD, or 0 if there is none.
func (m *Message) RestartDelay() time.Duration {
	const longest = 999_999 // six digits (RFC 3435 appendix A)
	seconds, _ := m.Number(KeyRestartDelay)
	return time.Duration(min(seconds, longest)) * time.Second
}
