package correlate

import (
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// Activity is whether a fax or VBD procedure runs on a connection.
type Activity uint8

// The activities. One is known only while every change would have been reported.
const (
	ActivityUnknown Activity = iota
	Idle
	Active
)

// activities has one for each decode.Procedure.
type activities [decode.NoVBD + 1]Activity

// Activity returns whether a procedure runs, and the Notify that last started it.
func (conn *Connection) Activity(p decode.Procedure) (Activity, Mark) {
	if int(p) >= len(conn.activity) {
		return ActivityUnknown, Mark{}
	}
	if conn.details != nil && conn.details.started[p] != nil {
		return conn.activity[p], *conn.details.started[p]
	}
	return conn.activity[p], Mark{}
}

func (conn *Connection) forgetActivity() {
	conn.activity = activities{}
	if conn.details != nil {
		clear(conn.details.started[:])
	}
}

// Carrying is what a connection's media is.
type Carrying uint8

// What connections carry.
const (
	Voice Carrying = iota
	VoicebandData
	T38
)

// String returns "voice", "VBD" or "T.38".
func (c Carrying) String() string { return [...]string{"voice", "VBD", "T.38"}[min(c, T38)] }

// Carrying returns what the signalling says that the connection carries.
func (conn *Connection) Carrying() Carrying {
	switch state := &conn.activity; {
	case conn.Local.OnT38(), conn.details != nil && conn.details.relaysT38:
		return T38
	case state[decode.GatewayVBD] == Active, state[decode.GatewayFax] == Active:
		return VoicebandData
	}
	return Voice
}

// Fax is what is known of a call's fax, modem or text telephone.
type Fax struct {
	Reached FaxMethod
	// Method is Reached in words, such as "T.38" or "VBD", or "" for a voice call.
	Method   string
	Stimulus decode.Stimulus
	Reported decode.Phase // the last FXR or VBD event
	// The rest comes from the media, where that was captured.
	Tones        FaxTones
	Speed, Pages int              // of the last training that succeeded; those confirmed
	LastSignal   decode.FaxSignal // the latest that is no DCN
	LastSignalAt Mark
	Disconnected bool // a DCN was seen
	ReceiverSeen bool // the receiver's signals are in the capture, so a missing confirmation was not sent

	session   *faxSession
	underWay  bool // a start has been reported or heard, and no end
	answered  bool // a gateway has reported the far machine
	calledOff bool // T.38 was given up
	t38Since  Time // when a leg was first able to send T.38
}

// HasData reports whether the call has been seen to carry anything but voice.
func (call *Call) HasData() bool { return call.Fax.Reached != NoFaxMethod }

// IsUnderWay reports whether a fax or voiceband data has been reported or heard to start, and not to end.
func (f *Fax) IsUnderWay() bool { return f.underWay }

// PagesReported returns the most pages that any leg's counters show as sent or received.
func (call *Call) PagesReported() (pages int64) {
	for _, leg := range call.Legs {
		counters := leg.Counts()
		pages = max(pages, counters.PagesSent, counters.PagesReceived)
	}
	return pages
}

// followRequest forgets the procedures whose events a new request would not report.
func (conn *Connection) followRequest(r *Request, now Time) {
	if r.wanted == 0 && conn.activity == (activities{}) {
		return
	}
	fresh := conn.Watched && !conn.Doubtful && now.Sub(conn.Created.Time) < patience
	for p := decode.T38; p <= decode.NoVBD; p++ {
		switch state := &conn.activity[p]; {
		case !r.Wants(p), r.discard && !fresh:
			*state = ActivityUnknown
		case fresh && *state == ActivityUnknown:
			*state = Idle
		}
	}
}

// mediaSwitched follows a move to or from T.38, which ends VBD with or without
// an event (RFC 6498 §4.1.1).
func (conn *Connection) mediaSwitched() {
	conn.detailed().relaysT38 = false
	for p := decode.T38; p <= decode.NoVBD; p++ {
		if p != decode.T38 || !conn.Local.OnT38() {
			conn.activity[p] = ActivityUnknown
		}
	}
}

func (c *Correlator) faxReported(e *Endpoint, t *Transaction, name string, transition decode.Transition) {
	conn := e.find(name)
	if conn == nil && len(e.Connections) == 1 && e.untracked == 0 {
		conn = e.Connections[0]
	}
	if conn != nil && name == "" && conn.isHeldFromEarlierCall(t, transition) {
		c.emitFax(e, t, nil, ActivityUnknown, transition)
		return
	}
	prior := ActivityUnknown
	if p := transition.Procedure; conn != nil {
		prior, conn.activity[p] = conn.activity[p], Idle
		if transition.Phase == decode.Start || transition.Phase == decode.Update {
			conn.activity[p] = Active
		}
		if transition.Phase == decode.Start {
			started := t.First
			conn.detailed().started[p] = &started
		}
		if transition.Codec != "" {
			conn.detailed().ReportedCodec = strings.Clone(clip(transition.Codec, longestName))
		}
		if transition.Procedure.IsVBD() {
			conn.detailed().relaysT38 = decode.CodecName(transition.Codec) == decode.CodecT38 && !conn.Local.OnT38()
		} else if transition.Phase != decode.Start {
			conn.detailed().relaysT38 = false
		}
		conn.Call.Fax.note(transition)
		t.Connection = conn
		c.addLoneCallingTone(conn)
	} else {
		for _, candidate := range e.Connections {
			candidate.activity[p] = ActivityUnknown
		}
	}
	c.emitFax(e, t, conn, prior, transition)
}

// isHeldFromEarlierCall reports whether an event goes on with something that this connection never began, and
// comes as a request lets the endpoint report what it had kept in quarantine (RFC 3435 §4.4.1).
func (conn *Connection) isHeldFromEarlierCall(notify *Transaction, transition decode.Transition) bool {
	r := &conn.Endpoint.Request
	_, started := conn.Activity(transition.Procedure)
	prompt := r.released && notify.First.Time.Sub(r.Set.Time) < patience
	return prompt && conn.Watched && transition.Phase != decode.Start && !started.IsSet() && !conn.Call.HasData()
}

func (c *Correlator) emitFax(e *Endpoint, t *Transaction, conn *Connection, prior Activity, transition decode.Transition) {
	ev := c.endpointEvent(FaxReported, e, t)
	ev.Connection, ev.Prior, ev.Transition = conn, prior, &transition
	if conn != nil {
		ev.Call = conn.Call
	}
	c.emit(ev)
}
