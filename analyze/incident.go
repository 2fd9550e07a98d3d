package analyze

import (
	"net/netip"
	"time"
)

// Incident is one cause with all its symptoms. It owns its data.
type Incident struct {
	ID int64
	// Cause is the name of one of Causes, or else of the rule whose findings nothing explains.
	Cause string
	// Culprit is an agent's address, a site, a gateway's name or a span, as CulpritKind says. It may be empty.
	Culprit     string
	CulpritKind CulpritKind
	Confidence  Confidence
	Severity    Severity
	// State is Open while End is zero. Only IncidentChanges gives Withdrawn.
	State State
	// Start is when the cause began, and End when its last victim had service again.
	Start, End time.Time

	Title     string // a few words that name the cause and the culprit
	Summary   string // what happened, who is still down, and the harm
	Reasoning string // why this cause, and who was spared
	Advice    string // what to do first

	Findings    []int64 // their ids, in order
	Gateways    []string
	Victims     []Victim // one for each gateway, those without service first
	StillBroken []Broken
	// CallsFailed counts the attempts that it stopped, and CallsDropped the connected calls that it ended.
	CallsFailed, CallsDropped int
	// Calls lists those, and the calls of a gateway with broken fax, up to a limit.
	Calls []HarmedCall
	// Evidence is the few frames that prove it, in order of time.
	Evidence []Evidence

	// IncidentChanges sets these. MergedInto is the incident that a withdrawn one has become
	// part of, or 0. FormerTitle is its Title before this change, if that names another cause or culprit.
	MergedInto  int64
	FormerTitle string
}

// Victim is a gateway that an incident touched.
type Victim struct {
	Gateway     string
	GatewayID   int64
	GatewayAddr netip.Addr
	// From and Until bound its trouble. Until is zero while that lasts.
	From, Until time.Time
	Trouble     string // what it suffered
	Outcome     string // how it had service again, or why it has not
}

// Broken is what has no service: a whole gateway as *@gateway, a span's wildcard, or an endpoint.
type Broken struct {
	Name      string
	GatewayID int64
	Since     time.Time
	Reason    string
}

// HarmedCall is a correlate.Call or a correlate.CallAttempt that an incident stopped, ended or spoiled.
type HarmedCall struct {
	ID      int64
	Dropped bool // it had been connected
	// DataOnly says that the call stood, and its fax or modem session failed. It is in neither of the incident's counts.
	DataOnly bool
}

// CulpritKind is what an incident's culprit is. Databases store its value.
type CulpritKind uint8

// The kinds of culprit.
const (
	NoCulprit      CulpritKind = iota
	AgentCulprit               // an address
	PrefixCulprit              // a site, as 10.1.2.0/24
	SiteCulprit                // a site, by the name that Config gives it
	GatewayCulprit             // a name in lower case
	SpanCulprit                // a wildcard, with its gateway's name
)

// Confidence is how sure a cause is. Databases store its value.
type Confidence uint8

// The grades of confidence, in rising order.
const (
	Possible Confidence = iota // another cause would look the same
	Likely                     // by elimination
	Proved                     // the wire says so
)

// String returns "possible", "likely" or "proved".
func (c Confidence) String() string {
	return [...]string{"possible", "likely", "proved"}[min(c, Proved)]
}
