package capture

import "github.com/google/gopacket"

// MaxDepth is how many tags and tunnels one packet may be wrapped in.
const MaxDepth = 16

func (d *Decoder) deeper() bool {
	d.depth++
	if d.depth > MaxDepth {
		d.census.TooDeep++
		return false
	}
	return true
}

func (d *Decoder) tunnel(p *packet) {
	switch p.proto {
	case protoGRE:
		d.gre(p.payload)
	case protoMPLS:
		d.mpls(p.payload)
	case protoAH:
		d.authenticated(p)
	default:
		d.ip(p.payload)
	}
}

// authenticated passes over an IPsec AH header, whose length counts words after the first two (RFC 4302 §2.2).
func (d *Decoder) authenticated(p *packet) {
	if len(p.payload) < 2 {
		d.census.Damaged++
		return
	}
	p.proto, p.payload = p.payload[0], after(p.payload, 4*(2+int(p.payload[1])))
	d.transport(p)
}

func (d *Decoder) gre(p []byte) {
	gre, ok := d.headers.readGRE(p)
	if !ok {
		d.census.Damaged++
		return
	}
	switch kind := uint16(gre.Protocol); {
	case kind == etherERSPAN && !gre.SeqPresent: // type I has no header of its own
		d.ethernet(gre.Payload)
	case kind == etherERSPAN:
		d.ethernet(d.headers.afterERSPAN2(gre.Payload))
	case kind == etherERSPAN3 && len(gre.Payload) >= erspan3Size:
		d.erspan3(gre.Payload)
	default:
		d.etherType(kind, gre.Payload)
	}
}

const erspan3Size = 12

// erspan3 reads a header that gopacket does not know (draft-foschiano-erspan §4.3).
func (d *Decoder) erspan3(p []byte) {
	const subheaderSize, frameIsIP = 8, 2
	frameType, hasSubheader := p[10]>>2&0x1f, p[11]&1 == 1
	inner := p[erspan3Size:]
	if hasSubheader {
		inner = after(inner, subheaderSize)
	}
	if frameType == frameIsIP {
		d.ip(inner)
	} else {
		d.ethernet(inner)
	}
}

// The usual ports of tunnels in UDP. Media may use them too, so a tunnel is known by its header and by what it holds.
const (
	natTraversalPort = 4500
	vxlanPort        = 4789
	genevePort       = 6081
	linuxVXLANPort   = 8472

	shortestTunnel = 8 + ipv4Size
)

// udpTunnel follows VXLAN, GENEVE and TZSP.
func (d *Decoder) udpTunnel(port uint16, payload []byte) bool {
	const plainRTP = 0x80
	if len(payload) < shortestTunnel || payload[0] == plainRTP {
		return false
	}
	kind, inner := uint16(etherBridged), d.afterVXLAN(port, payload)
	switch {
	case inner != nil:
	case isTZSP(payload):
		inner = afterTZSPTags(payload[4:])
	case port == genevePort:
		kind, inner = afterGENEVE(payload)
	}
	if len(inner) < ethernetSize {
		return false
	}
	if kind == etherBridged || d.deeper() {
		d.etherType(kind, inner)
	}
	return true
}

// afterVXLAN returns the frame in a VXLAN packet, or nil. Away from the usual ports it takes only the plainest header.
func (d *Decoder) afterVXLAN(port uint16, payload []byte) []byte {
	const plainFlags, reservedAt = "\x08\x00\x00\x00", 7
	usualPort := port == vxlanPort || port == linuxVXLANPort
	if !usualPort && string(payload[:4]) != plainFlags || payload[reservedAt] != 0 {
		return nil
	}
	vxlan := &d.headers.vxlan
	if vxlan.DecodeFromBytes(payload, gopacket.NilDecodeFeedback) != nil || !vxlan.ValidIDFlag || !looksLikeEthernet(vxlan.Payload) {
		return nil
	}
	return vxlan.Payload
}

// afterGENEVE returns what follows the options of RFC 8926 §3.4, or nil.
// gopacket's decoder allocates for each option, and checks no length.
func afterGENEVE(p []byte) (kind uint16, inner []byte) {
	const headerSize, lengthMask, reservedAt = 8, 0x3f, 7
	kind, inner = be16(p[2:]), after(p, headerSize+4*int(p[0]&lengthMask))
	holdsIP := (kind == etherIPv4 || kind == etherIPv6) && looksLikeIP(inner)
	holdsFrame := kind == etherBridged && looksLikeEthernet(inner)
	if isVersion0 := p[0]&^lengthMask == 0; isVersion0 && p[reservedAt] == 0 && (holdsIP || holdsFrame) {
		return kind, inner
	}
	return 0, nil
}

// isESPInUDP holds for IPsec behind a NAT, but not for its key exchange (RFC 3948 §2.2).
func isESPInUDP(port uint16, payload []byte) bool {
	const notESP = "\x00\x00\x00\x00"
	return port == natTraversalPort && len(payload) >= shortestTunnel && string(payload[:4]) != notESP
}

func isTZSP(p []byte) bool {
	const version, toTransmit, holdsEthernet = 1, 1, 1 // the only lower type is 0, a received packet
	return p[0] == version && p[1] <= toTransmit && be16(p[2:]) == holdsEthernet
}

func afterTZSPTags(p []byte) []byte {
	const padding, end = 0, 1
	for len(p) >= 2 {
		switch p[0] {
		case end:
			return p[1:]
		case padding:
			p = p[1:]
		default:
			p = after(p, 2+int(p[1]))
		}
	}
	return nil
}
