// Package packet builds IP packets, with their lengths and checksums right.
package packet

import (
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

type checksummed interface {
	gopacket.SerializableLayer
	SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
}

type layer = gopacket.SerializableLayer

func ipPacket(src, dst netip.Addr, id uint16, protocol layers.IPProtocol, header layer, payload []byte) ([]byte, error) {
	var ip interface {
		gopacket.NetworkLayer
		gopacket.SerializableLayer
	} = &layers.IPv4{Version: 4, TTL: 64, Id: id, Protocol: protocol, SrcIP: src.AsSlice(), DstIP: dst.AsSlice()}
	if src.Is6() {
		ip = &layers.IPv6{Version: 6, HopLimit: 64, NextHeader: protocol, SrcIP: src.AsSlice(), DstIP: dst.AsSlice()}
	}
	if header, ok := header.(checksummed); ok {
		if err := header.SetNetworkLayerForChecksum(ip); err != nil {
			return nil, err
		}
	}
	buf := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	err := gopacket.SerializeLayers(buf, options, ip, header, gopacket.Payload(payload))
	return buf.Bytes(), err
}

// UDP returns a datagram from its IP header on. id is IPv4's.
func UDP(src, dst netip.AddrPort, id uint16, payload []byte) ([]byte, error) {
	header := &layers.UDP{SrcPort: layers.UDPPort(src.Port()), DstPort: layers.UDPPort(dst.Port())}
	return ipPacket(src.Addr(), dst.Addr(), id, layers.IPProtocolUDP, header, payload)
}

// Segment is what TCP carries.
type Segment struct {
	Seq, Ack           uint32
	SYN, ACK, RST, FIN bool
	Payload            []byte
}

// TCP returns a segment from its IP header on. id is IPv4's.
func TCP(src, dst netip.AddrPort, id uint16, s Segment) ([]byte, error) {
	const window = 4128 // that of Cisco's gateways
	header := &layers.TCP{
		SrcPort: layers.TCPPort(src.Port()), DstPort: layers.TCPPort(dst.Port()), Seq: s.Seq, Ack: s.Ack, Window: window,
		SYN: s.SYN, ACK: s.ACK, RST: s.RST, FIN: s.FIN, PSH: len(s.Payload) > 0,
	}
	return ipPacket(src.Addr(), dst.Addr(), id, layers.IPProtocolTCP, header, s.Payload)
}

// Bounced returns an ICMP "port unreachable" that quotes a datagram.
func Bounced(src, dst netip.Addr, id uint16, quoted []byte) ([]byte, error) {
	if src.Is6() {
		header := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(layers.ICMPv6TypeDestinationUnreachable, layers.ICMPv6CodePortUnreachable)}
		return ipPacket(src, dst, id, layers.IPProtocolICMPv6, header, append(make([]byte, 4), quoted...))
	}
	header := &layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(layers.ICMPv4TypeDestinationUnreachable, layers.ICMPv4CodePort)}
	return ipPacket(src, dst, id, layers.IPProtocolICMPv4, header, quoted)
}
