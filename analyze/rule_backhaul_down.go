package analyze

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	backhaulWait  = duration("backhaul-down.wait", 10*time.Second, "how soon another connection must replace one that broke")
	backhaulStall = duration("backhaul-down.stall", 10*time.Second, "how long a segment may be sent again without an acknowledgement")
)

var backhaulDown = register(&analyzer{
	name: "backhaul-down", family: isdnFamily, severity: Error, rfc: "ITU-T Q.931, in Cisco's backhaul", timed: true,
	title: "a PRI's signalling does not reach its agent",
	meaning: `The TCP connection that carries Q.931 between a gateway and its agent was reset, closed or refused, or a segment was sent
		again for ten seconds with no acknowledgement; and none replaced it within ten seconds. No call can be set up on the gateway's
		PRIs, though MGCP may look normal.`,
	innocent: `A gateway that restarts or fails over closes it too. One that has no PRI, or is not seen to have one, does not need it.
		Nor does a connection to a standby agent count.`,
	next: `Check that the agent takes connections on TCP port 2428, and the firewalls between the two, which may drop an idle one.
		On the gateway, see "show ccm-manager backhaul" and "show isdn status".`,
	leavesDown: "its Q.931 does not reach the agent",
	many: func(occurrences, spans int) string { // there is one for each span
		if spans = max(spans, 1); occurrences <= spans {
			return fmt.Sprintf("%s were cut off.", words.Plural(spans, "span"))
		}
		return fmt.Sprintf("The backhaul was down %s.", words.Times((occurrences+spans-1)/spans))
	},
	start: func(p *pass) {
		w := &backhauls{
			pass: p, links: newRecent[*correlate.Backhaul, []*backhaulLink](p, longMemory),
			goodbyes: newRecent[*correlate.Gateway, correlate.Time](p, longMemory),
		}
		p.on(correlate.BackhaulSeen, w.seen)
		p.on(correlate.CommandSent, w.restartSent, decode.RSIP)
		p.on(correlate.ConnectionEnded, w.legEnded)
		p.on(correlate.ISDNCallEnded, w.callEnded)
		p.resumeUntil(func(_ *occurrence, t *correlate.Transaction) bool {
			return t.Method == decode.Restart && t.Succeeded() && localName(t.Target()) == "*"
		})
		p.resumeUntilPRI(func(oc *occurrence, ev *correlate.Event) bool {
			// A gateway goes on sending into a connection that has stalled.
			item := ev.Backhaul
			isOpen := item.Step == correlate.TCPFoundOpen && (!oc.inferred || !item.FromGateway)
			isUp := isOpen || item.Step == correlate.TCPConnected || reachesCalledParty(ev)
			return isUp && !w.isServedByAnother(ev.Gateway, item.Agent)
		})
	},
})

type backhauls struct {
	*pass
	links    *recent[*correlate.Backhaul, []*backhaulLink]
	goodbyes *recent[*correlate.Gateway, correlate.Time]
}

// backhaulLink is the connections, one after another, between a gateway and one agent.
type backhaulLink struct {
	*correlate.Backhaul
	agent netip.Addr
	port  uint16 // of the one in use, or 0
	// dialled is the first SYN that has had no answer.
	dialled correlate.Mark
	opened  correlate.Mark // the connection in use, if that was seen and it has not broken
	// left is the latest Q.931 that went through another agent, unless some has come this way since.
	left                   correlate.Mark
	fromGateway, fromAgent backhaulSender
	outage, earlier        *backhaulOutage
}

type backhaulSender struct {
	// latest is its last new message. stalled is what that was when it began to send a segment again.
	latest, stalled correlate.Mark
}

// backhaulOutage is a connection that broke. It becomes a fault once it is due, on a gateway with a PRI.
type backhaulOutage struct {
	first, shown, end correlate.Mark
	step              correlate.TCPStep // that showed it
	port              uint16
	byGateway         bool
	refusals          int
	refused           correlate.Mark // the latest
	due               bool
	dropsAtOnce       bool           // connections break as soon as they are open, so a new one must last to count
	served            correlate.Time // when MGCP had last worked, at its end
	endNote, ending   string
	found             []*occurrence // one for each span
	harmed            []harm        // until it is found
}

// registrationTime is how soon after a break a restart or a failover accounts for it, even if MGCP has carried on.
const registrationTime = time.Minute

func (w *backhauls) linkOf(item *correlate.BackhaulItem) *backhaulLink {
	list := w.links.get(item.Backhaul)
	at := slices.IndexFunc(list, func(l *backhaulLink) bool { return l.agent == item.Agent })
	if at < 0 {
		list = appendRecent(list, &backhaulLink{Backhaul: item.Backhaul, agent: item.Agent})
		at = len(list) - 1
	}
	w.links.store(item.Backhaul, list)
	return list[at]
}

