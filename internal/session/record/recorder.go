// Package record turns the events of a Correlator into rows for the store's Writer. It
// decides when a row is written, and words the text that stands beside its typed columns.
//
// A Recorder runs on the Correlator's goroutine. It holds no Transaction or Message
// beyond its event, since the Correlator reuses those.
package record

import (
	"net/netip"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// Recorder records one run.
type Recorder struct {
	// Redacted says that the messages were redacted before they were judged.
	Redacted bool

	writer *store.Writer
	batch  *store.Batch
	last   store.Resume // the ids given out so far

	open    map[int64]*openTransaction // by ID
	spare   []*openTransaction
	touches []touch
	wording []byte

	addressPairs   map[addressPair]int64
	pairsSince     int64
	forgottenPairs int64 // the highest id that is no longer to be used
	states         map[int64]bool

	gateways    map[*correlate.Gateway]*gateway
	endpoints   dirtySet[*correlate.Endpoint]
	connections dirtySet[*correlate.Connection]
	calls       dirtySet[*correlate.Call]
	drainAbove  int // spaces out the drains of connections, each of which looks at them all

	incidents   map[int64]recordedIncident
	forgetAbove int

	earlier earlierRows
}

// New returns a Recorder that feeds w.
func New(w *store.Writer) *Recorder {
	return &Recorder{
		writer: w, batch: w.NewBatch(), last: w.Resume(), open: map[int64]*openTransaction{},
		addressPairs: map[addressPair]int64{}, states: map[int64]bool{}, gateways: map[*correlate.Gateway]*gateway{},
		incidents: map[int64]recordedIncident{},
	}
}

// Handle records one event.
func (r *Recorder) Handle(ev *correlate.Event) {
	switch ev.Kind {
	case correlate.MessageSeen:
		r.message(ev)
	case correlate.CommandRepeated:
		r.repeated(ev)
	case correlate.CommandTurnedAway:
		r.turnedAway(ev)
	case correlate.CommandAbandoned:
		r.abandoned(ev.Transaction)
	case correlate.EndpointTouched:
		r.touched(ev)
	case correlate.ConnectionChanged, correlate.ConnectionEnded, correlate.FaxReported:
		r.endpoints.add(ev.Endpoint.ID, ev.Endpoint)
		if ev.Connection != nil {
			r.connections.add(ev.Connection.ID, ev.Connection)
			r.calls.add(ev.Call.ID, ev.Call)
		}
	case correlate.CallMerged:
		r.calls.add(ev.Call.ID, ev.Call)
		r.calls.add(ev.Connection.Call.ID, ev.Connection.Call)
		for _, leg := range ev.Call.Legs {
			r.connections.add(leg.ID, leg)
		}
	case correlate.CallAttempted:
		r.writeAttempt(ev.CallAttempt)
	case correlate.BackhaulSeen:
		r.backhaulSeen(ev)
	case correlate.ISDNCallEnded:
		r.isdnChanged(ev.ISDNCall)
	case correlate.GatewayMerged:
		r.merged(ev.Gateway, ev.Former)
	case correlate.MediaChanged:
		r.mediaChanged(ev)
	}
}

// AddFindings records findings, replacing earlier rows with their ids. facts is that of an analyze.Checkpoint.
func (r *Recorder) AddFindings(findings []analyze.Finding, facts map[int64]string) {
	for i := range findings {
		r.logChange(store.FindingChanged, findings[i].ID)
		r.batch.AddFinding(&findings[i], facts[findings[i].ID])
	}
}

// AddNote records a remark on the quality of the capture.
func (r *Recorder) AddNote(text string) { r.batch.AddNote(text) }

// AddInput records an input under its number, or updates it.
func (r *Recorder) AddInput(number int32, in model.Input) { r.batch.AddInput(number, &in) }

// Commit sends all that has changed to the writer, open records too, as a live
// run does several times a second.
func (r *Recorder) Commit(overview *model.Overview) {
	r.batch.Clock = overview.Clock // also back, or one wrong stamp would date all later rows
	r.batch.AddRun(r.last.Run, overview)
	r.writeOpenTransactions()
	r.connections.drain(always, r.writeConnection)
	r.calls.drain(always, r.writeCall)
	r.writeNetwork()
	r.batch = r.writer.Send(r.batch)
}

func always[T any](T) bool { return true }

// sendFinished is for files, which get each long-lived record once, at the end, unless memory demands sooner.
func (r *Recorder) sendFinished() {
	const mostHeld, fewestDrained = 300_000, 4096
	if len(r.connections.order) > r.drainAbove+fewestDrained {
		r.connections.drain(func(conn *correlate.Connection) bool { return conn.Cause != correlate.NotEnded }, r.writeConnection)
		r.calls.drain(func(call *correlate.Call) bool { return call.End != 0 || mergedInto(call) != 0 }, r.writeCall)
		r.drainAbove = 2 * len(r.connections.order)
	}
	if len(r.endpoints.order) > mostHeld || len(r.gateways) > mostHeld {
		r.writeNetwork()
	}
	r.batch = r.writer.Send(r.batch)
}

func (r *Recorder) logChange(kind store.ChangeKind, id int64) {
	if r.writer.IsLive() {
		r.batch.AddChange(kind, id)
	}
}

// addressPair has no pointers and no padding, and so is hashed in one go.
type addressPair struct{ src, dst addressBytes }

type addressBytes struct {
	ip         [16]byte
	port, bits uint16
}

func bytesOf(addr netip.AddrPort) addressBytes {
	return addressBytes{addr.Addr().As16(), addr.Port(), uint16(addr.Addr().BitLen())}
}

// place is where the latest message, or a packet of media since, was seen.
func (r *Recorder) place(origin *correlate.Origin) store.Place {
	return r.placeNear(origin, new(usedPair))
}

// usedPair spares the next message between the same addresses the lookup of their id.
type usedPair struct {
	src, dst netip.AddrPort
	id       int64
}

func (r *Recorder) placeNear(origin *correlate.Origin, last *usedPair) store.Place {
	const mostPairs = 500_000
	if store.Outlived(r.pairsSince, r.batch.Clock) || len(r.addressPairs) >= mostPairs {
		r.pairsSince, r.forgottenPairs = r.batch.Clock, r.last.AddressPair
		clear(r.addressPairs)
	}
	if last.id <= r.forgottenPairs || last.src != origin.Src || last.dst != origin.Dst {
		*last = usedPair{origin.Src, origin.Dst, r.pairID(origin)}
	}
	return store.Place{
		Position: r.last.Position, AddressPair: last.id, Mark: origin.Mark, OwnLog: origin.OwnLog, Abridged: origin.Abridged, Point: origin.Point,
	}
}

func (r *Recorder) pairID(origin *correlate.Origin) int64 {
	key := addressPair{bytesOf(origin.Src), bytesOf(origin.Dst)}
	id, known := r.addressPairs[key]
	if !known {
		r.last.AddressPair++
		id = r.last.AddressPair
		r.addressPairs[key] = id
		r.batch.AddAddressPair(id, origin.Src, origin.Dst)
	}
	return id
}

// state returns the id of an endpoint's present state. That is made of the state's
// fields, so that every run and every release agrees on it.
func (r *Recorder) state(e *correlate.Endpoint) int64 {
	const hookAt, notificationAt, serviceAt, carryingAt, connectionsAt, doingAt = 1, 3, 5, 8, 10, 18
	s := e.State()
	id := 1 + int64(s.Hook)<<hookAt + int64(s.Notification)<<notificationAt + int64(s.Service)<<serviceAt +
		int64(s.Carrying)<<carryingAt + int64(s.Connections)<<connectionsAt + int64(s.Doing)<<doingAt
	if s.Known {
		id++
	}
	if !r.states[id] {
		r.states[id] = true
		r.batch.AddState(id, s)
	}
	return id
}
