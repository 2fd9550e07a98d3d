package store

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Place is where a message was seen.
type Place struct {
	OwnLog, Abridged bool // as in correlate.Origin
	Point            uint8
	Position         int64 // among all messages, in the order they were read
	AddressPair      int64
	correlate.Mark
}

func (c *cells) putPlace(p *Place) {
	c.put("seq", p.Position)
	c.put("time", int64(p.Time))
	c.put("input", int64(p.Input))
	c.put("frame", p.Frame)
	c.put("way", p.AddressPair)
}

// TransactionRow is a command's first copy and its first final response.
type TransactionRow struct {
	ID, Gateway, Endpoint, Connection int64
	State                             int64 // of its endpoint, after the answer if there is one
	Number                            uint32
	Verb                              string // as on the wire, in upper case
	Kind                              decode.Verb
	Method                            decode.RestartMethod
	// A command that is not for one endpoint has the name that it was for, and a SelectionID.
	Scope     string
	Selection int64
	Event     string // the command in words

	Command, Answer  Place
	Text, AnswerText string
	Code             int16

	Answered, Cut, AnswerCut, FromGateway, KeepAlive bool
}

// AddTransaction adds a transaction.
func (b *Batch) AddTransaction(t *TransactionRow) {
	flags := t.Command.flags() | timingFlags(t.Answer.Timing) | flag(t.Cut, flagCut) | flag(t.AnswerCut, flagAnswerCut)
	flags |= int64(t.Answer.Point) << answerPointShift
	c := &b.tables[txnTable]
	c.put("id", t.ID)
	c.putPlace(&t.Command)
	c.put("flags", flags|flag(t.FromGateway, flagFromGateway)|flag(t.KeepAlive, flagKeepAlive))
	c.put("gateway", t.Gateway)
	c.put("endpoint", orNull(t.Endpoint))
	c.put("scope", orNull(t.Scope))
	c.put("connection", orNull(t.Connection))
	c.put("verb", t.Verb)
	c.put("number", int64(t.Number))
	c.put("state", orNull(t.State))
	c.put("event", t.Event)
	c.put("text", t.Text)
	c.put("code", onlyIf(t.Answered, int64(t.Code)))
	c.put("answer_seq", onlyIf(t.Answered, t.Answer.Position))
	c.put("answer_time", onlyIf(t.Answered, int64(t.Answer.Time)))
	c.put("answer_input", onlyIf(t.Answered, int64(t.Answer.Input)))
	c.put("answer_frame", onlyIf(t.Answered, t.Answer.Frame))
	c.put("answer_way", onlyIf(t.Answered, t.Answer.AddressPair))
	c.put("answer_text", orNull(t.AnswerText))
	c.put("method", orNull(int64(t.Method)))
	c.put("selection", orNull(t.Selection))
}

// MessageRow is any message that no TransactionRow holds.
type MessageRow struct {
	Place       Place
	Transaction int64
	Role        correlate.Role
	Number      uint32
	Text        string
	Cut         bool
	Implied     bool // it is no message: a repeat that a log only mentions, or a refusal
	Refusal     correlate.RefusalKind
}

// AddMessage adds a message.
func (b *Batch) AddMessage(m *MessageRow) {
	c := &b.tables[messageTable]
	c.putPlace(&m.Place)
	c.put("txn", orNull(m.Transaction))
	c.put("flags", m.Place.flags()|flag(m.Cut, flagCut)|flag(m.Implied, flagImplied)|int64(m.Refusal)*flagRefusal)
	c.put("role", int64(m.Role))
	c.put("number", int64(m.Number))
	c.put("text", m.Text)
}

// StepRow is what a wildcard, a list, a report or the media did to one endpoint.
type StepRow struct {
	ID, Endpoint, Transaction, Connection int64
	State                                 int64 // after the step
	Place                                 Place
	Kind                                  model.StepKind
	Detail                                string // what it says of this endpoint or its media alone
	Event                                 string // all of it in words
}

// AddStep adds a step.
func (b *Batch) AddStep(s *StepRow) {
	c := &b.tables[stepTable]
	c.put("id", s.ID)
	c.put("endpoint", s.Endpoint)
	c.put("txn", orNull(s.Transaction))
	c.put("connection", orNull(s.Connection))
	c.putPlace(&s.Place)
	c.put("flags", timingFlags(s.Place.Timing)|int64(s.Place.Point)<<pointShift)
	c.put("kind", int64(s.Kind))
	c.put("detail", orNull(s.Detail))
	c.put("event", s.Event)
	c.put("state", s.State)
}

func (p *Place) flags() int64 {
	return timingFlags(p.Timing) | flag(p.OwnLog, flagOwnLog) | flag(p.Abridged, flagAbridged) | int64(p.Point)<<pointShift
}
