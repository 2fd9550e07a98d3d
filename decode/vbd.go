package decode

// Procedure is the fax or voiceband data procedure that an event reports on.
type Procedure uint8

// The procedures of RFC 5347 §2.2 and RFC 6498 §4.1, by their events.
const (
	NoProcedure Procedure = iota
	T38                   // fxr/t38
	GatewayFax            // fxr/gwfax
	NoFax                 // fxr/nopfax
	GatewayVBD            // vbd/gwvbd
	NoVBD                 // vbd/nopvbd
)

var procedureNames = [...]string{"", "t38", "gwfax", "nopfax", "gwvbd", "nopvbd"}

// String returns the name of the procedure's event.
func (p Procedure) String() string { return procedureNames[min(p, NoVBD)] }

// IsVBD reports whether the event is of the VBD package rather than FXR.
func (p Procedure) IsVBD() bool { return p == GatewayVBD || p == NoVBD }

// Package returns the name of the package that defines the event.
func (p Procedure) Package() string {
	if p.IsVBD() {
		return "vbd"
	}
	return "fxr"
}

// Phase is the step of a procedure that an event reports.
type Phase uint8

// The phases.
const (
	NoPhase Phase = iota
	Start
	Update
	Stop
	Failure
)

var phaseNames = [...]string{"", "start", "update", "stop", "failure"}

// String returns the phase as it is written on the wire.
func (p Phase) String() string { return phaseNames[min(p, Failure)] }

// Transition is an observed FXR or VBD event.
type Transition struct {
	Procedure    Procedure
	Phase        Phase
	Reason       string // rc=
	Codec        string // codec=; on a stop, the one switched to
	Coordination string // coord=
	Direction    string // dir=
}

// Procedure returns which fax or VBD event this is, if any. The RFCs' own
// examples leave the package out, so it is optional.
func (e Event) Procedure() Procedure {
	for p := T38; p <= NoVBD; p++ {
		if e.Is(p.Package(), procedureNames[p]) {
			return p
		}
	}
	return NoProcedure
}

// Transition reads the parameters of an observed fax or VBD event, in any
// order. For other events it is zero.
func (e Event) Transition() Transition {
	t := Transition{Procedure: e.Procedure()}
	if t.Procedure == NoProcedure {
		return t
	}
	for _, param := range ParseEventParams(e.Args) {
		switch {
		case is(param.Name, "rc"):
			t.Reason = param.Value
		case is(param.Name, "codec"):
			t.Codec = param.Value
		case is(param.Name, "coord"):
			t.Coordination = param.Value
		case is(param.Name, "dir"):
			t.Direction = param.Value
		case param.Name == "":
			for phase := Start; phase <= Failure; phase++ {
				if is(param.Value, phaseNames[phase]) {
					t.Phase = phase
				}
			}
		}
	}
	return t
}

// Stimulus is the kind of terminal that a VBD reason code points to.
type Stimulus uint8

// The kinds of stimulus.
const (
	UnknownStimulus Stimulus = iota // an answer tone, the peer's switch, or no start at all
	FaxStimulus
	ModemStimulus
	TextStimulus
)

// VBDReason is a value of rc= (RFC 6498 §4.1.1).
type VBDReason struct {
	Code, Meaning string
	Stimulus      Stimulus
}

// vbdReasons lists the reason codes of RFC 6498. Others are allowed.
func vbdReasons() []VBDReason {
	return []VBDReason{
		{"CNG", "the calling tone of a fax", FaxStimulus},
		{"V21flag", "the V.21 flags of an answering fax", FaxStimulus},
		{"CIfax", "a V.8 call indicator for fax", FaxStimulus},
		{"CMFax", "a V.8 call menu for fax", FaxStimulus},
		{"JMFax", "a V.8 joint menu for fax", FaxStimulus},
		{"ANS", "an answer tone, of a fax or a modem", UnknownStimulus},
		{"/ANS", "an answer tone with phase reversals", UnknownStimulus},
		{"ANSam", "a V.8 answer tone", UnknownStimulus},
		{"/ANSam", "a V.8 answer tone with phase reversals", UnknownStimulus},
		{"V21tone", "a V.21 carrier", UnknownStimulus},
		{"V23tone", "a V.23 carrier", UnknownStimulus},
		{"CIdata", "a V.8 call indicator for data", ModemStimulus},
		{"CMData", "a V.8 call menu for data", ModemStimulus},
		{"JMData", "a V.8 joint menu for data", ModemStimulus},
		{"CT", "the V.25 calling tone of a modem", ModemStimulus},
		{"V8bis", "a V.8 bis handshake", ModemStimulus},
		{"Baudot", "a Baudot text telephone", TextStimulus},
		{"Belltone", "the Bell 103 carrier of a text telephone", TextStimulus},
		{"Edt", "an EDT text telephone", TextStimulus},
		{"CIV18", "a V.8 call indicator for V.18 text", TextStimulus},
		{"XCI", "the V.18 XCI signal of a text telephone", TextStimulus},
		{"V18txp", "the V.18 txp signal of a text telephone", TextStimulus},
		{"CMText", "a V.8 call menu for text", TextStimulus},
		{"JMText", "a V.8 joint menu for text", TextStimulus},
		{"PTSW", "the far end switched its payload type", UnknownStimulus},
		{"SIL", "silence in both directions", UnknownStimulus},
		{"Voice", "voice was heard again", UnknownStimulus},
		{"MC", "the media changed, as to T.38", UnknownStimulus},
		{"TO", "a timeout", UnknownStimulus},
	}
}

// LookupVBDReason finds a reason code, in any case.
func LookupVBDReason(code string) (VBDReason, bool) {
	for _, reason := range vbdReasons() {
		if is(reason.Code, code) {
			return reason, true
		}
	}
	return VBDReason{Code: code}, false
}
