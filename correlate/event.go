package correlate

import "github.com/mgcpdump/mgcpdump/decode"

// Kind is what an Event reports.
type Kind uint8

// The kinds of event. Each comment names the fields that are set besides Gateway.
const (
	// MessageSeen comes for every message (but see Config.Brief), after its effects:
	// Origin, Message, Role, and Transaction unless the message belongs to none.
	MessageSeen Kind = iota
	// CommandSent is the first copy of a command, before its effects: Transaction, Message.
	CommandSent
	// CommandRepeated is a further copy from the sender: Transaction, Origin, and
	// Message unless a log only mentions it.
	CommandRepeated
	// CommandAnswered is the first final response, after its effects: Transaction, Message.
	CommandAnswered
	// AnsweredAgain is a further final response: Transaction, Message, Origin.
	AnsweredAgain
	// IDReused is a command with the id of another, still remembered: Transaction, Other.
	IDReused
	// CommandAbandoned ends the wait for a final response: Transaction.
	CommandAbandoned
	// StrayAnswer is a response to no command that was seen: Origin, Message, Count
	// of the messages that ever went the other way.
	StrayAnswer

	// SilenceGrew adds a command, a copy or an ICMP error to a Silence; Transaction.
	SilenceGrew
	// SilenceEnded is an answer from a peer that was silent: Silence, Transaction.
	SilenceEnded

	// EndpointTouched follows a command that reached Endpoint through a
	// wildcard, a list or a report: Transaction, Touch; Text if that is
	// SingledOut, and a Count of 1 if it is StateChanged. At the end of a restart delay it has no Transaction.
	EndpointTouched
	// LockstepLasts says that Endpoint's Wait has lasted a moment, or that the
	// gateway has shown it.
	LockstepLasts
	// LockstepAudited is an audit that shows Endpoint in lockstep: Transaction.
	LockstepAudited
	// LockstepReported is RM: LCK/lockstep, before it is counted in the Wait:
	// Transaction, and Endpoint unless it is a wildcard that covers none known to wait.
	LockstepReported
	// LockstepTimerSet is LCK/LST for an Endpoint that is in lockstep.
	LockstepTimerSet
	// LockstepLeft ends a Wait that was announced: Endpoint, Exit, and
	// Transaction if one ended it.
	LockstepLeft
	// EventsLost is B/qbo or B/oef: Endpoint, Transaction, Overflow; Text is the event's name.
	EventsLost
	// EntityChanged is a command that moves Endpoint to another agent:
	// Transaction; Text is the FirstAgent that it had. Endpoint is nil for a wildcard
	// that covers none that has been seen.
	EntityChanged
	// EndpointEmptied comes just before a reset or a forced restart ends
	// Endpoint's connections: Transaction, Cause, Count.
	EndpointEmptied
	// AuditDiffers is an audit that contradicts what was tracked, before that is
	// corrected: Endpoint, Transaction, Mismatch; Text, unless it is about a setting.
	AuditDiffers

	// ConnectionChanged is a connection that is new, modified or confirmed:
	// Connection, Transaction, Change.
	ConnectionChanged
	// ConnectionEnded has Connection, and Transaction if one ended it.
	ConnectionEnded
	// CallMerged says that Call turned out to be part of another, and is gone.
	CallMerged
	// FaxReported is an FXR or VBD event: Endpoint, Transaction, Transition;
	// Connection and its Prior activity if the event can be tied to one.
	FaxReported
	// MediaChanged is a step in the RTP or T.38 that a Connection sends or
	// receives: Origin, Stream, Text.
	MediaChanged

	// Interrupted says that packets are missing here, and why: Text; Count, if it
	// is known how many. Timers set
	// with After are dropped.
	Interrupted
	// DropsCounted says that Count packets were dropped at unknown times before.
	DropsCounted
	// InputEnded is the last event but for those that close what is open.
	InputEnded

	// GatewayMerged says that the record Former, made for commands to a new address, turned out to be Gateway, which
	// has moved there. It comes with their first answer, and they now point to Gateway and its endpoints.
	GatewayMerged
	// CallAttempted is a call that is over, or as far as it got, without any connection: CallAttempt.
	CallAttempted
	// GapSkipped follows the Interrupted of a Gap.
	GapSkipped
	// GatewayParted says that an address which was taken for Gateway's is a namesake's. Transaction, if set, is the
	// RSIP that took all of Gateway out of service: only the namesake has come back since.
	GatewayParted
	// CommandTurnedAway is an ICMP error or a log's error line about an open command: Transaction, Origin, Refusal.
	CommandTurnedAway
	// CommandGivenUp is a CRCX that was sent once, got no final answer, and whose call did not go on: Transaction.
	CommandGivenUp
	// AnswerUnreadable is a damaged answer that seems to be for Transaction: Origin, Message.
	AnswerUnreadable
	// AnswerMisdirected is an answer to the open Transaction that went to another address than its sender's: Origin, Message.
	AnswerMisdirected
	// CallPickedUp is the off-hook of a line that rang: Call, Connection, Transaction.
	CallPickedUp
	// ConnectionUnknown is a gateway that shows that it has lost a live Connection, by a 515 or 516 or by
	// handing its endpoint out again, before that is ended: Transaction.
	ConnectionUnknown
	// MediaMisplaced is RTP for the far end of Connection, from another address than it has described: Origin.
	MediaMisplaced
	// NamesDiffer says that Former, a name that is only refused with 500, is Gateway: Transaction is the first refusal.
	NamesDiffer
	// RefusalLogged is a log's error line about a command that the log does not show: Origin, Refusal, and Gateway if it is known.
	RefusalLogged

	// BackhaulSeen is a message of a PRI's backhaul or a step of its connection, after its effects: Origin, Backhaul, and
	// ISDNCall if it is about one. Gateway is nil while no name is known for its address.
	BackhaulSeen
	// ISDNCallEnded comes once for a Q.931 call that is cleared, or whose end will not be seen: ISDNCall, and Call or CallAttempt.
	ISDNCallEnded
	// Kinds is the number of kinds. It grows.
	Kinds
)

