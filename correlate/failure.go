package correlate

import (
	"fmt"
	"net/netip"

	"github.com/mgcpdump/mgcpdump/decode"
)

// FailureKind is the step at which a call went wrong. Databases store its value.
type FailureKind uint8

// The kinds of failure.
const (
	NoFailure         FailureKind = iota
	NotifyUnanswered              // the agent did not answer the off-hook or the digits
	NotifyRefused                 // it answered them with an error
	NotifyIgnored                 // it answered them, and then sent nothing
	NoConnection                  // it took the digits, and sent requests but no CRCX
	CommandUnanswered             // the gateway did not answer a command that the call needed
	CommandRefused                // it answered one with an error
	NeverConnected                // the called line was picked up, and the legs never became sendrecv
	ConnectionLost                // a connection ended without the agent deleting it
	ISDNCleared                   // Q.931 cleared it with a cause that is a fault, in Code
)

// Failure is why a call failed or was dropped. The zero Failure stands for none.
type Failure struct {
	Kind    FailureKind
	Verb    decode.Verb
	Dialled bool  // the Notify held digits, and not the off-hook
	Cause   Cause // of ConnectionLost
	Code    int16 // of a refusal
	By      Party // who sent the cause of ISDNCleared
	Gateway *Gateway
	Agent   netip.Addr
	At      Mark // the command of the step that failed
}

func failureAt(kind FailureKind, t *Transaction) Failure {
	return Failure{Kind: kind, Verb: t.Verb, Code: t.Code, Gateway: t.Gateway, Agent: t.Served().Path.Agent(), At: t.First}
}

func (conn *Connection) loss() Failure {
	return Failure{Kind: ConnectionLost, Cause: conn.Cause, Gateway: conn.Endpoint.Gateway, At: conn.Ended}
}

// refusal is for a connection that was never made, once its transaction is gone.
func (conn *Connection) refusal() Failure {
	return Failure{Kind: CommandRefused, Verb: decode.CRCX, Code: int16(conn.Reason), Gateway: conn.Endpoint.Gateway, At: conn.Created}
}

// String gives the failure in words, as in "gw7.example.net refused the CRCX with 403".
func (f Failure) String() string {
	agent, gateway, event := "the agent", "the gateway", "the off-hook"
	if f.Agent.IsValid() {
		agent = "agent " + f.Agent.String()
	}
	if f.Gateway != nil {
		gateway = f.Gateway.Name
	}
	if f.Dialled {
		event = "the digits"
	}
	switch f.Kind {
	case NotifyUnanswered:
		return fmt.Sprintf("%s did not answer %s", agent, event)
	case NotifyRefused:
		return fmt.Sprintf("%s refused %s with %d", agent, event, f.Code)
	case NotifyIgnored:
		return fmt.Sprintf("%s answered %s, and sent no command after it", agent, event)
	case NoConnection:
		return agent + " took the digits, and made no connection"
	case CommandUnanswered:
		return fmt.Sprintf("%s did not answer the %s", gateway, f.Verb)
	case CommandRefused:
		return fmt.Sprintf("%s refused the %s with %d", gateway, f.Verb, f.Code)
	case NeverConnected:
		return "the called line on " + gateway + " was picked up, and the call was never connected"
	case ConnectionLost:
		return fmt.Sprintf("the connection on %s was %s", gateway, f.Cause)
	case ISDNCleared:
		if f.By == ISDNParty {
			agent = "the ISDN peer of " + gateway
		}
		return fmt.Sprintf("%s cleared it with %s", agent, decode.Q850Cause{Value: uint8(f.Code)})
	}
	return ""
}

// wentUnanswered tells a command that got no answer from one whose answer the capture lacks.
func (t *Transaction) wentUnanswered() bool {
	if t.Answer.IsSet() || t.Confirmed {
		return false
	}
	if t.Retransmissions > 0 || t.GivenUp {
		return true
	}
	// Some stacks never repeat. Then an ICMP error or a peer that has stopped must show it.
	const fewestInARow = 3
	path := t.Served().Path
	s := path.Silence
	if s == nil || !s.Includes(t) {
		return false
	}
	heard, ever := path.PeerHeard()
	stopped := ever && heard <= s.First.Time && path.PeerHinted() < s.First.Time
	neverBegan := !ever && path.PeerHinted() == 0 && (path.OwnLog || s.Unfinished >= fewestInARow)
	return s.Refusal.IsSet() || (stopped || neverBegan) && s.Commands >= fewestInARow
}
