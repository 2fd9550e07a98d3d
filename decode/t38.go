package decode

import "encoding/binary"

// UDPTL is a packet of T.38 over UDP.
type UDPTL struct {
	Sequence uint16
	Primary  []byte // an IFP packet
	// Repeated is how many earlier IFP packets it carries again, or can restore
	// by forward error correction.
	Repeated int
	// Span is how many packets each entry of forward error correction covers, or 0 with redundancy.
	Span      int
	secondary []byte
}

// ParseUDPTL reads a UDPTL packet. It has no magic number, so ok means that its
// lengths add up to exactly the packet, which other traffic's hardly ever do.
func ParseUDPTL(packet []byte) (u UDPTL, ok bool) {
	if len(packet) < 6 {
		return u, false
	}
	u.Sequence = binary.BigEndian.Uint16(packet)
	var rest []byte
	if u.Primary, rest, ok = openType(packet[2:]); !ok || len(u.Primary) == 0 || len(rest) < 2 {
		return UDPTL{}, false
	}
	count := int(rest[1])
	switch {
	case rest[0] == 0:
		u.Repeated, u.secondary, rest = count, rest[2:], rest[2:]
	case rest[0] == 0x80 && count == 1 && len(rest) >= 4:
		count = int(rest[3])
		u.Repeated, u.Span, u.secondary, rest = count, max(int(rest[2]), 1), rest[4:], rest[4:]
	default:
		return UDPTL{}, false
	}
	for ; count > 0 && ok; count-- {
		_, rest, ok = openType(rest)
	}
	// Some gateways pad to an even length, or with a word of zeros.
	for len(rest) > 0 && len(rest) <= 4 && rest[0] == 0 {
		rest = rest[1:]
	}
	if !ok || len(rest) > 0 {
		return UDPTL{}, false
	}
	return u, true
}

// Earlier returns the IFP packet that was sent back packets before this one, or
// nil if it is not repeated here.
func (u UDPTL) Earlier(back int) (ifp []byte) {
	if u.Span > 0 {
		return nil
	}
	return u.entry(back - 1)
}

// Parity returns one of the Repeated entries of forward error correction, from 0, or nil. It is the
// exclusive or of the IFP packets Sequence+entry-n*Repeated, for n from 1 to Span (T.38 annex C).
func (u UDPTL) Parity(entry int) []byte {
	if u.Span == 0 {
		return nil
	}
	return u.entry(entry)
}

func (u UDPTL) entry(at int) (value []byte) {
	rest := u.secondary
	for i := 0; i <= at && at < u.Repeated; i++ {
		value, rest, _ = openType(rest)
	}
	return value
}

// openType cuts a value that is preceded by its length, as ASN.1 PER has it.
func openType(p []byte) (value, rest []byte, ok bool) {
	if len(p) == 0 {
		return nil, nil, false
	}
	size, start := int(p[0]), 1
	if size >= 0x80 && len(p) >= 2 {
		size, start = size&0x7f<<8|int(p[1]), 2
	}
	if start+size > len(p) {
		return nil, nil, false
	}
	return p[start : start+size], p[start+size:], true
}

// FaxFieldType is the kind of a field in an IFP packet.
type FaxFieldType uint8

// The field types of T.38.
const (
	HDLCData FaxFieldType = iota
	HDLCSignalEnd
	HDLCGood
	HDLCBad
	HDLCGoodSignalEnd
	HDLCBadSignalEnd
	PageData
	PageSignalEnd
	callMenu
	jointMenu
	callIndicator
	V34Rate // three digits, in hundreds of bit/s
)

// FaxField is one field of an IFP packet.
type FaxField struct {
	Type FaxFieldType
	Data []byte
}

// AppendFaxFields appends the fields of an IFP packet; an indicator has none.
// T.38 versions 0 and 1 pack a field's type into three bits and later ones into
// four, which the packet itself does not tell.
func AppendFaxFields(fields []FaxField, ifp []byte, version int) (_ []FaxField, ok bool) {
	if len(ifp) == 0 || ifp[0]&0xc0 != 0xc0 {
		return fields, len(ifp) > 0
	}
	at := 1
	if ifp[0]&0x20 != 0 { // a modulation beyond the first sixteen
		at++
	}
	if at >= len(ifp) {
		return fields, false
	}
	width := 4
	if version >= 2 {
		width = 5
	}
	bit := 8 * (at + 1)
	for range ifp[at] {
		if bit+width > 8*len(ifp) {
			return fields, false
		}
		window := uint16(ifp[bit/8]) << 8
		if bit/8+1 < len(ifp) {
			window |= uint16(ifp[bit/8+1])
		}
		head := window << (bit % 8) >> (16 - width)
		field := FaxField{Type: FaxFieldType(head & 7)}
		bit += width
		if isExtension := width == 5 && head&8 != 0; isExtension { // seven bits in the place of the three
			const extensionWidth = 9
			field.Type = callMenu + FaxFieldType(window<<((bit-width)%8)>>(16-extensionWidth)&0x3f)
			bit += extensionWidth - width
		}
		if head>>(width-1) != 0 {
			start := (bit+7)/8 + 2
			if start > len(ifp) {
				return fields, false
			}
			end := start + int(binary.BigEndian.Uint16(ifp[start-2:])) + 1
			if end > len(ifp) {
				return fields, false
			}
			field.Data, bit = ifp[start:end], 8*end
		}
		fields = append(fields, field)
	}
	return fields, true
}
