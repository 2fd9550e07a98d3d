package redact

import (
	"net/netip"
	"slices"
)

// Stand-ins come from 240.0.0.0/4, which is in use nowhere, and from 3fff::/20, which is for documentation.
// Addresses that share a /24 or a /64, or a named site, get stand-ins that do, so that a site is still one after redaction.

// Addr returns an address's stand-in.
func (r *Redactor) Addr(addr netip.Addr) netip.Addr {
	if !addr.IsValid() || addr.IsUnspecified() {
		return addr
	}
	standIn, known := r.addrs[addr]
	if known {
		return standIn
	}
	if !r.hasKey() {
		standIn = r.subnets.next(addr)
	} else if standIn = r.keyedAddr(addr); len(r.addrs) >= mostRemembered {
		clear(r.addrs)
	}
	r.addrs[addr] = standIn
	r.told(address, standIn.String(), addr.String())
	return standIn
}

// AddrPort keeps the port.
func (r *Redactor) AddrPort(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(r.Addr(addr.Addr()), addr.Port())
}

// Site returns the prefix that holds the stand-ins of a site's addresses. Without a key, it must be called before those are met.
// If there is no such prefix the result is not valid, and the site falls apart into subnets.
func (r *Redactor) Site(prefix netip.Prefix) (standIn netip.Prefix) {
	switch {
	case !prefix.IsValid():
	case !r.hasKey():
		standIn = r.subnets.site(prefix)
	case prefix.Bits() == 0:
		standIn = prefix
	case prefix.Bits() >= 8*hashedBytes(prefix.Addr()):
		standIn = netip.PrefixFrom(r.keyedAddr(prefix.Addr()), prefix.Bits()).Masked()
	}
	if standIn.IsValid() {
		r.told(address, standIn.String(), prefix.String())
	}
	return standIn
}

// prefix is for one that a sentence names, which need not be a named site.
func (r *Redactor) prefix(prefix netip.Prefix) netip.Prefix {
	if r.hasKey() || r.subnets.sites[prefix] != nil {
		return r.Site(prefix)
	}
	return netip.PrefixFrom(r.Addr(prefix.Addr()), prefix.Bits())
}

// hashedBytes counts the first bytes of an address, which must shrink to make room for the stand-ins' own prefix.
func hashedBytes(addr netip.Addr) int {
	const ofIPv4, ofIPv6 = 1, 4
	if addr.Is4() {
		return ofIPv4
	}
	return ofIPv6
}

// keyedAddr flips each later bit, or not, by a hash of the bits before it. So two addresses share as long a prefix as they did,
// whichever sites are named, and nothing need be remembered.
func (r *Redactor) keyedAddr(addr netip.Addr) netip.Addr {
	original := addr.AsSlice()
	standIn := slices.Clone(original)
	if first := hashedBytes(addr); addr.Is4() {
		standIn[0] = 240 + r.network(original[0])
	} else if addr.IsValid() {
		hash := r.hash("network " + string(original[:first]))
		copy(standIn, []byte{0x3f, 0xff, hash[0] & 0x0f, hash[1]})
	}
	for i := hashedBytes(addr); i < len(original); i++ {
		flips := r.hash("below " + string(original[:i])) // a bit for each of the 255 prefixes of a byte
		for bit := range 8 {
			node := (1<<8 | int(original[i])) >> (8 - bit)
			standIn[i] ^= (flips[node/8] >> (node % 8) & 1) << (7 - bit)
		}
	}
	keyed, _ := netip.AddrFromSlice(standIn)
	return keyed
}

// network numbers the /8 that starts with a byte, from 0 to 14. Those with private ranges have a number to themselves.
func (r *Redactor) network(first byte) byte {
	const count = 15 // 255.255.255.255 must not come out
	private := []byte{10, 100, 172, 192}
	if at := slices.Index(private, first); at >= 0 {
		return byte(at)
	}
	return byte(len(private)) + r.hash("network " + string([]byte{first}))[0]%byte(count-len(private))
}
