package session

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Outcome is the form of a verdict.
type Outcome uint8

// The outcomes.
const (
	Fault        Outcome = iota // something is wrong
	Clear                       // nothing is wrong in what could be judged
	Inconclusive                // too little could be judged
)

// String returns the outcome as JSON has it.
func (o Outcome) String() string { return [...]string{"fault", "clear", "inconclusive"}[o] }

// Assessment is how far a verdict reaches.
type Assessment struct {
	Outcome Outcome
	// Reason says why it is Inconclusive, and Next what to capture.
	Reason, Next string
	// Limits are the parts of the input that were left out, on request or for damage. They belong in the first line.
	Limits              []string
	TooShort            bool // for the rules that wait
	Checked, NotChecked []string
}

// longestWait is what most rules about things that did not happen need to watch.
const longestWait = 30 * time.Second

// Assess says what the verdict vouches for.
func (v *Verdict) Assess() Assessment {
	a := Assessment{Outcome: Clear, Limits: limitsOf(v.Overview), TooShort: Span(v.Overview) < longestWait}
	a.Checked, a.NotChecked = v.coverage()
	isSerious := func(f analyze.Finding) bool { return f.Severity > analyze.Info }
	spoiled := v.Calls != nil && len(v.Calls.Spoiled) > 0
	if len(v.Faults()) > 0 || spoiled || slices.ContainsFunc(v.Findings, isSerious) {
		a.Outcome = Fault
	} else if a.Reason, a.Next = v.doubt(); a.Reason != "" {
		a.Outcome = Inconclusive
	} else if waiting := v.Overview.Waiting; waiting > 0 && !v.Filtered {
		a.Limits = append(a.Limits, "the input ends while commands to or from "+words.Count(waiting, "gateway")+" go unanswered")
	}
	return a
}

// Span returns the time that an input covers, from its first message on.
func Span(o *model.Overview) time.Duration {
	if o.First == 0 {
		return 0
	}
	return time.Duration(max(o.Clock, int64(o.Last)) - int64(o.First))
}

func (v *Verdict) isOneWay() bool {
	return slices.ContainsFunc(v.Findings, func(f analyze.Finding) bool { return f.Rule == "capture-one-way" })
}

// doubt returns why too little could be judged, if that is so.
func (v *Verdict) doubt() (reason, next string) {
	const capture = `Capture both directions for a minute or more while the fault shows, as with "tcpdump -s 0 -w mgcp.pcap ` +
		capture.Filter + `".`
	o := v.Overview
	answered, short := o.Transactions-o.Unanswered, o.Untimed == 0 && Span(o) < longestWait
	switch {
	case o.Messages == 0:
		return "the input holds no MGCP", capture
	case v.NothingPasses:
		return "nothing in the input matches the filters", `Check them against "mgcpdump gateways", "endpoints" and "calls".`
	case o.UnreadLines >= o.Messages:
		return "most of what looks like MGCP could not be read", "Use the log as the program wrote it, or a packet capture."
	case answered <= 0 && o.Transactions <= 0:
		return "the input has answers, and no command", capture
	case answered <= 0:
		return "no command has its answer in the input", capture
	case o.Unanswered > answered, o.Unmatched > answered:
		return "most commands have no answer, or most answers no command", capture
	case short && o.Unanswered > 0 && o.Retransmissions > 0:
		return "the input ends after " + words.Span(Span(o)) + ", while a command is being repeated", capture
	case 2*o.Waiting >= o.Gateways && o.Waiting > 0:
		return "the input ends while commands go unanswered, too early to know whether it is an outage", capture
	case (short || o.Untimed > 0) && o.Calls == 0 && o.Transactions < fewestToJudge:
		return "the input has only " + words.Count(o.Transactions, "transaction") + " and no call", capture
	}
	return "", ""
}

// fewestToJudge is what an input needs that has neither a call nor the length of a wait.
const fewestToJudge = 5

func limitsOf(o *model.Overview) (limits []string) {
	if o.MediaSkipped {
		limits = append(limits, "the media was not read (--no-media)")
	}
	if disabled := strings.Fields(o.Settings.Disabled); len(disabled) == 1 {
		limits = append(limits, "the rule "+disabled[0]+" was off")
	} else if len(disabled) > 1 {
		limits = append(limits, words.Count(len(disabled), "rule")+" were off")
	}
	if o.UnreadLines > 0 {
		limits = append(limits, words.Count(o.UnreadLines, "line")+" with MGCP could not be read")
	}
	if o.Messages > 0 && 2*o.Cut >= o.Messages {
		limits = append(limits, "most messages are cut short, so calls could not be followed")
	}
	if o.PartialInputs > 0 {
		limits = append(limits, words.Count(o.PartialInputs, "file")+" could not be read, or only in part")
	}
	if o.Evicted > 0 {
		limits = append(limits, "some records were forgotten early")
	}
	return limits
}

func (v *Verdict) coverage() (checked, notChecked []string) {
	o := v.Overview
	if o.Messages == 0 {
		return nil, nil
	}
	note := func(holds bool, what, whyNot string) {
		if holds {
			checked = append(checked, what)
		} else {
			notChecked = append(notChecked, what+" ("+whyNot+")")
		}
	}
	note(o.Transactions > o.Unanswered, "answers and their codes", "none is in the input")
	const waits = "stalls, outages and failovers"
	switch {
	case o.Untimed > 0:
		note(false, waits, "there are no timestamps")
	case Span(o) < longestWait:
		note(false, waits, fmt.Sprintf("%s is too short; they need %s", words.Span(Span(o)), words.Span(longestWait)))
	default:
		note(2*o.Cut < o.Messages, waits, "most messages are cut short")
	}
	if 2*o.Cut >= o.Messages {
		note(false, "calls and their fax signalling", "most messages are cut short")
	} else {
		note(o.Calls > 0, "calls and their fax signalling", "there is no call")
	}
	if o.Q931 > 0 {
		checked = append(checked, "the causes of PRI calls")
	}
	if o.WithoutQ931 > 0 {
		note(false, "the causes of PRI calls on "+words.Count(o.WithoutQ931, "gateway"), "no Q.931 is in the input; it goes over TCP port 2428")
	}
	if o.MediaSkipped {
		note(false, "media", "--no-media")
	} else if o.Calls > 0 {
		note(o.Streams > 0, "media", "none is in the input")
	}
	if v.isOneWay() {
		notChecked = append(notChecked, "hosts of which only one direction was captured")
	} else if o.Unanswered > 0 {
		notChecked = append(notChecked, "the outcome of "+words.Count(o.Unanswered, "command")+" without an answer")
	}
	if o.Settings.Disabled != "" {
		notChecked = append(notChecked, "the rules that were off: "+strings.Join(strings.Fields(o.Settings.Disabled), ", "))
	}
	return checked, notChecked
}
