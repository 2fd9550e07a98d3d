package store

import (
	"cmp"
	"database/sql/driver"
	"encoding/json"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// orNull stores a zero as NULL.
func orNull[T int64 | string](value T) driver.Value {
	var zero T
	if value == zero {
		return nil
	}
	return value
}

func timeOrNull(t correlate.Time) driver.Value { return orNull(int64(t)) }

func flag(set bool, bit int64) int64 {
	if set {
		return bit
	}
	return 0
}

func timingFlags(at correlate.Mark) int64 {
	return flag(at.Timing == correlate.Untimed, flagUntimed) | flag(at.Timing == correlate.Coarse, flagCoarse)
}

func (r *Recorder) way(origin *correlate.Origin) int64 {
	const mostWays = 500_000
	if r.clock-r.waysSince > wayLifetime || len(r.ways) >= mostWays {
		r.waysSince = r.clock
		clear(r.ways)
	}
	key := [2]netip.AddrPort{origin.Src, origin.Dst}
	id, known := r.ways[key]
	if !known {
		r.next.way++
		id, r.ways[key] = r.next.way, r.next.way
		r.batch.add(wayTable, id, orNull(model.AddrPortText(origin.Src)), orNull(model.AddrPortText(origin.Dst)),
			orNull(model.AddrText(origin.Src.Addr())), orNull(model.AddrText(origin.Dst.Addr())), r.clock)
	}
	return id
}

// state's ids are made of the state itself, so that every run agrees on them.
func (r *Recorder) state(e *correlate.Endpoint) int64 {
	s := e.State()
	id, known := r.states[s]
	if !known {
		id = 1 + (flag(s.Known, 1) | int64(s.Hook)<<1 | int64(s.Notification)<<3 | int64(s.Service)<<5 | int64(s.Carrying)<<8 | int64(s.Connections)<<10)
		r.states[s] = id
		r.batch.add(stateTable, id, s.String())
	}
	return id
}

func verbOf(m *decode.Message) string {
	if m.Verb == decode.OtherVerb {
		return strings.ToUpper(m.FirstLine().Verb)
	}
	return m.Verb.String()
}

func (r *Recorder) changedRow(kind string, id int64) {
	if r.writer.live != nil {
		r.batch.add(changeTable, nil, r.clock, kind, id)
	}
}

func (r *Recorder) addTxn(t *correlate.Transaction, open *openTxn, origin *correlate.Origin, answer *decode.Message) {
	var endpoint int64
	if e := t.Endpoint; e != nil {
		endpoint = e.ID
		if answer != nil {
			open.state = r.state(e)
		}
	}
	if t.Connection != nil {
		open.connection = t.Connection.ID
	}
	if open.written {
		r.changedRow("transaction", t.ID)
	}
	open.written, open.changed = true, false
	flags := timingFlags(t.First) | timingFlags(t.Answer) | flag(t.Cut, flagCut) | flag(answer != nil && answer.Cut, flagAnswerCut) |
		flag(t.FromGateway, flagFromGateway) | flag(t.KeepAlive, flagKeepAlive)
	r.batch.add(txnTable, t.ID, open.seq, int64(t.First.Time), int64(t.First.Input), t.First.Frame, open.way, flags,
		t.Gateway.ID, orNull(endpoint), orNull(open.scope), orNull(open.connection), open.verb, int64(t.Number),
		orNull(open.state), open.event, t.Text)
	if answer == nil {
		r.batch.add(txnTable, nil, nil, nil, nil, nil, nil, nil)
		return
	}
	r.batch.add(txnTable, int64(t.Code), r.next.seq, int64(origin.Time), int64(origin.Input), origin.Frame, r.way(origin), t.AnswerText)
}

func (r *Recorder) addMessage(ev *correlate.Event) {
	origin, m := ev.Origin, ev.Message
	r.batch.add(messageTable, r.next.seq, orNull(origin.Transaction), int64(origin.Time), int64(origin.Input), origin.Frame, r.way(origin),
		timingFlags(origin.Mark)|flag(m.Cut, flagCut), int64(ev.Role), int64(m.Transaction), m.Raw)
}

func (r *Recorder) addSteps(t *correlate.Transaction, origin *correlate.Origin) {
	if open := r.open[t]; open != nil {
		for _, touched := range r.touched {
			event := open.event
			if touched.text != "" {
				event += ": " + touched.text
			}
			r.addStep(touched.endpoint, t.ID, 0, origin, event)
		}
	}
	r.touched = r.touched[:0]
}

func (r *Recorder) addStep(e *correlate.Endpoint, txn, connection int64, origin *correlate.Origin, event string) {
	r.next.step++
	r.batch.add(stepTable, r.next.step, e.ID, orNull(txn), orNull(connection), r.next.seq, int64(origin.Time), int64(origin.Input), origin.Frame,
		r.way(origin), timingFlags(origin.Mark), event, r.state(e))
}

// The words that tell a step of the media from the others.
const (
	mediaOut = "media out: "
	mediaIn  = "media in: "
)

func (r *Recorder) mediaStep(ev *correlate.Event) {
	r.calls.add(ev.Call)
	if from := ev.Stream.From; from != nil {
		r.connections.add(from)
		r.addStep(from.Endpoint, 0, from.ID, ev.Origin, mediaOut+ev.Text)
	}
	if to := ev.Stream.To; to != nil {
		r.connections.add(to)
		r.addStep(to.Endpoint, 0, to.ID, ev.Origin, mediaIn+ev.Text)
	}
}

func (r *Recorder) addGateway(g *correlate.Gateway, counts *gatewayCounts) {
	var addrs, agents []string
	for _, addr := range g.Addrs {
		addrs = append(addrs, addr.String())
	}
	var first correlate.Time
	for _, path := range g.Paths {
		if name := model.AddrText(path.Agent()); name != "" && !slices.Contains(agents, name) {
			agents = append(agents, name)
		}
		first = cmp.Or(first, path.Opened.Time)
	}
	r.batch.add(gatewayTable, g.ID, g.Name, strings.Join(addrs, " "), strings.Join(agents, " "), timeOrNull(first), timeOrNull(g.LastSeen),
		counts.transactions, counts.errors, counts.retransmissions, counts.unanswered)
}

func (r *Recorder) addEndpoint(e *correlate.Endpoint) bool {
	var mode, entity, list string
	if e.Request.Set.IsSet() {
		mode = "step"
		if e.Request.Loop {
			mode = "loop"
		}
	}
	if e.Agents != nil {
		entity, list = e.Agents.Entity, strings.Join(e.Agents.List, ", ")
	}
	r.countsOf(e.Gateway)
	r.batch.add(endpointTable, e.ID, e.Name, e.Local, e.Gateway.ID, flag(e.Named, 1), r.state(e), orNull(mode), orNull(entity), orNull(list), timeOrNull(e.LastSeen))
	return true
}

func (r *Recorder) addConnection(conn *correlate.Connection) bool {
	r.batch.add(connectionTable, conn.ID, conn.Call.ID, conn.Endpoint.ID, orNull(conn.Name), orNull(conn.CallID), int64(conn.Created.Time), timeOrNull(conn.Ended.Time),
		timingFlags(conn.Created)|flag(!conn.Watched, flagOlder), orNull(conn.Mode.String()), orNull(conn.Codec()),
		orNull(model.AddrPortText(conn.Local.Addr)), orNull(model.AddrPortText(conn.Remote.Addr)), orNull(conn.Cause.String()), orNull(conn.Counters()), orNull(conn.Details().Metrics))
	var sent, received, lost, jitter driver.Value
	if s := conn.Sent; s != nil {
		sent = s.Packets
	}
	if s := conn.Received; s != nil {
		received, lost, jitter = s.Packets, s.Lost, int64(s.Jitter)
	}
	var ports []string
	for _, addr := range append(conn.Details().EarlierAddrs, conn.Local.Addr) {
		if addr.IsValid() {
			ports = append(ports, addr.String())
		}
	}
	r.batch.add(connectionTable, sent, received, lost, jitter, jsonArray(ports))
	return true
}

func (r *Recorder) addCall(call *correlate.Call) bool {
	first, fax, outcome := call.Legs[0], &call.Fax, call.Outcome.String()
	var merged, pages driver.Value
	if first.Call != call {
		merged, outcome = first.Call.ID, "merged"
	}
	if fax.LastSignalAt.IsSet() {
		pages = int64(fax.Pages)
	}
	r.changedRow("call", call.ID)
	r.batch.add(callTable, call.ID, int64(call.Start), timeOrNull(call.Answered), timeOrNull(call.End), timingFlags(first.Created)|flag(!first.Watched, flagOlder),
		orNull(call.Digits), orNull(call.Caller), outcome, orNull(call.ClearedBy), orNull(fax.Method), orNull(faxResult(call)), orNull(int64(fax.Speed)), pages, merged)
	return true
}

// storedEvidence is an element of finding.evidence.
type storedEvidence struct {
	Input int    `json:"input"`
	Frame int64  `json:"frame"`
	Time  int64  `json:"time"`
	Txn   int64  `json:"txn,omitempty"`
	Note  string `json:"note"`
}

func jsonArray[T string | int64 | storedEvidence](list []T) string {
	encoded, _ := json.Marshal(append([]T{}, list...)) // these types always encode
	return string(encoded)
}

// AddFindings records findings, replacing earlier rows with their ids.
func (r *Recorder) AddFindings(findings []analyze.Finding) {
	for i := range findings {
		f := &findings[i]
		evidence := make([]storedEvidence, len(f.Evidence))
		for i, e := range f.Evidence {
			evidence[i] = storedEvidence{e.Input, e.Frame, e.Time.UnixNano(), e.Transaction, e.Note}
		}
		r.changedRow("finding", f.ID)
		r.batch.add(findingTable, f.ID, f.Rule, int64(f.Severity), f.State.String(), f.Gateway, f.Start.UnixNano(), f.End.UnixNano(),
			f.Summary, f.Advice, orNull(f.Cause), flag(f.Inferred, 1), int64(f.Occurrences), jsonArray(f.Endpoints), jsonArray(f.Connections), jsonArray(evidence))
	}
}

// AddNote records a remark on the quality of the capture.
func (r *Recorder) AddNote(text string) { r.batch.add(noteTable, nil, r.clock, text) }

// AddInput records an input under its number, or updates it.
func (r *Recorder) AddInput(number int32, in model.Input) {
	r.batch.add(inputTable, int64(number), in.Path, orNull(in.FullPath), in.Format, in.Size, orNull(in.SHA256), in.Frames, in.First, in.Last, flag(in.IsLog, 1))
}

func (r *Recorder) addOverview(o *model.Overview) {
	r.clock = max(r.clock, o.Clock)
	r.batch.add(runTable, r.next.run, timeOrNull(o.First), timeOrNull(o.Last), o.Clock, o.Frames, o.Messages, o.Duplicates, o.Transactions,
		o.Retransmissions, o.Unanswered, o.Calls, o.Endpoints, o.Gateways, o.Cut, o.Unmatched, o.Untimed, o.Coarse, o.Evicted, o.Dropped)
}
