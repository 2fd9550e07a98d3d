package analyze

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

// agent names a call agent, whose address a log may lack.
func agent(addr netip.Addr) string {
	if !addr.IsValid() {
		return "the agent"
	}
	return "agent " + addr.String()
}

func agentOf(t *correlate.Transaction) string { return agent(t.Served().Path.Agent()) }

// sender and receiver name the two ends of a path.
func sender(path *correlate.Path) string {
	if path.FromGateway {
		return path.Gateway.Name
	}
	return agent(path.From)
}

func receiver(path *correlate.Path) string {
	if path.FromGateway {
		return agent(path.To)
	}
	return path.Gateway.Name
}

// capital starts a sentence with one of our words; a name keeps its case.
func capital(s string) string {
	if strings.HasPrefix(s, "agent ") || strings.HasPrefix(s, "the ") {
		return strings.ToUpper(s[:1]) + s[1:]
	}
	return s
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
