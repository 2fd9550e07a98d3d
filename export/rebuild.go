package export

import (
	"cmp"
	"context"
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/mgcpdump/mgcpdump/internal/capture"
)

// rebuildPackets makes new packets from redacted datagrams. Nothing of the
// original headers, tags and tunnels is left that could name a host.
func (x *extraction) rebuildPackets(ctx context.Context) error {
	return x.read(ctx, nil, nil, func(key frameKey, d *capture.Datagram) {
		if !x.wants(key, d) {
			return
		}
		var payload []byte
		src, dst := x.redactor.AddrPort(d.Src), x.redactor.AddrPort(d.Dst)
		switch d.Kind {
		case capture.Name:
			x.err = cmp.Or(x.err, x.out.WriteName(src.Addr().AsSlice(), x.redactor.Host("ca", d.Payload)))
			return
		case capture.Media:
			payload = x.redactor.Media(d.Src, d.Head)
		default:
			payload = []byte(x.redactor.Message(d.Payload))
		}
		lost := 0
		if d.Cut {
			lost = 1 // how much is not known, only that the end is missing
		}
		const longestPayload = 65000
		packet, err := udpPacket(src, dst, d.IPID, append(payload[:min(len(payload), longestPayload)], make([]byte, lost)...))
		if err == nil && d.Kind == capture.Unreachable {
			packet, err = bounced(dst.Addr(), src.Addr(), packet[:len(packet)-lost])
			lost = 0
		}
		if err == nil {
			err = x.out.Write(&capture.Frame{Time: d.Time, Link: capture.LinkRaw, Data: packet[:len(packet)-lost], Length: len(packet)}, x.comments[key]...)
		}
		x.err = cmp.Or(x.err, err)
	})
}

type checksummed interface {
	gopacket.SerializableLayer
	SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
}

func ipPacket(src, dst netip.Addr, id uint16, protocol layers.IPProtocol, header gopacket.SerializableLayer, payload []byte) ([]byte, error) {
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
	err := gopacket.SerializeLayers(buf, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, header, gopacket.Payload(payload))
	return buf.Bytes(), err
}

func udpPacket(src, dst netip.AddrPort, id uint16, payload []byte) ([]byte, error) {
	return ipPacket(src.Addr(), dst.Addr(), id, layers.IPProtocolUDP, &layers.UDP{SrcPort: layers.UDPPort(src.Port()), DstPort: layers.UDPPort(dst.Port())}, payload)
}

// bounced returns an ICMP error. Every kind becomes "port unreachable"; a
// finding's comment has the real one.
func bounced(src, dst netip.Addr, quoted []byte) ([]byte, error) {
	if src.Is6() {
		header := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(layers.ICMPv6TypeDestinationUnreachable, layers.ICMPv6CodePortUnreachable)}
		return ipPacket(src, dst, 0, layers.IPProtocolICMPv6, header, append(make([]byte, 4), quoted...))
	}
	return ipPacket(src, dst, 0, layers.IPProtocolICMPv4, &layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(layers.ICMPv4TypeDestinationUnreachable, layers.ICMPv4CodePort)}, quoted)
}
