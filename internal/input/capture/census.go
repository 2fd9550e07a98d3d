package capture

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Census counts what the frames held, to explain a capture that seems empty.
type Census struct {
	Frames, Signalling    int64
	UDP, TCP, ICMP, ESP   int64
	Fragments, Incomplete int64
	CutUDP                int64
	Damaged, TooDeep      int64

	espHosts [2]netip.Addr
	skipped  map[skipped]int64
}

type skippedLayer uint8

const (
	skippedLink skippedLayer = iota
	skippedEtherType
	skippedProtocol
)

type skipped struct {
	layer  skippedLayer
	number uint16
}

var skippedNames = map[skipped]string{
	{skippedLink, 105}: "802.11 (link type 105)", {skippedLink, 127}: "802.11 radiotap (link type 127)",
	{skippedLink, 107}: "Frame Relay (link type 107)", {skippedLink, 143}: "DOCSIS management (link type 143)",
	{skippedEtherType, 0}: "802.3 (such as STP and CDP)", {skippedEtherType, 0x0806}: "ARP", {skippedEtherType, 0x88cc}: "LLDP",
	{skippedEtherType, 0x88e5}: "MACsec (encrypted)", {skippedEtherType, etherPPP}: "PPP without IP",
	{skippedEtherType, etherMPLS}: "MPLS with an unknown payload", {skippedEtherType, 0x8863}: "PPPoE discovery",
	{skippedProtocol, 2}: "IGMP", {skippedProtocol, 88}: "EIGRP", {skippedProtocol, 89}: "OSPF",
	{skippedProtocol, 112}: "VRRP", {skippedProtocol, 115}: "L2TPv3", {skippedProtocol, 132}: "SCTP",
}

func (s skipped) String() string {
	if name, known := skippedNames[s]; known {
		return name
	}
	return fmt.Sprintf([...]string{"link type %d", "EtherType 0x%04x", "IP protocol %d"}[s.layer], s.number)
}

func (c *Census) skip(layer skippedLayer, number uint16) {
	if c.skipped == nil {
		c.skipped = map[skipped]int64{}
	}
	c.skipped[skipped{layer, number}]++
}

func (c *Census) encrypted(src, dst netip.Addr) {
	c.ESP++
	if c.ESP == 1 {
		c.espHosts = [2]netip.Addr{src, dst}
	}
}

// Explain says what the frames held in place of signalling, a sentence a line.
func (c *Census) Explain() []string {
	if c.Frames == 0 {
		return nil
	}
	var kinds, lines []string
	for _, kind := range []struct {
		count int64
		name  string
	}{
		{c.UDP, "other UDP"}, {c.TCP, "TCP"}, {c.ICMP, "ICMP"}, {c.ESP, "ESP"},
		{c.Fragments, "IP fragments"}, {c.Damaged, "with damaged or cut headers"},
	} {
		if kind.count > 0 {
			kinds = append(kinds, fmt.Sprintf("%d %s", kind.count, kind.name))
		}
	}
	if len(kinds) > 0 {
		lines = append(lines, "the packets are: "+strings.Join(kinds, ", "))
	}
	if skipped := c.mostSkipped(); skipped != "" {
		lines = append(lines, "not examined: "+skipped)
	}
	if c.CutUDP > 0 {
		lines = append(lines, "the snap length cut the payload of "+words.Plural(c.CutUDP, "UDP packet")+"; capture again with tcpdump -s 0")
	} else if c.Damaged*2 > c.Frames {
		lines = append(lines, "the snap length may have cut off the payloads; capture again with tcpdump -s 0")
	}
	if c.ESP > 0 {
		const ipsec = "there is IPsec (ESP) between %s and %s; if MGCP is inside it, capture behind the tunnel's end"
		lines = append(lines, fmt.Sprintf(ipsec, c.espHosts[0], c.espHosts[1]))
	}
	return lines
}

func (c *Census) mostSkipped() string {
	kinds := slices.SortedFunc(maps.Keys(c.skipped), func(a, b skipped) int {
		return cmp.Or(cmp.Compare(c.skipped[b], c.skipped[a]), cmp.Compare(a.layer, b.layer), cmp.Compare(a.number, b.number))
	})
	const mostKinds = 6
	var parts []string
	for _, kind := range kinds[:min(len(kinds), mostKinds)] {
		parts = append(parts, fmt.Sprintf("%d of %s", c.skipped[kind], kind))
	}
	return strings.Join(parts, ", ")
}

// Losses says what was skipped that may have held signalling.
func (c *Census) Losses() (lines []string) {
	if c.TooDeep > 0 {
		lines = append(lines, fmt.Sprintf("skipped %s inside more than %d tags and tunnels", words.Plural(c.TooDeep, "packet"), MaxDepth))
	}
	if c.Incomplete > 0 {
		const incomplete = "a fragment is missing from %s; a capture filter on the port alone drops all but the first"
		lines = append(lines, fmt.Sprintf(incomplete, words.Plural(c.Incomplete, "datagram")))
	}
	return lines
}
