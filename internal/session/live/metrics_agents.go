package live

import (
	"net/netip"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mgcpdump/mgcpdump/correlate"
)

// mostAgents bounds the series. Further agents count as "other".
const mostAgents = 32

// agentMetrics charge an agent only with what was asked of it. A command that went to two agents counts once for each.
type agentMetrics struct {
	commands, unanswered *prometheus.CounterVec
	latency              *prometheus.HistogramVec
	known                map[netip.Addr]agentSeries
}

type agentSeries struct {
	commands, unanswered prometheus.Counter
	latency              prometheus.Observer
}

func newAgentMetrics(add promauto.Factory) *agentMetrics {
	counter := func(name, help string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"agent"})
	}
	return &agentMetrics{
		commands:   counter("agent_commands_total", "Gateways' commands to an agent, counted when the wait for an answer ends."),
		unanswered: counter("agent_unanswered_total", "Those of them that this agent had not answered by then."),
		latency: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "agent_response_seconds", Help: "Time from a command's first copy to an agent, to that agent's final response.",
			Buckets: latencyBuckets,
		}, []string{"agent"}),
		known: map[netip.Addr]agentSeries{},
	}
}

func (m *agentMetrics) of(agent netip.Addr) agentSeries {
	if _, known := m.known[agent]; !known && len(m.known) >= mostAgents {
		agent = netip.Addr{}
	}
	series, known := m.known[agent]
	if !known {
		label := "other"
		if agent.IsValid() {
			label = agent.String()
		}
		series = agentSeries{m.commands.WithLabelValues(label), m.unanswered.WithLabelValues(label), m.latency.WithLabelValues(label)}
		m.known[agent] = series
	}
	return series
}

// settle takes a transaction that has been answered or given up.
func (m *agentMetrics) settle(t *correlate.Transaction) {
	if !t.FromGateway {
		return
	}
	for i := range t.Attempts {
		attempt := &t.Attempts[i]
		agent := m.of(attempt.Path.Agent())
		agent.commands.Inc()
		if _, timed := t.Latency(); !attempt.Served {
			agent.unanswered.Inc()
		} else if timed {
			agent.latency.Observe(max(t.Answer.Time.Sub(attempt.First.Time), 0).Seconds())
		}
	}
}
