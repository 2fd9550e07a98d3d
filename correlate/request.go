package correlate

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Request is the NotificationRequest in force.
type Request struct {
	// Set and Answer are the frames that show it. Its mode is unknown without Set.
	Set, Answer Mark
	Loop        bool
	Implicit    bool // the one that a restart leaves

	discard  bool
	released bool // it may have let out events that were in quarantine
	reused   bool // has the X of the request before
	requestedEvents
	id uint64 // a hash of X, or 0 if that is unknown
}

// requestedEvents is what we need of R, the events that a request asks for.
type requestedEvents struct {
	wanted uint8 // a bit for each decode.Procedure
	onLine bool  // asks for a line's events
	embeds bool  // an event sets off a request of its own, such as dial tone after an off-hook
	// tests and others say whether it asks for the tones of a test, and for anything else but their end.
	tests, others bool
	embeddedMode  decode.Mode // that an event gives a connection, by the action C
}

// IsForTest reports whether the request asks for nothing but a test's tones, as a continuity test does.
func (r *Request) IsForTest() bool { return r.tests && !r.others }

// isTestTone recognises the events of the trunk packages that test a circuit (RFC 3660 §2.3).
func isTestTone(event decode.Event) bool {
	name := strings.ToLower(event.Name)
	return slices.Contains([]string{"co1", "co2", "ct", "lb", "mm", "nm", "om", "tl", "zz"}, name) ||
		strings.EqualFold(event.Package, "T") && endsSignal(event)
}

func endsSignal(event decode.Event) bool {
	return strings.EqualFold(event.Name, "oc") || strings.EqualFold(event.Name, "of")
}

// Wants reports whether the request is known to ask for a fax or VBD event.
func (r *Request) Wants(p decode.Procedure) bool { return r.wanted&(1<<p) != 0 }

// foldedHash hashes a value such as X without regard to case, and never to 0.
func foldedHash(text string) uint64 {
	const fnvOffset, fnvPrime = 14695981039346656037, 1099511628211
	hash := uint64(fnvOffset)
	for i := range len(text) {
		hash = (hash ^ uint64(text[i]|0x20)) * fnvPrime
	}
	return hash | 1
}

// isRequest reports whether a command replaces the request in force when it
// succeeds (RFC 3435 §4.4.3). One that was cut may have.
func (m *Message) isRequest() bool {
	switch m.Verb {
	case decode.RQNT:
		return true
	case decode.CRCX, decode.MDCX, decode.DLCX:
		return m.Has(decode.KeyRequestID) || m.lostParams()
	}
	return false
}

// lostParams reports whether the capture may have cut off some of the parameters.
func (m *Message) lostParams() bool { return m.Cut && m.Body == "" }

// take makes r, which is blank, the request of a command.
func (r *Request) take(t *Transaction) {
	m := t.command
	if m.lostParams() {
		return
	}
	r.Set, r.Answer, r.id = t.First, t.Answer, m.requestID
	r.Loop, r.discard, r.requestedEvents = m.quarantine.Loop, m.quarantine.Discard, m.requested
}

func readRequestedEvents(list string) (r requestedEvents) {
	for event := range decode.Events(list) {
		r.onLine = r.onLine || isLineEvent(event)
		r.embeds = r.embeds || strings.Contains(event.Args, "(")
		if _, change, found := strings.Cut(strings.ToUpper(event.Args), "C(M("); found {
			mode, _, _ := strings.Cut(change, "(")
			r.embeddedMode = decode.ParseMode(strings.TrimRight(mode, ") "))
		}
		r.tests = r.tests || isTestTone(event)
		r.others = r.others || !isTestTone(event) && !endsSignal(event)
		if event.Args != "" && !strings.ContainsAny(event.Args, "Nn") {
			continue // accumulated or ignored, not notified
		}
		wildcard := event.Name == "*" || strings.EqualFold(event.Name, "all")
		for p := decode.T38; p <= decode.NoVBD; p++ {
			wholePackage := wildcard && strings.EqualFold(event.Package, p.Package())
			if wholePackage || event.Is(p.Package(), p.String()) {
				r.wanted |= 1 << p
			}
		}
	}
	return r
}