// Role is the part that a message plays in its transaction.
type Role uint8

// The roles.
const (
	FirstCopy Role = iota
	Repeat         // the sender sent the command again
	Duplicate      // the capture holds the packet twice
	Provisional
	Final
	FinalAgain
	Acknowledgment
	Unmatched // a response without its command
	Unreadable
	TurnedAway // no message, but the Refusal of a command
)

// String returns the role in a word or two.
func (r Role) String() string {
	if r == TurnedAway {
		return "turned away"
	}
	names := [...]string{"command", "repeat", "duplicate", "provisional", "answer", "answer again", "ack", "unmatched", "unreadable"}
	return names[min(r, Unreadable)]
}

// Touch is what a command for many endpoints meant for one of them.
type Touch uint8

// The ways of being touched.
const (
	OnlyCovered  Touch = iota // its State is as it was
	StateChanged              // its State is not
	SingledOut                // a map, a list or a report says something about it alone
)

// Overflow is where an endpoint lost events (RFC 3435 appendix B.2).
type Overflow uint8

// The places that can overflow.
const (
	QuarantineFull Overflow = iota + 1 // B/qbo
	ObservedFull                       // B/oef
)

// Mismatch is what an audit contradicts.
type Mismatch uint8

// The mismatches. For a setting, Endpoint.Audited has the audit's value.
const (
	OtherConnections Mismatch = iota // their number, ids or modes
	OtherEntity                      // the accepted N or RED/N
	OtherList                        // the accepted RED/NL
	OtherTimer                       // the accepted LCK/LST
)

// Event is one fact. Its Kind says which fields are set.
type Event struct {
	Kind     Kind
	Role     Role
	Exit     Exit
	Cause    Cause
	Prior    Activity
	Touch    Touch
	Overflow Overflow
	Mismatch Mismatch
	// Change is what a command altered on the connection.
	Change Change
	// Invalid says that the Message of CommandSent or CommandAnswered has Violations.
	Invalid bool
	Count   int
	Text    string

	Origin      *Origin
	Message     *decode.Message
	Transition  *decode.Transition
	Gateway     *Gateway
	Former      *Gateway
	Endpoint    *Endpoint
	Transaction *Transaction
	Other       *Transaction
	Silence     *Silence
	Connection  *Connection
	Call        *Call
	Stream      *Stream
	CallAttempt *CallAttempt
	Gap         *Gap
	Refusal     *Refusal
	Backhaul    *BackhaulItem
	ISDNCall    *ISDNCall
}
