package decode

import (
	"cmp"
	"fmt"
)

// Q850Cause is why an ISDN call was cleared, and where. A Value of 0 stands for none.
type Q850Cause struct {
	Value    uint8
	Location Q850Location
}

// Q850Location is where a cause arose (Q.850 §2.2.3).
type Q850Location uint8

var locationNames = map[Q850Location]string{
	0: "the user", 1: "the local private network", 2: "the local public network", 3: "a transit network", 4: "the remote public network",
	5: "the remote private network", 7: "the international network", 10: "a network beyond an interworking point",
}

// String returns the location in words, as in "the local public network".
func (l Q850Location) String() string {
	return cmp.Or(locationNames[l], fmt.Sprint("location ", uint8(l)))
}

// String returns the value with its meaning, as in "cause 17 (user busy)".
func (c Q850Cause) String() string {
	return fmt.Sprintf("cause %d (%s)", c.Value, cmp.Or(c.Meaning(), "not in Q.850"))
}

// Meaning returns what the value means, or "".
func (c Q850Cause) Meaning() string { return cmp.Or(ordinaryCauses[c.Value], faultCauses[c.Value]) }

// IsFault reports whether the value points at the network or its configuration, and cannot well be people's doing.
func (c Q850Cause) IsFault() bool {
	const protocolErrors = 6 // the class of 96 to 111, some of which have no name
	return faultCauses[c.Value] != "" || c.Value>>4 == protocolErrors
}

// A wrong number may bring 3, a telephone that is unplugged 27, and nearly anything 31 and 127.
var ordinaryCauses = map[uint8]string{
	1: "unallocated number", 3: "no route to destination", 4: "send special information tone", 5: "misdialled trunk prefix",
	7: "call delivered in an established channel", 8: "preemption", 9: "preemption, circuit reserved", 14: "ported number",
	16: "normal clearing", 17: "user busy", 18: "no user responding", 19: "no answer", 20: "subscriber absent", 21: "call rejected",
	22: "number changed", 26: "non-selected user clearing", 27: "destination out of order", 28: "invalid or incomplete number",
	29: "facility rejected", 30: "response to STATUS ENQUIRY", 31: "normal, unspecified", 43: "access information discarded",
	46: "precedence call blocked", 52: "outgoing calls barred", 53: "outgoing calls barred within the user group",
	54: "incoming calls barred", 55: "incoming calls barred within the user group", 81: "invalid call reference",
	83: "no such suspended call", 84: "call identity in use", 85: "no call suspended", 86: "the suspended call has been cleared",
	87: "user not in the closed user group", 127: "interworking, unspecified",
}

var faultCauses = map[uint8]string{
	2: "no route to the transit network", 6: "channel unacceptable", 34: "no circuit or channel available", 38: "network out of order",
	41: "temporary failure", 42: "switching equipment congestion", 44: "requested channel not available", 47: "resource unavailable",
	49: "quality of service unavailable", 50: "facility not subscribed", 57: "bearer capability not authorized",
	58: "bearer capability not available now", 62: "inconsistent outgoing access and subscriber class",
	63: "service or option not available", 65: "bearer capability not implemented", 66: "channel type not implemented",
	69: "facility not implemented", 70: "only restricted digital bearer available", 79: "service or option not implemented",
	82: "the channel does not exist", 88: "incompatible destination", 91: "invalid transit network", 95: "invalid message",
	96: "mandatory element missing", 97: "message type not implemented", 98: "message not compatible or not implemented",
	99: "element not implemented", 100: "invalid element contents", 101: "message not compatible with the call state",
	102: "recovery on timer expiry", 103: "parameter not implemented, passed on", 110: "message with an unknown parameter discarded",
	111: "protocol error",
}
