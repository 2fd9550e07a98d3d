package store

import (
	"database/sql/driver"
	"net/netip"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file has a type for each table's row. An id or a time of 0 and an empty text stand for "none".
// A redacted copy goes through a row from its last column to its first, and numbers hosts as it meets them.
// SQLite inserts fastest where the columns come in the table's own order, as those of transactions and calls do.

// lifetime is how long new rows may refer to an address pair or a cover after it was added. Pruning relies on it.
const lifetime = int64(time.Hour)

// Outlived reports whether an address pair or a cover must be added again. The clock may have stepped back.
func Outlived(added, now int64) bool { return max(now-added, added-now) > lifetime }

func (b *Batch) addBlankRows() {
	b.AddRun(0, new(model.Overview))
	b.AddInput(0, new(model.Input))
	b.AddPoint(new(model.Point), 0, 0)
	b.AddLoss(new(model.Loss))
	b.AddVanished(model.Vanished{})
	b.AddNote("")
	b.AddAddressPair(0, netip.AddrPort{}, netip.AddrPort{})
	b.AddState(0, correlate.State{})
	b.AddGateway(new(GatewayRow))
	b.AddEndpoint(new(EndpointRow))
	b.AddCover(0, Span{})
	b.AddFinding(new(analyze.Finding), "")
	b.AddIncident(new(analyze.Incident), "")
	b.AddHarm(0, analyze.HarmedCall{})
	b.AddFailure(0, new(correlate.Failure))
	b.AddSite(0, analyze.Site{})
	b.AddCall(new(CallRow))
	b.AddConnection(new(ConnectionRow))
	b.AddChange("", 0)
	b.AddTransaction(new(TransactionRow))
	b.AddMessage(new(MessageRow))
	b.AddStep(new(StepRow))
	b.AddBackhaul(new(BackhaulRow))
	b.AddISDNCall(new(ISDNCallRow))
	b.addDigests(new(digestBlock))
}

func timeOrNull(t correlate.Time) driver.Value { return orNull(int64(t)) }

func (p *Place) flags() int64 {
	return timingFlags(p.Timing) | flag(p.OwnLog, flagOwnLog) | flag(p.Abridged, flagAbridged) | int64(p.Point)<<pointShift
}

func timingFlags(timing correlate.Timing) int64 {
	return flag(timing == correlate.Untimed, flagUntimed) | flag(timing == correlate.Coarse, flagCoarse)
}

// AddRun adds the totals of one process's writing.
func (b *Batch) AddRun(id int64, o *model.Overview) {
	c := &b.tables[runTable]
	c.put("id", id)
	c.put("first", timeOrNull(o.First))
	c.put("last", timeOrNull(o.Last))
	c.put("clock", o.Clock)
	c.put("frames", o.Frames)
	c.put("messages", o.Messages)
	c.put("duplicates", o.Duplicates)
	c.put("transactions", o.Transactions)
	c.put("retransmissions", o.Retransmissions)
	c.put("unanswered", o.Unanswered)
	c.put("calls", o.Calls)
	c.put("endpoints", o.Endpoints)
	c.put("gateways", o.Gateways)
	c.put("cut", o.Cut)
	c.put("unmatched", o.Unmatched)
	c.put("untimed", o.Untimed)
	c.put("coarse", o.Coarse)
	c.put("evicted", o.Evicted)
	c.put("dropped", o.Dropped)
	c.put("streams", o.Streams)
	c.put("lines", o.Lines)
	c.put("unread_lines", o.UnreadLines)
	c.put("partial_inputs", o.PartialInputs)
	c.put("waiting", o.Waiting)
	c.put("backhaul", o.Backhaul)
	c.put("q931", o.Q931)
	c.put("without_q931", o.WithoutQ931)
	c.put("media_skipped", flag(o.MediaSkipped, 1))
	c.put("redacted", flag(o.Redacted, 1))
	c.put("stand_ins", o.StandIns)
}

// AddInput adds an input under its number.
func (b *Batch) AddInput(number int32, in *model.Input) {
	c := &b.tables[inputTable]
	c.put("id", int64(number))
	c.put("path", in.Path)
	c.put("full_path", orNull(in.FullPath))
	c.put("format", in.Format)
	c.put("size", in.Size)
	c.put("sha256", orNull(in.SHA256))
	c.put("frames", in.Frames)
	c.put("first", in.First)
	c.put("last", in.Last)
	c.put("is_log", flag(in.IsLog, 1))
}

// AddNote adds a remark on the quality of the capture.
func (b *Batch) AddNote(text string) {
	c := &b.tables[noteTable]
	c.put("id", nil)
	c.put("time", b.Clock)
	c.put("text", text)
}

// AddAddressPair adds a source and a destination, for messages to refer to.
func (b *Batch) AddAddressPair(id int64, src, dst netip.AddrPort) {
	c := &b.tables[addressTable]
	c.put("id", id)
	c.put("src", orNull(model.AddrPortText(src)))
	c.put("dst", orNull(model.AddrPortText(dst)))
	c.put("src_host", orNull(model.AddrText(src.Addr())))
	c.put("dst_host", orNull(model.AddrText(dst.Addr())))
	c.put("time", b.Clock)
}

// AddState adds a state, for endpoints, transactions and steps to refer to.
func (b *Batch) AddState(id int64, s correlate.State) {
	c := &b.tables[stateTable]
	c.put("id", id)
	c.put("text", s.String())
	c.put("known", flag(s.Known, 1))
	c.put("hook", int64(s.Hook))
	c.put("notification", int64(s.Notification))
	c.put("service", int64(s.Service))
	c.put("carrying", int64(s.Carrying))
	c.put("connections", int64(s.Connections))
	c.put("doing", int64(s.Doing))
}

// GatewayRow is a gateway as one run knows it.
type GatewayRow struct {
	ID                  int64
	Name                string
	Addresses, Agents   []netip.Addr
	FirstSeen, LastSeen correlate.Time
	GatewayCounts
}

// GatewayCounts counts a gateway's transactions.
type GatewayCounts struct{ Transactions, Errors, Retransmissions, Unanswered int64 }

func spaced(addrs []netip.Addr) string {
	texts := make([]string, len(addrs))
	for i, addr := range addrs {
		texts[i] = addr.String()
	}
	return strings.Join(texts, " ")
}

// AddGateway adds a gateway.
func (b *Batch) AddGateway(g *GatewayRow) {
	c := &b.tables[gatewayTable]
	c.put("id", g.ID)
	c.put("name", g.Name)
	c.put("address", orNull(spaced(g.Addresses[:min(len(g.Addresses), 1)])))
	c.put("addresses", spaced(g.Addresses))
	c.put("agents", spaced(g.Agents))
	c.put("first_seen", timeOrNull(g.FirstSeen))
	c.put("last_seen", timeOrNull(g.LastSeen))
	c.put("transactions", g.Transactions)
	c.put("errors", g.Errors)
	c.put("retransmissions", g.Retransmissions)
	c.put("unanswered", g.Unanswered)
}

// RemoveGateway deletes the rows of a gateway and its endpoints, if they were written: it turned out to be another.
func (b *Batch) RemoveGateway(id int64) { b.gone = append(b.gone, id) }

// EndpointRow is an endpoint as it was last seen.
type EndpointRow struct {
	ID, Gateway, State              int64
	Ordinal                         int64 // its number among the gateway's, for covers
	Name, Local                     string
	Named                           bool
	RequestMode, Entity, EntityList string
	LastSeen                        correlate.Time
}

// AddEndpoint adds an endpoint.
func (b *Batch) AddEndpoint(e *EndpointRow) {
	c := &b.tables[endpointTable]
	c.put("id", e.ID)
	c.put("name", e.Name)
	c.put("local", e.Local)
	c.put("gateway", e.Gateway)
	c.put("ordinal", e.Ordinal)
	c.put("named", flag(e.Named, 1))
	c.put("state", e.State)
	c.put("request_mode", orNull(e.RequestMode))
	c.put("entity", orNull(e.Entity))
	c.put("entity_list", orNull(e.EntityList))
	c.put("last_seen", timeOrNull(e.LastSeen))
}

// Span is a run of endpoints' ordinals, both ends included.
type Span struct{ First, Last int64 }

// AddCover says that the commands with a SelectionID select a run of their gateway's
// endpoints. It replaces a run that starts at the same one.
func (b *Batch) AddCover(selection int64, endpoints Span) {
	c := &b.tables[coverTable]
	c.put("selection", selection)
	c.put("first", endpoints.First)
	c.put("last", endpoints.Last)
	c.put("time", b.Clock)
}

// storedEvidence is an element of finding.evidence or incident.evidence.
type storedEvidence struct {
	Input int    `json:"input"`
	Frame int64  `json:"frame"`
	Time  int64  `json:"time"`
	Txn   int64  `json:"txn,omitempty"`
	Note  string `json:"note"`
	// Format 1 has neither of these.
	Routine    bool `json:"routine,omitempty"`
	Occurrence int  `json:"occurrence,omitempty"`
}

func storeEvidence(e analyze.Evidence) storedEvidence {
	return storedEvidence{e.Input, e.Frame, e.Time.UnixNano(), e.Transaction, e.Note, e.Routine, e.Occurrence}
}

func (e storedEvidence) load() analyze.Evidence {
	return analyze.Evidence{
		Input: e.Input, Frame: e.Frame, Time: timeAt(e.Time), Transaction: e.Txn, Note: e.Note, Routine: e.Routine, Occurrence: e.Occurrence,
	}
}

// AddFinding adds a finding, with the facts that a later run needs to resume it.
func (b *Batch) AddFinding(f *analyze.Finding, facts string) {
	c := &b.tables[findingTable]
	c.put("id", f.ID)
	c.put("rule", f.Rule)
	c.put("severity", int64(f.Severity))
	c.put("state", f.State.String())
	c.put("state_code", int64(f.State))
	c.put("gateway", f.Gateway)
	c.put("gateway_id", orNull(f.GatewayID))
	c.put("gateway_address", orNull(model.AddrText(f.GatewayAddr)))
	c.put("blame", int64(f.Blame.Kind))
	c.put("culprit", orNull(f.Blame.Culprit))
	c.put("start", f.Start.UnixNano())
	c.put("end", f.End.UnixNano())
	c.put("summary", f.Summary)
	c.put("advice", f.Advice)
	c.put("cause", orNull(f.Cause))
	c.put("inferred", flag(f.Inferred, 1))
	c.put("occurrences", int64(f.Occurrences))
	c.put("endpoints", jsonArray(f.Endpoints))
	c.put("connections", jsonArray(f.Connections))
	c.put("evidence", jsonArray(mapped(f.Evidence, storeEvidence)))
	c.put("incident", orNull(f.Incident))
	c.put("facts", orNull(facts))
}

// CallRow is a call. Its legs refer to it.
type CallRow struct {
	ID                   int64
	MergedInto           int64 // the call that it turned out to be part of
	Start, Answered, End correlate.Time
	Timing               correlate.Timing
	Older                bool // it began before the capture
	Digits, Caller       string
	Outcome              correlate.Outcome
	Clearer              correlate.Party
	ClearedBy            string
	Fax                  FaxRow
}

// FaxRow is the part of a call that tells of its fax, modem or text telephone.
type FaxRow struct {
	Method               correlate.FaxMethod
	Stimulus             decode.Stimulus
	Tones                correlate.FaxTones
	Outcome              correlate.FaxOutcome
	Cause                correlate.FaxCause
	Step, Result         string
	Speed, Pages         int64
	PagesKnown           bool
	SenderID, ReceiverID string
}

// AddCall adds a call.
func (b *Batch) AddCall(k *CallRow) {
	outcome := k.Outcome.String()
	if k.MergedInto != 0 {
		outcome = "merged"
	}
	c := &b.tables[callTable]
	c.put("id", k.ID)
	c.put("start", int64(k.Start))
	c.put("answered", timeOrNull(k.Answered))
	c.put("end", timeOrNull(k.End))
	c.put("flags", timingFlags(k.Timing)|flag(k.Older, flagOlder))
	c.put("digits", orNull(k.Digits))
	c.put("caller", orNull(k.Caller))
	c.put("outcome", outcome)
	c.put("cleared_by", orNull(k.ClearedBy))
	c.put("fax_method", orNull(k.Fax.Method.String()))
	c.put("fax_result", orNull(k.Fax.Result))
	c.put("fax_speed", orNull(k.Fax.Speed))
	c.put("fax_pages", onlyIf(k.Fax.PagesKnown, k.Fax.Pages))
	c.put("merged", orNull(k.MergedInto))
	c.put("outcome_code", onlyIf(k.MergedInto == 0, int64(k.Outcome)))
	c.put("clearer", int64(k.Clearer))
	c.put("fax_reached", int64(k.Fax.Method))
	c.put("fax_outcome", orNull(int64(k.Fax.Outcome)))
	c.put("fax_stimulus", orNull(int64(k.Fax.Stimulus)))
	c.put("fax_cause", orNull(int64(k.Fax.Cause)))
	c.put("fax_tones", orNull(int64(k.Fax.Tones)))
	c.put("fax_step", orNull(k.Fax.Step))
	c.put("fax_sender", orNull(k.Fax.SenderID))
	c.put("fax_receiver", orNull(k.Fax.ReceiverID))
}

// ConnectionRow is one leg of a call. One that was never made has no Name.
type ConnectionRow struct {
	ID, Call, Endpoint       int64
	Name, CallName           string
	Start, End               correlate.Time
	Timing                   correlate.Timing
	Older                    bool // it began before the capture
	Mode                     decode.Mode
	Cause                    correlate.Cause
	Codec, Counters, Metrics string
	Local, Remote            netip.AddrPort
	Earlier                  []netip.AddrPort // local addresses, before it moved

	HasSent, HasReceived bool // media was captured
	Sent, Received, Lost int64
	Jitter               time.Duration
}

// AddConnection adds a connection.
func (b *Batch) AddConnection(conn *ConnectionRow) {
	c := &b.tables[connectionTable]
	c.put("id", conn.ID)
	c.put("call", conn.Call)
	c.put("endpoint", orNull(conn.Endpoint))
	c.put("name", orNull(conn.Name))
	c.put("call_name", orNull(conn.CallName))
	c.put("start", int64(conn.Start))
	c.put("end", timeOrNull(conn.End))
	c.put("flags", timingFlags(conn.Timing)|flag(conn.Older, flagOlder))
	c.put("mode", orNull(conn.Mode.String()))
	c.put("codec", orNull(conn.Codec))
	c.put("local", orNull(model.AddrPortText(conn.Local)))
	c.put("remote", orNull(model.AddrPortText(conn.Remote)))
	c.put("cause", orNull(conn.Cause.String()))
	c.put("counters", orNull(conn.Counters))
	c.put("metrics", orNull(conn.Metrics))
	c.put("media_sent", onlyIf(conn.HasSent, conn.Sent))
	c.put("media_received", onlyIf(conn.HasReceived, conn.Received))
	c.put("media_lost", onlyIf(conn.HasReceived, conn.Lost))
	c.put("media_jitter", onlyIf(conn.HasReceived, int64(conn.Jitter)))
	c.put("ports", jsonArray(conn.ports()))
	c.put("cause_code", int64(conn.Cause))
}

func (conn *ConnectionRow) ports() (ports []string) {
	for _, addr := range conn.Earlier {
		ports = append(ports, addr.String())
	}
	if conn.Local.IsValid() {
		ports = append(ports, conn.Local.String())
	}
	return ports
}

// ChangeKind is the list that a changed row belongs to. Its values are stored, and never shown.
type ChangeKind string

// The kinds of change.
const (
	TransactionChanged ChangeKind = "transaction"
	CallChanged        ChangeKind = "call"
	FindingChanged     ChangeKind = "finding"
	IncidentChanged    ChangeKind = "incident"
)

// AddChange tells whoever follows the file that a row was written again.
func (b *Batch) AddChange(kind ChangeKind, row int64) {
	c := &b.tables[changeTable]
	c.put("id", nil)
	c.put("time", b.Clock)
	c.put("kind", string(kind))
	c.put("row", row)
}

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
