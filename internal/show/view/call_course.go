package view

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// course is the turning points of a call. One that the input does not show is the zero Moment.
type course struct {
	*store.CallRecord
	caller, called *store.CallLeg

	offHook, dialTone store.Moment
	dialled           store.Moment // the last digit, or the SETUP that holds it
	bySetup           bool
	reply             store.Moment // the first thing to tell the caller how the call goes
	replyName         string
	ringing, pickedUp store.Moment
	cleared           store.Moment
	hungUp            *store.CallLeg  // who did, at cleared
	clearing          *store.Q931Step // the first message that cleared it
}

func courseOf(call *store.CallRecord) *course {
	c := &course{CallRecord: call}
	c.findParties()
	c.findDialling()
	c.findClearing()
	c.findRinging()
	c.findReply()
	return c
}

func firstStep(leg *store.CallLeg, matches func(store.CallStep) bool) *store.CallStep {
	if leg == nil {
		return nil
	}
	if at := slices.IndexFunc(leg.Steps, matches); at >= 0 {
		return &leg.Steps[at]
	}
	return nil
}

// played returns when a leg first played a signal, from a time on. One that its gateway did not confirm may never have been heard.
func played(leg *store.CallLeg, signal store.Doings, since int64) (at store.Moment) {
	if step := firstStep(leg, func(s store.CallStep) bool { return s.Does&signal != 0 && s.Succeeded() && s.Time >= since }); step != nil {
		at = step.Moment
		at.Time = max(at.Time, step.LateAnswer)
	}
	return at
}

func (c *course) firstQ931(matches func(store.Q931Step) bool) *store.Q931Step {
	if at := slices.IndexFunc(c.Q931, matches); at >= 0 {
		return &c.Q931[at]
	}
	return nil
}

func (c *course) q931At(matches func(store.Q931Step) bool) store.Moment {
	if step := c.firstQ931(matches); step != nil {
		return step.Moment
	}
	return store.Moment{}
}

// findParties goes by what each leg did. The order of their connections proves nothing.
func (c *course) findParties() {
	var others []*store.CallLeg
	for i := range c.Legs {
		leg := &c.Legs[i]
		calls, isCalled := c.roleOf(leg)
		switch {
		case calls && c.caller == nil:
			c.caller = leg
		case isCalled && c.called == nil:
			c.called = leg
		default:
			others = append(others, leg)
		}
	}
	if len(others) != 1 || len(c.Legs) != 2 || c.Legs[0].Endpoint == c.Legs[1].Endpoint {
		return
	}
	c.caller, c.called = cmp.Or(c.caller, others[0]), cmp.Or(c.called, others[0])
}

func (c *course) roleOf(leg *store.CallLeg) (calls, isCalled bool) {
	if q := c.firstQ931(func(q store.Q931Step) bool { return q.Endpoint == leg.Endpoint }); q != nil {
		return q.Incoming, !q.Incoming
	}
	step := firstStep(leg, func(s store.CallStep) bool {
		dialledIt := s.Keys > 0 && c.Digits != "" && (c.Answered == 0 || s.Time < c.Answered)
		return c.beginsIt(s) || dialledIt || s.Does&(store.DialTone|store.Ringing|store.Ringback) != 0
	})
	return step != nil && step.Does&store.Ringing == 0, step != nil && step.Does&store.Ringing != 0
}

func (c *course) beginsIt(s store.CallStep) bool {
	return s.Does&store.OffHook != 0 && s.Time == c.Start && !c.Older && c.Timing != correlate.Untimed
}

func (c *course) findDialling() {
	if step := firstStep(c.caller, c.beginsIt); step != nil {
		c.offHook = step.Moment
	}
	keys := 0
	// An agent may connect a line before it takes the number. Otherwise, keys after the answer are no part of that.
	firstStep(c.caller, func(s store.CallStep) bool {
		isAfterAnswer := c.dialled.IsSeen() && c.dialled.Time < c.Answered && c.Answered <= s.Time
		if keys >= len(c.Digits) || isAfterAnswer {
			return true
		}
		if keys += int(s.Keys); s.Keys > 0 {
			c.dialled = s.Moment
		}
		return false
	})
	toneOrKey := firstStep(c.caller, func(s store.CallStep) bool { return s.Keys > 0 || s.Does&store.DialTone != 0 })
	if toneOrKey != nil && toneOrKey.Keys == 0 { // one after the keys is a second dial tone
		c.dialTone = played(c.caller, store.DialTone, c.offHook.Time)
	}
	setup := c.firstQ931(func(q store.Q931Step) bool { return q.Type == decode.Q931Setup })
	if c.dialled.IsSeen() || setup == nil {
		return
	}
	c.dialled, c.bySetup = setup.Moment, true
	for _, q := range c.Q931 { // overlap sending
		if q.Type == decode.Q931Information && q.Digits && q.Incoming == setup.Incoming && (c.Answered == 0 || q.Time < c.Answered) {
			c.dialled, c.bySetup = q.Moment, false
		}
	}
}

