package analyze

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var _ = register(&analyzer{
	name: "failover-failed", family: failoverFamily, severity: Error, rfc: "RFC 3435 §4.3, §4.4.7",
	title: "no call agent accepts the gateway",
	meaning: `One agent fell silent, the gateway tried another, and every one that it tried stayed silent or refused it.
		Its lines can make no calls. The finding names the agents on its list that it never tried.`,
	innocent: `A 521 sends the gateway on and is not a refusal. The rule waits until the last agent has had time to answer.`,
	next: `If all agents are silent, check the network between the gateway and them first. If one refuses, check that
		the gateway is configured on it under exactly this name.`,
	explains: append([]string{"call-agent-unreachable", "failover-not-attempted", "restart-refused"}, outageParts...),
	start: func(p *pass) {
		f := &failedFailovers{p, newRecent[*correlate.Gateway, *deadEnd](p, longMemory)}
		p.resumeUntil(hasAgentAgain)
		p.on(correlate.SilenceGrew, f.silent)
		p.on(correlate.CommandAnswered, f.answered, gatewayVerbs...)
	},
})

type failedFailovers struct {
	*pass
	byGateway *recent[*correlate.Gateway, *deadEnd]
}

// deadEnd is a gateway's search for an agent, which so far has found none.
type deadEnd struct {
	*occurrence
	silences []*correlate.Silence
	agents   *correlate.Agents // that the gateway had when it began
	refused  *correlate.Transaction
	latest   correlate.Time // when the last agent was first tried
}

// search returns the search that t, on path, is part of, or nil.
func (f *failedFailovers) search(t *correlate.Transaction, path *correlate.Path) *deadEnd {
	if end := f.byGateway.get(t.Gateway); end != nil {
		return end
	}
	for _, s := range silentAgents(t.Gateway) {
		earlier := path.Silence == nil || s.First.Time < path.Silence.First.Time
		// An agent that has served the gateway since is its agent, not a further try.
		isFurtherTry := s.Includes(t) || path.LastSuccess.Time < s.First.Time
		if earlier && isFurtherTry && f.followsSilence(s, t, path) && !f.wasRedirected(s, t) {
			end := &deadEnd{silences: []*correlate.Silence{s}, agents: f.AgentsOf(s.Unanswered[0])}
			f.byGateway.put(t.Gateway, end)
			return end
		}
	}
	return nil
}

func (f *failedFailovers) silent(ev *correlate.Event) {
	s, g := ev.Silence, ev.Gateway
	if !s.Path.FromGateway {
		return
	}
	end := f.search(ev.Transaction, s.Path)
	if end == nil {
		return
	}
	const mostAgents = 16
	if !slices.Contains(end.silences, s) && len(end.silences) < mostAgents {
		end.silences, end.latest = append(end.silences, s), s.First.Time
		f.at(s.First.Time.Add(f.duration(silentTime)), func() { f.judge(g, end) })
	}
	if end.occurrence != nil {
		end.on(ev.Transaction.Target())
	}
	f.judge(g, end)
}

func (f *failedFailovers) answered(ev *correlate.Event) {
	t, g := ev.Transaction, ev.Gateway
	irrelevant := t.Code < firstTransientCode && f.byGateway.empty()
	if !t.FromGateway || irrelevant {
		return
	}
	if t.Succeeded() || t.Redirected() {
		end := f.byGateway.take(g)
		if end == nil || end.occurrence == nil {
			return
		}
		sameCommand := end.silences[0].Includes(t) && t.First.Time <= end.latest
		nextAgent := t.Served().Path.Opened.Time > end.latest && f.Now().Sub(end.latest) < f.duration(tHist)
		if sameCommand || nextAgent {
			end.withdraw() // the same round went on to an agent that answers
		}
		f.tell(g, end)
		end.finishf(t, "%s answered after an outage of %s.", agentOf(t).capital(), words.Span(f.Now().Sub(end.silences[0].First.Time)))
		return
	}
	if end := f.search(t, t.Served().Path); end != nil && t.Served().Path != end.silences[0].Path && end.refused == nil {
		t.Keep()
		end.refused, end.latest = t, f.Now()
		if failedForNow(t) { // the gateway will try again
			f.After(f.duration(silentTime), func() { f.judge(g, end) })
		}
		f.judge(g, end)
	}
}

func (f *failedFailovers) judge(g *correlate.Gateway, end *deadEnd) {
	if f.byGateway.get(g) != end {
		return
	}
	last := end.silences[len(end.silences)-1]
	waited := f.Now().Sub(end.latest) >= f.duration(silentTime)
	if end.occurrence == nil {
		// The answer to a single copy may merely be missing from the capture.
		confirmed := last.Copies > 1 || last.Refusal.IsSet()
		lastIsSilent := len(end.silences) > 1 && last.Path.Silence == last && isReal(last) && confirmed
		unserved := end.refused != nil || lastIsSilent
		waitedInVain := waited && unserved
		refusedForGood := end.refused != nil && !failedForNow(end.refused) && end.latest == end.refused.Answer.Time
		if !refusedForGood && !waitedInVain {
			return
		}
		end.occurrence = f.occurrence(g).lasting().fromSilence().blameOn(AgentSilent, agent(end.silences[0].Path.To))
	}
	f.tell(g, end)
}

func (f *failedFailovers) tell(g *correlate.Gateway, end *deadEnd) {
	var tried []string
	for _, s := range end.silences {
		end.citeSilence(s)
		tried = append(tried, fmt.Sprintf("%s stayed silent (%s)", agentAtEnd(s.Path), describeSilence(s)))
	}
	if t := end.refused; t != nil {
		end.on(t.Target()).cite(t, "")
		f.runner.witness.backupRefused(t)
		tried = append(tried, fmt.Sprintf("%s refused it with %s", agentOf(t), refusal(t)))
	}
	untried := ""
	if names := f.untried(g, end); len(names) > 0 {
		untried = fmt.Sprintf(" It never tried %s, from its list.", strings.Join(names, " or "))
		end.context(end.agents.ListSet, "RED/NL").accepted(end.agents.ListAnswer, "list accepted")
	}
	end.reportf("%s found no call agent: %s.%s", g.Name, strings.Join(tried, ", and "), untried)
}

// untried returns the entries of the gateway's list to which it has sent nothing during its search.
func (f *failedFailovers) untried(g *correlate.Gateway, end *deadEnd) (names []string) {
	for _, name := range namesInOrder(end.agents) {
		wasTried := slices.ContainsFunc(g.Paths, func(path *correlate.Path) bool {
			used := path.Silence != nil || max(path.Opened.Time, path.LastAnswer.Time) >= end.silences[0].First.Time
			return path.FromGateway && used && (f.leadsTo(name, path) || !path.To.IsValid())
		})
		if !wasTried && len(f.addressesOf(name)) > 0 && !slices.Contains(names, quoted(name)) {
			names = append(names, quoted(name))
		}
	}
	return names
}
