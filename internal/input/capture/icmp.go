package capture

import (
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// icmp keeps the errors that say a datagram could not be delivered.
func (d *Decoder) icmp(p *packet) {
	d.census.ICMP++
	reason, quote := d.headers.readICMP(p)
	var quoted packet
	if reason == "" || !quoted.parse(quote) {
		return
	}
	if quoted.proto != protoUDP || quoted.offset > 0 || len(quoted.payload) < udpSize {
		return
	}
	// Old routers quote no payload at all; the ports must then do.
	src, dst, payload, cut := quoted.datagram()
	if len(payload) < len("VERB") || d.wanted.Signalling(payload, true) {
		out := d.addUDP(Unreachable, &quoted, src, dst)
		out.Payload, out.Cut, out.Note = d.text.keep(payload), cut, reason+sentBy(p.src, quoted.dst)
		if p.src == quoted.dst && d.headers.refusesPort(p) {
			out.Refusal = PortClosed
		}
	}
}

func sentBy(sender, target netip.Addr) string {
	if sender == target {
		return ""
	}
	return " from " + sender.String()
}

// readICMP returns why a packet was not delivered, and the start of that packet. For any other message the reason is empty.
func (h *headers) readICMP(p *packet) (reason string, quote []byte) {
	const unusedSize = 4 // RFC 4443 §3.1; gopacket leaves these bytes in the payload
	switch {
	case p.proto == protoICMP && h.icmp4.DecodeFromBytes(p.payload, gopacket.NilDecodeFeedback) == nil:
		return undeliverable4(h.icmp4.TypeCode), h.icmp4.Payload
	case p.proto == protoICMPv6 && h.icmp6.DecodeFromBytes(p.payload, gopacket.NilDecodeFeedback) == nil:
		return undeliverable6(h.icmp6.TypeCode), after(h.icmp6.Payload, unusedSize)
	}
	return "", nil
}

// refusesPort reports whether the error that readICMP has just read says that a host takes nothing at a port.
func (h *headers) refusesPort(p *packet) bool {
	if p.proto == protoICMP {
		code := h.icmp4.TypeCode.Code()
		closed := code == layers.ICMPv4CodePort || code == layers.ICMPv4CodeHostAdminProhibited || code == layers.ICMPv4CodeCommAdminProhibited
		return h.icmp4.TypeCode.Type() == layers.ICMPv4TypeDestinationUnreachable && closed
	}
	code := h.icmp6.TypeCode.Code()
	closed := code == layers.ICMPv6CodePortUnreachable || code == layers.ICMPv6CodeAdminProhibited
	return h.icmp6.TypeCode.Type() == layers.ICMPv6TypeDestinationUnreachable && closed
}

func undeliverable4(message layers.ICMPv4TypeCode) string {
	switch message.Type() {
	case layers.ICMPv4TypeTimeExceeded:
		return "time exceeded"
	case layers.ICMPv4TypeDestinationUnreachable:
		switch message.Code() {
		case layers.ICMPv4CodeNet, layers.ICMPv4CodeNetUnknown:
			return "network unreachable"
		case layers.ICMPv4CodePort:
			return "port unreachable"
		case layers.ICMPv4CodeFragmentationNeeded:
			return "fragmentation needed"
		case layers.ICMPv4CodeNetAdminProhibited, layers.ICMPv4CodeHostAdminProhibited, layers.ICMPv4CodeCommAdminProhibited:
			return "administratively prohibited"
		}
		return "host unreachable"
	}
	return ""
}

func undeliverable6(message layers.ICMPv6TypeCode) string {
	switch message.Type() {
	case layers.ICMPv6TypeTimeExceeded:
		return "time exceeded"
	case layers.ICMPv6TypeDestinationUnreachable:
		switch message.Code() {
		case layers.ICMPv6CodeNoRouteToDst:
			return "network unreachable"
		case layers.ICMPv6CodeAdminProhibited, layers.ICMPv6CodeSrcAddressFailedPolicy, layers.ICMPv6CodeRejectRouteToDst:
			return "administratively prohibited"
		case layers.ICMPv6CodePortUnreachable:
			return "port unreachable"
		}
		return "host unreachable"
	}
	return ""
}
