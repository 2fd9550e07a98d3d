package redact

import (
	"encoding/binary"
	"net/netip"
)

// Without a key, stand-in subnets are numbered as they are met: the lower half freely, and the upper in a block for each site's prefix.
const (
	subnetCount = 1 << 20 // the /24s of 240.0.0.0/4
	freeSubnets = subnetCount / 2
)

type numberedSubnets struct {
	free    block
	sites   map[netip.Prefix]*block
	inSites uint32 // how many the sites' blocks take
}

func newNumberedSubnets() numberedSubnets {
	return numberedSubnets{free: block{size: freeSubnets, subnets: map[netip.Prefix]*subnet{}}, sites: map[netip.Prefix]*block{}}
}

// block is the stand-in subnets for the addresses of one prefix.
type block struct {
	first, size uint32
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

func standInAddr(like netip.Addr, subnet, host uint32) netip.Addr {
	if like.Is4() {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, 240<<24|subnet<<8|host)))
	}
	standIn := [16]byte{0x3f, 0xff}
	binary.BigEndian.PutUint32(standIn[4:], subnet)
	binary.BigEndian.PutUint32(standIn[12:], host)
	return netip.AddrFrom16(standIn)
}

// site must be called before the site's addresses are met. Once the blocks have run out, it returns no valid prefix.
func (n *numberedSubnets) site(prefix netip.Prefix) netip.Prefix {
	const mostBits = 10 // a site of more subnets than this allows shares some
	bits := min(max(subnetBits(prefix.Addr())-prefix.Bits(), 0), mostBits)
	b := n.sites[prefix]
	if b == nil {
		size := uint32(1) << bits
		first := freeSubnets + (n.inSites+size-1)/size*size
		if first+size > subnetCount {
			return netip.Prefix{}
		}
		b = &block{first: first, size: size, subnets: map[netip.Prefix]*subnet{}}
		n.sites[prefix], n.inSites = b, first+size-freeSubnets
	}
	return netip.PrefixFrom(standInAddr(prefix.Addr(), b.first, 0), subnetBits(prefix.Addr())-bits)
}

// next returns the stand-in for an address that has none yet. A subnet's own address gets that of its stand-in subnet.
func (n *numberedSubnets) next(addr netip.Addr) netip.Addr {
	b, prefix := n.blockOf(addr), netip.PrefixFrom(addr, subnetBits(addr)).Masked()
	s := b.subnets[prefix]
	if s == nil {
		s = &subnet{number: b.first + uint32(len(b.subnets))%b.size}
		b.subnets[prefix] = s
	}
	if addr == prefix.Addr() {
		return standInAddr(addr, s.number, 0)
	}
	s.hosts++
	return standInAddr(addr, s.number, s.hosts)
}

func (n *numberedSubnets) blockOf(addr netip.Addr) *block {
	for bits := addr.BitLen(); bits >= 0 && len(n.sites) > 0; bits-- {
		if b := n.sites[netip.PrefixFrom(addr, bits).Masked()]; b != nil {
			return b
		}
	}
	return &n.free
}
