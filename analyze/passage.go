package analyze

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Passage is what became of datagrams between a gateway and an agent, on a path that passes several capture points.
type Passage struct {
	At        correlate.Mark // the first of them, where it was first seen
	Agent     netip.Addr
	Count     int
	ToGateway bool
	// LastPoint is the last point that saw them, counted from 1. It is 0 if all did, and their order is not known.
	LastPoint int
	// MissedPoint is the one that they then never reached, or 0 if they passed all.
	MissedPoint int
	// InVain says that it passed all, and yet the command was sent again or never answered.
	InVain bool
}

// Locate lets findings and incidents say where packets vanish. passages returns those of a gateway so far, in order of time.
func (r *Runner) Locate(passages func(*correlate.Gateway) []Passage) { r.passagesOf = passages }

// passages are in order of time.
type passages []Passage

func (p Passage) isLost() bool { return p.MissedPoint != 0 }

func (all passages) between(from, to correlate.Time) passages {
	at := func(t correlate.Time) int {
		i, _ := slices.BinarySearchFunc(all, t, func(p Passage, t correlate.Time) int { return int(p.At.Time - t) })
		return i
	}
	return all[at(from):max(at(to+1), at(from))]
}

func (all passages) going(toGateway bool) passages {
	return filter(all, func(p Passage) bool { return p.ToGateway == toGateway })
}

func (all passages) lost() passages { return filter(all, Passage.isLost) }

func (all passages) datagrams() (n int) {
	for _, p := range all {
		n += p.Count
	}
	return n
}

func (all passages) span() time.Duration { return all[len(all)-1].At.Time.Sub(all[0].At.Time) }

// whereLost returns the last point and the missed one, for most of the lost.
func (all passages) whereLost() (last, missed int) {
	counts, most := map[[2]int]int{}, 0
	for _, p := range all.lost() {
		key := [2]int{p.LastPoint, p.MissedPoint}
		if counts[key]++; counts[key] > most {
			last, missed, most = p.LastPoint, p.MissedPoint, counts[key]
		}
	}
	return last, missed
}

// tellLoss says between which points datagrams vanish, or returns "" if none does.
func (all passages) tellLoss(gateways string) string {
	var lossy, clean []string
	for _, toGateway := range [...]bool{true, false} {
		way, heading := all.going(toGateway), "from "+gateways
		if toGateway {
			heading = "to " + gateways
		}
		sent, lost := way.datagrams(), way.lost().datagrams()
		last, missed := way.whereLost()
		switch {
		case lost == 1 && sent == 1:
			lossy = append(lossy, fmt.Sprintf("the one datagram %s passed point %d and never reached point %d", heading, last, missed))
		case lost > 0:
			lossy = append(lossy, fmt.Sprintf("of %s %s that passed point %d, %s point %d",
				words.Plural(sent, "datagram"), heading, last, notReaching(lost, sent), missed))
		case sent > 0:
			clean = append(clean, fmt.Sprintf("none of the %d in the other direction was lost", sent))
		}
	}
	if len(lossy) == 0 {
		return ""
	}
	return "The packets are lost between the capture points: " + strings.Join(slices.Concat(lossy, clean), "; ") + "."
}

func notReaching(lost, sent int) string {
	if lost == sent {
		return "none reached"
	}
	return fmt.Sprint(lost, " never reached")
}

// gap names the two points between which most of the lost vanish.
func (all passages) gap() string {
	last, missed := all.whereLost()
	return fmt.Sprintf("between capture points %d and %d", min(last, missed), max(last, missed))
}

// place is where packets vanish, in words. It is empty if the points do not show that.
type place struct {
	where  string
	advice string // if the usual one would lead to the wrong party
}

// place goes by most of the datagrams that had no effect.
func (all passages) place(gateways string) place {
	const fewest, mostAstrayOneIn = 2, 4
	inVain := passages(filter(all, func(p Passage) bool { return p.InVain }))
	if lost := len(all.lost()); lost > 0 && lost >= len(inVain) {
		return place{all.tellLoss(gateways), "Check the network " + all.gap() + ": a link, a route, a firewall or a NAT."}
	}
	for _, toGateway := range [...]bool{true, false} {
		way := passages(filter(inVain.going(toGateway), func(p Passage) bool { return p.LastPoint != 0 }))
		if way.datagrams() < fewest || mostAstrayOneIn*(len(inVain)-len(way)) > len(inVain) {
			continue
		}
		side := gateways
		if !toGateway {
			side = agent(way[0].Agent).String()
		}
		const beyond = "The packets are lost beyond capture point %d, on the side of %s: " +
			"%s passed all points in that direction, and had no effect."
		return place{where: fmt.Sprintf(beyond, way[0].LastPoint, side, words.Plural(way.datagrams(), "datagram"))}
	}
	return place{}
}
