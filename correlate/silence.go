package correlate

import (
	"net/netip"
	"slices"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Silence is a run of commands on one path that its peer has not answered, nor
// any after them.
type Silence struct {
	Path        *Path
	First, Last Mark // its first and latest copy
	Commands    int
	Repeated    int // of Commands
	Copies      int
	MostCopies  int // of one command
	// Unanswered holds the first few commands.
	Unanswered []*Transaction
	// Refusal is the first ICMP error or error line of a log for one of them, and RefusalText what it says.
	Refusal       Mark
	RefusalText   string
	RefusalKind   RefusalKind
	RefusalLogged bool // a peer's own log says so
	// Unfinished counts the commands after which the sender would not go on as it did, had it been answered: a CRCX without
	// a remote description, one that is soon deleted without its connection id, an off-hook, and a restart that is begun anew.
	Unfinished int
	// End is the answer that ended it.
	End Mark
	// MovedTo is set if that answer concerned the gateway at a new address.
	MovedTo netip.Addr
}

// Includes reports whether a command went unanswered in this silence.
func (s *Silence) Includes(t *Transaction) bool {
	return t != nil && slices.ContainsFunc(t.Attempts, func(a Attempt) bool {
		return a.Path == s.Path && a.overdue && a.First.Time >= s.First.Time
	})
}

func (c *Correlator) checkOverdue(t *Transaction) {
	t.Keep() // it can now be queued to expire twice, here and by its answer, so it must never be reused
	c.markOverdue(t, &t.Attempts[0])
	if t.Verb == decode.CRCX && t.open && !t.Unobserved {
		c.createOverdue(t)
		c.awaitSequel(t)
	}
	c.expire(t)
}

func (c *Correlator) markOverdue(t *Transaction, a *Attempt) {
	const mostKept = 8
	p := a.Path
	owed := !a.Answered && !t.Confirmed && !t.Unobserved && t.Method != decode.KeepAlive && !t.Accounted()
	peerIsAlive := p.LastAnswer.IsSet() && p.LastServed >= a.Last // it has answered a later command
	if a.overdue || !owed || peerIsAlive {
		return
	}
	a.overdue = true
	if p.Silence == nil {
		p.Silence = &Silence{Path: p, First: a.First, Last: a.First}
	}
	s := p.Silence
	a.Silence = s
	s.Commands++
	if t.lacksFarEnd() || s.startsAgain(t) {
		s.Unfinished++
	}
	s.Copies, s.MostCopies = s.Copies+int(a.Copies), max(s.MostCopies, int(a.Copies))
	if a.Copies > 1 {
		s.Repeated++
	}
	if a.First.Time < s.First.Time {
		s.First = a.First
	}
	if a.First.Time > s.Last.Time {
		s.Last = a.First
	}
	if len(s.Unanswered) < mostKept {
		s.Unanswered = append(s.Unanswered, t)
	}
	c.emitSilence(SilenceGrew, s, t)
}

// leftWithoutAnswer takes a restart. A gateway that switches over waits for no answer to its goodbye, so that is overdue at once.
func (c *Correlator) leftWithoutAnswer(restart *Transaction) {
	if r := restart.Gateway.relocation; r != nil && r.graceful != nil {
		goodbye := r.graceful
		r.graceful = nil
		if goodbye.open && goodbye.Served().Path != restart.Served().Path {
			c.markOverdue(goodbye, goodbye.Served())
		}
	}
}

func (c *Correlator) copyUnanswered(t *Transaction, a *Attempt, at Mark) {
	s := a.Path.Silence
	if !t.open || !a.overdue || s == nil || !s.Includes(t) {
		return
	}
	s.Copies, s.MostCopies, s.Last = s.Copies+1, max(s.MostCopies, int(a.Copies)), at
	if a.Copies == 2 {
		s.Repeated++
	}
	c.emitSilence(SilenceGrew, s, t)
}

func (c *Correlator) noteAnswer(t *Transaction, a *Attempt, at Mark) {
	p := a.Path
	if !a.Answered {
		a.Answered = true
		p.Answers++
	}
	p.LastAnswer, p.LastServed = at, max(p.LastServed, a.First.Time)
	if s := p.Silence; s != nil && a.Last >= s.First.Time {
		s.End, p.Silence = at, nil
		c.emitSilence(SilenceEnded, s, t)
	}
}

func (c *Correlator) emitSilence(kind Kind, s *Silence, t *Transaction) {
	ev := c.event(kind, t)
	ev.Silence = s
	c.emit(ev)
}

// startsAgain reports whether a command shows that its sender has had no answer, or would have to answer a command if it had.
func (s *Silence) startsAgain(t *Transaction) bool {
	m := t.command
	follows := func(earlier *Transaction) bool {
		abandons := t.Verb == decode.DLCX && earlier.Verb == decode.CRCX && !m.Has(decode.KeyConnectionID) &&
			t.First.Time.Sub(earlier.First.Time) <= sequelTime
		restarts := t.Method == decode.Restart && earlier.Method == decode.Restart
		return (abandons || restarts) && earlier.Target() == t.Target()
	}
	return m != nil && !t.Cut && (t.Verb == decode.NTFY && m.observed.hook == OffHook || slices.ContainsFunc(s.Unanswered, follows))
}

// countSilentPeers finds, at the end of the input, the waits that are too young or too short for a rule.
func (c *Correlator) countSilentPeers() {
	const fewestCommands, fewestCopies = 2, 3
	isTelling := func(p *Path) bool {
		s := p.Silence
		if s == nil || s.isLeftBehind() {
			return false
		}
		heard, ever := p.PeerHeard()
		wouldShow := (ever || p.OwnLog) && heard <= s.First.Time && p.PeerHinted() < s.First.Time && !p.LosesPackets(s.First.Time)
		isProbe := !p.LastAnswer.IsSet() && !slices.ContainsFunc(s.Unanswered, func(t *Transaction) bool { return !t.Verb.IsAudit() })
		several := s.Commands >= fewestCommands || p.flow != nil && p.flow.lastSeen.Sub(s.First.Time) > sequelTime
		return !isProbe && (s.Refusal.IsSet() || s.Repeated > 0 && s.Copies >= fewestCopies || wouldShow && several)
	}
	for _, g := range c.gateways {
		if slices.ContainsFunc(g.Paths, isTelling) || slices.ContainsFunc(g.Paths, (*Path).awaitsFinalAnswer) {
			c.totals.Waiting++
		}
	}
}

// isLeftBehind reports whether a gateway has given up on a silent agent, and been answered by another since.
func (s *Silence) isLeftBehind() bool {
	return s.Path.FromGateway && slices.ContainsFunc(s.Path.Gateway.Paths, func(other *Path) bool {
		return other.FromGateway && other.LastServed > s.Last.Time
	})
}
