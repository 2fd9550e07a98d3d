package analyze

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// party is one end of a path: a gateway, or else a call agent, whose address a log may lack.
type party struct {
	gateway *correlate.Gateway
	agent   netip.Addr
}

func agent(addr netip.Addr) party { return party{agent: addr} }

func agentOf(t *correlate.Transaction) party { return agent(t.Served().Path.Agent()) }

func sender(path *correlate.Path) party {
	if path.FromGateway {
		return party{gateway: path.Gateway}
	}
	return agent(path.From)
}

func receiver(path *correlate.Path) party {
	if path.FromGateway {
		return agent(path.To)
	}
	return party{gateway: path.Gateway}
}

// culprit returns the party as a Blame holds it.
func (p party) culprit() string {
	switch {
	case p.gateway != nil:
		return p.gateway.Name
	case p.agent.IsValid():
		return p.agent.String()
	}
	return ""
}

// String names the party inside a sentence.
func (p party) String() string {
	if p.gateway != nil {
		return p.gateway.Name
	}
	return agentName(p.culprit())
}

// capital names the party at the start of a sentence. A gateway's name keeps its case.
func (p party) capital() string {
	name := p.String()
	if p.gateway != nil {
		return name
	}
	return strings.ToUpper(name[:1]) + name[1:]
}

func agentName(addr string) string {
	if addr == "" {
		return "the agent"
	}
	return "agent " + addr
}

// quoted shortens captured text that goes into a sentence.
func quoted(text string) string {
	const longest = 80
	if len(text) > longest {
		return strings.ToValidUTF8(text[:longest], "") + "..."
	}
	return text
}

// refusal words an error response: its code, its meaning and the sender's own text.
func refusal(t *correlate.Transaction) string {
	var m decode.Message
	m.Parse(t.AnswerText, false)
	answer := m.FirstLine()
	pkg := answer.Package
	if pkg == "" {
		pkg = t.Command().PackageOfCodes()
	}
	meaning, _ := decode.CodeMeaning(int(t.Code), quoted(pkg))
	if answer.Comment == "" || strings.EqualFold(answer.Comment, meaning) {
		return fmt.Sprintf("%d (%s)", t.Code, meaning)
	}
	return fmt.Sprintf(`%d (%s; it says "%s")`, t.Code, meaning, quoted(answer.Comment))
}

func timeOfDay(t correlate.Time) string { return t.UTC().Format("15:04:05 UTC") }
