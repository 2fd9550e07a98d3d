package live

import (
	"strconv"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mgcpdump/mgcpdump/analyze"
)

// incidentMetrics count incidents by cause, and give each current one a series of its own to alert on.
type incidentMetrics struct {
	total                                        *prometheus.CounterVec
	open, stillBroken, callsFailed, callsDropped *prometheus.GaugeVec

	each    *prometheus.Desc
	current atomic.Pointer[[]*analyze.Incident]
}

func newIncidentMetrics(registry prometheus.Registerer) *incidentMetrics {
	add := promauto.With(registry)
	gauge := func(name, help string, labels ...string) *prometheus.GaugeVec {
		return add.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels)
	}
	m := &incidentMetrics{
		total: add.NewCounterVec(prometheus.CounterOpts{
			Name: "incidents_total", Help: "Incidents, by their cause at the time. One that worsens counts again, under its new severity.",
		}, []string{"cause", "severity"}),
		open:        gauge("open_incidents", "Incidents that are open.", "cause", "severity"),
		stillBroken: gauge("still_broken", "Gateways, spans and endpoints that have no service now.", "cause"),
		// These are no counters, since they fall when an incident is renamed or withdrawn.
		callsFailed:  gauge("incident_calls_failed", "Call attempts that this run's incidents have stopped.", "cause"),
		callsDropped: gauge("incident_calls_dropped", "Connected calls that this run's incidents have ended.", "cause"),
		each: prometheus.NewDesc("incident", "1 for each warning or error incident that is open, or has closed lately.",
			[]string{"id", "cause", "severity", "state"}, nil),
	}
	m.current.Store(new([]*analyze.Incident))
	for _, cause := range analyze.Causes() { // so that an increase from nothing shows
		for _, severity := range severities {
			m.total.WithLabelValues(cause.Name, severity.String())
		}
		m.add(&analyze.Incident{Cause: cause.Name, Severity: analyze.Error}, 0)
	}
	registry.MustRegister(m)
	return m
}

func (m *incidentMetrics) Describe(to chan<- *prometheus.Desc) { to <- m.each }

func (m *incidentMetrics) Collect(to chan<- prometheus.Metric) {
	for _, in := range *m.current.Load() {
		id := strconv.FormatInt(in.ID, 10)
		to <- prometheus.MustNewConstMetric(m.each, prometheus.GaugeValue, 1, id, in.Cause, in.Severity.String(), in.State.String())
	}
}

// record takes an incident as it was, or nil, and as it is. It adds before
// it takes away, so that no scrape sees an open incident gone for a moment.
func (m *incidentMetrics) record(before, in *analyze.Incident) {
	m.add(in, 1)
	if before != nil {
		m.add(before, -1)
	}
	if before == nil || in.Severity > before.Severity {
		m.total.WithLabelValues(in.Cause, in.Severity.String()).Inc()
	}
}

func (m *incidentMetrics) add(in *analyze.Incident, times float64) {
	if in.State == analyze.Withdrawn {
		return
	}
	m.callsFailed.WithLabelValues(in.Cause).Add(times * float64(in.CallsFailed))
	m.callsDropped.WithLabelValues(in.Cause).Add(times * float64(in.CallsDropped))
	if in.State == analyze.Open {
		m.open.WithLabelValues(in.Cause, in.Severity.String()).Add(times)
		m.stillBroken.WithLabelValues(in.Cause).Add(times * float64(len(in.StillBroken)))
	}
}
