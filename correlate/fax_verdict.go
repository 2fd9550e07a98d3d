package correlate

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// FaxOutcome is whether a fax went through.
type FaxOutcome uint8

// The outcomes. NotAFax is that of a voice call, a modem or a text telephone.
const (
	NotAFax FaxOutcome = iota
	FaxUnknown
	FaxOK
	FaxFailed
)

// String returns "unknown", "ok", "failed", or "" for NotAFax.
func (o FaxOutcome) String() string {
	return [...]string{"", "unknown", "ok", "failed"}[min(o, FaxFailed)]
}

// FaxCause is the likely reason for which a fax failed.
type FaxCause uint8

// The causes.
const (
	NoFaxCause     FaxCause = iota
	NobodyAnswered          // the calling tone
	SettingsDiffer          // those of T.38, between the legs
	PathBlocked
	PacketsLost
	LineNoise
	HungUp
	MachineGaveUp // with nothing wrong before it, as when there is no document to poll
	GatewayFailed // it says so, and the media does not tell more
)

// String returns the cause in a word or two.
func (c FaxCause) String() string {
	names := [...]string{"", "no answer", "T.38 settings", "blocked path", "packet loss", "line noise", "hang-up", "a machine", "gateway"}
	return names[min(c, GatewayFailed)]
}

// FaxVerdict is what a call's media and counters prove of its fax.
type FaxVerdict struct {
	Outcome      FaxOutcome
	Cause        FaxCause
	Pages, Speed int
	// Step names the signal at which it stopped, such as "PPS-EOP" but never DCN, or is "".
	Step string
	// StepAt, AnswerAt and EndAt are that step or the command that it answers, the answer, and the DCN.
	StepAt, AnswerAt, EndAt Mark
	// Setbacks counts the trainings that failed, and the signals, blocks and pages that were sent again.
	Setbacks  int
	SetbackAt Mark // the first
	// SenderID and ReceiverID are the numbers that the machines give for themselves.
	SenderID, ReceiverID string

	call    *Call
	session *faxSession
	// deaf is the side that stopped hearing the other, if hasDeaf; lossy is the sender of the direction at fault.
	deaf, lossy   side
	hasDeaf       bool
	lossBeyond    bool // the capture point
	blockedBefore bool
	answersLost   bool // before the capture point
	presumed      bool // the last confirmation was not seen
}

// unansweredFax is how long a calling tone waits for a machine (T.30's T1).
const unansweredFax = 35 * time.Second

// FaxVerdict judges the call's fax as it stands at a time.
func (call *Call) FaxVerdict(now Time) FaxVerdict {
	fax := &call.Fax
	v := FaxVerdict{call: call, session: fax.session}
	if !call.HasData() || fax.Stimulus == decode.ModemStimulus || fax.Stimulus == decode.TextStimulus {
		return v
	}
	v.Outcome = FaxUnknown
	if f := v.session; f != nil && f.begun {
		v.judgeT30()
	} else if f != nil && (v.getsNothing(near) || v.getsNothing(far)) {
		v.Outcome, v.Cause = FaxFailed, PathBlocked
		if f.firstCall.IsSet() {
			v.Step, v.StepAt = CNG.String(), f.firstCall
		}
	} else if f != nil && v.nobodyAnswers(cmp.Or(call.End, now)) {
		v.Outcome, v.Cause, v.Step, v.StepAt = FaxFailed, NobodyAnswered, CNG.String(), f.firstCall
	}
	if v.Outcome == FaxUnknown && fax.Reported == decode.Failure {
		v.Outcome, v.Cause = FaxFailed, GatewayFailed
	}
	return v
}

// getsNothing reports whether a side got none of the many packets that the other sent, so that no fax could begin.
func (v *FaxVerdict) getsNothing(deaf side) bool {
	const many = 50
	f := v.session
	v.deaf, v.lossy, v.blockedBefore = deaf, deaf.other(), f.captured(deaf.other()) == 0
	isFax := v.call.Fax.Stimulus == decode.FaxStimulus
	return isFax && v.blockedBefore && f.countsAt(deaf).PacketsReceived == 0 && f.countsAt(deaf.other()).PacketsSent >= many
}

