package decode

import (
	"cmp"
	"fmt"
	"math/bits"
)

// ElementID identifies an information element of Q.931 within its codeset.
type ElementID uint8

// The elements of codeset 0 that are read further (Q.931 §4.5, Q.951 and Q.952).
const (
	BearerElement         ElementID = 0x04
	CauseElement          ElementID = 0x08
	CallStateElement      ElementID = 0x14
	ChannelElement        ElementID = 0x18
	ProgressElement       ElementID = 0x1e
	DisplayElement        ElementID = 0x28
	KeypadElement         ElementID = 0x2c
	ConnectedElement      ElementID = 0x4c
	CallingElement        ElementID = 0x6c
	CalledElement         ElementID = 0x70
	OriginalCalledElement ElementID = 0x73
	RedirectingElement    ElementID = 0x74
	RedirectionElement    ElementID = 0x76
	RestartElement        ElementID = 0x79
)

var elementNames = map[ElementID]string{
	BearerElement: "bearer capability", CauseElement: "cause", CallStateElement: "call state", ChannelElement: "channel", 0x1c: "facility",
	ProgressElement: "progress", 0x20: "network-specific facilities", 0x27: "notification", DisplayElement: "display", 0x29: "date and time",
	KeypadElement: "keypad", 0x34: "signal", ConnectedElement: "connected number", CallingElement: "calling number",
	0x6d: "calling subaddress", CalledElement: "called number", 0x71: "called subaddress", OriginalCalledElement: "original called number",
	RedirectingElement: "redirecting number", RedirectionElement: "redirection number", 0x78: "transit network",
	RestartElement: "restart indicator", 0x7c: "low layer compatibility", 0x7d: "high layer compatibility", 0x7e: "user-user",
	0xa1: "sending complete",
}

// Is reports whether the element is the standard one with an id.
func (e Q931Element) Is(id ElementID) bool { return e.ID == id && e.Codeset == 0 }

// Name returns the element's name, or else its numbers.
func (e Q931Element) Name() string {
	if e.Codeset != 0 {
		return fmt.Sprintf("element 0x%02x of codeset %d", uint8(e.ID), e.Codeset)
	}
	return cmp.Or(elementNames[e.ID], fmt.Sprintf("element 0x%02x", uint8(e.ID)))
}

const lastOctet, sevenBits = 0x80, 0x7f

// cutGroup takes an octet with those that extend it: up to the first that has its top bit set (§4.5.1).
func cutGroup(value string) (group, rest string) {
	for i := range len(value) {
		if value[i]&lastOctet != 0 {
			return value[:i+1], value[i+1:]
		}
	}
	return value, ""
}

// Digits returns the digits of an element that holds a number, which are the end of its Value. ok is false for any other.
func (e Q931Element) Digits() (digits string, ok bool) {
	switch {
	case e.Codeset != 0:
		return "", false
	case e.ID == KeypadElement:
		return e.Value, true
	case e.ID == CalledElement: // it has one octet of type and plan, whatever that octet's top bit
		return e.Value[min(len(e.Value), 1):], true
	case e.ID == CallingElement, e.ID == ConnectedElement, e.ID == OriginalCalledElement, e.ID == RedirectingElement,
		e.ID == RedirectionElement:
		const mostOctets = 3 // type and plan, presentation, and the reason for a redirection
		group, _ := cutGroup(e.Value)
		return e.Value[min(len(group), mostOctets):], true
	}
	return "", false
}

// Channel is a channel identification (§4.5.13).
type Channel struct {
	Number int // of the first B channel that it names, or 0
	// Span is 0 for the span of the D channel itself. Under NFAS, it is one more than the interface identifier.
	Span      int
	Exclusive bool // no other will do
}

// Channel reads a ChannelElement.
func (e Q931Element) Channel() (c Channel) {
	const explicit, primaryRate, exclusive, selectionBits, anyChannel, slotMap, mapOfT1 = 0x40, 0x20, 0x08, 0x03, 3, 0x10, 3
	if e.Value == "" {
		return c
	}
	first, rest := e.Value[0], e.Value[1:]
	c.Exclusive = first&exclusive != 0
	if first&explicit != 0 && rest != "" {
		var identifier string
		identifier, rest = cutGroup(rest)
		c.Span = 1 + int(identifier[len(identifier)-1]&sevenBits)
	}
	switch selection := int(first & selectionBits); {
	case selection == 0 || selection == anyChannel:
	case first&primaryRate == 0:
		c.Number = selection
	case len(rest) < 2:
	case rest[0]&slotMap == 0:
		c.Number = int(rest[1] & sevenBits)
	case len(rest) == 1+mapOfT1 && rest[1:] != "\x00\x00\x00":
		c.Number = 1 + bits.TrailingZeros32(uint32(rest[1])<<16|uint32(rest[2])<<8|uint32(rest[3]))
	}
	return c
}

// Bearer is the information transfer capability that a call asks for (§4.5.5).
type Bearer uint8

var bearerNames = map[Bearer]string{
	0x00: "speech", 0x08: "unrestricted digital", 0x09: "restricted digital", 0x10: "3.1 kHz audio",
	0x11: "unrestricted digital with tones", 0x18: "video",
}

// String returns the capability in words.
func (b Bearer) String() string {
	return cmp.Or(bearerNames[b], fmt.Sprintf("capability 0x%02x", uint8(b)))
}

// Bearer reads a BearerElement. law is "PCMU", "PCMA" or "".
func (e Q931Element) Bearer() (b Bearer, law string, ok bool) {
	const capabilityBits, rateBits, multirate, muLaw, aLaw = 0x1f, 0x1f, 0x18, 0x22, 0x23 // the laws with the bits that say "layer 1"
	capability, rest := cutGroup(e.Value)
	rate, rest := cutGroup(rest)
	if rate == "" {
		return 0, "", false
	}
	if rate[0]&rateBits == multirate {
		_, rest = cutGroup(rest)
	}
	if rest != "" {
		law = map[byte]string{muLaw: "PCMU", aLaw: "PCMA"}[rest[0]&sevenBits]
	}
	return Bearer(capability[0] & capabilityBits), law, true
}

// Progress is the description of a progress indicator (§4.5.23).
type Progress uint8

var progressNames = map[Progress]string{
	1: "not ISDN all the way", 2: "the destination is not ISDN", 3: "the origin is not ISDN", 4: "back in the ISDN",
	5: "the service has changed", 8: "in-band tones",
}

// String returns the description in words.
func (p Progress) String() string { return cmp.Or(progressNames[p], fmt.Sprint("progress ", uint8(p))) }

// Progress reads a ProgressElement.
func (e Q931Element) Progress() (p Progress, ok bool) {
	cause, _, ok := e.Cause() // the two are laid out alike
	return Progress(cause.Value), ok
}

// Cause reads a CauseElement (Q.850 §2). The diagnostics are the end of its Value.
func (e Q931Element) Cause() (c Q850Cause, diagnostics string, ok bool) {
	const locationBits = 0x0f
	valueAt := 1
	if e.Value != "" && e.Value[0]&lastOctet == 0 { // an octet that names a recommendation
		valueAt++
	}
	if len(e.Value) <= valueAt {
		return c, "", false
	}
	return Q850Cause{e.Value[valueAt] & sevenBits, Q850Location(e.Value[0] & locationBits)}, e.Value[valueAt+1:], true
}
