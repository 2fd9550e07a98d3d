package capture

import "encoding/binary"

// LinkType is a LINKTYPE_ number of tcpdump.org. gopacket's own has only 8 bits.
type LinkType uint16

// The link types that are read.
const (
	LinkNull      LinkType = 0
	LinkEthernet  LinkType = 1
	LinkPPP       LinkType = 9
	LinkPPPSerial LinkType = 50
	LinkPPPoE     LinkType = 51
	LinkRaw       LinkType = 101
	LinkCiscoHDLC LinkType = 104
	LinkLoop      LinkType = 108
	LinkCooked    LinkType = 113
	LinkIPv4      LinkType = 228
	LinkIPv6      LinkType = 229
	LinkCooked2   LinkType = 276

	linkRawBSD       LinkType = 12
	linkRawOpenBSD   LinkType = 14
	linkPPPDirection LinkType = 204
	linkDamaged      LinkType = 0xffff
)

const (
	etherIPv4      = 0x0800
	etherIPv6      = 0x86dd
	etherVLAN      = 0x8100
	etherQinQ      = 0x88a8
	etherOldQinQ   = 0x9100
	etherVNTag     = 0x8926
	etherMPLS      = 0x8847
	etherMPLSMulti = 0x8848
	etherPPPoE     = 0x8864
	etherBridged   = 0x6558
	etherERSPAN    = 0x88be
	etherERSPAN3   = 0x22eb
	etherPPP       = 0x880b
)

func be16(p []byte) uint16 { return binary.BigEndian.Uint16(p) }

// after returns p without its first n bytes; a header that is cut leaves nothing.
func after(p []byte, n int) []byte { return p[min(n, len(p)):] }

func (d *Decoder) link(link LinkType, p []byte) {
	switch link {
	case LinkEthernet:
		d.ethernet(p)
	case LinkRaw, LinkIPv4, LinkIPv6, linkRawBSD, linkRawOpenBSD:
		d.ip(p)
	case LinkNull, LinkLoop: // the family's number and byte order vary by system
		d.ip(after(p, 4))
	case LinkCooked:
		d.typed(p, 14, 16)
	case LinkCooked2:
		d.typed(p, 0, 20)
	case LinkCiscoHDLC, LinkPPP, LinkPPPSerial:
		if len(p) > 1 && p[0]&0x7f == 0x0f && p[1] == 0 {
			d.typed(p, 2, 4)
		} else {
			d.ppp(p)
		}
	case linkPPPDirection:
		d.ppp(after(p, 1))
	case LinkPPPoE:
		d.ppp(after(p, 6))
	case linkDamaged:
		d.census.Damaged++
	default:
		d.census.skip(skippedLink, uint16(link))
	}
}

func (d *Decoder) ethernet(p []byte) { d.typed(p, 12, 14) }

// typed reads a header of the given size that holds an EtherType.
func (d *Decoder) typed(p []byte, at, size int) {
	if len(p) < size {
		d.census.Damaged++
		return
	}
	d.etherType(be16(p[at:]), p[size:])
}

func (d *Decoder) etherType(kind uint16, p []byte) {
	if kind == etherIPv4 || kind == etherIPv6 {
		d.ip(p)
		return
	}
	if !d.deeper() {
		return
	}
	switch kind {
	case etherVLAN, etherQinQ, etherOldQinQ, 0x9200, 0x9300:
		d.typed(p, 2, 4)
	case etherVNTag:
		d.typed(p, 4, 6)
	case etherMPLS, etherMPLSMulti:
		d.mpls(p)
	case etherPPPoE:
		d.ppp(after(p, 6))
	case etherPPP:
		d.ppp(p)
	case etherBridged:
		d.ethernet(p)
	default:
		switch {
		case kind > 1500:
			d.census.skip(skippedEtherType, kind)
		case len(p) >= 8 && string(p[:6]) == "\xaa\xaa\x03\x00\x00\x00": // SNAP
			d.typed(p, 6, 8)
		default:
			d.census.skip(skippedEtherType, 0)
		}
	}
}

func (d *Decoder) ppp(p []byte) {
	if len(p) >= 2 && p[0] == 0xff && p[1] == 3 {
		p = p[2:]
	}
	if len(p) < 2 {
		d.census.Damaged++
		return
	}
	protocol, size := be16(p), 2
	if p[0]&1 == 1 { // a compressed protocol field
		protocol, size = uint16(p[0]), 1
	}
	switch protocol {
	case 0x21, 0x57:
		d.ip(p[size:])
	case 0x281, 0x283:
		d.etherType(etherMPLS, p[size:])
	default:
		d.census.skip(skippedEtherType, etherPPP)
	}
}

// mpls has to guess what follows the labels, since nothing says.
func (d *Decoder) mpls(p []byte) {
	for bottom := false; !bottom; p = p[4:] {
		if len(p) < 5 {
			d.census.Damaged++
			return
		}
		bottom = p[2]&1 == 1
	}
	switch {
	case looksLikeIP(p):
		d.ip(p)
	case p[0] < 0x10 && looksLikeEthernet(after(p, 4)): // a pseudowire's control word
		d.ethernet(p[4:])
	case looksLikeEthernet(p):
		d.ethernet(p)
	case p[0] < 0x10 && looksLikeIP(after(p, 4)):
		d.ip(p[4:])
	default:
		d.census.skip(skippedEtherType, etherMPLS)
	}
}

func looksLikeIP(p []byte) bool {
	if len(p) < 20 || p[0]>>4 != 4 && p[0]>>4 != 6 {
		return false
	}
	size := int(be16(p[2:]))
	if p[0]>>4 == 6 {
		size = int(be16(p[4:])) + 40
	}
	// A MAC address may start with 4 or 6 too; then the length rarely fits.
	return size == len(p) || !looksLikeEthernet(p)
}

func looksLikeEthernet(p []byte) bool {
	if len(p) < 15 {
		return false
	}
	switch be16(p[12:]) {
	case etherIPv4:
		return p[14]>>4 == 4
	case etherIPv6:
		return p[14]>>4 == 6
	case etherVLAN, etherQinQ, etherOldQinQ, etherPPPoE, etherMPLS:
		return true
	}
	return false
}
