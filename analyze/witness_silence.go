package analyze

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// How the troubles orphaned and unreached begin and end.

const (
	// shortestSilence is the time over which a command must be repeated to show more than bad luck.
	shortestSilence = 5 * time.Second
	// repeatDelay is longer than any sender waits before its first repeat.
	repeatDelay = 4 * time.Second
	// manyIgnored copies after an answer show more than bad luck.
	manyIgnored = 4
)

func (w *witness) silenceGrew(s *correlate.Silence, t *correlate.Transaction) {
	w.maySettle()
	g, a := w.ends(s.Path)
	heard(g, a, s.Path.FromGateway, s.Last)
	at := slices.IndexFunc(t.Attempts, func(attempt correlate.Attempt) bool { return attempt.Path == s.Path })
	if at < 0 {
		return
	}
	if sent := t.Attempts[at].First; s.Path.FromGateway {
		w.agentSilent(g, a, s, t, sent)
	} else {
		w.gatewaySilent(g, a, s, sent)
	}
}

func (w *witness) agentSilent(g *gatewayWatch, a *agentWatch, s *correlate.Silence, t *correlate.Transaction, sent correlate.Mark) {
	found := g.open(orphaned)
	if found == nil {
		left := g.agent != nil && g.agent != a
		// A gateway says goodbye to the agent that it leaves, and then probes it with keep-alives.
		expectsNoAnswer := isGoodbye(t) || left && t.KeepAlive
		servedSince := sent.Time <= g.served.Time && left
		if expectsNoAnswer || servedSince {
			return
		}
		found = w.addTrouble(orphaned, g, a, sent)
		found.relapse = left
	}
	if found.agent != a {
		if found.backupCode == 0 {
			found.backup, found.backupAt = a, sent
		}
		return
	}
	if found.idle {
		found.idle, found.first = false, sent
	}
	w.followSilence(found, s)
}

func (w *witness) gatewaySilent(g *gatewayWatch, a *agentWatch, s *correlate.Silence, sent correlate.Mark) {
	found := g.open(unreached)
	if found == nil {
		stranger := g.agent != nil && g.agent != a && !s.Path.LastAnswer.IsSet()
		earlier := g.current[unreached]
		sentBeforeRecovery := earlier != nil && sent.Time <= earlier.recovery.at.Time
		if stranger || sentBeforeRecovery || sent.Time <= g.reached {
			return
		}
		if earlier != nil && earlier.silence == s && earlier.recovery.how == spokeAgain {
			found, earlier.over, g.troubled = earlier, false, true
		} else {
			found = w.addUnreached(g, a, sent)
		}
	}
	w.followSilence(found, s)
}

func (w *witness) addUnreached(g *gatewayWatch, a *agentWatch, first correlate.Mark) *trouble {
	added := w.addTrouble(unreached, g, a, first)
	if added.lastSign = g.life.last; g.life.last.Time > first.Time.Add(lead) {
		added.lastSign = correlate.Mark{} // it is not silent, so its last answer would be the sign
	}
	return added
}

func (w *witness) followSilence(t *trouble, s *correlate.Silence) {
	t.silence, t.unanswered = s, max(t.unanswered, s.Repeated)
	if s.Last.Time >= t.latest.Time {
		t.latest = s.Last
	}
	if s.Refusal.IsSet() {
		t.icmp, t.refusedIn = s.Refusal, s
	}
	needed := shortestSilence
	if t.relapse { // each new command may try the old agent first, and still get through
		needed = w.duration(tMax)
	}
	lasted := t.latest.Time.Sub(t.first.Time) >= needed && isReal(s)
	w.follow(t, lasted)
}

// follow brings the facts around a silence up to date.
func (w *witness) follow(t *trouble, shown bool) {
	g, first, now := t.gateway, t.first.Time, w.Now()
	if t.kind == orphaned {
		t.peerHush = t.agent.life.longest(t.peerHush, first, now)
	} else {
		t.peerHush = g.life.longest(t.peerHush, first, now)
		t.siteHush = g.site.life.longest(t.siteHush, first, now)
		t.siteDeafness = g.site.answering.longest(t.siteDeafness, first, now)
		if t.agent != nil {
			t.agentDeafness = t.agent.hearing.longest(t.agentDeafness, first, now)
		}
	}
	if shown && !t.shown {
		t.shown = true
		w.addCallsAtRisk(t, g.gateway.Endpoints())
	}
	if !t.shown || t.over {
		return
	}
	w.countSpared(t)
	if h := t.peerHush; t.kind == orphaned && !h.idleListed && !h.to.IsSet() && now.Sub(h.since) >= shortestSilence {
		w.listIdle(t, h)
	}
}

// listIdle gives a trouble to each gateway of a silent agent that has not noticed yet: it has no service either.
func (w *witness) listIdle(noticed *trouble, h *hush) {
	const inUse = 10 * time.Minute
	h.idleListed = true
	for _, g := range noticed.agent.gateways {
		unused := h.since.Sub(g.life.last.Time) > inUse
		if g.agent != noticed.agent || unused || g.open(orphaned) != nil || g.isCutOff() {
			continue
		}
		at := correlate.Mark{Time: h.since}
		added := w.addTrouble(orphaned, g, noticed.agent, at)
		added.idle, added.peerHush, h.idle = true, h, append(h.idle, added)
		w.addCallsAtRisk(added, g.gateway.Endpoints())
	}
}

