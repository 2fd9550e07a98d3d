# Example Prometheus rules for "mgcpdump live --metrics". Name its scrape job "mgcpdump".
groups:
  - name: mgcpdump
    rules:
      # One page for one cause, however many gateways and findings it has.
      - alert: MGCPServiceLost
        # The second half catches an incident that opened and closed between two scrapes.
        expr: >-
          sum by (instance, cause) (mgcpdump_open_incidents{severity="error"}) > 0
          or (sum by (instance, cause) (increase(mgcpdump_incidents_total{severity="error"}[5m])) > 0
          unless on (instance) max_over_time(mgcpdump_open_incidents{severity="error"}[6m]) > 0)
        # What begins as one dead gateway may turn out to be its site.
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.cause }} at {{ $labels.instance }}"
      - alert: MGCPServiceAtRisk
        expr: sum by (instance, cause) (mgcpdump_open_incidents{severity="warning"}) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.cause }} at {{ $labels.instance }}"
      - alert: MGCPSlowAnswers
        # With fewer than twenty answers, a single slow one would do.
        expr: >-
          histogram_quantile(0.95, sum by (instance, le) (rate(mgcpdump_response_seconds_bucket[5m]))) > 0.5
          and sum by (instance) (increase(mgcpdump_response_seconds_count[5m])) >= 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One answer in twenty takes over 500 ms at {{ $labels.instance }}"
      - alert: MGCPCaptureBlind
        # A small site may be silent all night. So a silence counts from 10 minutes on only
        # if the last day's traffic would have brought 6,000 messages in it, and else from 12 hours on.
        expr: >-
          mgcpdump_interface_up == 0
          or time() - mgcpdump_last_message_timestamp_seconds >
          clamp(6000 / sum without (role) (rate(mgcpdump_messages_total[1d])), 600, 12 * 3600)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sees no MGCP; check the span port"
      - alert: MGCPCaptureLosing
        expr: increase(mgcpdump_dropped_packets_total[10m]) > 0 or increase(mgcpdump_unstored_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} drops packets or cannot store them"
      - alert: MGCPMonitorDown
        # The second half knows a target of any job by the metrics that it had.
        expr: >-
          up{job="mgcpdump"} == 0
          or (up == 0 and on (job, instance) last_over_time(mgcpdump_packets_total[7d]))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "mgcpdump at {{ $labels.instance }} does not answer, so no outage there would be told"
      - alert: MGCPMonitorMissing
        expr: >-
          absent(up{job="mgcpdump"}) and on () absent(mgcpdump_packets_total)
          unless on () ALERTS{alertname="MGCPMonitorDown"}
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus scrapes no mgcpdump, so no outage would be told"
