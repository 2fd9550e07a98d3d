package live

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/mgcpdump/mgcpdump/analyze"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

func serves(t *testing.T, m *metrics, samples ...string) {
	t.Helper()
	page := httptest.NewRecorder()
	m.server.Handler.ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, sample := range samples {
		if !strings.Contains(page.Body.String(), "\nmgcpdump_"+sample+"\n") {
			t.Errorf("the metrics lack %s", sample)
		}
	}
}

func TestWhatWorsensCountsAsAnError(t *testing.T) {
	r := &Run{metrics: newMetrics(nil), ledger: ledger{known: map[int64]standing{}}, incidents: newIncidentLedger()}
	// An alert on an increase needs the series before its first step.
	serves(t, r.metrics, `findings_total{rule="endpoint-out-of-service",severity="error"} 0`)
	for _, severity := range []analyze.Severity{analyze.Warning, analyze.Warning, analyze.Error, analyze.Error} {
		finding := analyze.Finding{ID: 1, Rule: "endpoint-out-of-service", Severity: severity, State: analyze.Open}
		incident := analyze.Incident{ID: 1, Cause: "trunk-down", Severity: severity, State: analyze.Open}
		overview := new(model.Overview)
		if err := errors.Join(r.tick(overview, []analyze.Finding{finding}), r.takeIncidents(overview, []analyze.Incident{incident})); err != nil {
			t.Fatal(err)
		}
	}
	serves(t, r.metrics,
		`findings_total{rule="endpoint-out-of-service",severity="warning"} 1`, `incidents_total{cause="trunk-down",severity="warning"} 1`,
		`findings_total{rule="endpoint-out-of-service",severity="error"} 1`, `incidents_total{cause="trunk-down",severity="error"} 1`,
		`open_findings{rule="endpoint-out-of-service",severity="warning"} 0`, `open_findings{rule="endpoint-out-of-service",severity="error"} 1`)
}

func TestSilenceCountsFromTheStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // its clock starts with the year 2000
		m, overview := newMetrics(nil), new(model.Overview)
		m.recordTotals(overview, 0)
		serves(t, m, "last_message_timestamp_seconds 9.466848e+08")
		overview.Last = 5e9
		m.recordTotals(overview, 0)
		serves(t, m, "last_message_timestamp_seconds 5")
	})
}