// vouch takes a silence that a rule reports on. A rule may be sure of it on less than followSilence is.
func (w *witness) vouch(s *correlate.Silence) {
	g, a := w.ends(s.Path)
	kind := unreached
	if s.Path.FromGateway {
		kind = orphaned
	}
	for _, t := range slices.Backward(g.recent()) { // a gateway may fall back into a silence that it had escaped
		if t.silence == s {
			if !t.shown && (!t.over || !t.relapse) {
				w.follow(t, true)
			}
			return
		}
	}
	if g.open(kind) != nil || g.current[kind] != nil && g.current[kind].spans(s.First.Time, s.First.Time, 0) && g.current[kind].shown {
		return // it is a further agent that the gateway tried
	}
	added := w.addTrouble(kind, g, a, s.First)
	w.followSilence(added, s)
	w.follow(added, true)
	if kind == orphaned && g.agent != nil && g.agent != a && g.served.Time >= s.First.Time {
		added.finish(recovery{at: g.served, agent: g.agent.addr})
	}
}

// backupRefused takes a refusal that may have come before the silence of the first agent was vouched for.
func (w *witness) backupRefused(t *correlate.Transaction) {
	g, a := w.ends(t.Served().Path)
	if found := g.open(orphaned); found != nil && found.backupCode == 0 && found.agent != a {
		found.backup, found.backupCode, found.backupAt = a, t.Code, t.Answer
	}
}

// isRetrying reports whether a gateway's own commands show that it is cut off, so that a pause between them is no silence.
func (w *witness) isRetrying(gateway *correlate.Gateway) bool {
	g := w.watchOf(gateway)
	return g.open(orphaned) != nil && !g.open(orphaned).idle || g.open(unreached) != nil && isDeaf(g.open(unreached))
}

// keepAlivesMissed takes the word of the rule gateway-silent.
func (w *witness) keepAlivesMissed(gateway *correlate.Gateway, firstMissed correlate.Time) {
	g := w.watchOf(gateway)
	t := g.open(unreached)
	if t == nil {
		t = w.addUnreached(g, g.agent, correlate.Mark{Time: firstMissed})
	}
	t.keepAlives, t.latest.Time = true, max(t.latest.Time, w.Now())
	w.follow(t, true)
}

// answerIgnored takes a further copy of a command that has been answered.
func (w *witness) answerIgnored(g *gatewayWatch, a *agentWatch, t *correlate.Transaction, at correlate.Mark) {
	kind := orphaned // the agent does not hear the gateway
	if t.FromGateway {
		kind = unreached
	}
	found := g.open(kind)
	if found == nil {
		if earlier := g.current[kind]; earlier != nil && t.First.Time <= earlier.recovery.at.Time {
			return
		}
		if t.FromGateway && g.reached > t.Answer.Time {
			return // other messages get through
		}
		found = w.addTrouble(kind, g, a, t.First)
	}
	if t.Ignored == 2 || found.ignored == 0 {
		found.ignored++
	}
	found.latest, found.idle, found.ignoredAt = at, false, cmp.Or(found.ignoredAt, at)
	w.follow(found, t.Ignored >= manyIgnored || found.unanswered > 0)
}

func recoveryBy(t *correlate.Transaction, agent netip.Addr) recovery {
	r := recovery{at: t.Answer, agent: agent}
	switch {
	case t.Method == decode.Restart:
		r.how = registered
	case t.Method == decode.Disconnected:
		r.how = reconnected
	case !t.FromGateway:
		r.how = takenOver
	}
	return r
}

func (w *witness) orphanAnswered(found *trouble, a *agentWatch, t *correlate.Transaction) {
	switch {
	case t.FromGateway && a != found.agent && !t.Succeeded() && !t.Redirected():
		found.backup, found.backupCode, found.backupAt = a, t.Code, t.Answer
	case t.FromGateway && a == found.agent && !isRefusedRestart(t), t.FromGateway && isService(t):
		found.finish(recoveryBy(t, a.addr))
	case t.FromGateway:
	case found.ignored > 0:
		w.unlessRepeated(t, func() { found.finish(recoveryBy(t, a.addr)) })
	case !isService(t):
	case a != found.agent || found.peerHush.fills(found.first.Time, w.Now()):
		// The silent agent's own commands show that it is back only if it had been away.
		found.finish(recoveryBy(t, a.addr))
	}
}

func (w *witness) unreachedAnswered(found *trouble, a *agentWatch, t *correlate.Transaction) {
	if !t.FromGateway {
		found.finish(recovery{at: t.Answer, agent: a.addr})
		return
	}
	if isGoodbye(t) { // it is never repeated, heard or not
		return
	}
	how := recoveryBy(t, a.addr)
	if how.how == carriedOn {
		how.how = spokeAgain
	}
	w.unlessRepeated(t, func() {
		if found.over && found.recovery.at.Time >= how.at.Time { // the agent's first command overtook this check
			found.over = false
		}
		found.finish(how)
	})
}

// unlessRepeated runs a step once it is plain that the answer to a command has arrived.
func (w *witness) unlessRepeated(t *correlate.Transaction, run func()) {
	if t.Answer.Timing == correlate.Untimed {
		run()
		return
	}
	w.After(repeatDelay, func() {
		if t.Ignored == 0 {
			run()
		}
	})
}