func (v *FaxVerdict) nobodyAnswers(end Time) bool {
	f, fax := v.session, &v.call.Fax
	if fax.Tones != CNG || fax.answered || f.missed || !f.isCaptured(f.caller.other()) {
		return false
	}
	// T.38 tells of the tone once. In sound it must go on, or somebody has picked up and talks.
	if s := f.streamFrom(f.caller); s == nil || s.Carrying != T38 {
		const twoBursts = 7 * time.Second
		end = min(end, f.lastCall.Time.Add(twoBursts))
	}
	return end.Sub(f.firstCall.Time) >= unansweredFax
}

func (v *FaxVerdict) judgeT30() {
	f := v.session
	c := &f.command
	v.Pages, v.Speed, v.Setbacks, v.EndAt = f.pages, f.speed, f.setbacks, f.disconnect.at
	v.SenderID, v.ReceiverID, v.SetbackAt = f.stations[f.receiver.other()], f.stations[f.receiver], f.firstSetback
	if v.Step, v.StepAt = f.last.name(), f.last.at; f.unheard.signal != 0 {
		v.Step, v.StepAt = f.unheard.name(), f.unheard.at
	} else if c.signal != 0 && c.answered && c.answer == f.last {
		v.StepAt, v.AnswerAt = c.at, c.answer.at
	}
	if v.Speed == slowestFax && !f.v34 && f.leg.Sent != nil && f.leg.Sent.mayBeV34() {
		v.Speed = f.imageSpeed
	}
	if v.Outcome = v.outcome(); v.presumed {
		v.Pages++
	}
	if v.Outcome == FaxFailed {
		v.findDeaf()
		v.Cause = v.cause()
	}
}

func (s faxStep) name() string {
	switch {
	case s.signal != decode.PPS && s.signal != decode.EOR:
		return s.signal.String()
	case s.ending == 0:
		return s.signal.String() + "-NULL"
	}
	return s.signal.String() + "-" + s.ending.String()
}

func (v *FaxVerdict) outcome() FaxOutcome {
	f := v.session
	c := &f.command
	sendersDCN := f.disconnect.signal != 0 && f.disconnect.from != f.receiver
	wentOnUnseen := f.missed && f.disconnect.at.Time.Sub(c.at.Time) > c.interval*3/2
	gaveUp := f.disconnect.signal != 0 && f.disconnect.from == c.from && c.gaveUp(f.disconnect.at.Time) && !wentOnUnseen
	isLast := c.ending == decode.EOP && c.signal != decode.EOR
	mayBeRepeated := sendersDCN && !c.isPrompt(f.disconnect.at.Time) // by copies that were missed
	switch {
	case gaveUp:
	case c.signal == 0 && c.confirmed && !f.image: // what was confirmed may have been the last page
		return FaxUnknown
	case isLast && c.answer.signal == 0 && mayBeRepeated && f.sawAllThatArrived():
	case isLast && f.everMissed && (mayBeRepeated || c.tries >= mostTries && !c.answered):
		return FaxUnknown
	case isLast && c.confirmed && !sendersDCN && !f.bySound && v.isBlocked(f.receiver): // the confirmation may be among those packets
		if c.tries < mostTries {
			return FaxUnknown
		}
	case isLast && c.confirmed && (sendersDCN || c.answered && c.tries < mostTries):
		return FaxOK
	case !isLast || !sendersDCN || c.answer.signal != 0:
	case !mayBeRepeated && (f.missed || !f.isCaptured(f.receiver) || f.captureLacks(f.receiver)):
		v.presumed = true // or the sender would have repeated its EOP
		return FaxOK
	case c.tries < mostTries:
		return FaxUnknown
	}
	isOver := f.disconnect.signal != 0 || v.wasCleared()
	if !isOver || !f.isCaptured(near) || !f.isCaptured(far) || !gaveUp && v.endMayBeMissed() {
		return FaxUnknown
	}
	return FaxFailed
}

