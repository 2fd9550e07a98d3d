package correlate

import (
	"net/netip"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Refusal is word from outside MGCP that a command was not taken.
type Refusal struct {
	Kind   RefusalKind
	Quoted string // as much of the command as it tells, which may be nothing
	Reason string
}

// RefusalKind is who refuses, and why. Databases store its value.
type RefusalKind uint8

// The kinds of refusal.
const (
	Undeliverable RefusalKind = iota // the network cannot deliver it
	PortClosed                       // its host is up, and does not take MGCP
	RetriesUsedUp                    // its sender has given up
	NameUnknown                      // its receiver has read it, and does not know the name
)

// AddUndelivered takes an ICMP error. origin has the addresses of the datagram
// that it quotes, and quoted as much of its payload as there is.
func (c *Correlator) AddUndelivered(origin *Origin, quoted, reason string) {
	c.AddRefusal(origin, Refusal{Undeliverable, quoted, reason})
}

// AddRefusal takes an ICMP error, or an error line of a log. origin has the addresses of the command, as far as they are known.
func (c *Correlator) AddRefusal(origin *Origin, refusal Refusal) {
	t := c.refusedCommand(origin, refusal.Quoted)
	refusal.Reason = strings.Clone(clip(refusal.Reason, 2*longestName))
	if t == nil && origin.OwnLog {
		c.refusedUnseen(origin, &refusal)
	}
	if t == nil || !t.open {
		return
	}
	origin.Transaction, c.lastRefused = t.ID, c.now
	t.Disowned = t.Disowned || refusal.Kind == NameUnknown
	a := t.attemptOn(c.flows[hostPair{origin.Src.Addr(), origin.Dst.Addr()}], origin.Dst.Port())
	ev := c.event(CommandTurnedAway, t)
	ev.Origin, ev.Refusal = origin, &refusal
	c.emit(ev)
	c.markOverdue(t, a)
	s := a.Path.Silence
	if s == nil || t.Disowned {
		return
	}
	if saysMore := refusal.Kind == PortClosed && s.RefusalKind != PortClosed; !s.Refusal.IsSet() || saysMore {
		s.Refusal, s.RefusalText, s.RefusalKind, s.RefusalLogged = origin.Mark, refusal.Reason, refusal.Kind, origin.OwnLog
		c.emitSilence(SilenceGrew, s, t)
	}
}

// refusedUnseen takes an error line without its command. Right after one that had a command, it is more of the same.
func (c *Correlator) refusedUnseen(origin *Origin, refusal *Refusal) {
	if c.lastRefused != 0 && c.now.Sub(c.lastRefused).Abs() < time.Minute {
		return
	}
	ev := c.event(RefusalLogged, nil)
	ev.Origin, ev.Refusal = origin, refusal
	if there := c.GatewaysAt(origin.Dst.Addr()); len(there) == 1 {
		ev.Gateway = there[0]
	}
	c.emit(ev)
}

// refusedCommand goes by the id if there is one, and else takes what was last sent that way.
func (c *Correlator) refusedCommand(origin *Origin, quoted string) *Transaction {
	var m decode.Message
	m.Parse(quoted, true)
	hasID := m.Kind == decode.Command && !m.IDCut
	r := c.flows[hostPair{origin.Src.Addr(), origin.Dst.Addr()}]
	switch {
	case m.Kind == decode.Response, r == nil && !origin.OwnLog:
		return nil
	case hasID && !origin.OwnLog:
		return pick(c.byFlow.get(flowKey(r, m.Transaction)), origin.Src.Port(), origin.Dst.Port(), sighting{})
	}
	fits := func(said, known netip.Addr) bool {
		return said == known || origin.OwnLog && (!said.IsValid() || !known.IsValid())
	}
	for t := range c.open.newest(recentOpen) {
		p := t.Served().Path
		samePort := t.DstPort == origin.Dst.Port() || origin.Dst.Port() == 0
		isMeant := hasID && t.Number == m.Transaction || !hasID && (c.now.Sub(t.lastCopy) < 4*patience || t.First.Timing == Untimed)
		if isMeant && samePort && fits(origin.Src.Addr(), p.From) && fits(origin.Dst.Addr(), p.To) {
			return t
		}
	}
	return nil
}
