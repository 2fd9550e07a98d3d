package store

import (
	"database/sql/driver"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// This file and the other rows_*.go add each table's rows. An id or a time of 0 and an empty text stand for "none".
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
