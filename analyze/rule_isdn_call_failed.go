package analyze

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	isdnFailures = number("isdn-call-failed.calls", 3, "calls on a span that must end with one cause")
	isdnWindow   = duration("isdn-call-failed.window", 15*time.Minute, "how far apart they may be, if other calls get through between them")
)

var isdnCallFailed = register(&analyzer{
	name: "isdn-call-failed", family: isdnFamily, severity: Warning, rfc: "ITU-T Q.931 §5.3, Q.850",
	title: "calls on a PRI fail",
	meaning: `Three or more calls on a span ended with one Q.850 cause that points at the network or its configuration. MGCP may look
		normal meanwhile. It is an error when no call gets through.`,
	innocent: `Causes that users make are not counted: normal clearing, busy, no answer, a call declined, a wrong number. Nor is a call that
		had already failed in MGCP.`,
	next: `Look the cause up, as in "mgcpdump explain cause 34". If the ISDN peer sent it, give the carrier or PBX owner the times, the
		cause and its location. If the agent did, compare its settings for the span with theirs: switch type, channels and bearer.`,
	leavesDown: "its calls fail",
	many:       func(int, int) string { return "" }, // each summary tells of the others itself
	start: func(p *pass) {
		f := &isdnFailing{p, newRecent[*correlate.Backhaul, *isdnTally](p, longMemory)}
		p.on(correlate.ISDNCallEnded, f.ended)
		p.on(correlate.BackhaulSeen, func(ev *correlate.Event) {
			if q := ev.ISDNCall; q != nil && q.Answered == ev.Origin.Mark {
				f.gotThrough(q, q.Answered)
			}
		})
		p.resumeUntilPRI(func(oc *occurrence, ev *correlate.Event) bool {
			return reachesCalledParty(ev) && (oc.outage == nil || oc.firstEndpoint() == ev.ISDNCall.Span()+"/*@"+ev.Gateway.Name)
		})
	},
})

// reachesCalledParty reports whether a message shows that a call has got through.
func reachesCalledParty(ev *correlate.Event) bool {
	q := ev.ISDNCall
	return q != nil && (q.Alerted == ev.Origin.Mark || q.Answered == ev.Origin.Mark)
}

type isdnFailing struct {
	*pass
	tallies *recent[*correlate.Backhaul, *isdnTally]
}

// failingSpan is the calls on one span that have ended with one cause.
type failingSpan struct {
	first, latest *correlate.ISDNCall
	count         int
	untold        []failedCall // until there are enough
	mixed         bool         // they differ in who sent the cause, or its location
	inARow        []*correlate.ISDNCall
	rowLength     int // inARow has only the first few
	// some tells of them all, and every of a row in which no call got through.
	some, every *occurrence
	stories     []isdnStory
}

type failedCall struct {
	*correlate.ISDNCall
	attempt *correlate.CallAttempt
}

// isdnSpan is a span as Q.931 knows it, whether or not its name has been learnt.
type isdnSpan struct {
	iface uint16
	nfas  int
}

func isdnSpanOf(q *correlate.ISDNCall) isdnSpan { return isdnSpan{q.Interface, q.Channel.Span} }

func (f *isdnFailing) ended(ev *correlate.Event) {
	const userBusy = 17
	switch q := ev.ISDNCall; {
	case q.Failure.Kind == correlate.ISDNCleared:
		f.failed(failedCall{q, ev.CallAttempt})
	case q.Failure.Kind == correlate.NoFailure && !q.Answered.IsSet() && (q.Alerted.IsSet() || q.Cause.Value == userBusy):
		f.gotThrough(q, q.Cleared)
	}
}

func (f *isdnFailing) failed(q failedCall) {
	const mostInARow = 8
	tally, span := f.tallyOf(q.ISDNCall), isdnSpanOf(q.ISDNCall)
	at := slices.IndexFunc(tally.spans, func(s *failingSpan) bool {
		isStale := s.rowLength == 0 && q.Cleared.Time.Sub(s.latest.Cleared.Time) > f.duration(isdnWindow)
		return isdnSpanOf(s.first) == span && s.first.Cause.Value == q.Cause.Value && !isStale
	})
	if at < 0 {
		tally.spans = appendRecent(tally.spans, &failingSpan{first: q.ISDNCall})
		at = len(tally.spans) - 1
	}
	s := tally.spans[at]
	s.latest, s.count, s.untold = q.ISDNCall, s.count+1, append(s.untold, q)
	s.mixed = s.mixed || q.Clearer != s.first.Clearer || q.Cause != s.first.Cause
	if !q.WasUp() && q.First.Time > tally.worked[span] {
		if s.rowLength++; s.rowLength <= mostInARow {
			s.inARow = append(s.inARow, q.ISDNCall)
		}
	}
	if s.count >= f.count(isdnFailures) {
		f.report(s, tally)
	}
}

