package view

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// CallStory is one call in words, for the terminal, the interactive view and the report. Its text is not yet escaped.
type CallStory struct {
	Title string
	Facts []CallFact
	// WentWrong says that the call, or its fax, failed or was dropped.
	WentWrong bool
	Cited     []Citation // the frames that the facts name

	course *course
}

// CallFact is one line of a story.
type CallFact struct {
	Label, Text string
	IsFault     bool
}

// teller words the course of a call.
type teller struct {
	*course
	overview *model.Overview
	style    Style
	facts    []CallFact
	cited    []Citation
}

// TellCall gives no time that the input does not show.
func TellCall(o *model.Overview, style Style, call *store.CallRecord) *CallStory {
	t := &teller{course: courseOf(call), overview: o, style: style}
	t.add("From", t.from())
	t.add("To", t.to())
	t.add("Began", t.began())
	t.addFailure()
	if call.Timing != correlate.Untimed {
		t.add("Dial tone", t.tellDialTone())
		t.add("Post-dial", t.tellPostDial())
		t.add("Ringing", t.tellRinging())
		t.add("Talk", t.tellTalk())
	}
	t.add("Cleared", t.tellClearing())
	t.addFax()
	t.addOtherErrors()
	t.addMedia()
	t.addFindings()
	wentWrong := call.Outcome == correlate.Failed || call.Outcome == correlate.Dropped || call.Fax.Failed
	return &CallStory{Title: t.title(), Facts: t.facts, WentWrong: wentWrong, Cited: t.cited, course: t.course}
}

func (t *teller) add(label, text string) {
	if text != "" {
		t.facts = append(t.facts, CallFact{Label: label, Text: text})
	}
}

func (t *teller) addFault(label, text string) { t.facts = append(t.facts, CallFact{label, text, true}) }

func (t *teller) title() string {
	how := [...]string{
		correlate.InProgress: "has no end in the input", correlate.Completed: "was completed",
		correlate.Unanswered: "was not answered", correlate.Failed: "failed", correlate.Dropped: "was dropped",
		correlate.Unknown: "is in the input only in part",
	}[min(t.Outcome, correlate.Unknown)]
	if t.lacksAPart() && t.Outcome != correlate.Failed && t.Outcome != correlate.Dropped {
		how = "is in the input only in part"
	} else if t.Outcome == correlate.InProgress && t.cleared.IsSeen() {
		how = "ended, but not all its connections are seen to be deleted"
	}
	if t.Fax.Failed && t.Outcome != correlate.Failed && t.Outcome != correlate.Dropped {
		how = "was connected, but its " + t.Fax.Kind + " session failed"
	}
	return fmt.Sprintf("Call %d %s", t.Row.ID, how)
}

func (t *teller) nameOf(leg *store.CallLeg) string {
	gateway := decode.ParseEndpointName(leg.Endpoint).Domain
	return leg.Endpoint + addressIfShared(t.overview, gateway, model.ParseAddr(leg.GatewayAddress).Addr())
}

// party names one end, by what is known of its number, its leg and its PRI.
func (t *teller) party(number string, leg *store.CallLeg, isCaller bool) string {
	pri := t.firstQ931(func(q store.Q931Step) bool { return q.Incoming == isCaller })
	switch {
	case pri != nil && leg != nil:
		return cmp.Or(number, "no number seen") + ", over the PRI at " + t.nameOf(leg)
	case pri != nil:
		return cmp.Or(number, "no number seen") + ", over a PRI of " + pri.Gateway
	case leg != nil && number != "":
		return number + ", at " + t.nameOf(leg)
	case leg != nil:
		return t.nameOf(leg)
	}
	return number
}

func (t *teller) from() string {
	text := t.party(t.Caller, t.caller, true)
	if t.Redirecting != "" {
		text += "; forwarded by " + t.Redirecting
	}
	return text
}

