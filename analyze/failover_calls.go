package analyze

import (
	"cmp"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// What becomes of the calls that were up when a failover began.

const (
	clearing = 10 * time.Second // in which a new agent deletes the calls that it does not know
	auditing = time.Minute      // in which it sweeps the gateway
)

// callAtStake is one such call. Its legs on the gateway share it.
type callAtStake struct {
	over       *takeover
	kept, lost bool
}

// listCalls finds the calls that were up at the start of an outage.
func (f *failovers) listCalls(over *takeover, left *correlate.Silence) {
	start := left.First.Time
	t, seen := over.by, map[*correlate.Call]*callAtStake{}
	for _, e := range t.Gateway.Endpoints() {
		// Some gateways announce one line at a time. Lines that were another agent's all along are not at stake.
		first := e.Agents.First()
		isKnown := first.Answer.Time < start && slices.ContainsFunc(f.addressesOf(first.Name), f.Knows)
		if isKnown && !f.leadsTo(first.Name, left.Path) {
			continue
		}
		for _, conn := range e.Connections {
			wasGone, isNew := conn.Doubtful && conn.DoubtedAt < start, conn.Watched && conn.Created.Time >= t.Served().First.Time
			if wasGone || isNew {
				continue
			}
			if seen[conn.Call] == nil {
				seen[conn.Call] = &callAtStake{over: over}
				over.calls = append(over.calls, seen[conn.Call])
			}
			f.byConnection.put(conn, seen[conn.Call])
		}
	}
}

func (over *takeover) tell() {
	if len(over.calls) == 0 {
		over.reportf("%s No call in progress was seen.", over.story)
		return
	}
	over.reportf("%s Of %s in progress: %d kept, %d lost, %d never audited.",
		over.story, words.Plural(len(over.calls), "call"), over.kept, over.lost, len(over.calls)-over.kept-over.lost)
}

// shownByAudit adds a call that is older than the input, when the new agent's audit is the first word of it.
func (f *failovers) shownByAudit(ev *correlate.Event) *callAtStake {
	conn, t, over := ev.Connection, ev.Transaction, f.byGateway.get(ev.Gateway)
	isNews := t != nil && t.Verb.IsAudit() && !conn.Watched && conn.Created == t.Answer && f.byConnection.get(conn) == nil
	if over == nil || !isNews || f.Now().Sub(over.by.Answer.Time) >= auditing {
		return nil
	}
	call := &callAtStake{over: over}
	over.calls = append(over.calls, call)
	f.byConnection.put(conn, call)
	return call
}

func (f *failovers) followCall(ev *correlate.Event) {
	if f.byConnection.empty() && f.byGateway.empty() {
		return
	}
	conn, call := ev.Connection, cmp.Or(f.byConnection.get(ev.Connection), f.shownByAudit(ev))
	if call == nil {
		return
	}
	if conn.Cause != correlate.NotEnded {
		f.byConnection.take(conn)
	}
	switch over := call.over; {
	case call.lost:
	case f.isLost(conn, call):
		if call.kept {
			over.kept--
		}
		call.lost, call.kept, over.lost = true, false, over.lost+1
		over.leg(conn).cite(ev.Transaction, "the call on "+conn.Endpoint.Local+" is lost").rate(Error)
		f.runner.witness.callLost(conn, ev.Transaction)
		over.call = nil // the failover concerns the gateway, not the one call that leg has set
		over.tell()
	case !call.kept && conn.Cause <= correlate.ClearedByGateway:
		call.kept, over.kept = true, over.kept+1
		over.connections = append(over.connections, conn.ID)
		over.context(ev.Transaction.First, "the call on "+conn.Endpoint.Local+" is kept")
		over.tell()
	}
}

func (f *failovers) isLost(conn *correlate.Connection, call *callAtStake) bool {
	since := f.Now().Sub(call.over.by.Answer.Time)
	if conn.Call.Clearer == correlate.SubscriberParty {
		return false
	}
	switch conn.Cause {
	case correlate.Cleared, correlate.ClearedByGateway, correlate.ForcedOut:
		return since <= clearing
	case correlate.Reset, correlate.ClearedWholesale:
		return since < auditing
	case correlate.Vanished:
		return since < auditing || !call.kept // the first word of it since the failover
	}
	return false
}