func (f *isdnFailing) report(s *failingSpan, t *isdnTally) {
	if s.some == nil {
		s.some = f.begin(s.latest)
		s.some.stillServed = true
	}
	for _, q := range s.untold {
		citeISDNCall(s.some, q.ISDNCall)
		if q.Leg != nil {
			s.some.connections = appendRecent(s.some.connections, q.Leg.ID)
		}
		f.runner.witness.foundHarmed(q.Leg, q.attempt, s.some)
	}
	s.untold = nil
	s.tell(s.some, fmt.Sprintf("%s on %s ended with %s.", words.Plural(s.count, "call"), spanName(s.latest), s.cause()), s.count)
	if s.rowLength >= f.count(isdnFailures) {
		f.reportRow(s)
	}
	for _, each := range t.spans {
		for _, story := range each.stories {
			if story.group == s.some.group {
				story.summary = story.text + t.besides(each, story)
				story.touch()
			}
		}
	}
}

func (f *isdnFailing) reportRow(s *failingSpan) {
	if s.every == nil {
		s.every = f.begin(s.latest).rate(Error).lasting()
		for _, q := range s.inARow {
			citeISDNCall(s.every, q)
		}
	}
	s.every.mark(s.latest.Cleared, s.latest.Cause.String())
	s.tell(s.every, fmt.Sprintf("Every call on %s failed from %s on: %d in a row ended with %s.",
		spanName(s.latest), timeOfDay(s.every.start), s.rowLength, s.cause()), s.rowLength)
}

// begin starts an occurrence. The span comes first among its endpoints, since that is what has no service.
func (f *isdnFailing) begin(q *correlate.ISDNCall) *occurrence {
	oc := f.occurrence(q.Gateway)
	if oc.stillServed = q.Span() == ""; !oc.stillServed {
		oc.on(spanName(q))
	}
	return oc
}

// isdnStory is what an occurrence says of itself, and how many calls that counts.
type isdnStory struct {
	*occurrence
	text  string
	calls int
}

func (s *failingSpan) tell(oc *occurrence, text string, calls int) {
	s.stories = slices.DeleteFunc(s.stories, func(old isdnStory) bool { return old.occurrence == oc })
	s.stories = appendRecent(s.stories, isdnStory{oc.reportf("%s", text), text, calls})
}

// isdnTally is the failures on all of a gateway's spans.
type isdnTally struct {
	spans  []*failingSpan
	worked map[isdnSpan]correlate.Time // when the latest call began that got through
}

func (f *isdnFailing) tallyOf(q *correlate.ISDNCall) *isdnTally {
	tally := f.tallies.get(q.Backhaul)
	if tally == nil {
		tally = &isdnTally{worked: map[isdnSpan]correlate.Time{}}
	}
	f.tallies.store(q.Backhaul, tally)
	return tally
}

// besides tells what else is in a story's finding, which has the words of only one occurrence.
func (t *isdnTally) besides(own *failingSpan, story isdnStory) string {
	var parts []string
	for _, s := range t.spans {
		calls := s.count
		if s == own {
			calls -= story.calls
		}
		if calls > 0 && s.some != nil && s.some.group == story.group {
			parts = append(parts, fmt.Sprintf("%d with cause %d on %s", calls, s.first.Cause.Value, spanName(s.latest)))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return " Other calls failed too: " + strings.Join(parts, "; ") + "."
}

// cause words the cause, with who sent it and where it arose.
func (s *failingSpan) cause() string {
	q, sender, which := s.latest, "the ISDN peer (the carrier or PBX)", ","
	if q.Clearer == correlate.AgentParty {
		sender = agent(q.Agent).String()
	}
	if s.mixed {
		which = ", the last one"
	}
	return fmt.Sprintf("%s%s sent by %s, with %s as its location", q.Cause, which, sender, q.Cause.Location)
}

// gotThrough ends the rows of failures that a call disproves: it began after them, and reached its called party.
func (f *isdnFailing) gotThrough(q *correlate.ISDNCall, shown correlate.Mark) {
	const outageFactor, mostSpans = 3, 256
	if !q.Watched {
		return
	}
	tally, span := f.tallyOf(q), isdnSpanOf(q)
	if len(tally.worked) == mostSpans {
		clear(tally.worked)
	}
	tally.worked[span] = max(tally.worked[span], q.First.Time)
	for _, s := range tally.spans {
		if isdnSpanOf(s.first) != span || len(s.inARow) == 0 || q.First.Time < s.inARow[0].First.Time {
			continue
		}
		switch {
		case s.every == nil:
		case s.rowLength == s.count || s.rowLength >= outageFactor*f.count(isdnFailures):
			s.every.finishAt(shown, "a call gets through", "A call got through again at "+timeOfDay(shown.Time)+".")
		default: // among scattered failures, a few come in a row by chance
			s.every.withdraw()
		}
		s.every, s.inARow, s.rowLength = nil, nil, 0
	}
}

func citeISDNCall(oc *occurrence, q *correlate.ISDNCall) {
	if q.Endpoint != nil {
		oc.on(q.Endpoint.Name)
	}
	if q.Watched {
		oc.markRoutine(q.First, decode.Q931Setup.String())
	}
	oc.mark(q.Cleared, q.Cause.String())
}

func spanName(q *correlate.ISDNCall) string {
	if q.Span() == "" {
		return fmt.Sprintf("interface 0x%x of %s", q.Interface, q.Gateway.Name)
	}
	return q.Span() + "/*@" + q.Gateway.Name
}