func (t *teller) to() string {
	called := t.called
	if asked := t.Failure.Asked; called == nil && t.caller != nil && asked != "" && asked != t.caller.Endpoint {
		called = &store.CallLeg{Endpoint: asked} // its CRCX made no leg
	}
	text := t.party(t.Digits, called, false)
	if t.caller != nil || t.called != nil || len(t.Q931) > 0 {
		return text
	}
	var names []string
	for i := range t.Legs {
		names = append(names, t.nameOf(&t.Legs[i]))
	}
	if len(names) == 0 && t.Failure.Asked != "" { // the command left the choice of an endpoint to the gateway
		names = []string{t.Failure.Asked}
	}
	if len(names) > 0 {
		t.add("On", Some(slices.Compact(names), 4)+"; the input does not show who called")
	}
	return text
}

func (t *teller) began() string {
	if t.Timing == correlate.Untimed {
		return "the log has no timestamps, so no wait can be measured"
	}
	at := t.style.Local(t.Start).Format("2006-01-02 15:04:05.000 MST")
	switch setup := t.firstQ931(func(q store.Q931Step) bool { return q.Type == decode.Q931Setup && q.Time == t.Start }); {
	case t.offHook.IsSeen():
		return at + ", with the off-hook" + t.cite(t.offHook)
	case setup != nil:
		return at + ", with the SETUP" + t.cite(setup.Moment)
	case t.Older:
		return "not seen; the call first shows at " + at
	case t.dialled.IsSeen() && t.dialled.Time <= t.Start:
		return "before " + t.style.Local(t.dialled.Time).Format("2006-01-02 15:04:05.000 MST") + "; the off-hook is not seen"
	case slices.ContainsFunc(t.Legs, func(leg store.CallLeg) bool { return leg.ID > 0 && leg.Start == t.Start }):
		return at + ", with its first CRCX"
	}
	return at
}

func (t *teller) cite(m store.Moment) string {
	if m.Frame == 0 {
		return ""
	}
	return " (" + t.frame(m.Input, m.Frame) + ")"
}

func (t *teller) frame(input int, frame int64) string {
	text := citeFrame(t.overview, input, frame)
	t.cited = append(t.cited, Citation{input, frame, text})
	return text
}

// when is for the end of a clause.
func (t *teller) when(m store.Moment) string {
	if m.Time == 0 || t.Timing == correlate.Untimed {
		return t.cite(m)
	}
	return " at " + t.style.Clock(m.Time) + t.cite(m)
}

func (t *teller) span(length time.Duration) string {
	switch {
	case t.Timing == correlate.Coarse && length < time.Second:
		return "about a second or less"
	case length < time.Millisecond:
		return "under 1 ms"
	case length < time.Minute:
		return words.Span(length)
	}
	return words.Duration(length)
}

// gaveUp tells how long after a moment the caller's on-hook came. A gateway may hold that report back, so it is not called a wait.
func (t *teller) gaveUp(since store.Moment) string {
	if length, known := t.between(since, t.cleared); known && t.hungUp != nil && t.hungUp == t.caller {
		return "; the on-hook came " + t.span(length) + " later"
	}
	return ""
}

func (t *teller) tellDialTone() string {
	if wait, known := t.dialToneWait(); known && wait < time.Millisecond && t.Timing == correlate.Exact {
		return "at once" + t.cite(t.dialTone)
	} else if known {
		return "after " + t.span(wait) + t.cite(t.dialTone)
	}
	asked := firstStep(t.caller, func(s store.CallStep) bool { return s.Does&store.DialTone != 0 })
	switch {
	case !t.offHook.IsSeen():
		return ""
	case asked != nil && !asked.Succeeded():
		return "the agent asked for it" + t.cite(asked.Moment) + ", and the gateway is not seen to accept that" + t.gaveUp(t.offHook)
	case t.Outcome == correlate.Failed && t.Digits == "":
		return "none followed the off-hook" + t.gaveUp(t.offHook)
	}
	return "no command for it is seen; a gateway may give it by itself"
}

