package correlate

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

func (c *Correlator) addCommand(origin *Origin, m *Message) (*Transaction, Role) {
	e := c.byName.get(m.nameKey)
	fromGateway := c.sentByGateway(origin, m, e)
	var g *Gateway
	if e != nil && e.Gateway.namesakeAt(origin.gatewayAddr(fromGateway)) == e.Gateway {
		g = e.Gateway
	} else {
		g, e = c.gateway(origin, m, fromGateway), nil
	}
	if other := c.atPort(g, origin, fromGateway); other != g {
		g, e = other, nil
	}
	g.LastSeen = c.now
	key := gatewayKey(g, fromGateway, m.Transaction)
	known := c.byGateway.get(key)
	if known != nil {
		for _, t := range [...]*Transaction{known, known.displaced} {
			if t != nil && !t.forgotten && c.sameCommand(t, m) && !c.restartedSince(t, origin) && !c.isPastRepeating(t) {
				return t, c.addCopy(t, origin, m)
			}
		}
	}
	if g.relocation != nil {
		c.followAddresses(g, origin, fromGateway)
	}
	t := c.begin(g, e, origin, m, fromGateway)
	if g.relocation != nil {
		g.holdForMove(t)
	}
	t.key = key
	c.byGateway.put(key, t)
	if known != nil {
		c.displace(known, t)
	}
	if m.Has(decode.KeyResponseAck) {
		c.confirm(t, m.Value(decode.KeyResponseAck))
	}
	ev := c.event(CommandSent, t)
	ev.Origin, ev.Message, ev.Invalid = origin, &m.Message, m.invalid
	c.emit(ev)
	if fromGateway && !g.speaks {
		g.speaks = true
		c.compareNames(g)
	}
	c.applySent(t, m)
	return t, FirstCopy
}

// sentByGateway trusts what is known of the addresses over the parameters of a
// DLCX or an unknown verb, which may go either way.
func (c *Correlator) sentByGateway(origin *Origin, m *Message, e *Endpoint) bool {
	if m.Verb != decode.DLCX && m.Verb != decode.OtherVerb {
		return m.FromGateway()
	}
	src, dst := origin.Src.Addr(), origin.Dst.Addr()
	if e != nil && src != dst && slices.Contains(e.Gateway.Addrs, dst) {
		return false
	}
	if d := c.domains[string(c.fold(domainOf(m)))]; d != nil && src != dst {
		if dst.IsValid() && d.at(dst) != nil {
			return false
		}
		if src.IsValid() && d.at(src) != nil && len(d.at(src).Addrs) > 0 {
			return true
		}
		servesIt := func(p *Path) bool { return p.Agent() == dst }
		if g := d.at(src); g != nil && dst.IsValid() && slices.ContainsFunc(g.Paths, servesIt) { // a gateway's own log
			return true
		}
	}
	return m.FromGateway()
}

// restartedSince reports whether the id of an answered command is free again. It is not for
// a packet that was on its way from one capture point to the next.
func (c *Correlator) restartedSince(t *Transaction, origin *Origin) bool {
	return !t.open && t.Verb != decode.RSIP && t.Gateway.LastRestart > t.lastCopy && !t.sawPacket(origin)
}

// longestRepeat is RTO-MAX, with room to spare.
const longestRepeat = 6 * time.Second

// isPastRepeating reports whether a command that was cut short has been answered so long ago that a lookalike is no copy of it.
func (c *Correlator) isPastRepeating(t *Transaction) bool {
	return t.Cut && !t.open && t.Retransmissions == 0 && c.now.Sub(t.Answer.Time) > longestRepeat
}

