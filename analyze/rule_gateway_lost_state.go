package analyze

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var lostConnections = number("gateway-lost-state.connections", 3, "connections that a gateway must have forgotten")

var _ = register(&analyzer{
	name: "gateway-lost-state", family: failoverFamily, severity: Error, rfc: "RFC 3435 §2.3.5, §2.4, §4.4.6",
	title: "a gateway has forgotten its calls",
	meaning: `With no RSIP, the gateway answers 515 or 516 for connections that were up, or assigns endpoints that are in use.
		It has probably crashed and started again, and its agent still treats those calls as up.`,
	innocent: `Connections that are older than the capture do not count, nor those whose DLCX, or an RSIP, the capture may lack.
		One or two may have crossed their own deletion.`,
	next: `Look in the gateway's log for a crash, and at its uptime.
		Then have the agent audit or clear the calls that it still holds there.`,
	explains: []string{"command-failed"}, explainsCodes: []int16{codeUnknownConnection, codeUnknownCall},
	start: func(p *pass) {
		l := &lostStates{p, newRecent[*correlate.Gateway, *lostState](p, p.duration(mergeWindow))}
		p.on(correlate.ConnectionUnknown, l.unknown)
	},
})

type lostStates struct {
	*pass
	open *recent[*correlate.Gateway, *lostState]
}

// lostState is the connections that one gateway has lost at one time.
type lostState struct {
	*occurrence
	trouble            *trouble
	since              correlate.Time // the first sign
	untold             []lostLeg
	calls              map[*correlate.Call]bool
	refused, handedOut int
}

type lostLeg struct {
	*correlate.Connection
	shownBy *correlate.Transaction
}

func (l *lostStates) unknown(ev *correlate.Event) {
	conn, t, g := ev.Connection, ev.Transaction, ev.Gateway
	inDoubt := !conn.Watched || conn.Doubtful || g.MissedSince(conn.Confirmed) && !wasOut(g, conn.Confirmed)
	if inDoubt || g.LastRestart > conn.Created.Time || conn.Endpoint.Service == correlate.OutOfService {
		return
	}
	lost := l.open.get(g)
	if lost == nil || conn.Confirmed > lost.since { // it outlived the earlier ones, so they were not lost together
		lost = &lostState{since: t.First.Time, calls: map[*correlate.Call]bool{}}
	}
	l.open.put(g, lost)
	lost.untold, lost.calls[conn.Call] = append(lost.untold, lostLeg{conn, t}), true
	if t.Verb == decode.CRCX {
		lost.handedOut++
	} else {
		lost.refused++
	}
	// Two connections may be the legs of one call, which a single lost DLCX explains.
	if len(lost.calls) > 1 && (lost.refused+lost.handedOut >= l.count(lostConnections) || lost.handedOut > 1) {
		l.tell(g, lost)
	}
}

// wasOut reports whether all that the capture lacks of a gateway since a time may be the answers that it never gave.
func wasOut(g *correlate.Gateway, since correlate.Time) bool {
	for _, path := range g.Paths {
		if path.LosesPackets(since) {
			return false
		}
	}
	return len(g.Paths) > 0 && g.Paths[0].Commands > g.Paths[0].Answers
}

func (l *lostStates) tell(g *correlate.Gateway, lost *lostState) {
	if lost.occurrence == nil {
		lost.occurrence = l.occurrence(g)
	}
	for _, leg := range lost.untold {
		lost.trouble = l.runner.witness.stateLost(lost.trouble, leg.Connection, leg.shownBy)
		note := "for a connection that is gone"
		if leg.shownBy.Verb == decode.CRCX {
			note = "gets an endpoint that is in use"
		}
		lost.on(leg.Endpoint.Name).cite(leg.shownBy, leg.shownBy.Verb.String()+" "+note).context(leg.Created, "the connection is made")
		lost.connections = append(lost.connections, leg.ID)
	}
	lost.untold = nil
	how := "it no longer knew " + words.Plural(lost.refused, "connection")
	if handsOut := "it assigned endpoints that still had " + words.Plural(lost.handedOut, "connection"); lost.refused == 0 {
		how = handsOut
	} else if lost.handedOut > 0 {
		how += ", and " + handsOut
	}
	lost.reportf("%s lost %s, and sent no RSIP: %s.", g.Name, words.Plural(len(lost.calls), "call"), how)
}
