package capture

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
	switch {
	case p.proto == protoGRE:
		d.gre(p.payload)
	case p.proto == protoMPLS:
		d.mpls(p.payload)
	case p.proto != protoAH:
		d.ip(p.payload)
	case len(p.payload) < 2:
		d.census.Damaged++
	default:
		p.proto, p.payload = p.payload[0], after(p.payload, 8+4*int(p.payload[1]))
		d.transport(p)
	}
}

func (d *Decoder) gre(p []byte) {
	const checksum, routing, key, sequence, acknowledgment = 0x8000, 0x4000, 0x2000, 0x1000, 0x0080
	if len(p) < 4 {
		d.census.Damaged++
		return
	}
	flags, kind, size := be16(p), be16(p[2:]), 4
	for _, field := range [...]uint16{checksum | routing, key, sequence, acknowledgment} {
		if flags&field != 0 {
			size += 4
		}
	}
	p = after(p, size)
	for more := flags&routing != 0; more && len(p) >= 4; {
		more, p = p[3] != 0, after(p, 4+int(p[3]))
	}
	switch {
	case kind == etherERSPAN && flags&sequence == 0: // type I has no header of its own
		d.ethernet(p)
	case kind == etherERSPAN:
		d.ethernet(after(p, 8))
	case kind == etherERSPAN3 && len(p) >= 12:
		const frameIsIP = 2
		inner := after(p, 12+8*int(p[11]&1))
		if p[10]>>2&0x1f == frameIsIP {
			d.ip(inner)
		} else {
			d.ethernet(inner)
		}
	default:
		d.etherType(kind, p)
	}
}

// udpTunnel follows VXLAN and TZSP. Both are seen on ports of the operator's
// choosing, so they are known by their headers.
func (d *Decoder) udpTunnel(p *packet, port uint16, payload []byte) bool {
	const vxlanPort, linuxVXLANPort, natTraversalPort = 4789, 8472, 4500
	var inner []byte
	switch {
	case len(payload) < 22:
	case payload[0]&8 != 0 && (port == vxlanPort || port == linuxVXLANPort):
		inner = payload[8:]
	case string(payload[:4]) == "\x08\x00\x00\x00" && looksLikeEthernet(payload[8:]):
		inner = payload[8:]
	case payload[0] == 1 && payload[1] <= 1 && be16(payload[2:]) == 1:
		inner = afterTZSPTags(payload[4:])
	case port == natTraversalPort && string(payload[:4]) != "\x00\x00\x00\x00":
		d.census.encrypted(p.src, p.dst)
		return true
	}
	if len(inner) < 14 {
		return false
	}
	if d.deeper() {
		d.ethernet(inner)
	}
	return true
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
