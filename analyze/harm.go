package analyze

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// harm is a call that went wrong, or that a trouble may yet spoil.
type harm struct {
	at      correlate.Time
	attempt *correlate.CallAttempt // or else a leg of the call:
	leg     *correlate.Connection
	// risk is the trouble that the call was up in. Whether it suffered shows only later.
	risk *trouble
	// lostBy is the transaction that a rule cites for the loss of the call, or 0.
	lostBy int64
	// foundBy is the occurrence that counts the call, if a rule says so itself.
	foundBy *occurrence
}

// fate is what became of a call.
type fate uint8

const (
	undecided fate = iota
	unharmed
	failed
	dropped
)

const (
	// clearedSoon is how soon after a recovery a deletion without a hang-up is a lost call.
	clearedSoon = 10 * time.Second
	// longestSetUp is how long a call rings, at most, while somebody still waits for it.
	longestSetUp = time.Minute
)

func (w *witness) attempted(ev *correlate.Event) {
	a := ev.CallAttempt
	if a.Outcome != correlate.Failed {
		return
	}
	w.harms = append(w.harms, &harm{at: w.Now(), attempt: a})
	if f := a.Failure; f.Kind == correlate.NotifyIgnored {
		g := w.watchOf(a.Gateway)
		added := w.addPart(neglected, g, a.Endpoint.Name, f.At)
		added.agent, added.lastSign = w.agentAt(g, f.Agent), a.Endpoint.Request.Set
		added.finish(recovery{at: correlate.Mark{Time: a.End}})
	}
}

func (w *witness) legEnded(ev *correlate.Event) {
	call := ev.Call
	if call.End == 0 || call.Outcome == correlate.Completed && !call.HasData() {
		return
	}
	switch call.Outcome {
	case correlate.Completed:
		w.faxEnded(call, ev.Connection.Ended)
	case correlate.Failed, correlate.Dropped:
		w.harms = append(w.harms, &harm{at: w.Now(), leg: ev.Connection})
	case correlate.Unanswered:
		if slices.ContainsFunc(call.Legs, w.wasCutOff) {
			w.harms = append(w.harms, &harm{at: w.Now(), leg: ev.Connection})
		}
	}
}

// callLost takes the word of the rule failover.
func (w *witness) callLost(leg *correlate.Connection, by *correlate.Transaction) {
	if by != nil {
		w.harms = append(w.harms, &harm{at: w.Now(), leg: leg, lostBy: by.ID})
	}
}

// foundHarmed takes the word of a rule on a call, given by a leg or as an attempt.
func (w *witness) foundHarmed(leg *correlate.Connection, attempt *correlate.CallAttempt, by *occurrence) {
	h := &harm{at: w.Now(), leg: leg, attempt: attempt, foundBy: by}
	if _, isCounted := w.countedOnPRI[h.id()]; !isCounted {
		w.harms = append(w.harms, h)
	}
}

func (w *witness) wasCutOff(leg *correlate.Connection) bool {
	g := w.watchOf(leg.Endpoint.Gateway)
	return slices.ContainsFunc(g.current[:unreached+1], func(t *trouble) bool { return t != nil && t.spans(leg.Call.Start, leg.Call.End, 0) })
}

func (w *witness) addCallsAtRisk(t *trouble, endpoints []*correlate.Endpoint) {
	for _, e := range endpoints {
		for _, leg := range e.Connections {
			if !leg.Doubtful && len(t.legs) < mostSampled {
				t.legs = append(t.legs, leg)
			}
			// A far end that hangs up on a gateway that has fallen silent may well have lost its call already.
			ending := leg.Call.Clearer != correlate.NoParty || leg.DeleteAsked != 0
			if t.kind == unreached && t.lastSign.IsSet() {
				ending = leg.DeleteAsked != 0 && leg.DeleteAsked < t.lastSign.Time
			}
			inSetUp := leg.Call.Answered == 0 && leg.Call.Legs[0].Watched
			if inSetUp && w.resumedCalls[leg.Call] { // it may have been answered while nobody watched
				continue
			}
			if inSetUp || !ending && !leg.Doubtful {
				w.harms = append(w.harms, &harm{at: w.Now(), leg: leg, risk: t})
			}
		}
	}
}

