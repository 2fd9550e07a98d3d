package view

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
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
		correlate.Unknown: "is only partly in the input",
	}[min(t.Outcome, correlate.Unknown)]
	if t.lacksAPart() && t.Outcome != correlate.Failed && t.Outcome != correlate.Dropped {
		how = "is only partly in the input"
	} else if t.Outcome == correlate.InProgress && t.cleared.IsSeen() {
		how = "was cleared, but the input does not show all its connections deleted"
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
