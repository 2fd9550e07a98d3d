package store

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

// wayLifetime is how long a row of way is referred to, so that pruning knows
// when it can go.
const wayLifetime = int64(time.Hour)

// Recorder turns the events of a Correlator into rows for a Writer. It runs on
// the Correlator's goroutine.
type Recorder struct {
	writer *Writer
	batch  *rows
	next   resumePoint
	clock  int64

	open        map[*correlate.Transaction]*openTxn // those with no row yet, or one that will change
	spare       []*openTxn
	ways        map[[2]netip.AddrPort]int64
	waysSince   int64
	states      map[correlate.State]int64
	gateways    map[*correlate.Gateway]*gatewayCounts
	endpoints   dirtySet[*correlate.Endpoint]
	connections dirtySet[*correlate.Connection]
	calls       dirtySet[*correlate.Call]
	touched     []touch
	words       []byte
}

// openTxn is what a transaction's row needs beyond the Transaction itself.
type openTxn struct {
	seq, way, state, connection int64
	scope, verb, event          string
	changed, written            bool
}

type gatewayCounts struct {
	transactions, errors, retransmissions, unanswered int64
	changed                                           bool
}

// touch is an endpoint that a wildcard command reached, waiting for the
// command's effects to be complete.
type touch struct {
	endpoint *correlate.Endpoint
	text     string
}

// dirtySet keeps its members in the order they came, so that files are reproducible.
type dirtySet[T comparable] struct {
	members map[T]struct{}
	order   []T
	kept    int // spaces out the drains, each of which looks at every member
}

func (s *dirtySet[T]) add(member T) {
	if _, known := s.members[member]; !known {
		if s.members == nil {
			s.members = map[T]struct{}{}
		}
		s.members[member], s.order = struct{}{}, append(s.order, member)
	}
}

// drain visits the members, and keeps those for which visit returns false.
func (s *dirtySet[T]) drain(visit func(T) (done bool)) {
	s.order = slices.DeleteFunc(s.order, func(member T) bool {
		done := visit(member)
		if done {
			delete(s.members, member)
		}
		return done
	})
}

// NewRecorder returns a Recorder that feeds w.
func NewRecorder(w *Writer) *Recorder {
	return &Recorder{
		writer: w, batch: new(rows), next: w.resume, open: map[*correlate.Transaction]*openTxn{}, ways: map[[2]netip.AddrPort]int64{},
		states: map[correlate.State]int64{}, gateways: map[*correlate.Gateway]*gatewayCounts{},
	}
}

// Handle records one event.
func (r *Recorder) Handle(ev *correlate.Event) {
	switch ev.Kind {
	case correlate.MessageSeen:
		r.message(ev)
	case correlate.CommandRepeated:
		r.repeated(ev)
	case correlate.CommandAbandoned:
		r.writeTxn(ev.Transaction, nil, nil)
	case correlate.EndpointTouched:
		r.endpoints.add(ev.Endpoint)
		if ev.Text != "" || ev.Count > 0 {
			r.touched = append(r.touched, touch{ev.Endpoint, ev.Text})
		}
	case correlate.ConnectionChanged, correlate.ConnectionEnded, correlate.FaxReported:
		r.endpoints.add(ev.Endpoint)
		if ev.Connection != nil {
			r.connections.add(ev.Connection)
			r.calls.add(ev.Call)
		}
	case correlate.CallMerged:
		r.calls.add(ev.Call)
		r.calls.add(ev.Connection.Call)
		for _, leg := range ev.Call.Legs {
			r.connections.add(leg)
		}
	case correlate.MediaChanged:
		r.mediaStep(ev)
	}
}

func (r *Recorder) message(ev *correlate.Event) {
	r.next.seq++
	r.clock = max(r.clock, int64(ev.Origin.Time))
	t := ev.Transaction
	switch ev.Role {
	case correlate.FirstCopy:
		r.begin(t, ev.Origin, ev.Message)
	case correlate.Final:
		counts := r.countsOf(t.Gateway)
		counts.unanswered--
		if t.Code >= 400 {
			counts.errors++
		}
	default:
		r.addMessage(ev)
	}
	if len(r.touched) > 0 && t != nil {
		r.addSteps(t, ev.Origin)
	}
	if t != nil && t.Endpoint != nil {
		r.endpoints.add(t.Endpoint)
	}
	if ev.Role == correlate.Final {
		r.writeTxn(t, ev.Origin, ev.Message)
	}
	const rowsPerBatch = 2048
	if r.writer.live == nil && r.batch.count(txnTable)+r.batch.count(messageTable)+r.batch.count(stepTable) >= rowsPerBatch {
		r.flush(false)
	}
}