func (t *teller) tellPostDial() string {
	from := "the last digit"
	if t.bySetup {
		from = "the SETUP"
	}
	if delay, known := t.postDialDelay(); known {
		return fmt.Sprintf("%s, from %s until %s%s", t.span(delay), from, t.replyName, t.cite(t.reply))
	}
	if !t.dialled.IsSeen() {
		return ""
	}
	return "no ringing or tone is seen after " + from + t.cite(t.dialled) + t.gaveUp(t.dialled)
}

func (t *teller) tellRinging() string {
	length, known := t.ringingSeen()
	text := t.span(length)
	if t.Older {
		text = "at least " + text
	}
	switch {
	case !t.ringing.IsSeen():
		return ""
	case !known:
		return "began" + t.when(t.ringing) + "; its end is not seen"
	case t.pickedUp.IsSeen():
		return text + ", until " + t.answerName() + t.cite(t.pickedUp)
	}
	return text + ", until it was cleared; no answer is seen"
}

func (t *teller) tellTalk() string {
	length, known := t.talkSeen()
	answered := t.when(store.Moment{Time: t.talkStart().Time})
	switch {
	case t.Answered == 0:
		return ""
	case !t.talkStart().IsSeen():
		return "not known: the line was connected before it dialled, and no answer is seen"
	case !known && t.isAnswerSeen():
		return "began" + answered + "; its end is not seen"
	case !known || t.endedUnseen() && !t.isAnswerSeen():
		return "under way" + answered + "; neither its start nor its end is seen"
	case t.endedUnseen():
		return "at most " + t.span(length) + "; the moment at which it ended is not seen"
	case !t.isAnswerSeen():
		return "at least " + t.span(length) + "; the answer is not seen"
	case t.pickedUp.Frame == 0 && !t.ringing.IsSeen():
		return t.span(length) + ", from when its connections were two-way"
	}
	return t.span(length)
}

func (t *teller) tellClearing() string {
	leg := t.endingLeg()
	switch {
	case t.lacksAPart():
		return "not known: the input lacks some of this call's messages"
	case t.hungUp != nil:
		return t.roleAndName(t.hungUp) + " hung up" + t.when(t.cleared) + t.causeSent()
	case t.clearing != nil && t.cleared == t.clearing.Moment:
		return t.tellQ931Clearing()
	case t.Clearer == correlate.SubscriberParty: // as an audit showed
		return t.ClearedBy + " hung up; the moment is not seen"
	case leg != nil && leg.Cause == correlate.Vanished: // nobody cleared it
		return ""
	case leg != nil:
		return t.tellDeletion(leg)
	case t.Clearer != correlate.NoParty && t.OwnOutcome != correlate.InProgress:
		return "by the " + t.ClearedBy
	}
	return ""
}

func (t *teller) roleAndName(leg *store.CallLeg) string {
	switch leg {
	case t.caller:
		return "the caller"
	case t.called:
		return "the called party"
	}
	return t.nameOf(leg)
}

func (t *teller) causeSent() string {
	if q := t.clearing; q != nil && q.Cause.Value != 0 {
		return "; the PRI was cleared with " + q.Cause.String()
	}
	return ""
}

func (t *teller) tellQ931Clearing() string {
	q, sender := t.clearing, "the agent"
	if q.FromPeer {
		sender = "the ISDN peer of " + q.Gateway
	}
	text := fmt.Sprintf("%s sent %s%s", sender, q.Type, t.when(q.Moment))
	if q.Cause.Value == 0 { // it answers a message that the input lacks
		return text + "; the cause is not seen"
	}
	return fmt.Sprintf("%s, with %s, from %s", text, q.Cause, q.Cause.Location)
}

