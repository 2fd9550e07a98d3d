package analyze

import (
	"maps"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// How the troubles of spans and single endpoints begin and end, and restarts.

// partTroubles holds a gateway's open troubles that wait for a sign of service on their own endpoints.
type partTroubles struct {
	single map[partKey]*trouble
	wide   []*trouble
}

type partKey struct {
	kind  troubleKind
	scope string
}

func localName(full string) string {
	local, _, _ := strings.Cut(full, "@")
	return local
}

func (g *gatewayWatch) openPart(kind troubleKind, scope string) *trouble {
	if g.parts == nil {
		return nil
	}
	found := g.parts.single[partKey{kind, scope}]
	if at := slices.IndexFunc(g.parts.wide, func(t *trouble) bool { return t.kind == kind && t.scope == scope }); at >= 0 {
		found = g.parts.wide[at]
	}
	if found != nil && found.over {
		return nil
	}
	return found
}

func (g *gatewayWatch) awaitService(t *trouble) {
	const mostWide = 512
	if g.parts == nil {
		g.parts = &partTroubles{single: map[partKey]*trouble{}}
	}
	p := g.parts
	if t.awaitedService = true; t.single {
		p.single[partKey{t.kind, t.scope}].finish(recovery{at: t.first})
		p.single[partKey{t.kind, t.scope}] = t
		return
	}
	if len(p.wide) == mostWide {
		p.wide[0].finish(recovery{at: p.wide[0].latest})
		p.wide = p.wide[1:]
	}
	p.wide = append(p.wide, t)
}

// audited takes an audit that says which endpoints are in service.
func (p *partTroubles) audited(t *correlate.Transaction) {
	ends := func(open *trouble) bool {
		local := localName(open.scope)
		if open.kind == forcedOut && overlap(local, localOf(t)) && isBackInService(t.Gateway, local) {
			open.finish(recovery{at: t.Answer, agent: t.Served().Path.Agent()})
		}
		return open.over
	}
	p.wide = slices.DeleteFunc(p.wide, ends)
	if t.Endpoint == nil {
		maps.DeleteFunc(p.single, func(_ partKey, open *trouble) bool { return ends(open) })
	} else if key := (partKey{forcedOut, t.Target()}); p.single[key] != nil && ends(p.single[key]) {
		delete(p.single, key)
	}
}

// served takes a transaction that shows service, from some moment on.
func (p *partTroubles) served(t *correlate.Transaction, from correlate.Mark) {
	if len(p.single)+len(p.wide) == 0 {
		return
	}
	// A gateway takes most commands for an endpoint that is out of service.
	inService := isRegistration(t) || t.Verb == decode.CRCX || t.Verb == decode.NTFY && !t.KeepAlive
	target := t.Target()
	ends := func(open *trouble) bool {
		shows := inService || open.kind == lineDown && !t.FromGateway
		if open.kind == forcedOut && !open.single && isRegistration(t) && leavesOthersOut(t, localName(open.scope)) {
			return false
		}
		wholeGateway := localName(open.scope) == "*" && t.KeepAlive
		if (shows || wholeGateway) && t.First.Time >= open.first.Time && open.covers(target) {
			how := recoveryBy(t, t.Served().Path.Agent())
			how.at = from
			open.finish(how)
		}
		return open.over
	}
	p.wide = slices.DeleteFunc(p.wide, ends)
	if t.Endpoint != nil {
		for _, key := range [...]partKey{{lineDown, target}, {forcedOut, target}} {
			if open := p.single[key]; open != nil && ends(open) {
				delete(p.single, key)
			}
		}
	} else if !t.KeepAlive && !t.Command().Endpoint.IsGateway() {
		for key, open := range p.single {
			if ends(open) {
				delete(p.single, key)
			}
		}
	}
}

func (w *witness) addPart(kind troubleKind, g *gatewayWatch, scope string, first correlate.Mark) *trouble {
	single := !decode.ParseEndpointName(scope).IsWildcard()
	return w.enter(&trouble{kind: kind, gateway: g, agent: g.agent, scope: scope, single: single, first: first, latest: first, shown: true})
}

// restartSent takes an RSIP before its effects, while the calls that it ends can still be seen.
func (w *witness) restartSent(ev *correlate.Event) {
	t := ev.Transaction
	switch t.Method {
	case decode.Forced:
		w.forcedOut(t, ev.Message)
	case decode.Restart:
		g, a := w.ends(t.Served().Path)
		w.restarts(g, a, t, t.Target())
	}
}

func (w *witness) forcedOut(t *correlate.Transaction, m *decode.Message) {
	g, a := w.ends(t.Served().Path)
	target := t.Target()
	if g.openPart(forcedOut, target) != nil {
		return
	}
	added := w.addPart(forcedOut, g, target, t.First)
	reason, _ := decode.ParseReason(m.Value(decode.KeyReason))
	added.agent, added.code = a, int16(reason.Code)
	g.awaitService(added)
}

func (w *witness) restarts(g *gatewayWatch, a *agentWatch, t *correlate.Transaction, target string) {
	if localName(target) != "*" {
		return
	}
	for _, kind := range [...]troubleKind{orphaned, unreached} {
		earlier := g.current[kind]
		if earlier == nil || !earlier.shown && !earlier.idle || !earlier.spans(t.First.Time, t.First.Time, aftermath) {
			continue
		}
		if kind == unreached && earlier.over { // it answered while it was still starting
			earlier.recovery.how = registered
		}
		return
	}
	movesToAnotherAgent := g.agent != nil && g.agent != a
	if movesToAnotherAgent || !slices.ContainsFunc(g.gateway.Endpoints(), func(e *correlate.Endpoint) bool { return e.Live() > 0 }) {
		return
	}
	added := w.addTrouble(restarted, g, a, t.First)
	added.shown, added.lastSign = true, g.life.last
	added.finish(recovery{registered, t.First, a.addr})
	w.addCallsAtRisk(added, g.gateway.Endpoints())
}

// leftDown takes an occurrence whose endpoints have no service until it ends.
func (w *witness) leftDown(oc *occurrence) {
	g, scope := w.watchOf(oc.gateway), oc.endpoints[0]
	if !oc.lasts && g.openPart(lineDown, scope) != nil {
		return
	}
	oc.outage = w.addPart(lineDown, g, scope, oc.firstMark())
	oc.outage.occurrence = oc
	if !oc.lasts {
		g.awaitService(oc.outage)
	}
	if e := oc.gateway.Find(localName(scope)); e != nil && e.Notification == correlate.Lockstep {
		oc.outage.agent, oc.outage.lastSign = w.agentAt(g, e.Wait.Agent), e.Request.Set
		oc.outage.unasked = e.Request.Implicit
		w.addCallsAtRisk(oc.outage, []*correlate.Endpoint{e})
	}
}

// stateLost takes the word of the rule gateway-lost-state on one more leg. known is what it returned for the one before, or nil.
func (w *witness) stateLost(known *trouble, leg *correlate.Connection, shownBy *correlate.Transaction) *trouble {
	g, a := w.ends(shownBy.Served().Path)
	if known == nil {
		for _, t := range g.recent() {
			if t.kind == unreached && t.shown && t.first.Time > leg.Created.Time { // it crashed then
				return t
			}
		}
		known = w.addTrouble(restarted, g, a, shownBy.First)
		known.shown, known.unannounced = true, true
	}
	if known.unannounced {
		known.latest, known.over = shownBy.Answer, false
		known.finish(recovery{at: shownBy.Answer, agent: a.addr})
		known.legs = appendRecent(known.legs, leg)
		w.harms = append(w.harms, &harm{at: w.Now(), leg: leg, risk: known})
	}
	return known
}
