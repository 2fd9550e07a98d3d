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
	leakAge    = duration("connection-leaked.age", 10*time.Minute, "how long one connection may stay unused")
	leakRunAge = duration("connection-leaked.run-age", 30*time.Second, "how long the first of several in a row may stay unused")
	leakRun    = number("connection-leaked.run", 3, "unused connections in a row")
)

var _ = register(&analyzer{
	name: "connection-leaked", family: transactionsFamily, severity: Warning, rfc: "RFC 3435 §2.3.5, §2.3.7", timed: true,
	title: "connections are made, and never used or deleted",
	meaning: `A connection got no far end, no MDCX and no DLCX: one for a long time while later calls came and went, or several in a row.
		Each blocks an endpoint or a port, until the gateway has none left.`,
	innocent: `Announcements and tests need no far end, and a long call has one. The rule is silent where the capture loses signalling.
		A call that only rang for long withdraws the finding.`,
	next: `If they come in a row, the gateway's answers may not reach the agent: check the return path. Otherwise look in the agent's log
		for a call that ended without its DLCX. Delete the connections by hand.`,
	start: func(p *pass) {
		l := &leaks{pass: p, watched: map[*correlate.Connection]*leak{}, open: map[*correlate.Gateway]*leak{}}
		l.lastCleared = newRecent[*correlate.Gateway, int32](p, longMemory)
		p.adopt(l.resume)
		p.on(correlate.ConnectionChanged, l.changed, decode.CRCX, decode.MDCX)
		p.on(correlate.ConnectionEnded, l.ended)
		p.on(correlate.InputEnded, func(*correlate.Event) {
			for _, found := range l.all {
				l.tell(found)
			}
		})
	},
})

type leaks struct {
	*pass
	young       []*correlate.Connection         // made without a far end, oldest first
	watched     map[*correlate.Connection]*leak // those that have stayed unused, with their leak once it is reported
	open        map[*correlate.Gateway]*leak
	all         []*leak                            // the same, oldest first
	lastCleared *recent[*correlate.Gateway, int32] // the highest Ordinal that was deleted while some were watched
}

// leak is the unused connections of one gateway.
type leak struct {
	*occurrence
	legs []*correlate.Connection
}

func (l *leaks) isUnused(conn *correlate.Connection) bool {
	forSpeech := conn.Mode == decode.RecvOnly || conn.Mode == decode.SendRecv || conn.Mode == decode.Inactive
	hasUse := conn.TakenUp() || conn.Announces || conn.Endpoint.Request.IsForTest() || !forSpeech
	return !hasUse && conn.Watched && watched(conn, conn.Created.Time)
}

func (l *leaks) changed(ev *correlate.Event) {
	conn := ev.Connection
	if len(l.watched) > 0 && conn.TakenUp() {
		l.release(conn, ev.Transaction, true)
	}
	if ev.Change&correlate.Created == 0 || conn.TakenUp() {
		return
	}
	if l.young = append(l.young, conn); len(l.young) == 1 {
		l.After(l.duration(leakRunAge), l.sweep)
	}
}

// sweep spares each connection a timer of its own.
func (l *leaks) sweep() {
	const interval = time.Second
	for len(l.young) > 0 && l.Now().Sub(l.young[0].Created.Time) >= l.duration(leakRunAge) {
		l.judgeRun(l.young[0])
		l.young[0], l.young = nil, l.young[1:]
	}
	if len(l.young) > 0 {
		l.After(interval, l.sweep)
	}
}

// judgeRun takes a connection that is old enough to be the first of a run.
func (l *leaks) judgeRun(first *correlate.Connection) {
	if !l.isUnused(first) {
		return
	}
	g := first.Endpoint.Gateway
	if _, known := l.watched[first]; !known {
		l.watched[first] = nil
		l.at(first.Created.Time.Add(l.duration(leakAge)), func() { l.judgeAge(first) })
	}
	// A caller who is dialling, or hears ringback, still needs the connection.
	isAbandoned := func(conn *correlate.Connection) bool {
		return l.isUnused(conn) && conn.Endpoint.Hook != correlate.OffHook && !conn.Endpoint.Ringing()
	}
	var run []*correlate.Connection
	const mostAhead = 10_000
	for _, conn := range l.young[:min(len(l.young), mostAhead)] {
		if conn.Endpoint.Gateway != g {
			continue
		}
		if conn.Ordinal != first.Ordinal+int32(len(run)) || !isAbandoned(conn) || l.Now().Sub(conn.Created.Time) < l.duration(switchTime) {
			break
		}
		run = append(run, conn)
	}
	if len(run) >= max(l.count(leakRun), 1) || len(run) > 0 && l.watched[first] != nil {
		l.add(run...)
	}
}