// sameCommand ignores K:, which a copy may update, and whatever either lost to a cut.
func (c *Correlator) sameCommand(t *Transaction, m *Message) bool {
	if t.Text == m.Raw {
		return true
	}
	var known decode.Message
	known.Parse(t.Text, t.Cut)
	if known.Verb != m.Verb || !strings.EqualFold(known.Endpoint.Local, m.Endpoint.Local) {
		return false
	}
	isAck := func(p decode.Param) bool { return p.Key == decode.KeyResponseAck }
	old := slices.DeleteFunc(slices.Collect(known.Params()), isAck)
	now := slices.DeleteFunc(slices.Collect(m.Params()), isAck)
	if known.Cut || m.Cut {
		shared := min(len(old), len(now))
		return slices.Equal(old[:shared], now[:shared])
	}
	return slices.Equal(old, now) && slices.Equal(strings.Fields(known.Body), strings.Fields(m.Body))
}

func (c *Correlator) begin(g *Gateway, known *Endpoint, origin *Origin, m *Message, fromGateway bool) *Transaction {
	c.lastTransaction++
	c.totals.Transactions++
	c.totals.Unanswered++
	c.remembered++
	c.textHeld += len(m.Raw)
	t := c.pools.transactions.get()
	origin.Transaction = c.lastTransaction
	t.ID = c.lastTransaction
	t.Number = m.Transaction
	t.Verb = m.Verb
	t.Gateway = g
	t.First = origin.Mark
	t.Text = m.Raw
	t.SrcPort, t.DstPort, t.FromGateway, t.Cut, t.lastCopy = origin.Src.Port(), origin.Dst.Port(), fromGateway, m.Cut, c.now
	t.Attempts, t.sightings, t.KeepAlive = t.attempt[:0], t.sighting[:1], fromGateway && m.keepAlive
	if m.Verb == decode.RSIP {
		t.Method = decode.ParseRestartMethod(m.Value(decode.KeyRestartMethod))
	}
	t.Endpoint = known
	if t.Endpoint != nil {
		t.Endpoint.LastSeen = c.now
	} else if m.nameKey != 0 {
		t.Endpoint = c.endpoint(g, m.Endpoint.Local, true)
		c.byName.put(m.nameKey, t.Endpoint)
	}
	p := c.path(g, origin, fromGateway)
	c.countOnFlow(p.flow)
	namesConnection := m.Has(decode.KeyConnectionID) || m.Cut && m.Verb == decode.MDCX
	if !fromGateway && namesConnection && !p.LastAnswer.IsSet() {
		p.flow.lastHint = c.now // only the gateway can have told it this id
	}
	if e := t.Endpoint; !fromGateway && e != nil && m.Has(decode.KeyConnectionID) && e.find(m.Value(decode.KeyConnectionID)) == nil {
		c.namesUnseenConnection(t, m)
	}
	t.sightings[0].take(origin, m, p.flow)
	c.addAttempt(t, p, origin.Mark)
	t.command = c.pools.commands.get()
	*t.command = *m
	c.markOpen(t)
	if fromGateway {
		g.LastHeard = origin.Mark
	}
	t.ticket = c.young.Add(int64(c.now.Add(patience)), t)
	c.nextDue = min(c.nextDue, c.now.Add(patience))
	return t
}

func (c *Correlator) addAttempt(t *Transaction, p *Path, at Mark) {
	p.Commands++
	t.Attempts = append(t.Attempts, Attempt{})
	a := &t.Attempts[len(t.Attempts)-1]
	a.Path, a.First, a.Last, a.Copies = p, at, at.Time, 1
	c.addToFlow(t, p.flow)
}

// displace handles one id on two different commands.
func (c *Correlator) displace(old, t *Transaction) {
	restarted := t.Method == decode.Restart || t.Gateway.LastRestart > old.First.Time
	firstLinesDiffer := (t.Verb != old.Verb || t.Endpoint != old.Endpoint) && strings.Contains(t.Text, "\n") &&
		strings.Contains(old.Text, "\n")
	mayBeCopy := (t.Cut || old.Cut) && !firstLinesDiffer && !c.isPastRepeating(old)
	mayLackRestart := t.Gateway.MissedSince(old.First.Time)
	if t.Cut { // every cut message counts as missed, although its verb is known
		mayLackRestart = t.Served().Path.LosesPackets(old.First.Time)
	}
	unsure := mayBeCopy || t.Number == 0 || mayLackRestart || t.First.Timing == Untimed
	t.Collides = t.First.Time.Sub(max(old.First.Time, old.Answer.Time)) <= c.config.THist && !restarted && !unsure
	ev := c.event(IDReused, t)
	ev.Other = old
	c.emit(ev)
	old.displaced = nil
	if old.open && old.Served().Path == t.Served().Path && c.now.Sub(old.lastCopy) > patience {
		c.removeFromFlows(old) // the next answer is the newcomer's
	}
	t.displaced, old.kept = old, true
}

