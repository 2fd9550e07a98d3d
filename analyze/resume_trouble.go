package analyze

import (
	"net/netip"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// How the witness gets its troubles back after a restart.

// restoreTrouble returns nil if there is none, or its gateway is gone. enterTroubles gives it to the witness.
func (s *restorer) restoreTrouble(saved *savedTrouble) *trouble {
	if saved == nil || s.gateways[saved.Gateway] == nil || saved.Kind >= troubleKinds {
		return nil
	}
	g := s.watchOf(s.gateways[saved.Gateway])
	if a := s.restoreAgent(g, saved.ServedBy); a != nil {
		g.serveBy(a)
	}
	t := &trouble{
		kind: saved.Kind, gateway: g, agent: s.restoreAgent(g, saved.Agent), scope: saved.Scope,
		single:   saved.Scope != "" && !decode.ParseEndpointName(saved.Scope).IsWildcard(),
		lastSign: saved.LastSign, first: saved.First, latest: saved.Latest,
		shown: saved.Shown, code: saved.Code, unasked: saved.Unasked, unannounced: saved.Unannounced,
		spared: spared{neighbours: saved.Neighbours, others: saved.Others, neighbour: saved.Neighbour, other: saved.Other},
		run: run{
			count: saved.Count, early: saved.Early, before: -saved.Commands, goodInARow: saved.GoodInARow, longest: saved.Longest,
			dense: dense{saved.DenseFirst, saved.DenseLatest, saved.Dense}, watchedFrom: saved.WatchedFrom,
			manyHit: saved.ManyHit, t38Failed: saved.T38Failed, audioFailed: saved.AudioFailed,
		},
	}
	if saved.Neighbours+saved.Others > 0 { // this run knows too few gateways to count again
		t.spared.countedAfter = longMemory
	}
	if saved.Recovery != nil {
		t.finish(saved.Recovery.load())
	}
	// The good commands that end a run change no incident, and so were not saved. A stray repeat must not revive it.
	if (t.kind == repeating || t.kind == waiting) && !t.runsAt(s.Now()) {
		t.finish(recovery{at: t.latest})
	}
	for _, id := range saved.Legs {
		if leg := s.legs[id]; leg != nil {
			t.legs = append(t.legs, leg)
		}
	}
	s.restoreSilence(t, saved)
	s.troubles = append(s.troubles, t)
	return t
}

func (s *restorer) restoreAgent(g *gatewayWatch, addr *netip.Addr) *agentWatch {
	if addr == nil {
		return nil
	}
	return s.agentAt(g, *addr)
}

func (s *restorer) restoreSilence(t *trouble, saved *savedTrouble) {
	g := t.gateway
	t.silenceFacts = silenceFacts{
		unanswered: saved.Unanswered, ignored: saved.Ignored, ignoredAt: saved.IgnoredAt, icmp: saved.Refusal,
		keepAlives: saved.KeepAlives, idle: saved.Idle, relapse: saved.Relapse,
		backup: s.restoreAgent(g, saved.Backup), backupCode: saved.BackupCode, backupAt: saved.BackupAt,
	}
	if t.icmp.IsSet() {
		t.refusedIn = &correlate.Silence{RefusalText: saved.RefusalText, RefusalKind: saved.RefusalKind, RefusalLogged: saved.RefusalLogged}
	}
	peer := &g.life
	if t.agent != nil {
		if t.agentDeafness = s.restoreHush(t, &t.agent.hearing, saved.AgentDeafness); t.kind == orphaned {
			peer = &t.agent.life
		}
	}
	t.peerHush = s.restoreHush(t, peer, saved.PeerHush)
	t.siteHush, t.siteDeafness = s.restoreHush(t, &g.site.life, saved.SiteHush), s.restoreHush(t, &g.site.answering, saved.SiteDeafness)
	if h := t.peerHush; t.idle && !t.over && h != nil {
		h.idle = append(h.idle, t)
	}
}

// hushKey finds the one hush that several troubles shared.
type hushKey struct {
	of    *presence
	since correlate.Time
}

// restoreHush lets a hush go on only if it was the trouble's own: the time away must not make a chance pause look like an outage.
func (s *restorer) restoreHush(t *trouble, p *presence, saved *savedHush) *hush {
	if saved == nil {
		return nil
	}
	key := hushKey{p, saved.Since}
	if known := s.hushes[key]; known != nil {
		return known
	}
	h := &hush{from: saved.From, to: saved.To, since: saved.Since}
	s.hushes[key] = h
	switch {
	case h.to.IsSet():
	case p.hush == nil && h.fills(t.first.Time, t.latest.Time):
		p.last, p.hush = h.from, h
	default:
		h.to = correlate.Mark{Time: max(t.latest.Time, h.since)}
	}
	return h
}

func (s *restorer) enterTroubles() {
	sortTroubles(s.troubles)
	for _, t := range s.troubles {
		s.enter(t)
		endsWithOccurrence := t.occurrence != nil && t.occurrence.lasts
		if !t.over && (t.kind == forcedOut || t.kind == lineDown && !endsWithOccurrence) {
			t.gateway.awaitService(t)
		}
	}
}
