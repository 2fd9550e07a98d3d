package correlate

import (
	"cmp"
	"math"
	"net/netip"
	"strconv"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Service is whether an endpoint can take calls.
type Service uint8

// The service states.
const (
	ServiceUnknown Service = iota
	InService
	Draining // after RM: graceful
	OutOfService
	Disconnected // it has lost its agent
)

// Hook is the state of a line's handset.
type Hook uint8

// The hook states.
const (
	HookUnknown Hook = iota
	OnHook
	OffHook
)

// Notification is an endpoint's state in RFC 3435 §4.4.1.
type Notification uint8

// The notification states.
const (
	NotificationUnknown Notification = iota
	Processing                       // it reports events
	Notifying                        // it waits for the answer to a Notify
	Lockstep                         // it waits for a new request
)

// Doing is what only a bulk audit shows of an endpoint. It holds until the next request, Notify or restart.
type Doing uint8

// What an endpoint may be doing.
const (
	NothingShown Doing = iota
	Signalling         // it plays a signal, such as ringing
	NotIdle            // one of several states that the audit asked about holds
)

// Endpoint is one line, channel or virtual endpoint.
type Endpoint struct {
	ID       int64
	Gateway  *Gateway
	Name     string // in full, in lower case
	Local    string
	LastSeen Time

	// Named says that a command or an audit named it; a range alone does not.
	Named bool
	// Listed says that it was in the answer to an audit of many, so that its neighbours are known too.
	Listed bool
	// IsLine says that it has a subscriber's or a CAS trunk's events to report.
	IsLine       bool
	Service      Service
	Hook         Hook
	Notification Notification
	Doing        Doing
	evicted      bool
	announces    bool
	ringing      bool // it rings, or plays ringback
	alerting     bool // it is a line, and rings
	collecting   bool // it was given dial tone in a call without a number
	lastKey      Time // or that dial tone
	rangUntil    Time
	servesFrom   Time // the end of its latest restart delay

	Request     Request
	Wait        Wait     // while in Lockstep
	Agents      *Agents  // nil if nothing is known
	Timer       *Timer   // nil if nothing is known
	Audited     *Audited // nil until an audit has shown a setting
	Connections []*Connection
	// Connected and Refused count the CRCX that it accepted and refused.
	Connected, Refused int32
	// Cleared is when a DLCX was last sent for it, or it last went on-hook.
	Cleared Time

	inFlight   int32 // commands that will change its state if they succeed
	untracked  int32 // connections that an audit counted, and that are not in Connections
	complete   Mark  // since when Connections and untracked are all there is
	lastChange Time
	asking     *Transaction // the latest open request
	notifying  int64        // the ID of the open Notify
	deleted    uint64       // a hash of the id that the agent last deleted, until the next CRCX
	previousID uint64       // of the request before
	attempt    *CallAttempt // the one that is under way
	caller     string
	connection [1]*Connection // storage for the usual one
}

// Agents is where an endpoint sends its commands (RFC 3991 §2.1). It is shared
// and never changed; a change makes a new one.
type Agents struct {
	// Entity is the notified entity as written, if EntitySet names a frame. It
	// may be set and empty.
	Entity                  string
	EntitySet, EntityAnswer Mark
	SetBy                   netip.Addr // the agent that set it; zero if it was audited
	Referred                bool       // it came in the answer to an RSIP
	Moved                   bool       // it was meant as a move: it replaced another, or came by RED/N or a 521
	List                    []string   // RED/NL
	ListSet, ListAnswer     Mark
	ListSetBy               netip.Addr // as SetBy
}

// FirstAgent is the agent that an endpoint must try first, and the setting that made it so.
type FirstAgent struct {
	Name        string // "" if none is known
	Set, Answer Mark
	SetBy       netip.Addr
}

// First returns the notified entity or, if that was set to be empty, the first entry of the list.
func (a *Agents) First() FirstAgent {
	switch {
	case a == nil:
		return FirstAgent{}
	case a.Entity != "" || !a.EntitySet.IsSet() || len(a.List) == 0:
		return FirstAgent{a.Entity, a.EntitySet, a.EntityAnswer, a.SetBy}
	case a.ListAnswer.Time > a.EntityAnswer.Time:
		return FirstAgent{a.List[0], a.ListSet, a.ListAnswer, a.ListSetBy}
	}
	return FirstAgent{a.List[0], a.EntitySet, a.EntityAnswer, a.SetBy}
}

// Timer is the setting of LCK/LST.
type Timer struct {
	Seconds     int // 0 turns the report off
	Set, Answer Mark
	Audited     bool
}

// Busy reports whether a command that could change the endpoint is unanswered.
func (e *Endpoint) Busy() bool { return e.Gateway != nil && e.inFlight+int32(e.Gateway.inFlight) > 0 }

// Asked reports whether a request for the endpoint is unanswered.
func (e *Endpoint) Asked() bool { return e.Gateway != nil && cmp.Or(e.asking, e.Gateway.asking) != nil }

// CompleteSince returns the frame since which all of the endpoint's connections
// are known, if there is one.
func (e *Endpoint) CompleteSince() Mark { return e.complete }

// Ringing reports whether the endpoint rings, or plays ringback.
func (e *Endpoint) Ringing() bool { return e.ringing }

// Live returns how many connections the endpoint is believed to have.
func (e *Endpoint) Live() int {
	count := int(e.untracked)
	for _, conn := range e.Connections {
		if !conn.Doubtful {
			count++
		}
	}
	return count
}

// State is an endpoint's state in brief. It can be compared.
type State struct {
	Service      Service
	Hook         Hook
	Notification Notification
	Carrying     Carrying
	Connections  uint8
	Known        bool // something shows that it is idle, if nothing else is set
	Doing        Doing
}

// State returns the endpoint's present state.
func (e *Endpoint) State() State {
	s := State{Service: e.Service, Hook: e.Hook, Notification: e.Notification, Connections: uint8(min(e.Live(), math.MaxUint8))}
	s.Doing = e.Doing
	for _, conn := range e.Connections {
		if !conn.Doubtful {
			s.Carrying = max(s.Carrying, conn.Carrying())
		}
	}
	s.Known = e.Service != ServiceUnknown || e.Hook != HookUnknown || e.complete.IsSet()
	return s
}

// String gives the state in words, as in "off-hook, in a call, lockstep".
func (s State) String() string {
	var words []string
	if s.Service > InService {
		names := [...]string{Draining: "going out of service", OutOfService: "out of service", Disconnected: "disconnected"}
		words = append(words, names[min(s.Service, Disconnected)])
	}
	if s.Hook == OffHook {
		words = append(words, "off-hook")
	}
	switch {
	case s.Connections == 1:
		words = append(words, "in a call")
	case s.Connections == decode.ManyConnections: // all that a bulk audit can count
		words = append(words, "in a call (more than 15 connections)")
	case s.Connections > 1:
		words = append(words, "in a call ("+strconv.Itoa(int(s.Connections))+" connections)")
	}
	if s.Carrying != Voice {
		words = append(words, s.Carrying.String())
	}
	if s.Doing == Signalling {
		words = append(words, "playing a signal")
	} else if s.Doing == NotIdle && len(words) == 0 {
		words = append(words, "not idle")
	}
	if len(words) == 0 && s.Known && s.Notification != Lockstep {
		words = append(words, "idle")
	}
	if s.Notification > Processing {
		words = append(words, [...]string{Notifying: "notifying", Lockstep: "lockstep"}[min(s.Notification, Lockstep)])
	}
	if len(words) == 0 {
		return "unknown"
	}
	return strings.Join(words, ", ")
}