func (r *Recorder) countsOf(g *correlate.Gateway) *gatewayCounts {
	counts := r.gateways[g]
	if counts == nil {
		counts = new(gatewayCounts)
		r.gateways[g] = counts
	}
	counts.changed = true
	return counts
}

func (r *Recorder) begin(t *correlate.Transaction, origin *correlate.Origin, m *decode.Message) {
	var open *openTxn
	if last := len(r.spare) - 1; last >= 0 {
		open, r.spare = r.spare[last], r.spare[:last]
	} else {
		open = new(openTxn)
	}
	r.words = explain.AppendStep(r.words[:0], m)
	*open = openTxn{seq: r.next.seq, way: r.way(origin), event: string(r.words), verb: verbOf(m), changed: true}
	if e := t.Endpoint; e == nil {
		open.scope = t.Target()
	} else if open.state = r.state(e); len(e.Connections) == 1 {
		open.connection = e.Connections[0].ID
	}
	r.open[t] = open
	counts := r.countsOf(t.Gateway)
	counts.transactions++
	counts.unanswered++
}

func (r *Recorder) repeated(ev *correlate.Event) {
	t := ev.Transaction
	r.countsOf(t.Gateway).retransmissions++
	r.changedRow("transaction", t.ID)
	if ev.Origin.Logged && ev.Message == nil { // the log names the repeat without showing it
		r.next.seq++
		origin := ev.Origin
		r.batch.add(messageTable, r.next.seq, t.ID, int64(origin.Time), int64(origin.Input), origin.Frame, r.way(origin),
			timingFlags(origin.Mark)|flagImplied, int64(correlate.Repeat), int64(t.Number), t.Text)
	}
}

// Commit sends all that has changed to the writer, open records too, as a live
// run does several times a second.
func (r *Recorder) Commit(overview *model.Overview) {
	r.addOverview(overview)
	r.flush(true)
}

func (r *Recorder) flush(everything bool) {
	// A file gets each long-lived record once, at the end, unless memory demands sooner.
	const mostHeld = 300_000
	if everything {
		r.writeOpenTxns()
	}
	if everything || len(r.connections.order) > r.connections.kept+4096 {
		r.connections.drain(func(conn *correlate.Connection) bool {
			return (everything || conn.Cause != correlate.NotEnded) && r.addConnection(conn)
		})
		r.calls.drain(func(call *correlate.Call) bool {
			return (everything || call.End != 0 || call.Legs[0].Call != call) && r.addCall(call)
		})
		r.connections.kept = 2 * len(r.connections.order)
	}
	if everything || len(r.endpoints.order) > mostHeld || len(r.gateways) > mostHeld {
		r.endpoints.drain(r.addEndpoint)
		r.writeGateways()
	}
	if live := r.writer.live; live != nil {
		live.clock.Store(r.clock)
	}
	r.batch = r.writer.swap(r.batch)
}

func (r *Recorder) writeOpenTxns() {
	var changed []*correlate.Transaction
	for t, open := range r.open {
		if open.changed {
			changed = append(changed, t)
		}
	}
	slices.SortFunc(changed, func(a, b *correlate.Transaction) int { return cmp.Compare(a.ID, b.ID) })
	for _, t := range changed {
		r.addTxn(t, r.open[t], nil, nil)
	}
}

func (r *Recorder) writeGateways() {
	var changed []*correlate.Gateway
	for g, counts := range r.gateways {
		if counts.changed {
			changed = append(changed, g)
		} else if g.Forgotten() {
			delete(r.gateways, g)
		}
	}
	slices.SortFunc(changed, func(a, b *correlate.Gateway) int { return cmp.Compare(a.ID, b.ID) })
	for _, g := range changed {
		r.addGateway(g, r.gateways[g])
		r.gateways[g].changed = false
	}
}

func (r *Recorder) writeTxn(t *correlate.Transaction, origin *correlate.Origin, answer *decode.Message) {
	open := r.open[t]
	if open == nil {
		return
	}
	if answer != nil || open.changed {
		r.addTxn(t, open, origin, answer)
	}
	delete(r.open, t)
	r.spare = append(r.spare[:min(len(r.spare), 1024)], open)
}
