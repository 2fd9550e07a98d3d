package correlate

import (
	"encoding/binary"
	"math/bits"

	"github.com/mgcpdump/mgcpdump/decode"
)

// parityType is the payload type that a description gives to forward error correction, or 0.
type parityType struct {
	pt    uint8
	isULP bool // RFC 5109's, and not RFC 2733's
}

func parityTypeOf(format decode.Format) parityType {
	if name := decode.CodecName(format.Codec); name == "PARITYFEC" || name == "ULPFEC" {
		return parityType{uint8(format.PT), name == "ULPFEC"}
	}
	return parityType{}
}

// addParity reports whether a packet is of a parity stream, which has a port and sequence numbers of its own (RFC 6498 §7).
func (c *Correlator) addParity(origin *Origin, h decode.RTP, payload []byte) bool {
	var kinds [2]parityType
	var protected *Stream
	if from := c.byLocal.get(mediaKey(origin.Src)); from != nil {
		kinds, protected = [...]parityType{from.Remote.parity, from.Local.parity}, from.Sent
	} else if to := c.byLocal.get(mediaKey(origin.Dst)); to != nil {
		kinds[0], protected = to.Local.parity, to.Received
	}
	kind := kinds[0]
	if kind.pt == 0 {
		kind = kinds[1]
	}
	if kind.pt != h.PT {
		return false
	}
	if base, mask, ok := kind.covers(payload); ok && protected != nil {
		protected.repair(base, mask)
	}
	return true
}

// covers returns a sequence number, and a bit for it and each later one that a parity packet covers.
func (p parityType) covers(payload []byte) (base uint16, mask uint32, ok bool) {
	const headerSize, ulpMaskAt = 12, 12
	switch {
	case p.isULP && len(payload) >= ulpMaskAt+2:
		return binary.BigEndian.Uint16(payload[2:]), uint32(bits.Reverse16(binary.BigEndian.Uint16(payload[ulpMaskAt:]))), true
	case !p.isULP && len(payload) >= headerSize:
		return binary.BigEndian.Uint16(payload), binary.BigEndian.Uint32(payload[4:]) & 0xffffff, true
	}
	return 0, 0, false
}

// repair takes back the loss of a packet, if it is the only one missing of those that are covered.
func (s *Stream) repair(base uint16, mask uint32) {
	missing, back := 0, 0
	for ; mask != 0; mask &= mask - 1 {
		age := int(int16(s.sequence - base - uint16(bits.TrailingZeros32(mask))))
		if age < 0 || age >= reorderWindow || s.received&(1<<age) == 0 {
			missing, back = missing+1, age
		}
	}
	switch {
	case missing != 1 || back >= reorderWindow:
	case back < 0: // its loss shows only with the next packet
		s.repairedAhead = 1
	default:
		s.received |= 1 << back
		s.DataLost = max(s.DataLost-1, 0)
	}
}
