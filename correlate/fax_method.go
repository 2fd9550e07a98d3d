package correlate

import (
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// FaxMethod is how a fax, modem or text telephone is carried.
type FaxMethod uint8

// The methods. A call is named for the strongest that it reached: they come weakest first, but for the last two.
const (
	NoFaxMethod FaxMethod = iota // a voice call
	NotNegotiated
	GatewaysChoice
	ByPassthrough // switched by Cisco's NSE
	ByVBD
	T38Wanted
	ByNSET38
	ByT38
	ByFallback   // in G.711, after T.38 was cancelled
	InVoiceCodec // heard in G.711, with no sign that a gateway has noticed
)

// String returns what Fax.Method holds.
func (m FaxMethod) String() string {
	names := [...]string{
		"", "not negotiated", "gateway's choice", "NSE pass-through", "VBD", "T.38 wanted", "T.38 by NSE", "T.38", "pass-through",
		"as voice",
	}
	return names[min(m, InVoiceCodec)]
}

// IsT38 reports whether the call is carried as T.38, or waits to be.
func (m FaxMethod) IsT38() bool { return m == T38Wanted || m == ByNSET38 || m == ByT38 }

func (m FaxMethod) strength() int {
	switch m {
	case ByFallback:
		return GatewaysChoice.strength()
	case InVoiceCodec:
		return 1
	}
	return 2 * int(m)
}

func (f *Fax) reach(method FaxMethod) {
	if method.strength() > f.Reached.strength() {
		f.Reached, f.Method = method, method.String()
	}
}

func (f *Fax) note(transition decode.Transition) {
	switch transition.Procedure {
	case decode.T38:
		if !f.calledOff || transition.Phase == decode.Start {
			f.reach(T38Wanted)
		}
	case decode.GatewayFax:
		f.reach(GatewaysChoice)
	case decode.GatewayVBD:
		f.reach(ByVBD)
	default:
		f.reach(NotNegotiated)
	}
	if decode.CodecName(transition.Codec) == decode.CodecT38 && !f.calledOff {
		f.reach(ByT38)
		f.Stimulus = decode.FaxStimulus
	}
	if f.Reported != decode.Failure {
		f.Reported = transition.Phase
	}
	f.underWay = transition.Phase == decode.Start || transition.Phase == decode.Update
	reason, known := decode.LookupVBDReason(transition.Reason)
	isCallers := reason.Code == "CNG" || reason.Code == "CIfax" || reason.Code == "PTSW"
	if f.answered = f.answered || known && f.underWay && !isCallers; f.session != nil && f.session.begun {
		return // T.30 shows that it is a fax
	}
	if reason.Stimulus != decode.UnknownStimulus {
		f.Stimulus = reason.Stimulus
	} else if transition.Procedure == decode.T38 || transition.Procedure == decode.NoFax {
		f.Stimulus = decode.FaxStimulus
	}
}

// followLeg takes a leg that a command has changed or confirmed.
func (f *Fax) followLeg(conn *Connection, change Change, now Time) {
	if conn.Local.OnT38() {
		f.reach(ByT38)
		f.Stimulus = decode.FaxStimulus
		if f.t38Since == 0 && (conn.Remote.Image || !conn.Remote.Seen.IsSet()) {
			f.t38Since = now
		}
		return
	}
	if change&CalledOff != 0 {
		f.calledOff, f.t38Since, f.Reached = true, 0, NoFaxMethod
		f.reach(NotNegotiated)
	}
	if f.calledOff && decode.CarriesModems(conn.Codec()) {
		f.reach(ByFallback)
	}
}

// callsOffT38 reports whether a command that has just been applied gives T.38 up (RFC 5347 §2.1.1). An agent
// also returns to audio when a fax is over, and may do so before the gateway has reported the end.
func (conn *Connection) callsOffT38(m *Message, wasT38 bool, change Change, now Time) bool {
	const shortestFax = 10 * time.Second
	f := &conn.Call.Fax
	mayBeOver := f.Pages > 0 || f.t38Since != 0 && now.Sub(f.t38Since) >= shortestFax
	if !conn.Local.OnAudio() || mayBeOver {
		return false
	}
	if wasT38 {
		endedByGateway := !f.calledOff && (f.Reported == decode.Stop || f.Reported == decode.Failure) && conn.activity[decode.T38] == Idle
		return conn.Switched().IsSet() && !endedByGateway
	}
	return conn.activity[decode.T38] == Active && (m.options.turnsOffT38() || change&CodecChanged != 0)
}

// ArmedForT38 reports whether a fax on the connection will start T.38, under the agent's control or the gateway's.
func (conn *Connection) ArmedForT38() bool {
	for _, option := range decode.ParseFaxOptions(conn.FaxOptions()) {
		switch option.Method {
		case decode.FaxT38Loose:
			return true
		case decode.FaxT38:
			if !conn.Disarmed() && (conn.Remote.OffersT38 || !conn.Remote.Seen.IsSet()) {
				return true
			}
		case decode.FaxGateway:
			isT38 := func(mediaType string) bool { return decode.CodecName(mediaType) == decode.CodecT38 }
			if slices.ContainsFunc(option.Types, isT38) || len(option.Types) == 0 && conn.Local.OffersT38 && conn.Remote.OffersT38 {
				return true
			}
		case decode.FaxOff:
			return false
		}
	}
	return false
}

// arming is the state of strict T.38 (RFC 5347 §2.1.4).
type arming uint8

const (
	notStrict arming = iota
	armed
	disarmed
)

// Disarmed reports whether a remote description has turned strict T.38 off.
func (conn *Connection) Disarmed() bool { return conn.arming == disarmed }

// selectFaxMethod runs the selection again, as each new list or remote description does.
func (conn *Connection) selectFaxMethod(m *Message) Change {
	listed := m.options.hasFax
	if listed {
		conn.detailed().FaxOptions = strings.Clone(clip(m.options.fax, longestName))
	}
	selectsAgain := listed || m.Body != ""
	if !selectsAgain || conn.FaxOptions() == "" {
		return 0
	}
	list, before := decode.ParseFaxOptions(conn.details.FaxOptions), conn.arming
	loose := slices.ContainsFunc(list, func(o decode.FaxOption) bool { return o.Method == decode.FaxT38Loose })
	switch {
	case m.Cut || len(list) == 0 || list[0].Method != decode.FaxT38 || loose:
		conn.arming = notStrict
	case m.Body == "" || conn.Remote.OffersT38:
		conn.arming = armed
	case before != notStrict:
		conn.arming = disarmed
	}
	switch {
	case before == armed && conn.arming == disarmed:
		return Disarmed
	case before == disarmed && conn.arming != disarmed:
		return Rearmed
	}
	return 0
}