func (h *harm) id() int64 {
	if h.attempt != nil {
		return h.attempt.ID
	}
	return h.leg.Call.ID
}

func (h *harm) isOnPRI() bool {
	if h.attempt != nil {
		return h.attempt.ISDN != nil
	}
	return len(h.leg.Call.ISDN) > 0
}

// endpointOn returns the name of the call's endpoint on a gateway, or that of the whole gateway.
func (h *harm) endpointOn(g *correlate.Gateway) string {
	if h.attempt != nil && h.attempt.Endpoint != nil {
		return h.attempt.Endpoint.Name
	}
	if h.leg != nil {
		for _, leg := range slices.Backward(h.leg.Call.Legs) {
			if leg.Endpoint.Gateway == g {
				return leg.Endpoint.Name
			}
		}
	}
	return "*@" + g.Name
}

func (h *harm) failure() correlate.Failure {
	if h.attempt != nil {
		return h.attempt.Failure
	}
	return h.leg.Call.Failure
}

// fate judges the call as it stands. ended says that the input has.
func (h *harm) fate(now correlate.Time, ended bool) fate {
	if h.attempt != nil && h.attempt.Outcome == correlate.Dropped {
		return dropped
	}
	if h.attempt != nil {
		return failed
	}
	call := h.leg.Call
	if h.foundBy != nil && call.Answered == 0 && !slices.ContainsFunc(call.ISDN, (*correlate.ISDNCall).WasUp) {
		return failed
	}
	if h.foundBy != nil {
		return dropped
	}
	if call.Answered == 0 && call.Legs[0].Watched {
		return h.fateOfSetUp(now, ended)
	}
	switch {
	case h.lostBy != 0, h.risk == nil && call.Outcome == correlate.Dropped, h.risk != nil && h.lostToRisk():
		return dropped
	case h.leg.Cause == correlate.NotEnded:
		return undecided
	}
	return unharmed
}

func (h *harm) fateOfSetUp(now correlate.Time, ended bool) fate {
	call := h.leg.Call
	switch {
	case call.Outcome == correlate.Unknown: // a gap hides the answer
		return unharmed
	case call.End != 0, now.Sub(call.Start) > longestSetUp, ended && h.risk != nil && !h.risk.over:
		return failed
	}
	return undecided
}

// lostToRisk reports whether the end of a connected call follows from the trouble that it was up in.
func (h *harm) lostToRisk() bool {
	leg, t := h.leg, h.risk
	if t.kind == lineDown {
		return false // the line cannot report, but its call goes on
	}
	if leg.Call.Answered == 0 && leg.Call.Legs[0].Watched {
		return false
	}
	sinceRecovery := leg.Ended.Time.Sub(t.until(leg.Ended.Time))
	switch leg.Cause {
	case correlate.Vanished:
		return leg.Confirmed <= t.until(leg.Ended.Time)
	case correlate.NotRevived:
		return sinceRecovery < longestSetUp
	case correlate.Reset, correlate.Cleared, correlate.ClearedWholesale:
		endedBefore := func(other *correlate.Connection) bool {
			return other.Cause != correlate.NotEnded && other.Ended.Time < leg.Ended.Time.Add(-time.Second)
		}
		unasked := leg.Call.Clearer == correlate.AgentParty && !slices.ContainsFunc(leg.Call.Legs, endedBefore)
		// After a restart that was no failover, a call that survived may be cleared in the ordinary way.
		forGood := t.kind != restarted || leg.Cause != correlate.Cleared
		return unasked && forGood && sinceRecovery <= clearedSoon
	}
	return false
}
