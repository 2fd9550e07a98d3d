package record

import (
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

// touch is an endpoint that a wildcard command reached. It waits for the message's
// effects to be complete, so that its step has the state after them all.
type touch struct {
	transaction int64
	endpoint    *correlate.Endpoint
	detail      string
}

func (r *Recorder) touched(ev *correlate.Event) {
	r.endpoints.add(ev.Endpoint.ID, ev.Endpoint)
	if ev.Touch != correlate.OnlyCovered && ev.Transaction != nil {
		r.touches = append(r.touches, touch{ev.Transaction.ID, ev.Endpoint, ev.Text})
	}
}

// addSteps writes what the latest message did. open is its transaction, or nil. Touches
// of any other came when that one was given up, and no frame shows them.
func (r *Recorder) addSteps(open *openTransaction, origin *correlate.Origin) {
	for _, touched := range r.touches {
		if open == nil || touched.transaction != open.row.ID {
			continue
		}
		if open.row.Event == "" {
			open.row.Event = EventOf(&open.row)
		}
		step := store.StepRow{Kind: model.Reached, Transaction: open.row.ID, Detail: touched.detail, Event: open.row.Event}
		if touched.detail != "" {
			step.Event += ": " + touched.detail
		}
		r.addStep(&step, touched.endpoint, origin)
	}
	r.touches = r.touches[:0]
}

func (r *Recorder) addStep(step *store.StepRow, e *correlate.Endpoint, origin *correlate.Origin) {
	r.last.Step++
	step.ID, step.Endpoint, step.Place, step.State = r.last.Step, e.ID, r.place(origin), r.state(e)
	r.batch.AddStep(step)
}

func (r *Recorder) mediaChanged(ev *correlate.Event) {
	r.calls.add(ev.Call.ID, ev.Call)
	add := func(conn *correlate.Connection, kind model.StepKind, direction string) {
		if conn != nil {
			r.connections.add(conn.ID, conn)
			r.addStep(&store.StepRow{Kind: kind, Connection: conn.ID, Detail: ev.Text, Event: direction + ev.Text}, conn.Endpoint, ev.Origin)
		}
	}
	add(ev.Stream.From, model.SentMedia, "media out: ")
	add(ev.Stream.To, model.ReceivedMedia, "media in: ")
}
