package analyze

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// Which incident each failed or dropped call is counted under.

// chargeHarms gives each call that suffered to one draft.
func (d *diagnosis) chargeHarms() {
	if len(d.drafts) == 0 {
		return
	}
	// Of the findings that cite one command, the worst tells why its call ended: a gateway's DLCX also holds the counters.
	cited, worst := map[int64]*draft{}, map[int64]Severity{}
	for _, s := range d.standing {
		for _, oc := range s.standing {
			for _, c := range oc.evidence {
				if oc.severity > Info && oc.severity >= worst[c.Transaction] && c.Time >= oc.start {
					cited[c.Transaction], worst[c.Transaction] = s.owner, oc.severity
				}
			}
		}
	}
	delete(cited, 0)
	d.charged = map[int64]bool{}
	for _, h := range d.harms {
		if h.fate(d.now, d.runner.ended) < failed || d.charged[h.id()] || d.counted[h.id()] != nil {
			continue
		}
		// The step that failed says more than a trouble that the call merely lived through.
		f := h.failure()
		dr := cmp.Or(d.draftOfFinder(h), d.draftOfFailure(h, f), cited[f.At.Transaction], cited[h.lostBy], d.owner[h.risk], d.draftOfSetUp(h))
		if dr != nil {
			d.charged[h.id()], dr.harms = true, append(dr.harms, h)
		}
	}
}

func (d *diagnosis) draftOfFinder(h *harm) *draft {
	if oc := h.foundBy; oc != nil && oc.stands() {
		if at := slices.IndexFunc(d.on[oc.gateway], func(s *symptom) bool { return s.group == oc.group }); at >= 0 {
			return d.on[oc.gateway][at].owner
		}
	}
	return nil
}

func (d *diagnosis) draftOfFailure(h *harm, f correlate.Failure) *draft {
	g := d.gateways[f.Gateway]
	if g == nil {
		return nil
	}
	name, at := h.endpointOn(f.Gateway), f.At.Time
	var best *trouble
	for _, t := range slices.Concat(d.singles[lineKey{g, name}], g.recent()) {
		if !d.isExplained(t) || !t.covers(name) || !t.causes(f.Kind) || !t.spans(at, at, lead) {
			continue
		}
		if best == nil || t.kind.cutsOff() && !best.kind.cutsOff() {
			best = t
		}
	}
	return d.owner[best]
}

// causes reports whether a trouble can make a call fail in some way.
func (t *trouble) causes(kind correlate.FailureKind) bool {
	switch t.kind {
	case repeating, waiting:
		return kind == correlate.NotifyUnanswered || kind == correlate.CommandUnanswered || kind == correlate.NotifyIgnored
	case refusing:
		return kind == correlate.CommandRefused
	case faxFailing:
		return false
	}
	return true
}

// draftOfSetUp finds a call that was being set up when one of its gateways was cut off.
func (d *diagnosis) draftOfSetUp(h *harm) *draft {
	if h.leg == nil || h.leg.Call.Answered != 0 || h.risk != nil {
		return nil
	}
	call := h.leg.Call
	for _, leg := range call.Legs {
		for _, t := range d.watchOrNone(leg.Endpoint.Gateway).recent() {
			if t.kind.cutsOff() && d.isExplained(t) && t.covers(leg.Endpoint.Name) && t.spans(call.Start, call.End.Add(-lead), 0) &&
				!rangAfter(t, leg) {
				return d.owner[t]
			}
		}
	}
	return nil
}

// rangAfter reports whether a trouble only delayed a leg: it was made on the recovery, while the caller still waited.
func rangAfter(t *trouble, leg *correlate.Connection) bool {
	gaveUp := func(other *correlate.Connection) bool { return other.Ended.Time < t.recovery.at.Time.Add(time.Second) }
	call := leg.Call
	return t.over && call.Outcome == correlate.Unanswered && leg != call.Legs[0] && leg.Created.Time > t.first.Time &&
		!slices.ContainsFunc(call.Legs, gaveUp)
}
