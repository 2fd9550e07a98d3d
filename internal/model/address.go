package model

import "net/netip"

// ParseAddr reads an address as the database has it: with a port, without, or unknown.
func ParseAddr(text string) netip.AddrPort {
	if addr, err := netip.ParseAddrPort(text); err == nil {
		return addr
	}
	addr, _ := netip.ParseAddr(text)
	return netip.AddrPortFrom(addr, 0)
}

// AddrPortText leaves out what a log does not give.
func AddrPortText(addr netip.AddrPort) string {
	if !addr.IsValid() || addr.Port() == 0 {
		return AddrText(addr.Addr())
	}
	return addr.String()
}

// AddrText is empty for an address that a log does not give.
func AddrText(addr netip.Addr) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}
