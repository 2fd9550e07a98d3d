package redact

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
)

// Addresses that share a /24 or a /64, or a named site, get stand-ins that do, so that a site is still
// one after redaction. Stand-in subnets are numbered: the lower half freely, and the upper in a block for each site's prefix.
const (
	subnetCount = 1 << 20 // the /24s of 240.0.0.0/4
	freeSubnets = subnetCount / 2
)

// block is the stand-in subnets for the addresses of one prefix.
type block struct {
	first, size uint32
	used        uint32
	subnets     map[netip.Prefix]*subnet
}

type subnet struct{ number, hosts uint32 }

func subnetBits(addr netip.Addr) int {
	const ofIPv4, ofIPv6 = 24, 64
	if addr.Is4() {
		return ofIPv4
	}
	return ofIPv6
}

// standInAddr is from 240.0.0.0/4, which is in use nowhere, or from 3fff::/20, which is for documentation.
func standInAddr(like netip.Addr, subnet, host uint32) netip.Addr {
	if like.Is4() {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, 240<<24|subnet<<8|host)))
	}
	standIn := [16]byte{0x3f, 0xff}
	binary.BigEndian.PutUint32(standIn[4:], subnet)
	binary.BigEndian.PutUint32(standIn[12:], host)
	return netip.AddrFrom16(standIn)
}

// Site returns the prefix that will hold the stand-ins of a site's addresses, and no others. It must be called
// before those are met. Once the blocks have run out, the prefix is not valid, and the site falls apart into subnets.
func (r *Redactor) Site(prefix netip.Prefix) netip.Prefix {
	const mostBits = 10 // a site of more subnets than this allows shares some
	if !prefix.IsValid() {
		return netip.Prefix{}
	}
	bits := min(max(subnetBits(prefix.Addr())-prefix.Bits(), 0), mostBits)
	b := r.sites[prefix]
	if b == nil {
		size := uint32(1) << bits
		first := freeSubnets + (r.siteSubnets+size-1)/size*size
		if first+size > subnetCount {
			return netip.Prefix{}
		}
		b = &block{first: first, size: size, subnets: map[netip.Prefix]*subnet{}}
		r.sites[prefix], r.siteSubnets = b, first+size-freeSubnets
	}
	return netip.PrefixFrom(standInAddr(prefix.Addr(), b.first, 0), subnetBits(prefix.Addr())-bits)
}

// Addr returns an address's stand-in. A subnet's own address gets that of its stand-in subnet.
func (r *Redactor) Addr(addr netip.Addr) netip.Addr {
	if !addr.IsValid() || addr.IsUnspecified() {
		return addr
	}
	standIn, known := r.addrs[addr]
	if !known {
		prefix := netip.PrefixFrom(addr, subnetBits(addr)).Masked()
		s := r.subnetOf(r.blockOf(addr), prefix)
		standIn = standInAddr(addr, s.number, r.hostNumber(addr, prefix, s))
		r.addrs[addr] = standIn
	}
	return standIn
}

func (r *Redactor) blockOf(addr netip.Addr) *block {
	for bits := addr.BitLen(); bits >= 0 && len(r.sites) > 0; bits-- {
		if b := r.sites[netip.PrefixFrom(addr, bits).Masked()]; b != nil {
			return b
		}
	}
	return &r.free
}

func (r *Redactor) subnetOf(b *block, prefix netip.Prefix) *subnet {
	const mostTries = 1024
	if s := b.subnets[prefix]; s != nil {
		return s
	}
	at := b.used
	if len(r.key) > 0 {
		at = r.number("subnet", prefix.String())
	}
	for range mostTries {
		if !r.takenSubnets[b.first+at%b.size] {
			break
		}
		at++
	}
	s := &subnet{number: b.first + at%b.size}
	b.used++
	b.subnets[prefix], r.takenSubnets[s.number] = s, true
	return s
}

func (r *Redactor) hostNumber(addr netip.Addr, prefix netip.Prefix, s *subnet) uint32 {
	const hostsOfIPv4 = 255
	switch {
	case addr == prefix.Addr():
		return 0
	case len(r.key) == 0:
		s.hosts++
		return s.hosts
	case addr.Is4(): // among so few, hashes would collide
		order := rand.New(rand.NewChaCha8([32]byte(r.hash("hosts of " + prefix.String())))).Perm(hostsOfIPv4)
		return uint32(order[addr.As4()[3]-1]) + 1
	}
	return r.number("address", addr.String())
}