func (t *teller) tellDeletion(leg *store.CallLeg) string {
	text := fmt.Sprintf("the connection on %s was %s%s", t.nameOf(leg), leg.Cause, t.when(t.cleared))
	if step := deletionOf(leg); step != nil && step.Reason != 0 {
		return fmt.Sprintf("%s, with reason %d%s", text, step.Reason, inBrackets(decode.ReasonMeaning(int(step.Reason))))
	}
	if leg.Cause <= correlate.ClearedWholesale && t.Outcome != correlate.Failed {
		text += "; no hang-up is seen before that"
	}
	return text
}

func inBrackets(text string) string {
	if text == "" {
		return ""
	}
	return " (" + text + ")"
}

func meaningOf(code int) string {
	if meaning, known := decode.CodeMeaning(code, ""); known {
		return inBrackets(meaning)
	}
	return ""
}

func (t *teller) addFailure() {
	label, y := "Failed", &t.Failure
	if t.Outcome == correlate.Dropped {
		label = "Dropped"
	}
	text := y.Reason
	if y.Kind == correlate.CommandRefused || y.Kind == correlate.NotifyRefused {
		text += meaningOf(y.Code)
	}
	if y.Frame != 0 {
		text += ", in " + t.frame(y.Input, y.Frame)
	}
	switch leg := t.endingLeg(); {
	case text != "" || t.Outcome != correlate.Failed && t.Outcome != correlate.Dropped:
	case leg != nil && leg.Cause >= correlate.ClearedByGateway:
		text = fmt.Sprintf("the connection on %s was %s%s", t.nameOf(leg), leg.Cause, t.when(t.cleared))
	case t.Incident != 0:
		text = fmt.Sprint("as a result of incident ", t.Incident)
	}
	if text != "" {
		t.addFault(label, text)
	}
	if t.Incident != 0 {
		t.addFault("Incident", fmt.Sprintf("%d, %s", t.Incident, t.IncidentTitle))
	}
}

func (t *teller) addFax() {
	fax := &t.Fax
	if fax.Method == "" {
		return
	}
	text := fax.Method + "; " + cmp.Or(fax.Result, "outcome not visible")
	if fax.Cause != "" {
		text += "; likely cause: " + fax.Cause
	}
	label := strings.ToUpper(fax.Kind[:1]) + strings.Replace(fax.Kind[1:], " or ", "/", 1)
	t.facts = append(t.facts, CallFact{label, text, fax.Failed})
}

// addOtherErrors has the commands that went wrong, beside the one that the call failed at.
func (t *teller) addOtherErrors() {
	const most, firstErrorCode = 3, 400
	var errors []string
	for i := range t.Legs {
		for _, step := range t.Legs[i].Steps {
			what := ""
			switch {
			case step.Transaction == t.Failure.Transaction:
			case step.Code >= firstErrorCode:
				what = fmt.Sprintf("was refused with %d%s", step.Code, meaningOf(int(step.Code)))
			case step.Code == 0 && step.Repeated:
				what = "was repeated, and no answer is seen"
			}
			if what != "" {
				errors = append(errors, fmt.Sprintf("the %s%s on %s %s", step.Verb, t.cite(step.Moment), t.nameOf(&t.Legs[i]), what))
			}
		}
	}
	for _, text := range errors[:min(len(errors), most)] {
		t.addFault("Error", text)
	}
	if len(errors) > most {
		t.addFault("Error", fmt.Sprintf(`%d more; "mgcpdump flow --call %d" shows them`, len(errors)-most, t.Row.ID))
	}
}

// Lines returns the facts as escaped text within a width, or a fact to a line if that is 0.
func (s *CallStory) Lines(width int) (lines []CallFact) {
	const labelWidth = len("Dial tone: ")
	for _, fact := range s.Facts {
		lead, parts := pad(fact.Label+":", labelWidth), []string{escape.Text(fact.Text)}
		if width > 0 {
			parts = Wrap(parts[0], width-labelWidth)
		}
		for _, part := range parts {
			lines, lead = append(lines, CallFact{lead, part, fact.IsFault}), pad("", labelWidth)
		}
	}
	return lines
}
