package decode

import "fmt"

// The protocol discriminators (Q.931 §4.2). North American switches take channels out of service under the second.
const q931Protocol, maintenanceProtocol = 0x08, 0x03

// Q931Type is the type of a Q.931 message (§4.4).
type Q931Type uint8

// The types that move a call on.
const (
	Q931Alerting        Q931Type = 0x01
	Q931Proceeding      Q931Type = 0x02
	Q931Setup           Q931Type = 0x05
	Q931Connect         Q931Type = 0x07
	Q931ConnectAck      Q931Type = 0x0f
	Q931Disconnect      Q931Type = 0x45
	Q931Restart         Q931Type = 0x46
	Q931Release         Q931Type = 0x4d
	Q931ReleaseComplete Q931Type = 0x5a
	Q931Information     Q931Type = 0x7b
)

var q931Names = map[Q931Type]string{
	Q931Alerting: "ALERTING", Q931Proceeding: "CALL PROCEEDING", 0x03: "PROGRESS", Q931Setup: "SETUP", Q931Connect: "CONNECT",
	0x0d: "SETUP ACKNOWLEDGE", Q931ConnectAck: "CONNECT ACKNOWLEDGE", 0x20: "USER INFORMATION", 0x21: "SUSPEND REJECT",
	0x22: "RESUME REJECT", 0x24: "HOLD", 0x25: "SUSPEND", 0x26: "RESUME", 0x28: "HOLD ACKNOWLEDGE", 0x2d: "SUSPEND ACKNOWLEDGE",
	0x2e: "RESUME ACKNOWLEDGE", 0x30: "HOLD REJECT", 0x31: "RETRIEVE", 0x33: "RETRIEVE ACKNOWLEDGE", 0x37: "RETRIEVE REJECT",
	Q931Disconnect: "DISCONNECT", Q931Restart: "RESTART", Q931Release: "RELEASE", 0x4e: "RESTART ACKNOWLEDGE",
	Q931ReleaseComplete: "RELEASE COMPLETE", 0x60: "SEGMENT", 0x62: "FACILITY", 0x64: "REGISTER", 0x6e: "NOTIFY",
	0x75: "STATUS ENQUIRY", 0x79: "CONGESTION CONTROL", Q931Information: "INFORMATION", 0x7d: "STATUS",
}

// String returns the type's name, as in "CALL PROCEEDING", or else its number.
func (t Q931Type) String() string {
	if name, known := q931Names[t]; known {
		return name
	}
	return fmt.Sprintf("message type 0x%02x", uint8(t))
}

// Clears reports whether a message of this type ends a call.
func (t Q931Type) Clears() bool {
	return t == Q931Disconnect || t == Q931Release || t == Q931ReleaseComplete
}

// Q931 is one message of a D channel. Its strings are substrings of what was parsed.
type Q931 struct {
	Type Q931Type
	// Maintenance marks a message of the maintenance protocol, whose types have other meanings.
	Maintenance bool
	// Reference is 0 in a message that is about no call. ToCaller says that the side which did not choose it sent the message.
	Reference uint16
	ToCaller  bool
	Elements  []Q931Element // all of them, known or not
	Rest      string        // an element that lacks its end
}

// Q931Element is an information element (§4.5).
type Q931Element struct {
	ID      ElementID // for one of a single octet, all of that
	Codeset uint8
	Value   string
	At      int // where Value starts in the message
}

// ParseQ931 reads a message. It fails only if that has no whole header.
func ParseQ931(text string) (m Q931, ok bool) {
	const referenceAt, longestReference, flag = 2, 2, 0x80
	if len(text) < referenceAt || text[0] != q931Protocol && text[0] != maintenanceProtocol {
		return m, false
	}
	typeAt := referenceAt + int(text[1])
	if text[1] > longestReference || len(text) <= typeAt {
		return m, false
	}
	for i, octet := range []byte(text[referenceAt:typeAt]) {
		if i == 0 {
			m.ToCaller, octet = octet&flag != 0, octet&^flag
		}
		m.Reference = m.Reference<<8 | uint16(octet)
	}
	m.Type, m.Maintenance = Q931Type(text[typeAt]), text[0] == maintenanceProtocol
	m.parseElements(text, typeAt+1)
	return m, true
}

func (m *Q931) parseElements(text string, at int) {
	const singleOctet, kindBits, shift, forOneElement, codesetBits = 0x80, 0xf0, 0x90, 0x08, 0x07 // §4.5.1 to §4.5.4
	var locked, codeset uint8
	for at < len(text) {
		e := Q931Element{ID: ElementID(text[at]), Codeset: codeset, At: at + 1}
		if e.ID&singleOctet == 0 {
			if e.At++; e.At > len(text) || e.At+int(text[at+1]) > len(text) {
				m.Rest = text[at:]
				return
			}
			e.Value = text[e.At : e.At+int(text[at+1])]
		}
		m.Elements, at, codeset = append(m.Elements, e), e.At+len(e.Value), locked
		if e.ID&kindBits == shift {
			if codeset = uint8(e.ID & codesetBits); e.ID&forOneElement == 0 {
				locked = codeset
			}
		}
	}
}

// Element returns the first with an id among the standard ones. If there is none, its Value is empty.
func (m *Q931) Element(id ElementID) Q931Element {
	for _, e := range m.Elements {
		if e.Is(id) {
			return e
		}
	}
	return Q931Element{ID: id}
}