func (w *backhauls) seen(ev *correlate.Event) {
	item, at := ev.Backhaul, ev.Origin.Mark
	l := w.linkOf(item)
	sender, peer := &l.fromGateway, &l.fromAgent
	if !item.FromGateway {
		sender, peer = peer, sender
	}
	// What happens to a connection that has been replaced is no matter.
	inUse := l.port == 0 || l.port == item.Port
	switch item.Step {
	case correlate.TCPCarried:
		if o := l.outage; o != nil && item.FromGateway && item.Port != o.port { // the gateway has had another all along
			o.withdraw()
			w.replaced(l, item, at)
		}
		if l.port = cmp.Or(l.port, item.Port); l.port == item.Port {
			sender.latest = at
		}
		if ev.ISDNCall != nil {
			w.carriesCalls(l, at)
		}
		w.tell(l, l.earlier) // it may only now show that it has a PRI
		w.tell(l, l.outage)
	case correlate.TCPConnected, correlate.TCPFoundOpen:
		w.goodbyes.take(ev.Gateway)
		if item.Step == correlate.TCPConnected {
			w.connected(l, item, at)
		} else {
			w.replaced(l, item, at)
		}
	case correlate.TCPConnecting:
		if l.dialled = cmp.Or(l.dialled, at); at.Time.Sub(l.dialled.Time) >= w.duration(backhaulStall) {
			w.broke(l, item, l.dialled, at)
		}
	case correlate.TCPRefused:
		w.broke(l, item, cmp.Or(l.dialled, at), at)
		l.dialled = correlate.Mark{}
	case correlate.TCPReset, correlate.TCPClosed:
		if inUse {
			w.broke(l, item, at, at)
		}
	case correlate.TCPSentAgain:
		if inUse {
			if at.Time.Sub(sender.latest.Time) >= w.duration(backhaulStall) { // too old to be what is first repeated now
				sender.latest = at
			}
			if sender.stalled = cmp.Or(sender.stalled, sender.latest, at); at.Time.Sub(sender.stalled.Time) >= w.duration(backhaulStall) {
				w.broke(l, item, sender.stalled, at)
			}
		}
	case correlate.TCPAcknowledged:
		if peer.stalled = (correlate.Mark{}); inUse && l.outage != nil && l.outage.step == correlate.TCPSentAgain {
			w.ended(l, at, "acknowledged", "It was acknowledged after %s.")
		}
	}
}

// shortestConnection is how long one must last to be of any use.
const shortestConnection = time.Second

func (w *backhauls) connected(l *backhaulLink, item *correlate.BackhaulItem, at correlate.Mark) {
	w.turnedTo(l, at)
	l.opened = at
	o := l.outage
	if o == nil || !o.dropsAtOnce {
		w.replaced(l, item, at)
		return
	}
	l.use(item.Port)
	w.After(shortestConnection, func() {
		if l.outage == o && l.opened == at {
			w.endedByConnection(l, at)
		}
	})
}

// carriesCalls shows which agent serves the gateway, where MGCP does not.
func (w *backhauls) carriesCalls(l *backhaulLink, at correlate.Mark) {
	for _, other := range w.links.get(l.Backhaul) {
		other.left = at
	}
	l.left = correlate.Mark{}
}

// turnedTo takes a new connection as a failover from one that is broken, unless MGCP has stayed with that one's agent.
func (w *backhauls) turnedTo(l *backhaulLink, at correlate.Mark) {
	g := w.GatewayOf(l.Backhaul)
	for _, other := range w.links.get(l.Backhaul) {
		if o := other.outage; other != l && o != nil && other.lastServed(g).Sub(o.shown.Time) <= w.duration(backhaulWait) {
			w.excuse(other, g, at, false)
		}
	}
}

func (w *backhauls) broke(l *backhaulLink, item *correlate.BackhaulItem, first, shown correlate.Mark) {
	atOnce := l.opened.IsSet() && shown.Time.Sub(l.opened.Time) < shortestConnection
	if l.opened = (correlate.Mark{}); l.outage == nil {
		o := &backhaulOutage{first: first, shown: shown, step: item.Step, byGateway: item.FromGateway, port: item.Port, dropsAtOnce: atOnce}
		l.outage = o
		w.After(w.duration(backhaulWait), func() { w.check(l, o) })
	} else if item.Step == correlate.TCPRefused || atOnce && !item.FromGateway {
		l.outage.refusals, l.outage.refused = l.outage.refusals+1, shown
		w.tell(l, l.outage)
	}
}

