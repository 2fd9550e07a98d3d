package store

import (
	"slices"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// An agent is charged only with what was asked of it. A command that went to two agents counts once for each.

// eachAttempt visits a sample for each agent that a gateway's command was sent to, and none for an agent's own command.
func (s *sample) eachAttempt(visit func(*sample)) {
	switch {
	case !s.fromGateway:
	case len(s.later) == 0:
		visit(s)
	default:
		attempts := s.byAgent()
		for i := range attempts {
			visit(&attempts[i])
		}
	}
}

func (s *sample) byAgent() []sample {
	asking := func(agent string, at int64) sample {
		return sample{agent: agent, time: at, code: model.NoAnswer, latency: unknownLatency}
	}
	attempts := []sample{asking(s.agent, s.time)}
	indexOf := func(agent string) int {
		return slices.IndexFunc(attempts, func(a sample) bool { return a.agent == agent })
	}
	settle := func(a *sample, code, at int64) {
		if a.isAnswered() {
			return
		}
		if a.code = code; s.latency != unknownLatency {
			a.latency = time.Duration(max(at-a.time, 0))
		}
	}
	lastAsked := 0
	for _, m := range s.later {
		if m.isAnswer {
			continue
		}
		at := indexOf(m.agent)
		if m.agent == unknownAgent {
			at = lastAsked
		}
		if at >= 0 {
			attempts[at].retransmissions++
		} else {
			at, attempts = len(attempts), append(attempts, asking(m.agent, m.time))
		}
		if !s.isAnswered() || m.time <= s.answerTime {
			lastAsked = at
		}
	}
	if at := indexOf(s.answerer); at >= 0 { // else it answered from another of its addresses
		lastAsked = at
	}
	if s.isAnswered() {
		settle(&attempts[lastAsked], s.code, s.answerTime)
	}
	for _, m := range s.later {
		if at := indexOf(m.agent); m.isAnswer && at >= 0 {
			settle(&attempts[at], m.code, m.time)
		}
	}
	return attempts
}
