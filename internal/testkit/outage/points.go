package outage

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// Flight is a datagram on the link between the agents and a site. Its Time is when it set out.
type Flight struct {
	scenario.Packet
	Site    netip.Prefix
	Outward bool // to the site
	Transit time.Duration
	Lost    bool // on the half of the link that is nearer to the site
}

// Place is where on a site's link a further capture is taken.
type Place int

// The places. The one at the site has power of its own, and runs on when the gateways do not.
const (
	Midway Place = iota
	AtSite
)

// Capture returns what passed a place on the link to a site, with true times.
func (n *Network) Capture(site netip.Prefix, place Place) (packets []scenario.Packet) {
	for _, f := range n.Flights {
		seenIfLost := f.Outward == (place == Midway)
		if f.Site != site || f.Lost && !seenIfLost {
			continue
		}
		if place == Midway {
			f.Time += f.Transit / 2
		} else if f.Outward {
			f.Time += f.Transit
		}
		packets = append(packets, f.Packet)
	}
	slices.SortStableFunc(packets, func(a, b scenario.Packet) int { return cmp.Compare(a.Time, b.Time) })
	return packets
}

// noteFlight takes a datagram that has just passed the mirror, or else has been lost on its way there.
func (s *sim) noteFlight(g *gateway, a *agent, payload []byte, f Flight) {
	from, to := &g.host, &a.host
	if f.Outward {
		from, to = to, from
	}
	f.Site, f.Packet = g.site.prefix, scenario.Packet{Time: s.now, Src: from.addr, Dst: to.addr, Payload: payload, ID: from.lastDatagram}
	switch {
	case !f.Outward && f.Lost: // the mirror numbers only what it sees
		f.ID = 1<<15 | uint16(len(s.flights))
	case !f.Outward:
		f.Time -= f.Transit
	}
	if f.IsMGCP = true; f.Time >= 0 && s.capturing() {
		s.flights = append(s.flights, f)
	}
}
