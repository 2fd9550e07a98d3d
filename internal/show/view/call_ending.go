package view

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// How a call ended: who cleared it, and what failed.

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

// tellEnd has sentences of its own for the ends whose names do not read well in one.
func (t *teller) tellEnd(leg *store.CallLeg) string {
	switch name, when := t.nameOf(leg), t.when(t.cleared); leg.Cause {
	case correlate.ClearedWholesale:
		return "the agent deleted all connections on " + name + when
	case correlate.Vanished:
		return "the gateway no longer had the connection on " + name + when
	default:
		return fmt.Sprintf("the connection on %s was %s%s", name, leg.Cause, when)
	}
}

func (t *teller) tellDeletion(leg *store.CallLeg) string {
	text := t.tellEnd(leg)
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
		text = t.tellEnd(leg)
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
	told := map[int64]bool{} // two legs on one endpoint share its commands
	for i := range t.Legs {
		for _, step := range t.Legs[i].Steps {
			what := ""
			switch {
			case step.Transaction == t.Failure.Transaction:
			case step.Code >= firstErrorCode:
				what = fmt.Sprintf("was refused with %d%s", step.Code, meaningOf(int(step.Code)))
			case step.Code == 0 && step.Repeated:
				what = "was repeated, and no answer is seen"
			case step.Code == 0 && step.Verb == decode.DLCX && len(t.Findings) > 0: // with no finding, the capture may have missed the answer
				what = "was sent, and no answer is seen"
			}
			if what != "" && !told[step.Transaction] {
				told[step.Transaction] = true
				errors = append(errors, fmt.Sprintf("the %s%s on %s %s", step.Verb, t.cite(step.Moment), t.nameOf(&t.Legs[i]), what))
			}
		}
	}
	for _, text := range errors[:min(len(errors), most)] {
		t.addFault("Error", text)
	}
	if len(errors) > most {
		t.addFault("Error", fmt.Sprintf(`%d more; "mgcpdump flow --call %d" shows every message`, len(errors)-most, t.Row.ID))
	}
}
