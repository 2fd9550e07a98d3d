package decode

import (
	"encoding/binary"
	"strconv"
	"strings"
)

// Cisco's gateways pass the D channel of a PRI to their agent over TCP. No specification is public:
// docs/isdn.md says what the framing rests on.

// BackhaulKind is the class and the type of a backhaul message, as its header has them.
type BackhaulKind uint32

// The kinds that real captures show. Others are read too.
const (
	DChannelAsked BackhaulKind = 0x0000_0006 // the agent asks for the D channel to be brought up
	DChannelUp    BackhaulKind = 0x0000_0009 // the gateway's answer to that
	Q931Sent      BackhaulKind = 0x0000_0010 // the agent has Q.931 sent on the D channel
	Q931Received  BackhaulKind = 0x0000_0011 // the gateway passes on Q.931 from there
	Hello         BackhaulKind = 0x0001_0000 // the gateway names itself
	HelloAnswered BackhaulKind = 0x0001_0005
)

// IsQ931 reports whether the body of such a message is Q.931.
func (k BackhaulKind) IsQ931() bool { return k == Q931Sent || k == Q931Received }

// IsOfDChannel tells the kinds that concern one interface from those of the whole session.
func (k BackhaulKind) IsOfDChannel() bool { return k < Hello }

// Backhaul is one message of the backhaul.
type Backhaul struct {
	Kind      BackhaulKind
	Interface uint16 // which D channel, if it is of one
	Body      string
}

// The header has six big-endian fields of two bytes: protocol, class, type, interface, "bearer" and length.
const (
	kindAt, interfaceAt, bearerAt, lengthAt = 2, 6, 8, 10
	backhaulHeader                          = 12
	backhaulProtocol, backhaulBearer        = 4, 1
	longestBackhaulBody                     = 512 // a frame of Q.921 holds 260
)

// ParseBackhaul reads a message that FindBackhaul has found. Its end may be cut off. Body is a substring of it.
func ParseBackhaul(message string) (b Backhaul, ok bool) {
	if len(message) < backhaulHeader {
		return b, false
	}
	header := []byte(message[:backhaulHeader])
	b.Kind, b.Body = BackhaulKind(binary.BigEndian.Uint32(header[kindAt:])), message[backhaulHeader:]
	if b.Kind.IsOfDChannel() { // a hello has stale bytes there
		b.Interface = binary.BigEndian.Uint16(header[interfaceAt:])
	}
	return b, true
}

// Encode returns the message as it is sent.
func (b Backhaul) Encode() string {
	header := binary.BigEndian.AppendUint32([]byte{0, backhaulProtocol}, uint32(b.Kind))
	body := b.Body[:min(len(b.Body), longestBackhaulBody)]
	for _, field := range [...]uint16{b.Interface, backhaulBearer, uint16(len(body))} {
		header = binary.BigEndian.AppendUint16(header, field)
	}
	return string(header) + body
}

// Domain returns the name that a Hello gives, or "".
func (b Backhaul) Domain() string {
	if _, domain, named := strings.Cut(b.Body, "@"); named && b.Kind == Hello {
		domain, _, _ = strings.Cut(domain, "\x00")
		return domain
	}
	return ""
}

// FindBackhaul returns where the first message starts in a part of the stream, and its size, which may reach
// beyond that part. The size is 0 if there is none. It goes by content, so the part may begin anywhere.
func FindBackhaul(stream []byte) (start, size int) {
	for ; len(stream)-start >= backhaulHeader; start++ {
		if p := stream[start:]; startsBackhaul(p) {
			return start, backhaulHeader + int(binary.BigEndian.Uint16(p[lengthAt:]))
		}
	}
	return 0, 0
}

func startsBackhaul(p []byte) bool {
	const class, anyType = 0xffff_0000, 0xff
	field := func(at int) uint16 { return binary.BigEndian.Uint16(p[at:]) }
	kind, length := BackhaulKind(binary.BigEndian.Uint32(p[kindAt:])), field(lengthAt)
	// What has not come yet cannot contradict.
	bodyStartsWith := func(first byte) bool { return length > 0 && (len(p) == backhaulHeader || p[backhaulHeader] == first) }
	switch {
	case length > longestBackhaulBody, kind&class > Hello, kind&^class > anyType:
		return false
	case kind == Hello: // its protocol is stale bytes
		return field(bearerAt) == backhaulBearer && bodyStartsWith('*')
	case kind.IsQ931():
		return field(0) == backhaulProtocol && (bodyStartsWith(q931Protocol) || bodyStartsWith(maintenanceProtocol))
	}
	return field(0) == backhaulProtocol && field(bearerAt) == backhaulBearer
}

// CallReference names a Q.931 call on its D channel (Q.931 §4.3).
type CallReference struct {
	Value    uint16
	Incoming bool // the far end of the span chose it, and not the agent
}

// CallReferenceIn finds the reference that CUCM puts at the end of a PRI call's C:, as in ...F580000083.
// The part of the id that holds it starts at from.
func CallReferenceIn(callID string) (ref CallReference, from int, ok bool) {
	const incoming, outgoing, valueDigits = "F58000", "F50000", 4
	if from = len(callID) - len(incoming) - valueDigits; from < 0 {
		return CallReference{}, 0, false
	}
	side := callID[from : len(callID)-valueDigits]
	value, err := strconv.ParseUint(callID[len(callID)-valueDigits:], 16, 15)
	ref = CallReference{uint16(value), strings.EqualFold(side, incoming)}
	return ref, from, err == nil && value != 0 && (ref.Incoming || strings.EqualFold(side, outgoing))
}