func (l *leaks) judgeAge(conn *correlate.Connection) {
	switch found, isWatched := l.watched[conn]; {
	case found != nil || !isWatched:
	case !l.isUnused(conn):
		delete(l.watched, conn)
	case l.lastCleared.get(conn.Endpoint.Gateway) > conn.Ordinal:
		l.add(conn)
	default:
		l.After(time.Minute, func() { l.judgeAge(conn) })
	}
}

func (l *leaks) add(legs ...*correlate.Connection) {
	g := legs[0].Endpoint.Gateway
	found := l.open[g]
	if found == nil {
		found = &leak{occurrence: l.occurrence(g).lasting().fromSilence()}
		l.open[g], l.all = found, append(l.all, found)
	}
	for _, conn := range legs {
		if l.watched[conn] == nil {
			l.watched[conn], found.legs = found, append(found.legs, conn)
			found.on(conn.Endpoint.Name).mark(conn.Created, "a connection that is never used").accepted(conn.Local.Seen, "it is made")
			found.connections = append(found.connections, conn.ID)
		}
	}
	l.tell(found)
}

func (l *leaks) resume(oc *occurrence) bool {
	found := &leak{oc, filter(oc.liveLegs(), func(conn *correlate.Connection) bool { return !conn.TakenUp() })}
	if len(found.legs) == 0 || l.open[oc.gateway] != nil {
		return false
	}
	l.open[oc.gateway], l.all = found, append(l.all, found)
	for _, conn := range found.legs {
		l.watched[conn] = found
	}
	return true
}

func (l *leaks) tell(found *leak) {
	const mostListed = 5
	var list []string
	for _, conn := range found.legs[:min(len(found.legs), mostListed)] {
		age := words.Span(l.Now().Sub(conn.Created.Time))
		list = append(list, fmt.Sprintf("id %s on %s (%s old)", quoted(conn.Name), conn.Endpoint.Local, age))
	}
	if more := len(found.legs) - len(list); more > 0 {
		list = append(list, fmt.Sprint(more, " more"))
	}
	found.reportf("%s has %s that the agent made, and then neither used nor deleted: %s.",
		found.gateway.Name, words.Plural(len(found.legs), "connection"), strings.Join(list, ", "))
}

func (l *leaks) ended(ev *correlate.Event) {
	if len(l.watched) == 0 {
		return
	}
	const longestRinging = 3 * time.Minute
	conn := ev.Connection
	if conn.Cause == correlate.Cleared && conn.Ordinal > l.lastCleared.get(ev.Gateway) {
		l.lastCleared.store(ev.Gateway, conn.Ordinal)
	}
	l.release(conn, ev.Transaction, conn.Cause == correlate.Cleared && l.Now().Sub(conn.Created.Time) < longestRinging)
}

// release takes a connection that has ended or found a use. wasInUse says that it never was a leak.
func (l *leaks) release(conn *correlate.Connection, by *correlate.Transaction, wasInUse bool) {
	found := l.watched[conn]
	delete(l.watched, conn)
	if found == nil {
		return
	}
	found.legs = slices.DeleteFunc(found.legs, func(other *correlate.Connection) bool { return other == conn })
	tooFew := len(found.legs) == 0 || len(found.legs) < l.count(leakRun) && l.Now().Sub(found.legs[0].Created.Time) < l.duration(leakAge)
	switch {
	case wasInUse && tooFew:
		found.withdraw()
	case len(found.legs) == 0:
		found.finishf(by, "The last was gone after %s.", words.Span(l.Now().Sub(found.start)))
	default:
		return
	}
	for _, other := range found.legs {
		l.watched[other] = nil
		l.at(other.Created.Time.Add(l.duration(leakAge)), func() { l.judgeAge(other) })
	}
	delete(l.open, found.gateway)
	l.all = slices.DeleteFunc(l.all, func(other *leak) bool { return other == found })
}
