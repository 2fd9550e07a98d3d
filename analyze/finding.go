package analyze

import (
	"fmt"
	"net/netip"
	"time"
)

// Severity is how much a finding matters.
type Severity uint8

// The severities, in rising order.
const (
	Info    Severity = iota + 1 // worth knowing, and no fault
	Warning                     // service was degraded or is at risk
	Error                       // service was lost
)

var severityNames = [...]string{"", "info", "warning", "error"}

// String returns "info", "warning" or "error".
func (s Severity) String() string { return severityNames[min(s, Error)] }

// ParseSeverity reads what String returns.
func ParseSeverity(name string) (Severity, error) {
	for s := Info; s <= Error; s++ {
		if name == s.String() {
			return s, nil
		}
	}
	return 0, fmt.Errorf("%q is not a severity; use info, warning or error", name)
}

// State is where a finding stands.
type State uint8

// The states.
const (
	Open      State = iota // it goes on, or may soon happen again
	Closed                 // it is over
	Withdrawn              // it was disproved, or is part of another finding
)

// String returns "open", "closed" or "withdrawn".
func (s State) String() string {
	return [...]string{"open", "closed", "withdrawn"}[min(s, Withdrawn)]
}

// Finding is one judgement. It owns its data.
type Finding struct {
	ID       int64
	Rule     string
	Severity Severity
	State    State
	// Incident is the ID of the one that it belongs to.
	Incident int64
	// Gateway is a domain name in lower case, or "" for the capture as a whole.
	Gateway string
	// GatewayID and GatewayAddr tell apart gateways that share a name: the ID of its
	// correlate.Gateway, and its first address. A log may lack the address.
	GatewayID   int64
	GatewayAddr netip.Addr
	Endpoints   []string
	Start, End  time.Time
	Summary     string // what happened, and how it ended
	Advice      string // what to check next
	// Blame is shared by findings on several gateways that tell one story. Cause has it in words.
	Blame Blame
	Cause string
	// Inferred says that it rests on what did not come, not on what was reported.
	Inferred    bool
	Occurrences int
	Evidence    []Evidence
	// Connections has the ids of the call legs that it concerns.
	Connections []int64
}

// Evidence is one frame that a finding rests on.
type Evidence struct {
	Input       int // the number of the input, from 0
	Frame       int64
	Time        time.Time
	Transaction int64 // its ID, or 0
	Note        string
	// Routine says that Note adds nothing to the message: it names it, or says that it was accepted.
	Routine bool
	// Occurrence tells which of a finding's it belongs to: 0 is the one that the summary tells of, and the others follow in order.
	Occurrence int
}
