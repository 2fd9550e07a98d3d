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

// udpTunnel follows VXLAN and TZSP. Both are seen on ports of the operator's
// choosing, so they are known by their headers.
func (d *Decoder) udpTunnel(p *packet, port uint16, payload []byte) bool {
	const shortestTunnel = 8 + ethernetSize                   // VXLAN around an empty frame
	const natTraversalPort, notESP = 4500, "\x00\x00\x00\x00" // RFC 3948 §2.2
	if len(payload) < shortestTunnel {
		return false
	}
	inner := d.afterVXLAN(port, payload)
	switch {
	case inner != nil:
	case isTZSP(payload):
		inner = afterTZSPTags(payload[4:])
	case port == natTraversalPort && string(payload[:4]) != notESP:
		d.census.encrypted(p.src, p.dst)
		return true
	}
	if len(inner) < ethernetSize {
		return false
	}
	if d.deeper() {
		d.ethernet(inner)
	}
	return true
}

// afterVXLAN returns the frame in a VXLAN packet, or nil. Away from the usual ports it takes only the plainest header.
func (d *Decoder) afterVXLAN(port uint16, payload []byte) []byte {
	const vxlanPort, linuxVXLANPort, plainFlags = 4789, 8472, "\x08\x00\x00\x00"
	usualPort := port == vxlanPort || port == linuxVXLANPort
	if !usualPort && string(payload[:4]) != plainFlags {
		return nil
	}
	vxlan := &d.headers.vxlan
	if vxlan.DecodeFromBytes(payload, gopacket.NilDecodeFeedback) != nil || !vxlan.ValidIDFlag {
		return nil
	}
	if usualPort || looksLikeEthernet(vxlan.Payload) {
		return vxlan.Payload
	}
	return nil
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
