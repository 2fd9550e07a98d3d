package view

import (
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// How long each part of a call took, from dial tone to talk.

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
