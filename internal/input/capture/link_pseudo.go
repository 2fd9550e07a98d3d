package capture

import (
	"encoding/binary"
	"net/netip"
	"strings"
)

// This file reads the headers that a capturing system puts before a packet, as tcpdump.org's list of link types describes them.

// docsis reads a MAC frame that holds an Ethernet frame.
func (d *Decoder) docsis(p []byte) {
	const headerSize, packetPDU, isolatedPDU = 6, 0, 2
	if len(p) < headerSize {
		d.census.Damaged++
		return
	}
	kind, hasExtension := p[0]>>6, p[0]&1 == 1
	switch {
	case kind != packetPDU && kind != isolatedPDU:
		d.census.skip(skippedLink, uint16(linkDOCSIS))
	case hasExtension:
		d.ethernet(after(p, headerSize+int(p[1])))
	default:
		d.ethernet(p[headerSize:])
	}
}

// juniper reads what Junos' "monitor traffic" writes. inner is the link that follows, unless the router has taken it off.
func (d *Decoder) juniper(p []byte, inner LinkType) {
	const magic, hasExtensions, lacksLink, familySize = "MGC", 0x80, 0x02, 4
	if len(p) < len(magic)+3 || string(p[:len(magic)]) != magic {
		d.census.Damaged++
		return
	}
	flags, p := p[len(magic)], p[len(magic)+1:]
	if flags&hasExtensions != 0 {
		p = after(p, 2+int(be16(p)))
	}
	if flags&lacksLink == 0 {
		d.link(inner, p)
	} else if p = after(p, familySize); looksLikeIP(p) {
		d.ip(p)
	} else {
		d.mpls(p)
	}
}

// nflog finds the packet among netfilter's attributes, which are in the byte order of the host that logged them.
func (d *Decoder) nflog(p []byte) {
	const headerSize, attributeSize, payload = 4, 4, 9
	for p = after(p, headerSize); len(p) >= attributeSize; {
		order := littleEndian
		if p[2] == 0 { // every type is below 256
			order = bigEndian
		}
		size := int(order.u16(p))
		if order.u16(p[2:]) == payload {
			d.ip(p[attributeSize:])
			return
		}
		p = after(p, max(size+3, attributeSize)&^3)
	}
	d.census.Damaged++
}

// pktap reads macOS's header, which names the link that follows.
func (d *Decoder) pktap(link LinkType, p []byte) {
	const shortest, holdsPacket = 12, 1
	if len(p) < shortest || littleEndian.u32(p[4:]) != holdsPacket || littleEndian.u32(p) < shortest {
		d.census.skip(skippedLink, uint16(link))
	} else if d.deeper() {
		d.link(LinkType(littleEndian.u16(p[8:])), after(p, int(min(littleEndian.u32(p), MaxRecord))))
	}
}

// The tags of Wireshark's "Export PDUs to File".
const (
	pduEnd, pduProtocol                 = 0, 12
	pduSrc4, pduDst4, pduSrc6, pduDst6  = 20, 21, 22, 23
	pduPortType, pduSrcPort, pduDstPort = 24, 25, 26
	pduTagSize, pduOverTCP              = 4, 2
)

// exportedPDU reads a frame, an IP packet, or a payload whose addresses and ports are in tags.
func (d *Decoder) exportedPDU(p []byte) {
	var from packet
	var protocol string
	var portType, src, dst uint32
	for ended := false; !ended; {
		if len(p) < pduTagSize || len(p) < pduTagSize+int(be16(p[2:])) {
			d.census.Damaged++
			return
		}
		tag, value := be16(p), p[pduTagSize:pduTagSize+int(be16(p[2:]))]
		var number uint32
		if len(value) == 4 {
			number = binary.BigEndian.Uint32(value)
		}
		switch p, ended = p[pduTagSize+len(value):], tag == pduEnd; tag {
		case pduProtocol:
			protocol = strings.TrimRight(string(value), "\x00")
		case pduSrc4, pduSrc6:
			from.src, _ = netip.AddrFromSlice(value)
		case pduDst4, pduDst6:
			from.dst, _ = netip.AddrFromSlice(value)
		case pduPortType:
			portType = number
		case pduSrcPort:
			src = number
		case pduDstPort:
			dst = number
		}
	}
	switch {
	case protocol == "ip" || protocol == "ipv6":
		d.ip(p)
	case strings.HasPrefix(protocol, "eth"):
		d.ethernet(p)
	case portType == pduOverTCP:
		d.census.TCP++
	case !from.src.IsValid() || !from.dst.IsValid():
		d.census.skip(skippedLink, uint16(linkExportedPDU))
	default:
		from.lacksID = true
		d.udpPayload(&from, uint16(src), uint16(dst), p, d.frameCut)
	}
}