func (c *course) findClearing() {
	c.clearing = c.firstQ931(func(q store.Q931Step) bool { return q.Type.Clears() })
	for i := range c.Legs {
		leg := &c.Legs[i]
		isClearer := c.Clearer == correlate.SubscriberParty && leg.Endpoint == c.ClearedBy
		isAttempt := !leg.Made && c.Clearer == correlate.NoParty
		isOlder := c.Older && c.Clearer == correlate.AgentParty // the on-hook came before anything showed the connection
		if at := hangUpOf(leg); (isClearer || isAttempt || isOlder && at.Time < leg.Start) && earliest(c.cleared, at) != c.cleared {
			c.cleared, c.hungUp = at, leg
		}
	}
	if c.clearing != nil && c.Clearer != correlate.GatewayParty && (c.hungUp == nil || c.clearing.Time < c.cleared.Time) {
		c.cleared, c.hungUp = c.clearing.Moment, nil
	}
	if leg := c.endingLeg(); !c.cleared.IsSeen() && leg != nil {
		c.cleared = store.Moment{Time: leg.End}
		if step := deletionOf(leg); step != nil {
			c.cleared = step.Moment
		}
	}
}

// hangUpOf returns the first on-hook after which the handset stayed down.
func hangUpOf(leg *store.CallLeg) (at store.Moment) {
	for _, step := range leg.Steps {
		if step.Does&store.OnHook != 0 {
			at = cmp.Or(at, step.Moment)
		} else if step.Does&store.OffHook != 0 {
			at = store.Moment{}
		}
	}
	return at
}

func deletionOf(leg *store.CallLeg) *store.CallStep {
	if leg.Cause > correlate.ClearedByGateway {
		return nil
	}
	return firstStep(leg, func(s store.CallStep) bool { return s.Verb == decode.DLCX && s.Time >= leg.Start })
}

// endingLeg returns the leg whose end was that of the call: one that was lost, or else the first to be deleted with nothing made after it.
func (c *course) endingLeg() (ending *store.CallLeg) {
	isOver := c.Outcome != correlate.InProgress && c.Outcome != correlate.NotSeen
	for i := range c.Legs {
		leg := &c.Legs[i]
		wasDeleted := leg.Cause == correlate.Cleared || leg.Cause == correlate.ClearedWholesale
		wasLost := leg.Cause >= correlate.ClearedByGateway && leg.Cause <= correlate.Vanished
		if wasLost && (c.Clearer == correlate.GatewayParty || c.OwnOutcome == correlate.Dropped) {
			return leg
		}
		if wasDeleted && isOver && c.Clearer == correlate.AgentParty && !c.goesOnAfter(leg.End) && (ending == nil || leg.End < ending.End) {
			ending = leg
		}
	}
	return ending
}

// goesOnAfter tells a leg that was replaced, as in a transfer.
func (c *course) goesOnAfter(at int64) bool {
	builds := func(s store.CallStep) bool { return s.Time > at && (s.Verb == decode.CRCX || s.Verb == decode.MDCX) }
	return slices.ContainsFunc(c.Legs, func(leg store.CallLeg) bool { return slices.ContainsFunc(leg.Steps, builds) })
}

// earliest returns the first of those that were seen.
func earliest(moments ...store.Moment) (first store.Moment) {
	for _, m := range moments {
		if m.IsSeen() && (!first.IsSeen() || m.Time < first.Time) {
			first = m
		}
	}
	return first
}

func (c *course) alerted() store.Moment {
	return c.q931At(func(q store.Q931Step) bool { return q.Type == decode.Q931Alerting })
}

// isConnectedEarly holds where an agent connects a line before it takes the number, as Asterisk does. Answered is then no answer.
func (c *course) isConnectedEarly() bool {
	return c.Answered != 0 && !c.bySetup && c.dialled.Time > c.Answered
}

