package correlate

import "github.com/mgcpdump/mgcpdump/decode"

// Outcome is how a call went.
type Outcome uint8

// The outcomes.
const (
	InProgress Outcome = iota
	Completed          // answered, and cleared in the ordinary way
	Unanswered
	Failed  // a leg could not be made
	Dropped // a gateway ended it, or lost it
	NotSeen // its end is not in the capture
	Unknown // the capture does not show whether it was answered
)

// String returns the outcome in a word or two.
func (o Outcome) String() string {
	return [...]string{"in progress", "completed", "unanswered", "failed", "dropped", "end not seen", "unknown"}[min(o, Unknown)]
}

// Party is one of those who can end a call.
type Party uint8

// The parties.
const (
	NoParty         Party = iota
	SubscriberParty       // somebody hung up
	AgentParty
	GatewayParty
	ISDNParty // whatever is at the far end of a PRI: a carrier or a PBX
)

var partyNames = [...]string{AgentParty: "agent", GatewayParty: "gateway", ISDNParty: "ISDN peer"}

func (call *Call) setClearer(party Party, hungUp *Endpoint) {
	call.Clearer, call.hungUp = party, hungUp
	call.ClearedBy = partyNames[party]
	if hungUp != nil {
		call.ClearedBy = hungUp.Name
	}
}

// noteConnected sets Answered once all legs carry speech both ways and nobody waits for an answer.
func (call *Call) noteConnected(now Time) {
	if call.Answered != 0 || call.Clearer == SubscriberParty {
		return
	}
	waiting := false
	for _, leg := range call.Legs {
		if leg.Cause != NotEnded {
			continue
		}
		if !leg.isThrough() {
			return
		}
		// A change to sendrecv ends ringback, whether or not a request says so.
		hearsRingback := leg.Endpoint.ringing && leg.Endpoint.rangUntil >= leg.ModeSince && !call.pickedUp.IsSet()
		waiting = waiting || leg.alerting || hearsRingback
	}
	if call.through == 0 {
		call.through = now
	}
	if !waiting && !call.awaitsConnect() {
		call.Answered = now
	}
}

// isThrough reports whether a leg is two-way and, as far as is known, has a far end.
func (conn *Connection) isThrough() bool {
	twoWay := conn.Mode == decode.SendRecv || conn.Mode == decode.Conference
	lacksFarEnd := conn.Watched && conn.Local.Seen.IsSet() && !conn.hadFarEnd && conn.Peer == nil
	return twoWay && !lacksFarEnd
}

// hookMoved follows the handset of one of the call's legs.
func (call *Call) hookMoved(leg *Connection, t *Transaction, hook Hook) {
	wasAlerting := leg.alerting
	leg.alerting = false
	switch {
	case hook == OffHook && wasAlerting:
		call.pickedUp = t.First
		if call.fault == InProgress { // should nothing come of it
			call.why = failureAt(NeverConnected, t)
		}
	case hook == OffHook && call.hungUp == leg.Endpoint:
		call.setClearer(NoParty, nil) // picked up again
	case hook == OnHook && wasAlerting && call.Answered == 0:
		call.Answered = call.through // the capture lacks the off-hook
	}
	if hook == OnHook && call.Clearer == NoParty {
		call.setClearer(SubscriberParty, leg.Endpoint)
	}
	call.noteConnected(t.First.Time)
}

// fail keeps the first reason, which the later ones follow from.
func (call *Call) fail(outcome Outcome, why Failure) {
	if call.fault != outcome {
		call.fault, call.why = outcome, why
	}
}

// legEnded takes a leg that has ended. by is the transaction that ended it, or nil.
func (c *Correlator) legEnded(conn *Connection, by *Transaction) {
	call, clearer := conn.Call, GatewayParty
	cause := conn.Cause
	if conn.resumed && conn.Doubtful && cause > ClearedByGateway { // it may have been cleared while nobody watched
		cause = NotRevived
	}
	switch cause {
	case Cleared, ClearedWholesale:
		clearer = AgentParty
	case NeverMade:
		clearer = NoParty
		call.fail(Failed, failureAt(CommandRefused, by))
	case NotRevived, Forgotten:
		call.fault, clearer = NotSeen, NoParty
	case Reset:
		clearer = AgentParty
		call.fail(Dropped, conn.loss())
	default:
		crossedDeletion := conn.Cause == Vanished && conn.DeleteAsked != 0
		if call.Clearer == NoParty && !crossedDeletion {
			call.fail(Dropped, conn.loss())
		}
	}
	if call.Clearer == NoParty {
		call.setClearer(clearer, nil)
	}
	call.live--
	if call.live == 0 {
		call.End = conn.Ended.Time
		call.conclude(c.started)
	}
}

// conclude sets the outcome of a call that is over. watchedSince is when the capture last resumed.
func (call *Call) conclude(watchedSince Time) {
	call.followISDN()
	if t := call.awaited; t != nil && call.Answered == 0 && t.wentUnanswered() {
		call.fail(Failed, failureAt(CommandUnanswered, t))
	}
	call.awaited = nil
	if call.fault == InProgress && call.pickedUp.IsSet() && call.End.Sub(call.pickedUp.Time) >= callerNotices {
		if gateway := call.why.Gateway; gateway != nil && !gateway.MissedSince(call.Start) {
			call.fault = Failed
		}
	}
	foundAnotherWay := call.fault == Failed && call.Answered != 0
	switch first := call.Legs[0]; {
	case call.fault == NotSeen:
		call.Outcome = NotSeen
	case call.fault != InProgress && !foundAnotherWay:
		call.Outcome, call.Failure = call.fault, call.why
	case call.Answered != 0:
		call.Outcome = Completed
	case first.Watched && first.Created.Time >= watchedSince, call.awaitsConnect():
		call.Outcome = Unanswered
	default:
		call.Outcome = Unknown
	}
}
