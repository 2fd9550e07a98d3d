package correlate

import (
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/clock"
)

// Transaction is one command, wherever its copies went, and what came of it.
type Transaction struct {
	ID       int64  // ours, counted from 1
	Number   uint32 // the id on the wire
	Verb     decode.Verb
	Method   decode.RestartMethod // of an RSIP
	Code     int16                // of the first final response, or 0
	Gateway  *Gateway
	Endpoint *Endpoint // nil for a wildcard, and for the gateway itself
	// Connection is the one that it made, changed, audited or deleted.
	Connection *Connection

	First, Answer    Mark // the first copy and the first final response
	Text, AnswerText string
	Attempts         []Attempt // one for each path that it was sent on

	Retransmissions int32
	// Ignored counts the copies that followed the answer, too late to have crossed it.
	Ignored int32

	SrcPort, DstPort uint16

	FromGateway bool
	KeepAlive   bool
	Provisional bool // a 1xx was seen
	Promised    bool // a 1xx named a connection, or may have
	Confirmed   bool // a K: or a later command shows that the sender got an answer that the capture lacks
	Unobserved  bool // the capture ended or was interrupted while it was open
	Cut         bool
	GivenUp     bool // it was sent once, got no answer, and its call did not go on
	Collides    bool // the receiver may still remember another command under its id
	Replayed    bool // the answer is that other command's, from the receiver's cache
	Garbled     bool // an answer that cannot be read seems to be for it
	Misdirected bool // an answer to it went to another address
	Disowned    bool // its receiver's log says that it does not know the name

	committed, inFlight, forgotten, open, kept bool
	commandShown                               bool // Command has returned it

	command     *Message // while it is open
	key         uint64   // in byGateway
	lastCopy    Time
	ticket      clock.Ticket // among the young, who are not yet overdue
	sightings   []sighting
	displaced   *Transaction      // had this id before
	attempted   *CallAttempt      // that it stands for, as a CRCX that is overdue
	link        link[Transaction] // among the open ones
	flowEntries flowEntry

	// Room for the usual lengths of Attempts and sightings, so that these need no allocation of their own.
	attempt  [1]Attempt
	sighting [2]sighting
}

// Attempt is the copies of a command that went one way.
type Attempt struct {
	Path     *Path
	First    Mark
	Last     Time
	Silence  *Silence // that it counts in, if any
	Copies   int32
	Answered bool
	Served   bool // the first final response came from here
	overdue  bool
}

// Command returns the command, decoded.
func (t *Transaction) Command() *decode.Message {
	if t.command != nil {
		t.commandShown = true
		return &t.command.Message
	}
	m := new(decode.Message)
	m.Parse(t.Text, t.Cut)
	return m
}

// local returns the local name that the command was for, as it was written.
func (t *Transaction) local() string {
	if t.command != nil {
		return t.command.Endpoint.Local
	}
	return t.Command().Endpoint.Local
}

// Keep lets the record, and what its Command returns, be held after its event,
// although Config.Reuse is set.
func (t *Transaction) Keep() { t.kept = true }

// Target returns the full name that the command was for, in lower case.
func (t *Transaction) Target() string {
	if t.Endpoint != nil {
		return t.Endpoint.Name
	}
	if t.Gateway == nil {
		return ""
	}
	local := t.local()
	return strings.ToLower(local[:min(len(local), longestName)]) + "@" + t.Gateway.Name
}

// Accounted reports whether it is known why the command may lack its answer, so that it shows no silence of its receiver.
func (t *Transaction) Accounted() bool { return t.Collides || t.Garbled || t.Misdirected || t.Disowned }

// Succeeded reports whether the answer was a 2xx.
func (t *Transaction) Succeeded() bool { return t.Code/100 == 2 }

// Redirected reports whether the answer sends the gateway to another agent.
func (t *Transaction) Redirected() bool { return t.Code == 521 || t.Code/100 == 3 }

// Latency returns the time from the first copy to the first final response, if
// both are known exactly.
func (t *Transaction) Latency() (time.Duration, bool) {
	if !t.Answer.IsSet() || t.First.Timing != Exact || t.Answer.Timing != Exact {
		return 0, false
	}
	return max(t.Answer.Time.Sub(t.First.Time), 0), true
}

// Served returns the attempt that got the final response, or else the last.
func (t *Transaction) Served() *Attempt {
	for i := range t.Attempts {
		if t.Attempts[i].Served {
			return &t.Attempts[i]
		}
	}
	if len(t.Attempts) == 0 {
		return &Attempt{Path: new(Path)}
	}
	return &t.Attempts[len(t.Attempts)-1]
}

// flowEntry lists a transaction under a flow and its id, for responses to find.
type flowEntry struct {
	t            *Transaction
	key          uint64
	older, newer *flowEntry // with the same key
	also         *flowEntry // the same transaction under another flow
}

type transactions struct {
	byGateway            index[Transaction]
	byFlow               index[flowEntry]
	young, finished      clock.Lane[Transaction]
	open                 chain[Transaction]
	remembered, textHeld int
	lastTransaction      int64
	acks                 []decode.IDRange
	strays               [32]stray
	nextStray            int
}

// gatewayKey reflects that each gateway has two id spaces (RFC 3435 §3.2.1.2).
func gatewayKey(g *Gateway, fromGateway bool, id uint32) uint64 {
	key := uint64(g.ID)<<33 | uint64(id)
	if fromGateway {
		key |= 1 << 32
	}
	return key
}

func flowKey(r *flow, id uint32) uint64 { return uint64(r.number)<<32 | uint64(id) }

func (s *transactions) addToFlow(t *Transaction, r *flow) {
	at, key := &t.flowEntries, flowKey(r, t.Number)
	for ; at.t != nil; at = at.also {
		if at.key == key {
			return
		}
		if at.also == nil {
			at.also = new(flowEntry)
		}
	}
	at.t, at.key, at.older = t, key, s.byFlow.put(key, at)
	if at.older != nil {
		at.older.newer = at
	}
}

func (s *transactions) removeFromFlows(t *Transaction) {
	for at := &t.flowEntries; at != nil && at.t != nil; at = at.also {
		if at.older != nil {
			at.older.newer = at.newer
		}
		switch {
		case at.newer != nil:
			at.newer.older = at.older
		case at.older != nil:
			s.byFlow.put(at.key, at.older)
		default:
			s.byFlow.remove(at.key, at)
		}
	}
	t.flowEntries = flowEntry{}
}

func (s *transactions) markOpen(t *Transaction) {
	t.open = true
	s.open.add(&t.link, t)
}

func (s *transactions) markClosed(t *Transaction) {
	t.open = false
	s.open.remove(&t.link)
	s.young.Cancel(t.ticket)
}

// recentOpen bounds the searches through open transactions that have no index.
// They look for what was sent a moment ago.
const recentOpen = 256

// releaseCommand lets go of the decoded command of a transaction that is no longer open.
func (c *Correlator) releaseCommand(t *Transaction) {
	mayBeHeld := t.kept || !c.config.Reuse
	inUse := t.commandShown && mayBeHeld
	if t.command != nil && !inUse {
		c.pools.commands.put(t.command)
	}
	t.command = nil
}
