package capture

import (
	"encoding/binary"
	"net/netip"
)

const (
	protoICMP     = 1
	protoIPv4     = 4
	protoTCP      = 6
	protoUDP      = 17
	protoIPv6     = 41
	protoFragment = 44
	protoGRE      = 47
	protoESP      = 50
	protoAH       = 51
	protoICMPv6   = 58
	protoMPLS     = 137
)

// packet is an IP packet, or a fragment of one.
type packet struct {
	src, dst netip.Addr
	payload  []byte
	id       uint32
	offset   int
	proto    uint8
	more     bool // fragments follow
	cut      bool
	lacksID  bool // its IP header was not kept
}

func ipVersion(p []byte) byte { return p[0] >> 4 }

// parse reads the header of RFC 791 §3.1 or of RFC 8200 §3.
func (p *packet) parse(data []byte) bool {
	const moreFragments, offsetMask = 0x2000, 0x1fff
	switch {
	case len(data) >= ipv4Size && ipVersion(data) == 4:
		header := int(data[0]&15) * 4
		total := int(be16(data[2:]))
		flags := be16(data[6:])
		if total == 0 { // left blank for a network card that segments
			total = len(data)
		}
		if header < ipv4Size || header > total || header > len(data) {
			return false
		}
		p.src, p.dst = netip.AddrFrom4([4]byte(data[12:])), netip.AddrFrom4([4]byte(data[16:]))
		p.payload, p.cut = data[header:min(total, len(data))], total > len(data)
		p.id = uint32(be16(data[4:]))
		p.proto = data[9]
		p.offset = int(flags&offsetMask) * 8
		p.more = flags&moreFragments != 0
		return true
	case len(data) >= ipv6Size && ipVersion(data) == 6:
		total := ipv6Size + int(be16(data[4:]))
		*p = packet{
			src: netip.AddrFrom16([16]byte(data[8:])), dst: netip.AddrFrom16([16]byte(data[24:])),
			payload: data[ipv6Size:min(total, len(data))], cut: total > len(data), proto: data[6],
		}
		return p.skipExtensions()
	}
	return false
}

// skipExtensions stops at a fragment header, behind which only the whole
// datagram can be read.
func (p *packet) skipExtensions() bool {
	const hopByHop, routing, destination, mobility = 0, 43, 60, 135
	for !p.more && p.offset == 0 {
		if p.proto != hopByHop && p.proto != routing && p.proto != destination && p.proto != mobility && p.proto != protoFragment {
			break
		}
		if len(p.payload) < 8 {
			return false
		}
		size := 8 + 8*int(p.payload[1])
		if p.proto == protoFragment {
			size, p.id = 8, binary.BigEndian.Uint32(p.payload[4:])
			p.offset, p.more = int(be16(p.payload[2:])&^7), p.payload[3]&1 == 1
		}
		p.proto, p.payload = p.payload[0], after(p.payload, size)
	}
	return true
}

func (d *Decoder) ip(data []byte) {
	var p packet
	switch {
	case !p.parse(data):
		d.census.Damaged++
	case p.more || p.offset > 0:
		d.fragment(&p)
	default:
		d.transport(&p)
	}
}

func (d *Decoder) transport(p *packet) {
	switch p.proto {
	case protoUDP:
		d.udp(p)
	case protoTCP:
		d.census.TCP++
		d.tcp(p)
	case protoICMP, protoICMPv6:
		d.icmp(p)
	case protoESP:
		d.census.encrypted(p.src, p.dst)
	case protoGRE, protoIPv4, protoIPv6, protoMPLS, protoAH:
		if d.deeper() {
			d.tunnel(p)
		}
	default:
		d.census.skip(skippedProtocol, uint16(p.proto))
	}
}

// datagram returns the ports and payload of a UDP packet.
func (p *packet) datagram() (src, dst uint16, payload []byte, cut bool) {
	payload, size := p.payload[udpSize:], int(be16(p.payload[4:]))-udpSize
	if size >= 0 && size < len(payload) {
		payload = payload[:size]
	}
	return be16(p.payload), be16(p.payload[2:]), payload, size > len(payload)
}

func (d *Decoder) udp(p *packet) {
	if len(p.payload) < udpSize {
		d.census.Damaged++
		return
	}
	src, dst, payload, cut := p.datagram()
	d.udpPayload(p, src, dst, payload, cut)
}

func (d *Decoder) udpPayload(p *packet, src, dst uint16, payload []byte, cut bool) {
	if cut {
		d.census.CutUDP++
	}
	if d.wanted.Signalling(payload, cut) {
		d.census.Signalling++
		out := d.addUDP(Signalling, p, src, dst)
		out.Payload, out.Cut = d.text.keep(payload), cut
		return
	}
	if d.udpTunnel(dst, payload) {
		return
	}
	keep := 0
	if src == dnsPort {
		d.dns(payload)
	} else if d.wanted.Media != nil {
		keep = d.wanted.Media(payload)
	}
	if keep > 0 {
		start := len(d.batch.heads)
		d.batch.heads = append(d.batch.heads, payload[:keep]...)
		d.addUDP(Media, p, src, dst).Head = d.batch.heads[start:]
	} else if isESPInUDP(dst, payload) {
		d.census.encrypted(p.src, p.dst)
		return
	}
	d.census.UDP++
}

func (d *Decoder) addUDP(kind Kind, p *packet, src, dst uint16) *Datagram {
	out := d.add(kind)
	out.Src, out.Dst = netip.AddrPortFrom(p.src, src), netip.AddrPortFrom(p.dst, dst)
	out.IPID, out.HasIPID = uint16(p.id), p.src.Is4() && !p.lacksID
	return out
}
