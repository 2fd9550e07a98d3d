package analyze

import (
	"net/netip"
	"strings"
)

// Blame is what one rule holds against whom. It can be compared.
type Blame struct {
	Kind BlameKind
	// Culprit is an agent's address, a name or a return code, as Kind says. It may be empty.
	Culprit string
}

// BlameKind is a kind of fault. Databases store its value, so new kinds go last.
type BlameKind uint8

// The kinds of fault, each with its culprit. An agent is given by its address,
// which is empty if a log lacks it.
const (
	NoBlame            BlameKind = iota // the finding stands alone
	AgentSilent                         // the agent that stopped answering
	ContactLost                         // the agent that was told of the disconnection
	GatewaysSilent                      // the agent that gets no answer
	GatewaysRefused                     // the agent that refuses their restart
	CommandsRefused                     // the return code, in decimal
	CommandsRepeated                    // the agent at one end
	AnswersSlow                         // the agent at one end
	AgentAnswersLost                    // the agent whose answers do not arrive
	GatewayAnswersLost                  // the name of the gateway whose answers do not arrive
	RequestsMissing                     // the agent that leaves endpoints in lockstep
	RedirectIgnored                     // the name of the new agent
	RedirectRefused                     // no culprit
	RedirectCircle                      // no culprit
	CallsReset                          // the agent that sent the reset
	TwoAgentsActive                     // no culprit
	T38SwitchMissing                    // the agent that does not switch
)

// blameTexts words each kind. The culprit takes the place of {agent} or {culprit}.
var blameTexts = [...]string{
	AgentSilent:        "{agent} stopped answering",
	ContactLost:        "gateways had lost contact with {agent}",
	GatewaysSilent:     "gateways do not answer {agent}",
	GatewaysRefused:    "{agent} refuses gateways",
	CommandsRefused:    "commands are refused with {culprit}",
	CommandsRepeated:   "commands to and from {agent} have to be repeated",
	AnswersSlow:        "answers to and from {agent} are slow",
	AgentAnswersLost:   "the answers of {agent} do not arrive",
	GatewayAnswersLost: "the answers of {culprit} do not arrive",
	RequestsMissing:    "{agent} answers Notifies and sends no new request",
	RedirectIgnored:    "gateways ignore their redirect to {culprit}",
	RedirectRefused:    "gateways refuse their redirect",
	RedirectCircle:     "agents redirect gateways in a circle",
	CallsReset:         "{agent} resets endpoints that are in a call",
	TwoAgentsActive:    "two agents are both active",
	T38SwitchMissing:   "{agent} does not switch faxes to T.38",
}

// String returns what Finding.Cause holds. It is empty for NoBlame, and for a kind of a later release.
func (b Blame) String() string {
	if b.Kind == NoBlame || int(b.Kind) >= len(blameTexts) {
		return ""
	}
	return strings.NewReplacer("{agent}", agentName(b.Culprit), "{culprit}", b.Culprit).Replace(blameTexts[b.Kind])
}

// agent returns the culprit's address, which is zero unless it is an agent and known.
func (b Blame) agent() netip.Addr {
	addr, _ := netip.ParseAddr(b.Culprit)
	return addr
}
