package record

import (
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/store"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// openTransaction is a row that may still change.
type openTransaction struct {
	row     store.TransactionRow
	written bool
	moved   bool // to another gateway
}

func (r *Recorder) message(ev *correlate.Event) {
	r.last.Position++
	r.batch.Clock = max(r.batch.Clock, int64(ev.Origin.Time))
	t, m := ev.Transaction, ev.Message
	switch ev.Role {
	case correlate.FirstCopy:
		r.addSteps(r.begin(t, ev.Origin, m), ev.Origin)
	case correlate.Final:
		r.answered(t, ev.Origin, m)
	default:
		r.batch.AddMessage(&store.MessageRow{
			Place: r.place(ev.Origin), Transaction: ev.Origin.Transaction, Role: ev.Role, Number: m.Transaction, Text: m.Raw, Cut: m.Cut,
		})
		r.addSteps(r.updated(t), ev.Origin)
	}
	if t != nil && t.Endpoint != nil {
		r.endpoints.add(t.Endpoint.ID, t.Endpoint)
	}
	if !r.writer.IsLive() && r.batch.Full() {
		r.sendFinished()
	}
}

func (r *Recorder) begin(t *correlate.Transaction, origin *correlate.Origin, m *decode.Message) *openTransaction {
	var open *openTransaction
	if last := len(r.spare) - 1; last >= 0 {
		open, r.spare = r.spare[last], r.spare[:last]
	} else {
		open = new(openTransaction)
	}
	g := r.changing(t.Gateway)
	*open = openTransaction{row: store.TransactionRow{
		ID: t.ID, Gateway: t.Gateway.ID, Number: t.Number, Verb: verbOf(m), Kind: m.Verb, Method: t.Method,
		Command: r.placeNear(origin, g.lastPair(t.FromGateway)), Text: t.Text, Cut: t.Cut, FromGateway: t.FromGateway, KeepAlive: t.KeepAlive,
	}}
	g.Transactions++
	g.Unanswered++
	if e, row := t.Endpoint, &open.row; e == nil {
		row.Scope, row.Selection = t.Target(), store.SelectionID(t.Gateway.ID, m)
		g.coverage.use(row.Selection, t.Text, r.batch.Clock)
	} else if row.State = r.state(e); len(e.Connections) == 1 {
		row.Connection = e.Connections[0].ID
	}
	if !r.batch.Shelves(&open.row) {
		r.wording = explain.AppendStep(r.wording[:0], m)
		open.row.Event = string(r.wording)
	}
	open.update(t)
	r.open[t.ID] = open
	return open
}

// EventOf returns a transaction's Event, which one that is shelved lacks.
func EventOf(t *store.TransactionRow) string {
	var m decode.Message
	m.Parse(t.Text, t.Cut)
	return string(explain.AppendStep(nil, &m))
}

func verbOf(m *decode.Message) string {
	if m.Verb == decode.OtherVerb {
		return strings.ToUpper(m.FirstLine().Verb)
	}
	return m.Verb.String()
}

// update takes what an answer may have told of a transaction.
func (open *openTransaction) update(t *correlate.Transaction) {
	if t.Endpoint != nil {
		open.row.Endpoint = t.Endpoint.ID
	}
	if t.Connection != nil {
		open.row.Connection = t.Connection.ID
	}
}

// updated returns nil unless there is a transaction, and it is open.
func (r *Recorder) updated(t *correlate.Transaction) *openTransaction {
	if t == nil {
		return nil
	}
	open := r.open[t.ID]
	if open == nil {
		return nil
	}
	open.update(t)
	if row := &open.row; row.Gateway != t.Gateway.ID { // its gateway was merged into another
		row.Gateway, open.moved = t.Gateway.ID, true
		if row.Selection != 0 {
			row.Selection = store.SelectionID(row.Gateway, t.Command())
			r.changing(t.Gateway).coverage.use(row.Selection, t.Text, r.batch.Clock)
		}
	}
	return open
}

func (r *Recorder) answered(t *correlate.Transaction, origin *correlate.Origin, answer *decode.Message) {
	const firstErrorCode = 400
	g := r.changing(t.Gateway)
	g.Unanswered--
	if t.Code >= firstErrorCode {
		g.Errors++
	}
	open := r.updated(t)
	r.addSteps(open, origin)
	if open == nil {
		return
	}
	row := &open.row
	if t.Endpoint != nil {
		row.State = r.state(t.Endpoint)
	}
	row.Answered, row.Code, row.AnswerText, row.AnswerCut = true, t.Code, t.AnswerText, answer.Cut
	row.Answer = r.placeNear(origin, g.lastPair(!t.FromGateway))
	r.writeTransaction(open)
	r.forget(open)
}

func (r *Recorder) abandoned(t *correlate.Transaction) {
	r.touches = slices.DeleteFunc(r.touches, func(touched touch) bool { return touched.transaction == t.ID })
	if open := r.updated(t); open != nil {
		if !open.written || open.moved {
			r.writeTransaction(open)
		}
		r.forget(open)
	}
}

func (r *Recorder) forget(open *openTransaction) {
	const mostSpare = 1024
	delete(r.open, open.row.ID)
	if len(r.spare) < mostSpare {
		r.spare = append(r.spare, open)
	}
}

func (r *Recorder) repeated(ev *correlate.Event) {
	t := ev.Transaction
	r.changing(t.Gateway).Retransmissions++
	r.logChange(store.TransactionChanged, t.ID)
	if ev.Origin.Logged && ev.Message == nil { // the log names the repeat without showing it
		r.last.Position++
		r.batch.AddMessage(&store.MessageRow{
			Place: r.place(ev.Origin), Transaction: t.ID, Role: correlate.Repeat, Number: t.Number, Text: t.Text, Implied: true,
		})
	}
}

func (r *Recorder) turnedAway(ev *correlate.Event) {
	t := ev.Transaction
	r.last.Position++
	r.batch.AddMessage(&store.MessageRow{
		Place: r.place(ev.Origin), Transaction: t.ID, Role: correlate.TurnedAway, Number: t.Number,
		Text: ev.Refusal.Reason, Implied: true, Refusal: ev.Refusal.Kind,
	})
}

func (r *Recorder) writeTransaction(open *openTransaction) {
	if open.written {
		r.logChange(store.TransactionChanged, open.row.ID)
	}
	if open.written = true; r.writer.IsLive() {
		r.batch.AddTransaction(&open.row)
	} else {
		r.batch.AddLastingTransaction(&open.row)
	}
}

func (r *Recorder) writeOpenTransactions() {
	var unwritten []int64
	for id, open := range r.open {
		if !open.written {
			unwritten = append(unwritten, id)
		}
	}
	slices.Sort(unwritten)
	for _, id := range unwritten {
		r.writeTransaction(r.open[id])
	}
}
