package capture

import "net/netip"

// icmp keeps the errors that say a datagram could not be delivered.
func (d *Decoder) icmp(p *packet) {
	d.census.ICMP++
	if len(p.payload) < 8 {
		return
	}
	reason := undeliverable(p.proto, p.payload[0], p.payload[1])
	var quoted packet
	if reason == "" || !quoted.parse(p.payload[8:]) || quoted.proto != protoUDP || quoted.offset > 0 || len(quoted.payload) < 8 {
		return
	}
	// Old routers quote no payload at all; the ports must then do.
	src, dst, payload, cut := quoted.datagram()
	if len(payload) < 4 || d.wanted.Signalling(payload, true) {
		out := d.addUDP(Unreachable, &quoted, src, dst)
		out.Payload, out.Cut, out.Note = d.text.keep(payload), cut, reason+sentBy(p.src, quoted.dst)
	}
}

func sentBy(sender, target netip.Addr) string {
	if sender == target {
		return ""
	}
	return " from " + sender.String()
}

func undeliverable(proto, kind, code uint8) string {
	const unreachable, expired, unreachable6, expired6 = 3, 11, 1, 3
	switch {
	case proto == protoICMP && kind == expired, proto == protoICMPv6 && kind == expired6:
		return "time exceeded"
	case proto == protoICMP && kind == unreachable:
		switch code {
		case 0, 6:
			return "network unreachable"
		case 3:
			return "port unreachable"
		case 4:
			return "fragmentation needed"
		case 9, 10, 13:
			return "administratively prohibited"
		}
		return "host unreachable"
	case proto == protoICMPv6 && kind == unreachable6:
		switch code {
		case 0:
			return "network unreachable"
		case 1, 5, 6:
			return "administratively prohibited"
		case 4:
			return "port unreachable"
		}
		return "host unreachable"
	}
	return ""
}