func (w *backhauls) replaced(l *backhaulLink, item *correlate.BackhaulItem, at correlate.Mark) {
	// A connection whose opening the capture lacks may have come in time.
	if o := l.outage; o != nil && item.Step == correlate.TCPFoundOpen && o.refused.Time.Sub(o.shown.Time) < w.duration(backhaulWait) {
		o.withdraw()
	}
	w.endedByConnection(l, at)
	l.use(item.Port)
}

func (w *backhauls) endedByConnection(l *backhaulLink, at correlate.Mark) {
	w.ended(l, at, "a new connection", "A new one replaced it after %s.")
}

func (l *backhaulLink) use(port uint16) {
	l.port, l.dialled, l.fromGateway, l.fromAgent = port, correlate.Mark{}, backhaulSender{}, backhaulSender{}
}

func (o *backhaulOutage) each(do func(*occurrence)) {
	for _, oc := range o.found {
		do(oc)
	}
}

func (o *backhaulOutage) withdraw() {
	o.due = false
	o.each((*occurrence).withdraw)
}

// ended takes the end of an outage. format has a place for its length.
func (w *backhauls) ended(l *backhaulLink, at correlate.Mark, note, format string) {
	o := l.outage
	if l.outage = nil; o == nil || !o.due {
		return
	}
	o.end, o.endNote, o.ending, l.earlier = at, note, fmt.Sprintf(format, words.Span(at.Time.Sub(o.first.Time))), o
	o.served = l.lastServed(w.GatewayOf(l.Backhaul))
	o.each(func(oc *occurrence) { oc.finishAt(at, note, o.ending) })
}

// check comes when an outage is due, and then again and again, since a gateway may fail over without a word.
func (w *backhauls) check(l *backhaulLink, o *backhaulOutage) {
	if l.outage != o {
		return
	}
	g := w.GatewayOf(l.Backhaul)
	if g != nil && (w.goodbyes.get(g) > g.LastRestart || w.isServedByAnother(g, l.agent)) {
		w.excuse(l, g, w.runner.witness.watchOf(g).served, false)
		return
	}
	if l.left.Time > l.lastServed(g) {
		w.excuse(l, g, l.left, false)
		return
	}
	if !l.opened.IsSet() { // or else one is on trial
		o.due = true
		w.tell(l, o)
	}
	if len(o.found) > 0 || w.Now().Sub(o.shown.Time) < registrationTime {
		w.After(backhaulPoll, func() { w.check(l, o) })
	}
}

const backhaulPoll = 2 * time.Second

func (w *backhauls) isServedByAnother(g *correlate.Gateway, than netip.Addr) bool {
	serving := w.runner.witness.watchOf(g).agent
	return serving != nil && serving.addr.IsValid() && serving.addr != than
}

func (w *backhauls) restartSent(ev *correlate.Event) {
	t := ev.Transaction
	if !isRegistration(t) && !isGoodbye(t) || localName(t.Target()) != "*" {
		return
	}
	if isGoodbye(t) {
		w.goodbyes.store(t.Gateway, w.Now())
	}
	for _, l := range w.links.get(w.BackhaulOf(t.Gateway)) {
		if sameAgent := t.Served().Path.Agent() == l.agent; t.Method != decode.Disconnected || !sameAgent {
			w.excuse(l, t.Gateway, t.First, sameAgent)
		}
	}
}

// excuse takes a restart or a failover. An outage stands only if MGCP was well in it, and it had lasted long or was the agent's doing.
func (w *backhauls) excuse(l *backhaulLink, g *correlate.Gateway, at correlate.Mark, sameAgent bool) {
	o := l.outage
	if o == nil && l.earlier != nil && w.Now().Sub(l.earlier.end.Time) < aftermath { // a gateway connects before it registers
		o = l.earlier
	}
	if o == nil {
		return
	}
	needed := registrationTime
	if sameAgent && o.refusals > 0 {
		needed = w.duration(backhaulWait)
	}
	served := l.lastServed(g)
	if o.end.IsSet() {
		served = o.served
	}
	if served.Sub(o.shown.Time) <= needed {
		o.withdraw()
	}
	w.ended(l, at, "the gateway restarts", "The gateway restarted or failed over after %s.")
	l.dialled, l.fromGateway, l.fromAgent = correlate.Mark{}, backhaulSender{}, backhaulSender{}
}

// lastServed returns when MGCP last worked between a link's two ends. g may be nil.
func (l *backhaulLink) lastServed(g *correlate.Gateway) (at correlate.Time) {
	for i := 0; g != nil && i < len(g.Paths); i++ {
		if g.Paths[i].Agent() == l.agent {
			at = max(at, g.Paths[i].LastSuccess.Time)
		}
	}
	return at
}