func (c *Correlator) addCopy(t *Transaction, origin *Origin, m *Message) Role {
	r := c.flow(origin.Src.Addr(), origin.Dst.Addr())
	c.countOnFlow(r)
	origin.Transaction = t.ID
	var seen sighting
	seen.take(origin, m, r)
	if t.isDuplicate(seen) {
		if len(t.sightings) < mostSightings {
			c.addToFlow(t, r) // behind a NAT the answer comes back under these addresses too
		}
		return Duplicate
	}
	c.repeat(t, c.path(t.Gateway, origin, t.FromGateway), origin, &m.Message)
	return Repeat
}

func (c *Correlator) repeat(t *Transaction, p *Path, origin *Origin, m *decode.Message) {
	at := origin.Mark
	gap := c.now.Sub(t.lastCopy)
	t.Retransmissions++
	c.totals.Retransmissions++
	if t.FromGateway {
		t.Gateway.LastHeard = at
	}
	t.lastCopy = c.now
	index := slices.IndexFunc(t.Attempts, func(a Attempt) bool { return a.Path == p })
	switch {
	case index >= 0:
		a := &t.Attempts[index]
		a.Copies++
		a.Last = at.Time
		if !t.open && a.Answered && at.Time.Sub(t.Answer.Time) > crossing/2 && gap <= longestRepeat {
			t.Ignored++
			c.answerIgnored(t)
		}
		c.copyUnanswered(t, a, at)
	case len(t.Attempts) < mostAttempts:
		if last := &t.Attempts[len(t.Attempts)-1]; t.open && gap > sameIPIDDelay {
			c.markOverdue(t, last) // the sender has given that peer up
		}
		c.addAttempt(t, p, at)
		index = len(t.Attempts) - 1
		c.After(patience, func() {
			if t.open {
				c.markOverdue(t, &t.Attempts[index])
			}
		})
	}
	ev := c.event(CommandRepeated, t)
	ev.Origin, ev.Message = origin, m
	c.emit(ev)
}

// AddResent takes a log's word that the open command with this id was sent
// again to the address in origin.
func (c *Correlator) AddResent(origin *Origin, id uint32) {
	for t := range c.open.newest(recentOpen) {
		p := t.Served().Path
		mayBeItsPeer := !origin.Dst.IsValid() || p.To == origin.Dst.Addr() || !p.From.IsValid()
		if t.Number == id && mayBeItsPeer {
			origin.Transaction = t.ID
			c.repeat(t, p, origin, nil)
			return
		}
	}
}

// confirm reads K:. An open command that it covers was answered unseen.
func (c *Correlator) confirm(by *Transaction, acks string) {
	c.acks, _ = decode.AppendAcks(c.acks[:0], acks)
	p := by.Served().Path
	if len(c.acks) > 0 && !p.LastAnswer.IsSet() {
		p.flow.lastHint = c.now
	}
	budget := recentOpen // one range may span a billion ids
	for _, span := range c.acks {
		for id := span.Last; id >= span.First && id > 0 && budget > 0; id, budget = id-1, budget-1 {
			if t := c.byGateway.get(gatewayKey(by.Gateway, by.FromGateway, id)); t != nil && t != by && t.open {
				t.Confirmed, p.flow.lastHint, p.flow.back.lastMissing = true, c.now, c.now
			}
		}
	}
}