func (v *FaxVerdict) wasCleared() bool {
	unseen := func(leg *Connection) bool {
		return leg.Cause == NotEnded || leg.Cause >= Vanished && leg.Cause != NeverMade
	}
	return v.call.End != 0 && !slices.ContainsFunc(v.call.Legs, unseen)
}

// endMayBeMissed reports whether a good end could have passed unseen after the last step.
func (v *FaxVerdict) endMayBeMissed() bool {
	const shortestFax, shortestEnd = 8 * time.Second, 3 * time.Second
	f := v.session
	end := cmp.Or(f.disconnect.at.Time, v.call.End)
	hadTime := f.trained || f.image || end.Sub(f.last.at.Time) >= shortestFax
	switch {
	case !hadTime:
		return false
	case f.missed:
		return !f.sawAllThatArrived()
	case f.disconnect.signal != 0:
		return false
	case f.bySound && f.speed == 0 && f.lastSeen.Sub(f.last.at.Time) > shortestEnd:
		return true // the machines may have gone on in V.34, or in a way of their own
	}
	hasAll := f.captureHasAll(near) && f.captureHasAll(far)
	if f.command.ending == decode.EOP { // only the end of its confirmation and a DCN need be missed
		return end.Sub(f.lastSeen) > time.Second && !hasAll
	}
	return end.Sub(f.lastSeen) > shortestEnd && !hasAll
}

func (v *FaxVerdict) findDeaf() {
	switch c := &v.session.command; {
	case v.session.unheard.signal != 0:
		v.deaf, v.hasDeaf = v.session.unheard.from.other(), true
	case c.tries < 2:
	case c.answer.signal != 0:
		v.deaf, v.hasDeaf = c.from, true
	default:
		v.deaf, v.hasDeaf = c.from.other(), true
	}
}

func (v *FaxVerdict) cause() FaxCause {
	f := v.session
	directions := [...]side{f.receiver.other(), f.receiver}
	if v.hasDeaf {
		directions = [...]side{v.deaf.other(), v.deaf}
	}
	troubled := v.hasDeaf || f.spoilt || f.timedOut()
	for _, v.lossy = range directions {
		if troubled && v.isBlocked(v.lossy) || (troubled || f.disconnect.signal == 0) && v.isBlockedBefore(v.lossy) {
			v.followLostAnswers()
			return PathBlocked
		}
	}
	if (v.hasDeaf || f.spoilt) && f.speed == 0 && !f.trained && len(f.leg.t38Differences(f.legAt(far))) > 0 {
		return SettingsDiffer
	}
	for _, v.lossy = range directions {
		if (troubled || f.everMissed) && v.loses(v.lossy) {
			v.followLostAnswers()
			return PacketsLost
		}
	}
	switch v.lossBeyond = false; {
	case f.spoilt, v.hasDeaf && f.allArrived(v.deaf.other()):
		return LineNoise
	case v.hasDeaf:
		v.lossy = v.deaf.other()
		return PathBlocked
	case f.disconnect.signal == 0:
		return HungUp
	}
	return MachineGaveUp
}

// timedOut reports whether a DCN came so long after the last step that its sender had waited for something.
func (f *faxSession) timedOut() bool {
	const shortestWait = 3600 * time.Millisecond
	return f.disconnect.signal != 0 && f.last.signal != 0 && f.disconnect.at.Time.Sub(f.last.at.Time) >= shortestWait
}

// followLostAnswers is for a side that seemed deaf, and whose answers were lost before the capture could show them.
func (v *FaxVerdict) followLostAnswers() {
	if v.hasDeaf && v.lossy == v.deaf && !v.lossBeyond && v.session.command.answer.signal == 0 && v.session.unheard.signal == 0 {
		v.deaf, v.answersLost = v.deaf.other(), true
	}
}

// Leg returns the connection whose media was followed, or nil.
func (v *FaxVerdict) Leg() *Connection {
	if v.session == nil {
		return nil
	}
	return v.session.leg
}
