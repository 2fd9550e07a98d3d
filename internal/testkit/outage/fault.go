package outage

import (
	"fmt"
	"time"
)

// Fault is something that goes wrong. Unless its comment says otherwise, the seed decides whether it is mended.
type Fault int

// The faults.
const (
	AgentDies        Fault = iota // and its gateways move to their backup
	AgentDiesStrands              // one gateway has no backup, and the backup refuses another
	AgentDiesForgets              // for good, and the backup answers two lines but never sends them a request
	AgentSlow                     // it takes seconds over each command
	AgentStalls                   // for some minutes, it answers some Notifies and does nothing about them
	SiteCutOff                    // its link fails; its gateways keep their connections
	SitePowerCut                  // its gateways lose their calls, and restart if power returns
	SiteDeaf                      // nothing that the agents send gets there
	GatewayDeaf                   // the same, for one gateway
	SiteLossy                     // its link loses about one packet in five, each way
	GatewayLossy                  // the same, for one gateway
	GatewayReboots                // it loses power, and always comes back
	GatewayDies                   // for good
	GatewayRefuses                // every new connection
	SpanDown                      // it is forced out of service
	SpanFlaps                     // again and again
	FaxBroken                     // one gateway refuses T.38, and never moves to voiceband data
	MirrorPauses                  // the capture holds nothing for a while; this is no incident
)

// scope is the kind of victim that a fault needs.
type scope int

const (
	noVictim scope = iota
	anAgent
	aSite        // with two or more busy gateways
	aGateway     // that is busy
	aNeighbour   // a gateway that makes calls, at a site where others show that the site is well
	trunkGateway // that is busy
)

// plan is all that tells one fault from another.
type plan struct {
	name, cause string
	victim      scope
	inject      func(*sim, *injection) // a process that starts with the fault
	mends       float64                // the chance that it is mended in time
	brief       bool                   // it may last under two minutes
	stepMode    bool                   // it shows only on lines that notify in step mode
	endless     bool                   // unmended, it degrades service to the end but breaks nobody
	needs       evidence
}

// evidence is the least that a fault must leave in the capture.
type evidence struct {
	signs, gateways int           // so many signs, on each of so many gateways
	within          time.Duration // of its start, for the first
	repeats         bool          // a repeated command is a sign
}

func repeatsOn(gateways, each int) evidence {
	return evidence{signs: each, gateways: gateways, within: 45 * time.Second, repeats: true}
}

var plans = [...]plan{
	AgentDies: {
		name: "agent-dies", cause: "agent-down", victim: anAgent, inject: (*sim).killAgent,
		mends: 0.35, brief: true, needs: repeatsOn(2, 1),
	},
	AgentDiesStrands: {
		name: "agent-dies-strands", cause: "agent-down", victim: anAgent, inject: (*sim).strandGateways,
		mends: 0.25, needs: repeatsOn(2, 1),
	},
	AgentDiesForgets: {
		name: "agent-dies-forgets", cause: "agent-down", victim: anAgent, inject: (*sim).forgetLines,
		stepMode: true, needs: repeatsOn(2, 1),
	},
	AgentSlow: {
		name: "agent-slow", cause: "agent-overloaded", victim: anAgent, inject: (*sim).slowAgent,
		mends: 0.8, endless: true, needs: repeatsOn(3, 8),
	},
	AgentStalls: {
		name: "agent-stalls", cause: "agent-stalling", victim: anAgent, inject: (*sim).stallAgent,
		mends: 0.4, stepMode: true, needs: evidence{signs: 1, gateways: 3, within: 2 * time.Minute},
	},
	SiteCutOff: {
		name: "site-cut-off", cause: "site-down", victim: aSite, inject: (*sim).cutLink,
		mends: 0.7, needs: repeatsOn(2, 3),
	},
	SitePowerCut: {
		name: "site-power-cut", cause: "site-down", victim: aSite, inject: (*sim).cutPower,
		mends: 0.7, needs: repeatsOn(2, 3),
	},
	SiteDeaf: {
		name: "site-deaf", cause: "path-one-way", victim: aSite, inject: (*sim).deafen,
		mends: 0.4, needs: repeatsOn(2, 3),
	},
	GatewayDeaf: {
		name: "gateway-deaf", cause: "path-one-way", victim: aNeighbour, inject: (*sim).deafen,
		mends: 0.4, needs: repeatsOn(1, 5),
	},
	SiteLossy: {
		name: "site-lossy", cause: "path-lossy", victim: aSite, inject: (*sim).losePackets,
		mends: 0.75, endless: true, needs: repeatsOn(2, 10),
	},
	GatewayLossy: {
		name: "gateway-lossy", cause: "path-lossy", victim: aNeighbour, inject: (*sim).losePackets,
		mends: 0.75, endless: true, needs: repeatsOn(1, 15),
	},
	GatewayReboots: {
		name: "gateway-reboots", cause: "gateway-down", victim: aGateway, inject: (*sim).cutPower,
		mends: 1, brief: true, needs: repeatsOn(1, 4),
	},
	GatewayDies: {
		name: "gateway-dies", cause: "gateway-down", victim: aGateway, inject: (*sim).cutPower,
		needs: repeatsOn(1, 4),
	},
	GatewayRefuses: {
		name: "gateway-refuses", cause: "gateway-refusing", victim: aGateway, inject: (*sim).refuseConnections,
		mends: 0.35, needs: evidence{signs: 6, gateways: 1, within: 90 * time.Second},
	},
	SpanDown: {
		name: "span-down", cause: "trunk-down", victim: trunkGateway, inject: (*sim).failSpan,
		mends: 0.55, needs: evidence{signs: 1, gateways: 1, within: 45 * time.Second},
	},
	SpanFlaps: {
		name: "span-flaps", cause: "trunk-down", victim: trunkGateway, inject: (*sim).flapSpan,
		mends: 0.65, needs: evidence{signs: 1, gateways: 1, within: 45 * time.Second},
	},
	FaxBroken: {
		name: "fax-broken", cause: "fax-broken", victim: aGateway, inject: (*sim).breakFax,
		mends: 0.3, needs: evidence{signs: 1, gateways: 4, within: 2 * time.Minute},
	},
	MirrorPauses: {name: "mirror-pauses"},
}

// Faults lists them all.
func Faults() []Fault {
	all := make([]Fault, len(plans))
	for i := range all {
		all[i] = Fault(i)
	}
	return all
}

func (f Fault) String() string { return plans[f].name }

// ParseFault is the reverse of [Fault.String].
func ParseFault(name string) (Fault, error) {
	for _, f := range Faults() {
		if f.String() == name {
			return f, nil
		}
	}
	return 0, fmt.Errorf("%q is no fault; choose from %v", name, Faults())
}
