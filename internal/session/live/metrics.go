package live

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// metrics serves Prometheus. No label holds captured text: verbs and codes that
// no RFC defines count as "other".
type metrics struct {
	listener net.Listener
	server   *http.Server

	messages, responses, findings *prometheus.CounterVec
	latency                       *prometheus.HistogramVec
	open                          *prometheus.GaugeVec
	abandoned                     prometheus.Counter
	byRole                        []prometheus.Counter

	incidents *incidentMetrics
	agents    *agentMetrics

	frames, dropped, unstored, evicted, lastMessage atomic.Int64
}

var (
	latencyBuckets = prometheus.ExponentialBuckets(0.002, 2, 14)
	severities     = []analyze.Severity{analyze.Info, analyze.Warning, analyze.Error}
)

func serveMetrics(addr string, taps *taps) (*metrics, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("cannot serve metrics: %w", err)
	}
	m := newMetrics(taps)
	m.listener = listener
	go func() { _ = m.server.Serve(listener) }() // it ends only when closed
	return m, nil
}

func newMetrics(taps *taps) *metrics {
	m := new(metrics)
	registry := prometheus.NewRegistry()
	routes := http.NewServeMux()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	ours := prometheus.WrapRegistererWithPrefix("mgcpdump_", registry)
	m.define(promauto.With(ours), taps)
	m.incidents, m.agents = newIncidentMetrics(ours), newAgentMetrics(promauto.With(ours))
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	m.server = &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second}
	return m
}

func (m *metrics) define(add promauto.Factory, taps *taps) {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	total := func(name, help string, value *atomic.Int64) {
		add.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, func() float64 { return float64(value.Load()) })
	}
	m.messages = counter("messages_total", "MGCP messages, by their role in a transaction.", "role")
	m.responses = counter("responses_total", "First final responses, by verb and code.", "verb", "code")
	m.findings = counter("findings_total", "Findings, by rule. One that worsens counts again, under its new severity.", "rule", "severity")
	m.abandoned = counter("unanswered_total", "Commands that never got a final response.").WithLabelValues()
	m.open = add.NewGaugeVec(prometheus.GaugeOpts{Name: "open_findings", Help: "Findings that are open."}, []string{"rule", "severity"})
	m.latency = add.NewHistogramVec(prometheus.HistogramOpts{
		Name: "response_seconds", Help: "Time from a command's first copy to its final response.",
		Buckets: latencyBuckets,
	}, []string{"verb"})
	total("packets_total", "Packets read.", &m.frames)
	total("dropped_packets_total", "Packets that the kernel had no room for.", &m.dropped)
	total("unstored_total", "Transactions and messages that the database could not take.", &m.unstored)
	total("evicted_total", "Records forgotten early, to limit memory.", &m.evicted)
	started := time.Now().UnixNano() // with 0, a site that has sent nothing yet would seem silent since 1970
	add.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "last_message_timestamp_seconds", Help: "When the last MGCP message was seen; before the first, when the run began.",
	}, func() float64 { return float64(cmp.Or(m.lastMessage.Load(), started)) / 1e9 })
	for role := range correlate.Unreadable + 1 {
		m.byRole = append(m.byRole, m.messages.WithLabelValues(role.String()))
	}
	for _, rule := range analyze.Rules() { // so that an increase from nothing shows
		for _, severity := range severities {
			m.findings.WithLabelValues(rule.Name, severity.String())
		}
		m.open.WithLabelValues(rule.Name, rule.Severity.String())
	}
	for i := 0; taps != nil && i < len(taps.list); i++ {
		each := taps.list[i]
		labels := prometheus.Labels{"interface": escape.Text(each.name)}
		add.NewGaugeFunc(prometheus.GaugeOpts{Name: "interface_up", Help: "1 while the link is up.", ConstLabels: labels},
			func() float64 {
				if each.up.Load() {
					return 1
				}
				return 0
			})
	}
}

func (m *metrics) observe(ev *correlate.Event) {
	switch ev.Kind {
	case correlate.MessageSeen:
		m.byRole[ev.Role].Inc()
	case correlate.CommandAbandoned:
		if !ev.Transaction.Unobserved {
			m.abandoned.Inc()
			m.agents.settle(ev.Transaction)
		}
	case correlate.CommandAnswered:
		t, verb, code := ev.Transaction, "other", "other"
		if t.Verb != decode.OtherVerb {
			verb = t.Verb.String()
		}
		if _, known := decode.CodeMeaning(int(t.Code), "BA"); known { // BA's codes include RED's
			code = strconv.Itoa(int(t.Code))
		}
		m.responses.WithLabelValues(verb, code).Inc()
		m.agents.settle(t)
		if latency, known := t.Latency(); known {
			m.latency.WithLabelValues(verb).Observe(latency.Seconds())
		}
	}
}

func (m *metrics) recordFinding(before standing, f *analyze.Finding) {
	if f.Severity > before.severity {
		m.findings.WithLabelValues(f.Rule, f.Severity.String()).Inc()
	}
	if before.severity != 0 && before.state == analyze.Open {
		m.open.WithLabelValues(f.Rule, before.severity.String()).Dec()
	}
	if f.State == analyze.Open {
		m.open.WithLabelValues(f.Rule, f.Severity.String()).Inc()
	}
}

func (m *metrics) recordTotals(o *model.Overview, unstored int64) {
	m.frames.Store(o.Frames)
	m.dropped.Store(o.Dropped)
	m.unstored.Store(unstored)
	m.evicted.Store(o.Evicted)
	m.lastMessage.Store(int64(o.Last))
}

func (m *metrics) close() { _ = m.server.Close() }
