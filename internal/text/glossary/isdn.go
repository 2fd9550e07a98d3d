package glossary

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mgcpdump/mgcpdump/decode"
)

var q931Messages = group{kind: "Q.931 message", brief: briefly.Q931, terms: []term{
	{"USER INFORMATION", "carries data from one user to the other"}, {"NOTIFY", "gives information on a call, such as that it is on hold"},
	{"HOLD", "asks to put a call on hold"}, {"HOLD ACKNOWLEDGE", "the call is on hold"}, {"HOLD REJECT", "the call cannot be held"},
	{"RETRIEVE", "asks to take a call off hold"}, {"RETRIEVE ACKNOWLEDGE", "the call is off hold"},
	{"RETRIEVE REJECT", "the call stays on hold"}, {"SUSPEND", "asks to park a call"}, {"SUSPEND ACKNOWLEDGE", "the call is parked"},
	{"SUSPEND REJECT", "the call cannot be parked"}, {"RESUME", "asks for a parked call"},
	{"RESUME ACKNOWLEDGE", "the parked call goes on"}, {"RESUME REJECT", "the parked call cannot be resumed"},
	{"SEGMENT", "a part of a long message"}, {"REGISTER", "opens a dialogue for a service, without a call"},
	{"CONGESTION CONTROL", "stops or resumes the flow of USER INFORMATION"},
}}

var isdnWords = group{kind: "ISDN", terms: []term{
	{"ISDN", "the digital telephone network, whose calls are set up with Q.931"},
	{"PRI", "primary rate interface: a T1 or E1 with 23 or 30 channels for calls, and a D channel for their signalling"},
	{"Q.931", "the signalling of ISDN calls; on a Cisco gateway it, and not MGCP, has the numbers and the causes"},
	{"Q.850", `the list of causes for which an ISDN call ends; ask for one by its number, as in "explain cause 34"`},
	{"backhaul", "the TCP connection, on port 2428, over which a Cisco gateway passes a PRI's Q.931 to its agent"},
	{"D channel", "the channel of a PRI that carries Q.931; while it is down, the span takes no call"},
	{"channel|B channel", "one time slot of a span, which carries one call"},
	{"hello|hello answered", "the first messages on the backhaul, in which the gateway gives its name"},
	{"ISDN peer", "the carrier or PBX at the far end of the span"},
	{"call reference", "the number by which the Q.931 messages of one call are known"},
	{"in-band tones", "a progress indicator: tones or an announcement are on the channel, so the caller should hear it before the answer"},
	{"speech|3.1 kHz audio", "a bearer for sound; faxes and modems usually ask for 3.1 kHz audio"},
	{"unrestricted digital|restricted digital|unrestricted digital with tones|video", "a bearer for data, whose bits no codec may change"},
}}

var (
	wrongNumber = advice{"The number is wrong, incomplete or no longer in use, or it was sent in a form that the far end does not route.",
		"Read the called number in the SETUP. If good numbers fail too, check prefixes, the number of digits, and the type and plan."}
	nobodyThere = advice{"The called party did not pick up, or its equipment is off or out of reach.",
		"If it happens for all numbers, see whether ALERTING came, and check the equipment behind the span."}
	barred = advice{"The called party or the network does not allow this call, as for a barred destination or a calling number it rejects.",
		"Check the calling number in the SETUP, and the barring at the place that the cause's location names."}
	wrongChannel = advice{"The two ends disagree on a channel: both took it at once, or one has it out of service or does not have it.",
		"Compare the channels that are in service at both ends, and have them hunt from opposite ends of the span."}
	networkFault = advice{"A switch or link on the way has failed or is overloaded. A D channel that goes down also ends calls so.",
		"Check the span's alarms and the backhaul. If they show no fault, give the carrier the times, the cause and its location."}
	wrongBearer = advice{"The far end does not take this kind of call, as data towards a telephone, or the wrong G.711 law.",
		"Read the bearer capability in the SETUP, and compare it with that of a call that worked."}
	notSubscribed = advice{"The call asks for a service that the line does not have or that the network lacks.",
		"Look for a facility or other unusual element in the message before, and check what the subscription includes."}
	wrongDialect = advice{"One end got a message or an element that it did not expect. The switch types often differ.",
		`Compare the switch type and the network or user side at both ends. "mgcpdump decode --q931 -v" shows the message before.`}
	unspecified = advice{"The network gives no exact reason, as when the call ended in a network that is not ISDN.",
		"Read the cause's location, and see whether the calls that end so share a destination."}
)

var isdnCauses = []struct {
	values []uint8
	advice
}{
	{[]uint8{1, 2, 3, 4, 5, 14, 22, 28, 91}, wrongNumber},
	{[]uint8{18, 19, 20, 27}, nobodyThere},
	{[]uint8{21, 52, 53, 54, 55, 62, 87}, barred},
	{[]uint8{6, 44, 82}, wrongChannel},
	{[]uint8{38, 41, 42}, networkFault},
	{[]uint8{57, 58, 65, 66, 70, 88}, wrongBearer},
	{[]uint8{29, 43, 49, 50, 63, 69, 79}, notSubscribed},
	{[]uint8{95, 96, 97, 98, 99, 100, 101, 103, 110, 111}, wrongDialect},
	{[]uint8{16}, advice{"One party hung up. It is normal.",
		`If the user says that the call dropped, "mgcpdump calls" shows which side cleared it.`}},
	{[]uint8{17}, advice{"The called party is in another call.", "If a free line gives it, check that line's call limit and its forwarding."}},
	{[]uint8{7, 26, 30}, advice{"It only informs: of the channel or the terminal that got the call, or of the call's state.",
		"Look at the messages after it for the cause that ended the call."}},
	{[]uint8{8, 9, 46}, advice{"A call of higher precedence took the circuit, or has it.",
		"Check the precedence levels, and whether the span is too small for its traffic."}},
	{[]uint8{34}, advice{"All channels are busy or out of service, on this span or further on in the carrier's network.",
		"Count the calls that were up on the span. If channels were free, read the cause's location, and give the carrier the times."}},
	{[]uint8{47}, advice{"Something other than a channel is lacking, such as a DSP, a transcoder or a common codec.",
		"Look for a CRCX or MDCX that was refused just before, and check the agent's media resources."}},
	{[]uint8{81, 83, 84, 85, 86}, advice{"One end speaks of a call that the other does not have, as after a restart or a crossed clearing.",
		"Look for a RESTART or a break of the backhaul before it. At the end of a call it is harmless."}},
	{[]uint8{102}, advice{"A Q.931 message got no reply in time.",
		"Find the last message before it, and check the D channel and the backhaul towards the side that should have replied."}},
}

// isdnCause explains one by its number.
func isdnCause(word string) []Entry {
	value, err := strconv.ParseUint(word, 10, 7)
	cause := decode.Q850Cause{Value: uint8(value)}
	if err != nil || cause.Meaning() == "" || word[0] == '0' {
		return nil
	}
	verdict := ". A user may have caused it, so it is not counted as a fault."
	if cause.IsFault() {
		verdict = ". It points at the network or its configuration; see isdn-call-failed."
	}
	var own advice
	for _, known := range isdnCauses {
		if slices.Contains(known.values, cause.Value) {
			own = known.advice
		}
	}
	return []Entry{cmp.Or(own, unspecified).on(word, "ISDN cause (Q.850)", cause.Meaning()+verdict)}
}