func (c *course) findRinging() {
	c.ringing = earliest(played(c.called, store.Ringing, 0), c.alerted(), played(c.caller, store.Ringback, 0))
	c.pickedUp = c.q931At(func(q store.Q931Step) bool { return q.Type == decode.Q931Connect })
	if lifted := firstStep(c.called, func(s store.CallStep) bool { return s.Does&store.OffHook != 0 }); lifted != nil {
		c.pickedUp = earliest(c.pickedUp, lifted.Moment)
	}
	if c.Answered == 0 || c.isConnectedEarly() {
		return
	}
	if c.ringing.Time > c.Answered { // that is of a transfer
		c.ringing, c.pickedUp = store.Moment{}, c.q931At(func(q store.Q931Step) bool { return q.Type == decode.Q931Connect })
	}
	// The connections of an older call may have been two-way long before they were first seen.
	if !c.pickedUp.IsSeen() && (!c.Older || c.ringing.IsSeen()) {
		c.pickedUp = store.Moment{Time: c.Answered}
	}
}

// findReply prefers what the caller is known to have heard to what happened at the other end.
func (c *course) findReply() {
	since := c.dialled.Time
	type reply struct {
		at   store.Moment
		name string
	}
	atCaller := []reply{
		{played(c.caller, store.Ringback, since), "ringback"}, {played(c.caller, store.BusyTone, since), "busy tone"},
		{played(c.caller, store.FailureTone, since), "reorder tone"}, {played(c.caller, store.Announcement, since), "an announcement"},
		{c.alerted(), "ALERTING"},
		{c.q931At(func(q store.Q931Step) bool { return q.InBand && !q.Type.Clears() && q.Type != decode.Q931Setup }), "in-band tones"},
	}
	elsewhere := []reply{{played(c.called, store.Ringing, since), "the called line's ringing"}, {c.pickedUp, c.answerName()}}
	if q := c.clearing; q != nil && q.FromPeer != q.Incoming {
		elsewhere = append(elsewhere, reply{q.Moment, q.Type.String()})
	}
	for _, replies := range [][]reply{atCaller, elsewhere} {
		for _, r := range replies {
			isInTime := r.at.Time >= since && (!c.pickedUp.IsSeen() || r.at.Time <= c.pickedUp.Time)
			if r.at.IsSeen() && isInTime && earliest(c.reply, r.at) != c.reply {
				c.reply, c.replyName = r.at, r.name
			}
		}
		if c.reply.IsSeen() {
			return
		}
	}
}

func (c *course) answerName() string {
	if c.pickedUp.Frame == 0 {
		return "the call was connected"
	}
	return "the answer"
}

// between returns the time from one moment to another, if both were seen, on a clock that ran forward.
func (c *course) between(from, to store.Moment) (_ time.Duration, known bool) {
	known = c.Timing != correlate.Untimed && from.IsSeen() && to.IsSeen() && from.Time <= to.Time
	return time.Duration(to.Time - from.Time), known
}

func (c *course) dialToneWait() (time.Duration, bool)  { return c.between(c.offHook, c.dialTone) }
func (c *course) postDialDelay() (time.Duration, bool) { return c.between(c.dialled, c.reply) }

// ringingSeen is the part of the ringing that the input shows. It is all of it, unless the call is Older.
func (c *course) ringingSeen() (time.Duration, bool) {
	if c.lacksAPart() && c.Answered == 0 {
		return 0, false
	}
	if c.Outcome == correlate.Unanswered || c.Outcome == correlate.Failed {
		return c.between(c.ringing, cmp.Or(c.pickedUp, c.cleared))
	}
	return c.between(c.ringing, c.pickedUp)
}

func (c *course) ringingTime() (time.Duration, bool) {
	length, known := c.ringingSeen()
	return length, known && !c.Older
}

// talkStart is the first sign that the parties were connected to each other.
func (c *course) talkStart() store.Moment {
	if c.isConnectedEarly() {
		return c.pickedUp
	}
	return store.Moment{Time: c.Answered}
}

// talkSeen ends at the first sign that they no longer were.
func (c *course) talkSeen() (time.Duration, bool) { return c.between(c.talkStart(), c.cleared) }

func (c *course) isAnswerSeen() bool { return c.pickedUp.IsSeen() }

// lacksAPart reports whether the input is known to lack some of the call's messages.
func (c *course) lacksAPart() bool {
	return c.Outcome == correlate.NotSeen || slices.ContainsFunc(c.Legs, func(leg store.CallLeg) bool { return leg.MovedOn })
}

// endedUnseen reports whether the call may have been over some time before a message showed that.
func (c *course) endedUnseen() bool {
	if leg := c.endingLeg(); leg != nil && leg.Cause == correlate.Vanished {
		return true
	}
	return c.Outcome == correlate.Dropped && c.OwnOutcome != correlate.Dropped || c.lacksAPart()
}

func (c *course) talkTime() (time.Duration, bool) {
	length, known := c.talkSeen()
	return length, known && c.isAnswerSeen() && !c.endedUnseen()
}
