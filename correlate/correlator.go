package correlate

import (
	"math"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/clock"
)

// Config holds the settings of a Correlator. Zero values mean the defaults.
type Config struct {
	// THist is how long a receiver remembers a transaction (RFC 3435 §3.5.1).
	THist time.Duration
	// Hosts gives call agents' names their addresses, beside what DNS answers in
	// the capture say.
	Hosts map[string][]netip.Addr
	// FirstID is where the ids of all records start, for a run that continues another.
	//
	// Deprecated: call Correlator.ContinueAfter.
	FirstID int64
	Limits  Limits
	// Reuse saves time and memory: a Transaction is used for another command once
	// it is forgotten, unless its Keep has been called. An analyze.Runner calls that.
	Reuse bool
	// Brief leaves out MessageSeen unless the message is cut. No rule needs more.
	Brief bool
}

// Totals counts what a Correlator has seen.
type Totals struct {
	Messages, Duplicates, Cut, Unmatched      int64
	Transactions, Retransmissions, Unanswered int64
	Calls, Endpoints, Gateways                int64
	Untimed, Coarse                           int64 // messages without an exact time
	Evicted                                   int64 // records forgotten early, to stay within Limits
	VoicePackets, VoiceLost                   int64 // of RTP that carries speech
	Streams                                   int64 // of media, one for each direction
	Waiting                                   int64 // gateways with a command, in or out, unanswered as the input ends; Close sets it
	Backhaul, Q931                            int64 // the BackhaulSeen events, and the Q.931 messages among them
	WithoutQ931                               int64 // gateways with calls on a Cisco span, and no Q.931 in the input; Close sets it
	First, Last                               Time  // of the messages
}

// patience is how long an answer or a request may take before anybody is told.
// Nearly all come sooner, so listeners see only the rare ones.
const patience = time.Second

// Correlator follows one stream of messages. The zero Correlator has the default settings and no listener.
type Correlator struct {
	config Config
	listen func(*Event)
	totals Totals
	spread int64 // endpoints made from ranges
	pools  pools
	closed bool

	now, started Time
	nextDue      Time
	lastRefused  Time // when a command was last turned away
	timers       clock.Queue
	running      bool     // the first Advance has set the time
	early        []func() // sets the timers that were asked for before that
	resuming     bool     // it has taken over an earlier run's records, and that Advance is yet to come
	generation   int      // counts interruptions

	transactions
	network
	calls
	callAttempts
	isdn
	ended    bool
	parser   Parser               // for messages that no other has read, and the descriptions in audits
	lockstep clock.Lane[Endpoint] // those that have only just entered it
	names    map[string][]netip.Addr
}

// New returns a Correlator that passes every event to listen.
func New(config Config, listen func(*Event)) *Correlator {
	c := new(Correlator)
	c.init(config, listen)
	return c
}

// prepare makes the zero Correlator usable.
func (c *Correlator) prepare() {
	if c.names == nil {
		c.init(Config{}, nil)
	}
}

func (c *Correlator) init(config Config, listen func(*Event)) {
	if config.THist <= 0 {
		config.THist = 30 * time.Second
	}
	config.THist = min(config.THist, math.MaxInt64/2) // it gets doubled
	config.Limits.fill()
	c.config, c.listen, c.pools = config, listen, newPools()
	c.now, c.nextDue, c.names = math.MinInt64, never, map[string][]netip.Addr{}
	c.initNetwork()
	c.ContinueAfter(config.FirstID)
	for name, addrs := range config.Hosts {
		for _, addr := range addrs {
			c.AddName(name, addr)
		}
	}
}

// ContinueAfter makes the ids of all new records greater than id, for a run that continues another.
func (c *Correlator) ContinueAfter(id int64) {
	for _, last := range [...]*int64{&c.lastTransaction, &c.lastConnection, &c.lastCall, &c.lastGateway, &c.lastEndpoint, &c.lastISDNCall} {
		*last = max(*last, id)
	}
}

// Totals returns the counts so far. Unanswered includes those still open.
func (c *Correlator) Totals() Totals { return c.totals }

// Now returns the time that the stream has reached.
func (c *Correlator) Now() Time { return c.now }

// Started returns when the capture began, or resumed after an interruption.
func (c *Correlator) Started() Time { return c.started }

// After calls run when the stream's time has gone on by d, unless the capture is
// interrupted or ends first: a wait that was not watched to its end proves nothing.
// Before the first Advance, the wait starts with that.
func (c *Correlator) After(d time.Duration, run func()) {
	generation := c.generation
	unlessInterrupted := func() {
		if generation == c.generation && run != nil {
			run()
		}
	}
	if c.running {
		c.at(c.now.Add(max(d, 0)), unlessInterrupted)
	} else {
		c.early = append(c.early, func() { c.After(d, unlessInterrupted) })
	}
}

func (c *Correlator) at(deadline Time, run func()) {
	c.timers.At(int64(deadline), run)
	c.nextDue = min(c.nextDue, deadline)
}

// Advance moves time on to now, and fires the timers that are due, each at its
// own deadline. Time never goes back.
func (c *Correlator) Advance(now Time) {
	now = min(now, never-1)
	if !c.running {
		c.start(now)
	}
	for c.nextDue <= now {
		c.fireNext(now)
	}
	c.now = max(c.now, now)
}

