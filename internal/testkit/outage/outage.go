// Package outage simulates an MGCP network with known faults, as a span port beside its
// call agents sees it, for tests of what mgcpdump says about an outage.
//
// The seed chooses the network, its traffic, the victims and the times. Nothing here
// depends on the analysis: the truth comes from the state of the simulation.
package outage

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

// Network is a capture, and what really happened in it.
type Network struct {
	About   string // the size of the network and its faults, for a person
	Packets []scenario.Packet
	Flights []Flight   // for captures at other points
	Truth   []Incident // one for each fault but [MirrorPauses], in the order given
}

// Incident is what an analysis of the capture should say of one fault.
type Incident struct {
	Cause, Culprit string
	// Start is when the fault began. Its first sign is on the wire no more than Within later.
	Start  time.Time
	Within time.Duration
	// EndKnown says that the capture can support Open and StillBroken.
	EndKnown    bool
	Open        bool
	StillBroken []string // sorted
	CallsFailed Bounds
	// CallsDropped counts the connected calls whose connection the fault destroyed.
	CallsDropped int
}

// Bounds count failed attempts: Least had their failing step captured, and Most had any step captured.
type Bounds struct{ Least, Most int }

const (
	// warmUp runs before the capture starts, so that calls are already up.
	warmUp = time.Minute
	// maxDraws is far more than any two faults need.
	maxDraws = 200
)

// Generate simulates a network with the faults, which overlap in time and have different victims.
// With none, it is healthy. The same arguments always give the same bytes.
// It panics if given more faults than a network has victims for; two and a [MirrorPauses] always fit.
func Generate(seed uint64, faults ...Fault) *Network {
	var stream uint64
	for _, fault := range faults {
		stream = stream*uint64(len(plans)+1) + uint64(fault) + 1
	}
	// A network with no fit victim, or in which a fault left too little trace, is drawn again.
	for draw := range uint64(maxDraws) {
		s := &sim{dice: dice{rand.New(rand.NewPCG(seed, stream*maxDraws+draw))}}
		if network := s.simulate(faults); network != nil {
			return network
		}
	}
	panic(fmt.Sprintf("outage: no network shows all of %v", faults))
}

// sim is one run of one network. Its time is zero when the capture starts.
type sim struct {
	clock
	dice
	mirror
	agents   []*agent
	sites    []*site
	gateways []*gateway
	faults   []*injection
	flights  []Flight

	firstTimer     time.Duration // before the first repeat of a command
	keepAliveEvery time.Duration
	callEvery      time.Duration // on average, from each gateway with lines
	faxShare       float64       // of calls; as many again are modem calls
	backgroundLoss float64
}

func (s *sim) simulate(faults []Fault) *Network {
	s.now = -warmUp
	s.build()
	if !s.assign(faults) {
		return nil
	}
	for _, g := range s.gateways {
		s.spawn(func() { s.keepAlive(g) })
		if g.makesCalls() {
			s.spawn(func() { s.subscribers(g) })
		}
	}
	s.schedule()
	s.runUntil(s.length)
	truth, supported := s.truth()
	s.drain()
	if !supported {
		return nil
	}
	return &Network{About: s.about(), Packets: s.packets, Flights: s.flights, Truth: truth}
}

// capturing is the condition of every endless loop, so that all processes end soon after the capture.
func (s *sim) capturing() bool { return s.now < s.length }
