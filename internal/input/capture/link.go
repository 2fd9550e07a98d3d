package capture

import (
	"encoding/binary"

	"github.com/google/gopacket/layers"
)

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

	linkRawBSD          LinkType = 12
	linkRawOpenBSD      LinkType = 14
	linkPPPDirection    LinkType = 204
	linkDOCSIS          LinkType = 143
	linkOldPKTAP        LinkType = 149 // a number for private use, which macOS has taken
	linkJuniperEthernet LinkType = 178
	linkJuniperPPP      LinkType = 179
	linkJuniperHDLC     LinkType = 181
	linkNFLOG           LinkType = 239
	linkExportedPDU     LinkType = 252
	linkPKTAP           LinkType = 258
	linkDamaged         LinkType = 0xffff
)

const (
	etherIPv4      = 0x0800
	etherIPv6      = 0x86dd
	etherVLAN      = 0x8100
	etherQinQ      = 0x88a8
	etherOldQinQ   = 0x9100
	etherOldQinQ2  = 0x9200
	etherOldQinQ3  = 0x9300
	etherVNTag     = 0x8926
	etherTrustSec  = 0x8909 // Cisco's metadata, with a security group tag
	etherMPLS      = 0x8847
	etherMPLSMulti = 0x8848
	etherPPPoE     = 0x8864
	etherBridged   = 0x6558
	etherERSPAN    = 0x88be
	etherERSPAN3   = 0x22eb
	etherPPP       = 0x880b
)

// The sizes of headers, and where those with an EtherType hold it.
const (
	ethernetSize, ethernetTypeAt = 14, 12
	cookedSize, cookedTypeAt     = 16, 14
	cooked2Size, cooked2TypeAt   = 20, 0
	hdlcSize, hdlcTypeAt         = 4, 2
	vlanSize, vlanTypeAt         = 4, 2
	vnTagSize, vnTagTypeAt       = 6, 4
	trustSecSize, trustSecTypeAt = 8, 6
	snapSize, snapTypeAt         = 8, 6

	loopbackSize, pppoeSize     = 4, 6
	labelSize, controlWordSize  = 4, 4 // of MPLS
	ipv4Size, ipv6Size, udpSize = 20, 40, 8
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
		d.ip(after(p, loopbackSize))
	case LinkCooked:
		d.typed(p, cookedTypeAt, cookedSize)
	case LinkCooked2:
		d.typed(p, cooked2TypeAt, cooked2Size)
	case LinkCiscoHDLC, LinkPPP, LinkPPPSerial:
		if isCiscoHDLC(p) {
			d.typed(p, hdlcTypeAt, hdlcSize)
		} else {
			d.ppp(p)
		}
	case linkPPPDirection:
		d.ppp(after(p, 1))
	case LinkPPPoE:
		d.ppp(after(p, pppoeSize))
	case linkDOCSIS:
		d.docsis(p)
	case linkJuniperEthernet:
		d.juniper(p, LinkEthernet)
	case linkJuniperPPP, linkJuniperHDLC:
		d.juniper(p, LinkPPP)
	case linkNFLOG:
		d.nflog(p)
	case linkPKTAP, linkOldPKTAP:
		d.pktap(link, p)
	case linkExportedPDU:
		d.exportedPDU(p)
	case linkDamaged:
		d.census.Damaged++
	default:
		d.census.skip(skippedLink, uint16(link))
	}
}

func isCiscoHDLC(p []byte) bool {
	const unicast, broadcast = 0x0f00, 0x8f00 // the address, and a control byte of 0
	return len(p) >= 2 && (be16(p) == unicast || be16(p) == broadcast)
}

func (d *Decoder) ethernet(p []byte) { d.typed(p, ethernetTypeAt, ethernetSize) }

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
	case etherVLAN, etherQinQ, etherOldQinQ, etherOldQinQ2, etherOldQinQ3:
		d.typed(p, vlanTypeAt, vlanSize)
	case etherVNTag:
		d.typed(p, vnTagTypeAt, vnTagSize)
	case etherTrustSec:
		d.typed(p, trustSecTypeAt, trustSecSize)
	case etherMPLS, etherMPLSMulti:
		d.mpls(p)
	case etherPPPoE:
		d.ppp(after(p, pppoeSize))
	case etherPPP:
		d.ppp(p)
	case etherBridged:
		d.ethernet(p)
	default:
		const longest8023, snapPrefix = 1500, "\xaa\xaa\x03\x00\x00\x00" // up to there, the field is a length
		switch {
		case kind > longest8023:
			d.census.skip(skippedEtherType, kind)
		case len(p) >= snapSize && string(p[:snapTypeAt]) == snapPrefix:
			d.typed(p, snapTypeAt, snapSize)
		default:
			d.census.skip(skippedEtherType, 0)
		}
	}
}

func (d *Decoder) ppp(p []byte) {
	const addressAndControl = 0xff03 // RFC 1662 §3.1
	if len(p) >= 2 && be16(p) == addressAndControl {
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
	switch layers.PPPType(protocol) {
	case layers.PPPTypeIPv4, layers.PPPTypeIPv6:
		d.ip(p[size:])
	case layers.PPPTypeMPLSUnicast, layers.PPPTypeMPLSMulticast:
		d.etherType(etherMPLS, p[size:])
	default:
		d.census.skip(skippedEtherType, etherPPP)
	}
}

// mpls has to guess what follows the labels, since nothing says.
func (d *Decoder) mpls(p []byte) {
	for bottom := false; !bottom; p = p[labelSize:] {
		if len(p) <= labelSize {
			d.census.Damaged++
			return
		}
		bottom = p[2]&1 == 1
	}
	mayBeControlWord := p[0]>>4 == 0 // of a pseudowire (RFC 4385 §3)
	switch {
	case looksLikeIP(p):
		d.ip(p)
	case mayBeControlWord && looksLikeEthernet(after(p, controlWordSize)):
		d.ethernet(p[controlWordSize:])
	case looksLikeEthernet(p):
		d.ethernet(p)
	case mayBeControlWord && looksLikeIP(after(p, controlWordSize)):
		d.ip(p[controlWordSize:])
	default:
		d.census.skip(skippedEtherType, etherMPLS)
	}
}

func looksLikeIP(p []byte) bool {
	if len(p) < ipv4Size {
		return false
	}
	var size int
	switch ipVersion(p) {
	case 4:
		size = int(be16(p[2:]))
	case 6:
		size = int(be16(p[4:])) + ipv6Size
	default:
		return false
	}
	// A MAC address may start with 4 or 6 too; then the length rarely fits.
	return size == len(p) || !looksLikeEthernet(p)
}

func looksLikeEthernet(p []byte) bool {
	if len(p) <= ethernetSize {
		return false
	}
	switch be16(p[ethernetTypeAt:]) {
	case etherIPv4:
		return ipVersion(p[ethernetSize:]) == 4
	case etherIPv6:
		return ipVersion(p[ethernetSize:]) == 6
	case etherVLAN, etherQinQ, etherOldQinQ, etherVNTag, etherTrustSec, etherPPPoE, etherMPLS:
		return true
	}
	return false
}
