package decode

import (
	"encoding/binary"
	"strconv"
)

// RTP is the header of a media packet (RFC 3550 §5.1).
type RTP struct {
	PT        uint8
	Marker    bool
	Sequence  uint16
	Timestamp uint32
	SSRC      uint32
}

// ParseRTP reads an RTP header. payload shares memory with packet. RTCP is not RTP.
func ParseRTP(packet []byte) (h RTP, payload []byte, ok bool) {
	const fixedHeader, version, firstRTCP, lastRTCP = 12, 2, 192, 223 // RFC 5761 §4
	if len(packet) < fixedHeader || packet[0]>>6 != version {
		return h, nil, false
	}
	if packet[1] >= firstRTCP && packet[1] <= lastRTCP {
		return h, nil, false
	}
	h = RTP{
		PT: packet[1] & 0x7f, Marker: packet[1] >= 0x80, Sequence: binary.BigEndian.Uint16(packet[2:]),
		Timestamp: binary.BigEndian.Uint32(packet[4:]), SSRC: binary.BigEndian.Uint32(packet[8:]),
	}
	sources, extended := int(packet[0]&0x0f), packet[0]&0x10 != 0
	at := fixedHeader + 4*sources
	if extended && len(packet) >= at+4 {
		at += 4 + 4*int(binary.BigEndian.Uint16(packet[at+2:]))
	}
	return h, packet[min(at, len(packet)):], true
}

// ParseRedundancy reads the block headers of an RFC 2198 payload: the type of
// its primary block, and how many earlier packets it repeats.
func ParseRedundancy(payload []byte) (primary uint8, depth int, ok bool) {
	for ; len(payload) > 0; depth++ {
		if payload[0] < 0x80 {
			return payload[0], depth, true
		}
		payload = payload[min(4, len(payload)):]
	}
	return 0, 0, false
}

// RedundantBlock is one block of an RFC 2198 payload.
type RedundantBlock struct {
	PT   uint8
	Age  uint16 // how much older it is than its packet, by the RTP clock
	Data []byte
}

// AppendRedundantBlocks appends the blocks of an RFC 2198 payload, the primary last; or none, if it is cut.
func AppendRedundantBlocks(blocks []RedundantBlock, payload []byte) []RedundantBlock {
	const headerSize, lengthBits = 4, 10
	primary, depth, ok := ParseRedundancy(payload)
	if !ok {
		return blocks
	}
	before, data := len(blocks), payload[headerSize*depth+1:]
	for i := range depth {
		header := binary.BigEndian.Uint32(payload[headerSize*i:])
		size := int(header & (1<<lengthBits - 1))
		if size > len(data) {
			return blocks[:before]
		}
		blocks, data = append(blocks, RedundantBlock{uint8(header>>24) & 0x7f, uint16(header>>lengthBits) & 0x3fff, data[:size]}), data[size:]
	}
	return append(blocks, RedundantBlock{PT: primary, Data: data})
}

// ToneEvent is the payload of a telephone-event (RFC 4733 §2.3), or of Cisco's
// named signalling events, which have the same layout.
type ToneEvent struct {
	Code     uint8
	End      bool
	Duration uint16
}

// ParseToneEvent reads a telephone-event or NSE payload.
func ParseToneEvent(payload []byte) (e ToneEvent, ok bool) {
	if len(payload) < 4 {
		return e, false
	}
	return ToneEvent{payload[0], payload[1] >= 0x80, binary.BigEndian.Uint16(payload[2:])}, true
}

// The named signalling events that change how a call is carried.
const (
	NSEVoicebandData = 192
	NSEVoice         = 194
	NSEFaxRelay      = 200
	NSEAccepted      = 201
	NSERefused       = 202
)

// IsKey reports whether the event is a DTMF key.
func (e ToneEvent) IsKey() bool { return e.Code < 16 }

// IsNSE reports whether the event is one of Cisco's.
func (e ToneEvent) IsNSE() bool { return e.Code >= 192 && e.Code <= 203 }

var toneNames = map[uint8]string{
	16: "hook flash", 32: "answer tone ANS", 33: "answer tone /ANS", 34: "answer tone ANSam", 35: "answer tone /ANSam",
	36: "fax calling tone CNG", 49: "modem calling tone CT", 53: "V.8 call indicator CI", 54: "V.21 fax flags",
	192: "NSE 192, switch to voiceband data", 193: "NSE 193, echo canceller off", 194: "NSE 194, back to voice",
	199: "NSE 199, capable of modem relay", 200: "NSE 200, switch to fax relay", 201: "NSE 201, switch accepted",
	202: "NSE 202, switch refused", 203: "NSE 203, switch to modem relay",
}

// String names the event. It does not say which key a DTMF key is.
func (e ToneEvent) String() string {
	switch name, known := toneNames[e.Code]; {
	case known:
		return name
	case e.IsKey():
		return "DTMF key"
	case e.IsNSE():
		return "NSE " + strconv.Itoa(int(e.Code))
	}
	return "telephone event " + strconv.Itoa(int(e.Code))
}