func (c *Correlator) start(now Time) {
	c.prepare()
	c.running, c.now, c.started = true, now, now
	if c.resuming {
		c.wake()
	}
	for _, setTimer := range c.early {
		setTimer()
	}
	c.early = nil
}

// fireNext runs whatever has the earliest deadline, unless that is after now. Either way it leaves that deadline in nextDue.
func (c *Correlator) fireNext(now Time) {
	type source uint8
	const (
		young source = iota
		finished
		lockstep
		timers
	)
	due, first := never, timers
	consider := func(s source, deadline int64, ok bool) {
		if ok && Time(deadline) < due {
			due, first = Time(deadline), s
		}
	}
	deadline, ok := c.young.Next()
	consider(young, deadline, ok)
	deadline, ok = c.finished.Next()
	consider(finished, deadline, ok)
	deadline, ok = c.lockstep.Next()
	consider(lockstep, deadline, ok)
	deadline, ok = c.timers.Next()
	consider(timers, deadline, ok)
	c.nextDue = due
	if due > now {
		return
	}
	c.now = max(c.now, due)
	switch first {
	case young:
		c.checkOverdue(c.young.Pop())
	case finished:
		c.expireFinished()
	case lockstep:
		c.announce(c.lockstep.Pop())
	case timers:
		c.timers.RunNext()
	}
}

// Add takes one message. Call Advance first, or time stands still. The message may be reused
// afterwards, but its text must not change. Add fills in origin.Transaction.
func (c *Correlator) Add(origin *Origin, m *Message) {
	if !m.isDigested() {
		m = &Message{Message: m.Message} // the caller's stays as it is
		c.parser.digest(m)
	}
	if !c.running {
		c.Advance(origin.Time)
	}
	c.closed, origin.Transaction = false, 0
	c.count(origin, m)
	var t *Transaction
	role := Unreadable
	switch {
	case m.Kind == decode.Response:
		t, role = c.addResponse(origin, m)
	case m.Kind == decode.Command && m.Endpoint.Local != "":
		t, role = c.addCommand(origin, m)
	default:
		c.addUnreadable(origin, m)
	}
	if role == Duplicate {
		c.totals.Duplicates++
	}
	if m.Cut || !c.config.Brief {
		ev := c.event(MessageSeen, t)
		ev.Origin, ev.Message, ev.Role = origin, &m.Message, role
		c.emit(ev)
	}
	if role == Final {
		c.releaseCommand(t)
	}
	c.enforceLimits()
}

func (c *Correlator) count(origin *Origin, m *Message) {
	totals := &c.totals
	totals.Messages++
	if m.Cut {
		totals.Cut++
	}
	switch origin.Timing {
	case Untimed:
		totals.Untimed++
		return
	case Coarse:
		totals.Coarse++
	}
	totals.widenTo(origin.Time)
}

func (t *Totals) widenTo(at Time) {
	if t.First == 0 || at < t.First {
		t.First = at
	}
	t.Last = max(t.Last, at)
}

// Interrupt says that packets are missing here. Whatever was awaited is closed
// as unobserved, and state that they could have changed becomes unknown.
// missing is their number, or 0 if that is not known.
func (c *Correlator) Interrupt(missing int, why string) {
	c.closeAttempts()
	c.interruptISDN()
	ev := c.event(Interrupted, nil)
	ev.Text, ev.Count = why, missing
	c.emit(ev)
	c.generation++
	c.started = c.now
	for t := range c.open.newest(math.MaxInt) {
		if t.Unobserved { // as are all before it
			break
		}
		t.Unobserved = true
	}
	for _, g := range c.gateways {
		c.forgetState(g)
	}
}

// AddDrops takes a capture's own count of packets that it dropped, somewhere before now.
func (c *Correlator) AddDrops(count int) {
	ev := c.event(DropsCounted, nil)
	ev.Count = count
	c.emit(ev)
}

// Restart is Interrupt for a clock that has jumped: time starts again at now,
// which may be earlier than before.
func (c *Correlator) Restart(now Time, why string) {
	c.Interrupt(0, why)
	c.closeTransactions()
	c.lockstep.Clear()
	c.timers, c.nextDue = clock.Queue{}, never
	c.start(min(now, never-1))
	for _, h := range c.hosts {
		h.doubted = min(h.doubted, now-1)
	}
}

// Close ends the stream. It does nothing a second time, unless messages have been added since.
func (c *Correlator) Close() {
	if c.closed {
		return
	}
	c.closed = true
	c.ended = true
	c.closeAttempts()
	c.closeISDN()
	c.countSilentPeers()
	c.emit(c.event(InputEnded, nil))
	c.generation++
	for t := c.open.oldest(); t != nil; t = c.open.oldest() {
		t.Unobserved = true
		c.forget(t)
	}
}

// event returns a blank event to fill and emit. It is reused once it has been emitted.
func (c *Correlator) event(kind Kind, t *Transaction) *Event {
	ev := c.pools.events.get()
	*ev = Event{}
	ev.Kind, ev.Transaction = kind, t
	if t != nil {
		ev.Gateway, ev.Endpoint = t.Gateway, t.Endpoint
	}
	return ev
}

func (c *Correlator) endpointEvent(kind Kind, e *Endpoint, t *Transaction) *Event {
	ev := c.event(kind, t)
	ev.Gateway, ev.Endpoint = e.Gateway, e
	return ev
}

func (c *Correlator) emit(ev *Event) {
	if c.listen != nil {
		c.listen(ev)
	}
	c.pools.events.put(ev)
}
